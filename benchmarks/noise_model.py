"""How far the noise correction is from the truth, in units of its stated systematic error.

The same settings are sampled with and without noise, with many shots, so that most of their
scatter cancels in the difference. The noise is local: it depolarises each site after each step or,
with --backend, is that device's on Aer.

    python benchmarks/noise_model.py [--backend fake_boston]
"""

import argparse
from dataclasses import replace

import numpy as np

from xsff_qc.analysis._average import in_window
from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.analysis._derive import distances
from xsff_qc.devices._backends import get_backend
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._numpy_sampler import Noise, sample_numpy
from xsff_qc.simulators._sampling import sample_aer
from xsff_qc.workflow._setup import set_up

# The protocol, its changes, the window's times and the settings of each realisation.
CASES = [
    ("s3-chain", {}, [3, 4], 36),
    ("xyz-chain", {"model.sites": 3}, [7, 8], 24),
    ("xyz-chain", {"model.sites": 4}, [11, 12], 24),
    ("kt-chain", {}, [5, 7], 40),
    ("s3-chain", {"evolution.kind": "trotter", "evolution.step": 0.7}, [9, 10], 36),
    (
        "xyz-chain",
        {"model.sites": 3, "evolution.kind": "trotter", "evolution.step": 1},
        [9, 10],
        24,
    ),
]
FIELDS = {"products": [[1, "Z"]], "coupling": {"uniform": [-12, 12]}}
LOCALISED = {"evolution.kind": "trotter", "evolution.step": 0.2, "model.terms": [FIELDS]}
CASES += [("xyz-chain", {"model.sites": sites} | LOCALISED, [20, 25], 24) for sites in (3, 4)]
REALIZATIONS = 200


def questions(plateau):
    """Return each K_ab and each distance."""
    upper, strict = (np.triu_indices(plateau.shape[-1], k) for k in (0, 1))
    return np.concatenate([plateau[..., *upper], distances(plateau)[..., *strict]], axis=-1)


def compare(name, changes, times, settings, fidelity, backend):
    """Print the residuals of one case, and return them in units of the stated error."""
    overrides = {
        "evolution.times": times,
        "evolution.window": times,
        "ensemble.realizations": REALIZATIONS,
        "measurement.settings": settings,
        "measurement.shots": 2048,
        "measurement.allocation": "uniform",
    }
    setup = set_up(load_protocol(name, changes | overrides, method="aer"))
    protocol, symmetry = setup.protocol, setup.symmetry
    schedule = draw_schedule(protocol, symmetry, calibrate=True)
    if backend:
        shots = sample_aer(schedule, protocol, symmetry, backend)
    else:
        gates = np.mean(times) * len(protocol.model.space.dimensions)
        noise = Noise(depolarizing=1 - fidelity ** (1 / gates), readout=0.01)
        shots = sample_numpy(schedule, protocol, symmetry, noise=noise)
    noisy = estimate(schedule, shots)
    plain = replace(schedule, series=tuple(schedule.signals))
    ideal = estimate(plain, sample_numpy(plain, protocol, symmetry)).correlators

    def late(values):
        inside = in_window(ideal.times, ideal.window)
        return questions(to_sectors(symmetry.subgroup, values)[:, inside].mean(axis=1))

    raw = late(noisy.uncorrected.realizations - ideal.realizations).mean(axis=0)
    residuals = late(noisy.correlators.realizations - ideal.realizations)
    stated = np.sqrt((late(noisy.correlators.shifts) ** 2).sum(axis=0))
    scatter = residuals.std(axis=0, ddof=1) / np.sqrt(REALIZATIONS)
    mean = residuals.mean(axis=0)
    label = " ".join("fields" if isinstance(v, list) else str(v) for v in changes.values())
    scores = mean / np.hypot(stated, scatter)
    print(
        f"{name:10} {label:20} memory {schedule.memory:.2f}, "
        f"F = {noisy.diagnostics['mean_fidelity_in_window']:.2f}; rms error: "
        f"raw {rms(raw):.2f}, corrected {rms(mean):.2f}, stated {rms(stated):.2f}, "
        f"of this test {rms(scatter):.2f}; largest score {np.abs(scores).max():.1f}"
    )
    return scores


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--backend")
    name = parser.parse_args().backend
    if name:
        runs = [(*case, None, get_backend(name)) for case in CASES[:3]]
    else:
        runs = [(*case, fidelity, None) for case in CASES for fidelity in (0.7, 0.3)]
    scores = np.concatenate([compare(*run) for run in runs])
    print(f"rms score {rms(scores):.2f} (target: at most 1), largest {np.abs(scores).max():.1f}")


if __name__ == "__main__":
    main()
