"""Do the error bars cover the truth, and are confident verdicts right? On models drawn afresh.

Each trial draws a model, lets the package choose the times and the budget, and then takes all of
that budget, a half or a quarter. Without noise the shots come from the NumPy sampler, and with it
from Aer under a fake device's errors. A run that is refused counts as inconclusive.

From shots alone, the right answer is the one that exact data of the same kind give. With the
certificate beside them, as by default, a name is right if it is that of the certified exact run,
or the one from exact data of the same kind and the certificate allows it.

Run: python benchmarks/calibration.py [--seed 3] [--scale 1] [--only TEXT] [--store FILE]
The tests use seed 1, and seed 2 is for trying changes out. Report on another.
A run that is killed resumes from the store. Delete that file after changing the package.
"""

import argparse
import json
import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.drawn_models import draw_model
from xsff_qc import InputError, Result, make_protocol, run
from xsff_qc._base import Execution, stream
from xsff_qc.analysis import measure_plateaus
from xsff_qc.measurement import draw_schedule
from xsff_qc.models import Ensemble
from xsff_qc.planning import choose_sampling
from xsff_qc.simulators import sample_aer, sample_numpy
from xsff_qc.workflow._random_route import sampled_random_result
from xsff_qc.workflow._routes import exact_data, sampled_result, with_certificate
from xsff_qc.workflow._setup import Setup, set_up
from xsff_qc.workflow._stages import named_backend

SERIAL = Execution(workers=1)
REFERENCE = Ensemble(realizations=1500, seed=10**6)
BUDGETS = (1, 1, 0.5, 0.25)  # in turn, of the one that the package chooses
MOST_SETTINGS = 150_000  # a trial gets no more, whatever the package asks for
GRADES = ("right", "wrong", "inconclusive")
KINDS = {
    "random": {"evolution.kind": "random"},
    "plateau": {"evolution.kind": "floquet", "evolution.layers": 2, "ensemble.realizations": 100},
}


@dataclass(frozen=True)
class Case:
    """A kind of run, and where its shots come from."""

    kind: str
    backend: str | None
    trials: int

    @property
    def name(self) -> str:
        return f"{self.kind}, {self.backend or 'no noise'}"


CASES = [
    Case("random", None, 300),
    Case("random", "fake_boston", 40),
    Case("random", "fake_torino", 40),
    Case("plateau", None, 100),
    Case("plateau", "fake_boston", 20),
]


def answer(result: Result) -> tuple[str, ...]:
    """Return the verdict and, for a hidden symmetry, the first solution that stands."""
    if result.verdict != "hidden-symmetry" or not result.solutions:
        return (result.verdict,)
    best = next(s for k, s in enumerate(result.solutions) if k not in result.ruled_out)
    return result.verdict, best.kind, best.groups[0].name if best.groups else str(best.order)


def measure(setup: Setup, budget: float) -> tuple[Setup, Result]:
    """Return the set-up with its choices, and the result of its shots."""
    backend, symmetry = named_backend(setup.protocol), setup.symmetry
    protocol = choose_sampling(setup.protocol, symmetry, backend)
    settings = min(
        budget * protocol.measurement.settings, MOST_SETTINGS / protocol.ensemble.realizations
    )
    measurement = replace(protocol.measurement, settings=math.ceil(settings))
    setup = replace(setup, protocol=(protocol := replace(protocol, measurement=measurement)))
    schedule = draw_schedule(protocol, symmetry, calibrate=backend is not None)
    if backend is None:
        shots = sample_numpy(schedule, protocol, symmetry)
    else:
        shots = sample_aer(schedule, protocol, symmetry, backend, SERIAL)
    if setup.is_random:
        return setup, sampled_random_result(setup, schedule, shots)
    return setup, sampled_result(setup, schedule, shots, exact_data(setup, SERIAL))


def deviations(setup: Setup, result: Result, reference: Ensemble) -> list[float]:
    """Return each distinct K_ab's distance from its true mean, in halves of its 95% interval."""
    data = result.plateaus
    if setup.is_random:
        gap, stderr = data.gram - result.baseline.gram, data.gram_stderr
        freedom = data.gram_degrees_of_freedom
    else:
        many = replace(setup, protocol=replace(setup.protocol, ensemble=reference))
        truth = measure_plateaus(exact_data(many, SERIAL).correlators)[1].plateau
        gap, stderr, freedom = data.plateau - truth, data.stderr, data.degrees_of_freedom
    entries = np.triu(np.outer(data.benchmark, data.benchmark) > 0.5)
    return (gap[entries] / stderr[entries] / stats.t.ppf(0.975, freedom or np.inf)).tolist()


def trial(case: Case, seed: int, number: int, reference: Ensemble = REFERENCE) -> dict:
    """Return all that is recorded of one model's run."""
    rng = stream(seed, case.name, number)
    family, model = draw_model(rng, shallow=case.backend is not None)
    settings = KINDS[case.kind] | {"search.certify": False, "search.time_limit": 5}
    settings |= {"ensemble.seed": int(rng.integers(2**32))}
    exact = {"ensemble.realizations": 8, "evolution.times": [1]}
    truth = answer(run(make_protocol(model, settings | exact), workers=1))
    where = {"run.method": "aer", "run.backend": case.backend or "none"}
    budget = BUDGETS[number % len(BUDGETS)]
    record = {"key": [case.name, seed, number], "family": family, "budget": budget, "truth": truth}
    try:
        setup, result = measure(set_up(make_protocol(model, settings | where)), budget)
    except InputError as error:
        return record | {
            "alone": "refused",
            "certified": "refused",
            "why": str(error),
            "deviations": [],
        }
    search = replace(setup.protocol.search, certify=True)
    certified = with_certificate(
        replace(setup, protocol=replace(setup.protocol, search=search)), result
    )
    truths = [truth]
    if answer(certified) not in (truth, ("inconclusive",)):
        proven = make_protocol(model, settings | exact | {"search.certify": True})
        truths.append(answer(run(proven, workers=1)))
    return record | {
        "alone": grade(result, [truth]),
        "certified": grade(certified, truths),
        "answers": [answer(result), answer(certified)],
        "fidelity": result.diagnostics.get("mean_fidelity_in_window", 1.0),
        "deviations": deviations(setup, result, reference),
    }


def grade(result: Result, truths: list[tuple[str, ...]]) -> str:
    if result.verdict == "inconclusive":
        return "inconclusive"
    return "right" if answer(result) in truths else "wrong"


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


def summary(name: str, records: list[dict]) -> str:
    covered = np.abs([value for record in records for value in record["deviations"]]) <= 1
    line = f"{name:24}{len(records):7}{covered.size:10}{covered.sum() / max(covered.size, 1):8.1%}"
    for route in ("alone", "certified"):
        grades = [record[route].replace("refused", "inconclusive") for record in records]
        line += "".join(f"{grades.count(mark) / len(grades):{len(mark) + 3}.1%}" for mark in GRADES)
    return line + f"{sum(record['alone'] == 'refused' for record in records):9}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of the number of trials")
    parser.add_argument("--only", default="", help="only the cases with this in their name")
    parser.add_argument("--store", type=Path, default=Path("runs/calibration.jsonl"))
    options = parser.parse_args()
    options.store.parent.mkdir(parents=True, exist_ok=True)
    print(f"Seed {options.seed}. Targets: 92 to 98% of intervals cover, and at most 1% wrong.")
    grades = "".join(f"   {mark}" for mark in GRADES)
    print(f"{'':49}{'from shots alone':>{len(grades)}}{'with the certificate':>{len(grades)}}")
    print(f"{'':24}{'models':>7}{'intervals':>10}{'cover':>8}{grades * 2}{'refused':>9}")
    everything = []
    for case in (case for case in CASES if options.only in case.name):
        records = records_of(
            case, options.seed, math.ceil(case.trials * options.scale), options.store
        )
        print(summary(case.name, records))
        print(
            summary("  with the full budget", [r for r in records if r["budget"] == 1]), flush=True
        )
        everything += records
    print(summary("All", everything))


if __name__ == "__main__":
    main()
