"""Do the error bars cover the truth, and are confident verdicts right? Over many seeds.

Shots come from the NumPy sampler and go through the same analysis as a device's. Each run is
judged with its exact baseline and, as for circuits too large to simulate, without one.

Run: python benchmarks/calibration.py [--seeds 200] [--only TEXT] [--store FILE] [--aer]
A run that is killed resumes from the store. Delete that file after changing the package.
"""

import argparse
import json
import re
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

from xsff_qc import Result, builtin_model, make_protocol, run, term
from xsff_qc._base._tasks import Execution
from xsff_qc.analysis._average import measure_plateaus
from xsff_qc.analysis._constraints import Answer
from xsff_qc.bootstrap._solution import SearchLimits
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.models._evolution import Ensemble
from xsff_qc.simulators._numpy_sampler import Noise, sample_numpy
from xsff_qc.simulators._sampling import sample_aer
from xsff_qc.verdict._conclude import conclude
from xsff_qc.workflow._routes import exact_data, sampled_result
from xsff_qc.workflow._setup import Setup, set_up

SERIAL = Execution(workers=1)
REFERENCE = Ensemble(realizations=3000, seed=10**6)
MOST_ADVISED_SETTINGS = 100_000

FIELDS = term("sigma_z", coupling={"normal": [0, 1]})
STRONG_FIELDS = term("sigma_z", coupling={"normal": [0, 4]})
MODELS = {
    "S3": lambda: builtin_model("obrien-fendley", sites=2),
    "KT": lambda: builtin_model("kennedy-tasaki", sites=2),
    "XYZ2": lambda: builtin_model("xyz", sites=2),
    "XYZ3": lambda: builtin_model("xyz", sites=3),
    "XYZ4": lambda: builtin_model("xyz", sites=4),
    "XYZ2+Z": lambda: builtin_model("xyz", sites=2, terms=[FIELDS]),
    "XYZ2+4Z": lambda: builtin_model("xyz", sites=2, terms=[STRONG_FIELDS]),
    "XYZ3+Z": lambda: builtin_model("xyz", sites=3, terms=[FIELDS]),
    "XYZ4+Z": lambda: builtin_model("xyz", sites=4, terms=[FIELDS]),
}


@dataclass(frozen=True)
class Case:
    """A model with a budget. Every step in the window is a time, up to 200 of them."""

    model: str
    remark: str
    realizations: int
    settings: int
    window: tuple[int, int] = (16, 23)
    layers: int = 2
    noise: Noise = field(default_factory=Noise)
    kind: str = field(default="floquet", repr=False)

    @property
    def name(self) -> str:
        return f"{self.model}, {self.remark}"


MILD, STRONG = Noise(0.004, 0.01), Noise(0.08, 0.03)
CASES = [
    Case("S3", "starved", 16, 20),
    Case("S3", "marginal", 50, 700),
    Case("KT", "starved", 16, 60),
    Case("XYZ3", "starved", 16, 8),
    Case("XYZ3", "ample", 50, 200),
    Case("XYZ3+Z", "marginal", 50, 240, layers=3),
    Case("XYZ2", "ample", 50, 60, (40, 79)),
    Case("XYZ4+Z", "starved", 16, 60),
    Case("XYZ4", "early", 40, 500, (3, 6), layers=1),
    Case("XYZ2", "early", 40, 100, (1, 2), layers=1),
    Case("XYZ2+Z", "1 realisation", 1, 5000),
    Case("XYZ3+Z", "3 realisations", 3, 4000, layers=1),
    Case("XYZ2+Z", "3 realisations", 3, 1500, (200, 999)),
    Case("XYZ3", "10 realisations", 10, 400),
    Case("XYZ2+Z", "mild noise", 50, 70, (8, 15), layers=3, noise=MILD),
    Case("XYZ3", "strong noise", 20, 50, (4, 7), layers=3, noise=STRONG),
    Case("XYZ2+Z", "strong noise", 40, 100, (4, 7), layers=3, noise=STRONG),
    Case("XYZ2+4Z", "localised, noisy", 40, 80, (8, 15), 1, Noise(0.03, 0.01), "trotter"),
]
AER_CASE = Case("XYZ3", "on Aer", 16, 12)


@cache
def prepared(case: Case) -> Setup:
    """Return the case's checked protocol."""
    first, last = case.window
    settings = {
        "run.method": "aer",
        "evolution.kind": case.kind,
        "evolution.layers": case.layers,
        "evolution.times": np.unique(np.linspace(first, last, 200).round()).tolist(),
        "evolution.window": [first, last],
        "ensemble.realizations": case.realizations,
        "measurement.settings": case.settings,
        "search.time_limit": 1e-6,  # see solved
    }
    return set_up(make_protocol(MODELS[case.model](), settings))


def with_ensemble(setup: Setup, ensemble: Ensemble) -> Setup:
    return replace(setup, protocol=replace(setup.protocol, ensemble=ensemble))


def answer(result: Result) -> tuple[str, ...]:
    """Return the verdict and, for a hidden symmetry, the first group."""
    if result.verdict != "hidden-symmetry":
        return (result.verdict,)
    best = result.solutions[0]
    return result.verdict, best.kind, best.groups[0].name if best.groups else str(best.order)


@cache
def true_answer(case: Case) -> tuple[str, ...]:
    """Return the answer from exact spectra."""
    exact = {"run.method": "exact", "ensemble.realizations": 8, "search.time_limit": 50}
    return answer(run(make_protocol(prepared(case).request, exact), workers=1))


@cache
def ensemble_mean(case: Case, reference: Ensemble = REFERENCE) -> np.ndarray:
    """Return the window's mean over far more realisations than any run has."""
    exact = exact_data(with_ensemble(prepared(case), reference), SERIAL)
    return measure_plateaus(exact.correlators)[1].plateau


def measure(case: Case, seed: int, *, on_aer: bool = False) -> tuple[Result, Result]:
    """Return one run's result with its baseline, and without."""
    setup = with_ensemble(prepared(case), Ensemble(case.realizations, seed))
    protocol, symmetry = setup.protocol, setup.symmetry
    schedule = draw_schedule(protocol, symmetry, calibrate=case.noise != Noise())
    if on_aer:
        shots = sample_aer(schedule, protocol, symmetry, None, SERIAL)
    else:
        shots = sample_numpy(schedule, protocol, symmetry, noise=case.noise)
    guarded = sampled_result(setup, schedule, shots, exact_data(setup, SERIAL))
    return solved(guarded), solved(sampled_result(setup, schedule, shots, None))


def solved(hasty: Result) -> Result:
    """Give the solver its time where that matters: with an open question there is no verdict."""
    if any(evidence.answer == Answer.UNDETERMINED for evidence in hasty.constraints.evidence):
        return hasty
    return replace(conclude(hasty.plateaus, SearchLimits()), baseline=hasty.baseline)


def grade(case: Case, result: Result) -> str:
    if result.verdict == "inconclusive":
        return "open"
    return "right" if answer(result) == true_answer(case) else "wrong"


def covered(result: Result, truth: np.ndarray) -> float:
    """Return the share of the distinct K_ab whose 95% interval holds the truth."""
    plateaus = result.plateaus
    width = stats.t.ppf(0.975, plateaus.degrees_of_freedom or np.inf) * plateaus.stderr
    inside = np.abs(plateaus.plateau - truth) <= width
    return float(inside[np.triu_indices(len(inside))].mean())


def follow_advice(case: Case, result: Result, seed: int) -> str:
    """Return the grade of the run that the advice asks for, or why there is none."""
    advice = " ".join(result.advice)
    if "shallower" in advice:
        return "not promised"
    later, more = (
        int(found[1].replace(",", "")) if (found := re.search(pattern, advice)) else 1
        for pattern in (r"([\d,]+) times later", r"([\d,]+) times as many")
    )
    if more * case.realizations * case.settings > MOST_ADVISED_SETTINGS:
        return "too large to try"
    window = later * case.window[0], later * case.window[1]
    advised = replace(case, realizations=more * case.realizations, window=window)
    return grade(case, measure(advised, seed)[0])


def trial(case: Case, seed: int, *, advise: bool = False, reference: Ensemble = REFERENCE) -> dict:
    """Return all that is recorded of one run."""
    guarded, blind = measure(case, seed)
    baseline = guarded.baseline.plateau
    # With one realisation the settings are the unit, so the error says nothing of the ensemble.
    truth = baseline if case.realizations == 1 else ensemble_mean(case, reference)
    record = {
        "case": repr(case),
        "seed": seed,
        "covered": covered(guarded, truth),
        "baseline": covered(guarded, baseline),
        "guarded": grade(case, guarded),
        "blind": grade(case, blind),
    }
    if advise and record["guarded"] == "open":
        record["advised"] = follow_advice(case, guarded, seed)
    return record


def scatter_over_error(case: Case, seeds: int) -> float:
    """Return the scatter of Aer's plateaus over the seeds, in units of their error bars."""
    runs = [measure(case, seed, on_aer=True)[0].plateaus for seed in range(seeds)]
    scatter = np.var([plateaus.plateau for plateaus in runs], axis=0, ddof=1)
    stated = np.mean([plateaus.stderr**2 for plateaus in runs], axis=0)
    return float(np.sqrt((scatter / stated).mean()))


def records_of(case: Case, seeds: int, advised: int, store: Path) -> list[dict]:
    """Return a record for each seed, running only those that the store lacks."""
    lines = store.read_text().splitlines() if store.exists() else []
    stored = (json.loads(line) for line in lines if line.endswith("}"))
    records = {record["seed"]: record for record in stored if record["case"] == repr(case)}
    with store.open("a") as file:
        for seed in sorted(set(range(seeds)) - set(records)):
            records[seed] = trial(case, seed, advise=seed < advised)
            print("\n" + json.dumps(records[seed]), end="", file=file, flush=True)
    return [records[seed] for seed in range(seeds)]


def summary(name: str, records: list[dict]) -> str:
    covers = "".join(f"{np.mean([r[k] for r in records]):9.1%}" for k in ("covered", "baseline"))
    grades = "".join(
        f"{np.mean([record[route] == mark for record in records]):8.1%}"
        for route in ("guarded", "blind")
        for mark in ("right", "wrong")
    )
    tried = [r["advised"] for r in records if r.get("advised") in ("right", "wrong", "open")]
    return f"{name:26}{covers}{grades}{tried.count('right'):7} of {len(tried)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--advised", type=int, default=5, help="seeds whose advice is followed")
    parser.add_argument("--only", default="", help="only the cases with this in their name")
    parser.add_argument("--store", type=Path, default=Path("runs/calibration.jsonl"))
    parser.add_argument("--aer", action="store_true", help="only the check on Aer")
    options = parser.parse_args()
    if options.aer:
        ratio = scatter_over_error(AER_CASE, options.seeds)
        print(f"Aer, {options.seeds} seeds: scatter / error bar = {ratio:.2f} (target 1)")
        return
    options.store.parent.mkdir(parents=True, exist_ok=True)
    print(f"{options.seeds} seeds a case. Targets: 92 to 98% cover the truth, at most 1% wrong.")
    print(f"{'':26}{'intervals cover':>18}{'with baseline':>16}{'without':>16}{'advice':>12}")
    print(f"{'':26}{'truth':>9}{'baseline':>9}{'   right   wrong' * 2}{'settles':>12}")
    everything = []
    for case in (case for case in CASES if options.only in case.name):
        records = records_of(case, options.seeds, options.advised, options.store)
        print(summary(case.name, records), flush=True)
        everything += records
    print(summary("All", everything))


if __name__ == "__main__":
    main()
