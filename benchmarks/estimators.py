"""The shots that each estimator and allocation needs for the same error.

    python benchmarks/estimators.py

The reference is the one-ancilla circuit with qubit Cliffords on all |N|² pairs, which share the
settings evenly. It measures only the real parts, since these characters are real. The variances
are measured with the NumPy sampler, from the settings' scatter within each realisation.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from xsff_qc.analysis._correlators import to_sectors
from xsff_qc.analysis._derive import distances, thresholds, twins
from xsff_qc.measurement._draw import signal_series
from xsff_qc.measurement._estimate import estimate
from xsff_qc.measurement._patches import ancilla_patch
from xsff_qc.measurement._schedule import draw_schedule
from xsff_qc.protocol._load import load_protocol
from xsff_qc.simulators._numpy_sampler import sample_numpy
from xsff_qc.workflow._setup import set_up

REALIZATIONS, SETTINGS, TIME, ERROR = 200, 240, 200, 0.05
CASES = {
    "ashkin-teller": [("ancilla", 1), ("ancilla", 2), ("ancilla", 6), ("ancilla-free", None)],
    "xyz-chain": [("ancilla", 1), ("ancilla", 5), ("ancilla-free", None)],
}


def design(name, shots, estimator, twirl, allocation):
    overrides = {
        "evolution.times": [TIME],
        "evolution.window": [TIME, TIME],
        "ensemble.realizations": REALIZATIONS,
        "measurement.settings": SETTINGS,
        "measurement.shots": shots,
        "measurement.estimator": estimator,
        "measurement.twirl": twirl or "auto",
        "measurement.allocation": allocation,
    }
    setup = set_up(load_protocol(name, overrides, method="aer"))
    return draw_schedule(setup.protocol, setup.symmetry), setup.protocol, setup.symmetry


def all_pairs(name, shots):
    """Return the reference experiment. N is abelian here, so its classes are its elements."""
    schedule, protocol, symmetry = design(name, shots, "ancilla", 1, "uniform")
    diagonal = [s.probe for s in schedule.series if not s.probe.has_ancilla]
    patches = (*diagonal[0].patches, ancilla_patch(diagonal[0].num_qubits, "X"))
    inverses = symmetry.table.argmin(axis=1)
    probes = [
        replace(
            m,
            name=f"{n.name}-{m.name}",
            patches=patches,
            controlled=int(symmetry.table[n.inserted, inverses[m.inserted]]),
            entry=(n.entry[0], m.entry[0]),
        )
        for n, m in product(diagonal, repeat=2)
    ]
    shares, steps = np.full(len(probes), 1 / len(probes)), np.array([TIME])
    series = signal_series(probes, shares, steps, np.array([True]), SETTINGS, protocol)
    return replace(schedule, series=tuple(series)), protocol, symmetry


def shots_needed(schedule, protocol, symmetry):
    """Return the shots for an error of 5% of R on every K_ab, and for a verdict.

    A verdict is taken to need every error at a sixth of its question's threshold.
    """
    noise = estimate(schedule, sample_numpy(schedule, protocol, symmetry)).correlators.noise
    noise, sizes = to_sectors(symmetry.subgroup, noise)[:, 0], symmetry.benchmark
    plateau, distance = ((errors**2).mean(axis=0) for errors in (noise, distances(noise)))
    limits, alike = thresholds(sizes), twins(sizes, symmetry.subgroup.dimensions)
    worst = max((plateau / limits[0] ** 2).max(), (distance / limits[1] ** 2)[alike].max())
    taken = schedule.settings * schedule.shots
    return taken * np.array([(plateau / np.outer(sizes, sizes)).max() / ERROR**2, 36 * worst])


def main():
    best = {}
    for (name, choices), shots in product(CASES.items(), (8, 64)):
        print(f"{name}, {shots} shots a setting: millions of shots (share of the reference)")
        print(f"  {'':44}{'K to 5% of R':>16}{'a verdict':>16}")
        rows = {"reference": shots_needed(*all_pairs(name, shots))}
        for (estimator, twirl), allocation in product(choices, ("uniform", "variance")):
            label = f"{estimator}, twirl {twirl or 1}, allocation {allocation}"
            rows[label] = shots_needed(*design(name, shots, estimator, twirl, allocation))
        for label, needed in rows.items():
            shares = needed / rows["reference"]
            cells = (f"{n / 1e6:9.2f} ({s:4.2f})" for n, s in zip(needed, shares, strict=True))
            print(f"  {label:44}{''.join(cells)}")
        best[name, shots] = np.min(list(rows.values()), axis=0) / rows["reference"]
    shares = np.array([best["ashkin-teller", shots] for shots in (8, 64)])
    print(f"Ashkin-Teller, best share: {shares.round(2).tolist()} (target: at most 0.5)")
    return 0 if shares.max() <= 0.5 else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
