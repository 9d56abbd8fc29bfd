"""Do the error bars cover the truth, and is the planted group named? On models drawn afresh.

Each trial draws a model, lets the package choose the times and the budget, and then takes all of
that budget, a half or a quarter. Without noise the shots come from the NumPy sampler, and with it
from Aer under a fake device's errors. A run that is refused counts as inconclusive.

The same shots are judged twice. *Shots alone* get no certificate, no exact baseline and no bound
on the bias. The *whole run* is ``run`` as by default, which has all three.

Run: python benchmarks/calibration.py [--seed 5] [--trials 100] [--only TEXT] [--store FILE]
The tests use seed 1, and seed 2 is for trying changes out. Report on another.
A run that is killed resumes from the store. Delete that file after changing the package.
"""

import argparse
import json
import math
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

import xsff_qc as xq
from benchmarks.drawn_models import Planted, draw_model
from xsff_qc._base import stream
from xsff_qc.models import Ensemble
from xsff_qc.simulators import sample_numpy

SAMPLER = "xsff_qc.simulators.sample_aer"
REFERENCE = Ensemble(realizations=1500, seed=10**6)
BUDGETS = (1, 1, 0.5, 0.25)  # in turn, of the one that the package chooses
MOST_SETTINGS = 150_000  # a trial gets no more, whatever the package asks for
# "unseen" is the verdict none-visible on a model that has a hidden symmetry.
GRADES = ("right", "among others", "wrong", "unseen", "inconclusive")
ROUTES = {"alone": "shots alone", "whole": "whole run"}
KINDS = {
    "random": {"evolution.kind": "random"},
    "plateau": {"evolution.kind": "floquet", "evolution.layers": 2, "ensemble.realizations": 100},
}
# In their two-dimensional irreps, D4 and Q8 are both the projective Z2 × Z2 with its signs.
COVERED = {(8, 3): (4, 2), (8, 4): (4, 2)}


@dataclass(frozen=True)
class Case:
    """A kind of run, where its shots come from, and its share of the trials."""

    kind: str
    backend: str | None
    share: float

    @property
    def name(self) -> str:
        return f"{self.kind}, {self.backend or 'no noise'}"


CASES = [
    Case("random", None, 0.4),
    Case("plateau", None, 0.3),
    Case("random", "fake_boston", 0.1),
    Case("random", "fake_torino", 0.1),
    Case("plateau", "fake_boston", 0.1),
]


def numpy_sampling():
    """Return a context in which the NumPy sampler stands in for noiseless Aer, which is slower."""
    return patch(SAMPLER, lambda *arguments: sample_numpy(*arguments[:3]))


def measure(protocol: xq.Protocol, budget: float) -> tuple[xq.Design, dict]:
    """Return the design with this share of the automatic budget, and its shots."""
    chosen = xq.design_measurement(protocol).protocol
    most = MOST_SETTINGS / chosen.ensemble.realizations
    settings = math.ceil(min(budget * chosen.measurement.settings, most))
    design = xq.design_measurement(xq.make_protocol(chosen, {"measurement.settings": settings}))
    if protocol.backend:
        return design, xq.sample(design, workers=1)
    with numpy_sampling():
        return design, xq.sample(design)


def from_shots_alone(design: xq.Design, shots: dict) -> xq.Plateaus:
    """Return the plateaus or the Gram matrix, with nothing from exact data."""
    found = xq.estimate_correlators(design, shots)
    if found.random:  # the depth is taken on trust, in place of the exact bound on its bias
        found = replace(found, depth_bias=np.zeros_like(found.depth_bias))
    return xq.find_plateaus(found)


def deviations(protocol: xq.Protocol, data: xq.Plateaus, reference: Ensemble) -> list[float]:
    """Return each distinct K_ab's distance from its true mean, in halves of its 95% interval."""
    truth = xq.find_plateaus(xq.exact_correlators(replace(protocol, ensemble=reference)))
    if data.gram is not None:
        gap, stderr = data.gram - truth.gram, data.gram_stderr
        freedom = data.gram_degrees_of_freedom
    else:
        gap, stderr, freedom = data.plateau - truth.plateau, data.stderr, data.degrees_of_freedom
    entries = np.triu(np.outer(data.benchmark, data.benchmark) > 0.5)
    return (gap[entries] / stderr[entries] / stats.t.ppf(0.975, freedom or np.inf)).tolist()


def named_groups(result: xq.Result) -> set[tuple]:
    """Return the kind and the Small Groups id of each group that the result leaves standing."""
    named = set()
    for index, solution in enumerate(result.solutions):
        if index in result.ruled_out:
            continue
        ids = [group.small_group_id for group in solution.groups]
        kind, occupied = solution.kind, result.plateaus.benchmark > 0.5
        present = np.compress(solution.branching[occupied].any(axis=0), solution.dimensions)
        if kind == "linear" and ids and set(ids) <= set(COVERED) and (present == 2).all():
            kind = "projective"  # N holds the sign −1, so the answer keeps it too
        if solution.quotients:
            ids = [group.small_group_id for group in solution.quotients]
        elif kind == "projective":
            ids = [COVERED.get(each, ("cover", *each)) for each in ids]
        named |= {(kind, each) for each in ids or [None]}
    return named


def grade(result: xq.Result, planted: Planted) -> str:
    """Return one of `GRADES`."""
    if result.verdict == "inconclusive":
        return "inconclusive"
    if result.verdict == "none-visible":
        return "unseen" if planted.hidden else "right"
    named = named_groups(result)
    truth = "projective" if planted.projective else "linear", planted.group
    if not planted.hidden or truth not in named:
        return "wrong"
    return "right" if len(named) == 1 else "among others"


def trial(case: Case, seed: int, number: int, reference: Ensemble = REFERENCE) -> dict:
    """Return all that is recorded of one model's run."""
    rng = stream(seed, case.name, number)
    family, model, planted = draw_model(rng, shallow=case.backend is not None)
    settings = KINDS[case.kind] | {
        "run.method": "aer",
        "run.backend": case.backend or "none",
        "search.time_limit": 5,
        "ensemble.seed": int(rng.integers(2**32)),
    }
    budget = BUDGETS[number % len(BUDGETS)]
    record = {"key": [case.name, seed, number], "family": family, "budget": budget}
    record |= asdict(planted)
    try:
        design, shots = measure(xq.make_protocol(model, settings), budget)
    except xq.InputError as error:
        return record | dict.fromkeys(ROUTES, "inconclusive") | {"refused": str(error)}
    data = from_shots_alone(design, shots)
    with patch(SAMPLER, return_value=shots):
        results = {
            "alone": xq.solve(data, time_limit=5),
            "whole": xq.run(design.protocol, workers=1),
        }
    return record | {
        **{route: grade(result, planted) for route, result in results.items()},
        "answers": [[r.verdict, *sorted(named_groups(r), key=str)] for r in results.values()],
        "deviations": deviations(design.protocol, data, reference),
    }


def records_of(case: Case, seed: int, trials: int, store: Path) -> list[dict]:
    """Return a record for each trial, running only those that the store lacks."""
    lines = store.read_text().splitlines() if store.exists() else []
    stored = (json.loads(line) for line in lines if line.endswith("}"))
    records = {r["key"][2]: r for r in stored if r["key"][:2] == [case.name, seed]}
    with store.open("a") as file:
        for number in sorted(set(range(trials)) - set(records)):
            records[number] = trial(case, seed, number)
            print("\n" + json.dumps(records[number]), end="", file=file, flush=True)
    return [records[number] for number in range(trials)]


def print_summary(name: str, records: list[dict]) -> None:
    covered = np.abs([value for record in records for value in record.get("deviations", ())]) <= 1
    print(
        f"{name}: {len(records)} models, {sum('refused' in record for record in records)} refused; "
        f"{covered.sum() / max(covered.size, 1):.1%} of {covered.size} intervals cover"
    )
    for hidden, models in ((True, "a hidden symmetry"), (False, "none")):
        for route, evidence in ROUTES.items():
            grades = [record[route] for record in records if record["hidden"] == hidden]
            counts = ", ".join(f"{grades.count(mark):3} {mark}" for mark in GRADES)
            print(
                f"  {len(grades):3} with {models + ',':19}{evidence + ':':13}{counts}", flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=5)
    parser.add_argument("--trials", type=int, default=100, help="shared among all the cases")
    parser.add_argument("--only", default="", help="only the cases with this in their name")
    parser.add_argument("--store", type=Path, default=Path("runs/calibration.jsonl"))
    options = parser.parse_args()
    options.store.parent.mkdir(parents=True, exist_ok=True)
    everything = []
    for case in (case for case in CASES if options.only in case.name):
        records = records_of(case, options.seed, round(case.share * options.trials), options.store)
        print_summary(case.name, records)
        everything += records
    print_summary("All", everything)


if __name__ == "__main__":
    main()
