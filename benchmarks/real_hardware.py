"""Do the error bars hold on a device with the faults of real hardware? On models drawn afresh.

Each model is a chain of three qubits, with a hidden symmetry that pairs its levels or with none,
whose plateau has formed by the fourth step. It gets 8,000 settings of 64 shots, in 12 copies on
fake_fez. The shots come from tests/hardware.py with every fault at once, twirled, one bad copy, and
a CZ error that moves between 0.23% and 0.9%: up or down, steadily or in a jump. No certificate is
used.

Run: python benchmarks/real_hardware.py [--seed 6] [--models 6] [--runs 17] [--store FILE]
The tests use seed 1, and seeds 2 and 5 are for trying changes out. Report on another.
A run that is killed resumes from the store. Delete that file after changing the package.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

import xsff_qc as xq
from benchmarks.calibration import GRADES, REFERENCE, grade
from benchmarks.drawn_models import pauli_model, whole_symmetry
from tests.hardware import EVERYTHING, measure
from xsff_qc._base import stream
from xsff_qc.analysis import Reply
from xsff_qc.devices import get_backend
from xsff_qc.measurement import local_memory
from xsff_qc.workflow._setup import set_up

CZ_ERRORS = 0.0023, 0.009
DEGENERACIES = ("overlap", "equivalent", "multiplicity")
SETTINGS = {
    "evolution.kind": "floquet",
    "evolution.times": [4, 6],
    "evolution.window": [4, 6],
    "ensemble.realizations": 200,
    "measurement.settings": 40,
    "measurement.shots": 64,
    "measurement.copies": 12,
    "search.certify": False,
    "search.time_limit": 5,
}
MOST_GATES, MOST_BIAS = 10, 0.1  # two-qubit gates in a step, and the window's share of a plateau
# Where more of the signal survives a local error, the correction's own error forbids any verdict.
MOST_MEMORY = 0.08


def draw_case(seed: int, number: int) -> tuple:
    """Return a protocol, its planted group and its exact result. Odd numbers hide a symmetry."""
    rng = stream(seed, "hardware model", number)
    while True:
        model, generators = pauli_model(rng)
        bonds = sum(len(term.sites) > 1 for term in model.terms)
        if len(model.space.dimensions) != 3 or not model.generators or 2 * bonds > MOST_GATES:
            continue
        planted = whole_symmetry(model, generators)
        if not (planted and planted.hidden == planted.projective == bool(number % 2)):
            continue
        protocol = xq.make_protocol(model, SETTINGS)
        setup = set_up(protocol)
        if local_memory(setup.protocol, setup.symmetry, np.array([4, 6])) > MOST_MEMORY:
            continue
        exact = xq.run(protocol, workers=1)
        bias = exact.curves.values.mean(axis=0) - exact.plateaus.plateau
        if np.abs(bias).max() < MOST_BIAS * exact.plateaus.benchmark.max():
            return protocol, planted, exact.constraints


def trials(seed: int, number: int, runs: list[int], options: argparse.Namespace):
    """Yield a record for each of these runs of one model."""
    backend = get_backend("fake_fez")
    protocol, planted, exact = draw_case(seed, number)
    if options.copies:
        protocol = xq.make_protocol(protocol, {"measurement.copies": options.copies})
    truth = xq.find_plateaus(xq.exact_correlators(replace(protocol, ensemble=REFERENCE))).plateau
    programs: dict = {}
    for run in runs:
        rng = stream(seed, "hardware run", number, run)
        faults = replace(
            EVERYTHING,
            cz_error=CZ_ERRORS[:: (-1) ** run],
            jump=rng.uniform(0.1, 0.9) if run // 2 % 2 else None,
        )
        seeded = xq.make_protocol(protocol, {"ensemble.seed": int(rng.integers(2**32))})
        bad = int(rng.integers(copies)) if (copies := protocol.measurement.copies) > 1 else None
        result = measure(
            seeded, backend, faults, twirled=not options.untwirled, bad_copy=bad, programs=programs
        )
        data, upper = result.plateaus, np.triu_indices(len(truth))
        half = data.stderr * stats.t.ppf(0.975, data.degrees_of_freedom or np.inf)
        left_out = [k for k, copy in enumerate(data.device.copies) if copy.left_out]
        yield {
            "key": [seed, number, run],
            "hidden": planted.hidden,
            "grade": grade(result, planted),
            "deviations": ((data.plateau - truth) / half)[upper].tolist(),
            "invented": any(
                (
                    (getattr(result.constraints, k) == Reply.YES) & (getattr(exact, k) == Reply.NO)
                ).any()
                for k in DEGENERACIES
            ),
            "drift seen": data.device.drifted,
            "bad copy left out": bad in left_out,
            "good copies left out": len(set(left_out) - {bad}),
        }


def print_summary(records: list[dict]) -> None:
    covered = np.abs(np.concatenate([record["deviations"] for record in records])) <= 1
    print(f"{len(records)} runs: {covered.mean():.1%} of {covered.size} 95% intervals cover")
    for hidden, models in ((True, "a hidden symmetry"), (False, "none")):
        grades = [record["grade"] for record in records if record["hidden"] == hidden]
        counts = ", ".join(f"{grades.count(mark)} {mark}" for mark in GRADES)
        print(f"  {len(grades)} with {models}: {counts}")
    for name in ("invented", "drift seen", "bad copy left out", "good copies left out"):
        label = "with a degeneracy that is absent" if name == "invented" else name
        print(f"  {label}: {sum(record[name] for record in records)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=6)
    parser.add_argument("--models", type=int, default=6)
    parser.add_argument("--runs", type=int, default=17, help="of each model")
    parser.add_argument("--copies", type=int, help="in place of 12")
    parser.add_argument("--untwirled", action="store_true")
    parser.add_argument("--store", type=Path, default=Path("runs/real-hardware.jsonl"))
    options = parser.parse_args()
    options.store.parent.mkdir(parents=True, exist_ok=True)
    lines = options.store.read_text().splitlines() if options.store.exists() else []
    variant = [options.copies, options.untwirled]
    stored = (json.loads(line) for line in lines if line.endswith("}"))
    records = {tuple(r["key"]): r for r in stored if r["variant"] == variant}
    keys = [(options.seed, m, r) for m in range(options.models) for r in range(options.runs)]
    with options.store.open("a") as file:
        for number in range(options.models):
            runs = [key[2] for key in keys if key[1] == number and key not in records]
            for record in trials(options.seed, number, runs, options) if runs else ():
                records[tuple(record["key"])] = record
                print(
                    "\n" + json.dumps(record | {"variant": variant}), end="", file=file, flush=True
                )
    print_summary([records[key] for key in keys])


if __name__ == "__main__":
    main()
