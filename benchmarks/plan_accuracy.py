"""The plan's predicted errors beside those obtained on Aer, and its chance of a verdict.

Run: python benchmarks/plan_accuracy.py [errors | verdicts]
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.calibration import numpy_sampling
from xsff_qc import Protocol, make_protocol, plan, run

TARGET = 1.5
BOSTON = {"run.backend": "fake_boston"}


def budget(realizations: int, settings: int, shots: int) -> dict[str, object]:
    return {
        "run.method": "aer",
        "ensemble.realizations": realizations,
        "measurement.settings": settings,
        "measurement.shots": shots,
        "search.time_limit": 0.1,  # only the errors matter here
    }


ERROR_CASES = [
    ("s3-chain", budget(40, 200, 64)),
    ("kt-chain", budget(150, 40, 8)),
    ("ashkin-teller", budget(30, 200, 256)),
    ("xyz-chain", budget(3, 2000, 64)),
    ("hubbard", budget(30, 300, 32)),
    ("xyz-chain", BOSTON | budget(100, 25, 8)),
    ("xyz-chain", BOSTON | budget(50, 50, 512)),
    ("s3-chain", BOSTON | budget(60, 40, 32)),
]
VERDICT_CASES = [("s3-chain", {}), ("xyz-chain", {"model.sites": 3})]


def error_ratios(protocol: Protocol) -> np.ndarray:
    """Return the predicted error of each K_ab over the one that a run on Aer obtains."""
    predicted = np.array(plan(protocol).to_json()["as_written"]["stderr"])
    plateaus = run(protocol, workers=1).plateaus
    occupied = np.ix_(*[plateaus.benchmark > 0] * 2)
    return predicted[occupied] / plateaus.stderr[occupied]


def verdicts(protocol: Protocol, seeds: range) -> list[str]:
    """Return the verdict of each seed, with shots from the NumPy sampler."""
    with numpy_sampling():
        seeded = (make_protocol(protocol, {"ensemble.seed": seed}) for seed in seeds)
        return [run(each, workers=1).verdict for each in seeded]


def print_errors() -> None:
    print(f"Predicted over obtained error, for every K_ab. Target: {1 / TARGET:.2f} to {TARGET}.")
    for name, settings in ERROR_CASES:
        protocol = make_protocol(name, settings)
        ratios, measurement = error_ratios(protocol), protocol.measurement
        size = f"{protocol.ensemble.realizations} x {measurement.settings} x {measurement.shots}"
        print(
            f"{name:15}{protocol.backend or 'noiseless':13}{size:17}"
            f"{ratios.min():.2f} to {ratios.max():.2f}, median {np.median(ratios):.2f}",
            flush=True,
        )


def print_verdicts(seeds: range = range(100, 130)) -> None:
    for name, settings in VERDICT_CASES:
        made = plan(make_protocol(name, settings))
        settled = len(seeds) - verdicts(made.recommended, seeds).count("inconclusive")
        chance = made.to_json()["recommended"]["chance"]
        print(f"{name}, as recommended: {settled} of {len(seeds)} verdicts; {chance:.0%} predicted")


if __name__ == "__main__":
    parts = {"errors": print_errors, "verdicts": print_verdicts}
    for part in sys.argv[1:] or parts:
        parts[part]()
