"""The variance of each probe, measured by running the estimator in NumPy.

The formula for a scrambling U(t) can be off by a factor of two or more in a small system.
"""

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import Ints, Reals, stream
from xsff_qc.measurement import Estimator, Tally, draw_schedule, setting_variance, tally_shots
from xsff_qc.protocol import Protocol
from xsff_qc.simulators import sample_numpy
from xsff_qc.symmetry import Symmetry

_MOST_QUBITS = 8
_REALIZATIONS, _TIMES = 32, 3
_SETTINGS = 20_000
_FEW_SHOTS, _MANY_SHOTS = 2, 64


@dataclass(frozen=True, eq=False)
class Spread:
    """Each probe's mean x, and the parts of its variance without noise.

    Attributes:
        shot: Among the shots of one setting.
        scrambled_shot: The same for a scrambling U(t), which is also what noise tends to.
        setting: Among the settings of one realisation and time.
        cell: Among realisations and times.
    """

    mean: Reals
    shot: Reals
    scrambled_shot: Reals
    setting: Reals
    cell: Reals


def scrambling_spread(estimator: Estimator, height: float | None = None) -> Spread:
    """Return the spread by the formula for a scrambling U(t), whose C_nn is ``height``."""
    probes = estimator.probes
    one, two = (np.array([setting_variance(p, n, height=height) for p in probes]) for n in (1, 2))
    shot = 2 * (one - two)
    return Spread(0 * one, shot, shot, one - shot, 0 * one)


def pilot_run(protocol: Protocol, symmetry: Symmetry, estimator: Estimator, steps: Ints) -> Spread:
    """Return the spread of the probes at some of these times."""
    probes, formula = estimator.probes, scrambling_spread(estimator)
    if max(probe.num_qubits for probe in probes) > _MOST_QUBITS:
        return formula
    times = tuple(np.unique(np.quantile(steps, np.linspace(0, 1, _TIMES)).round()).tolist())
    each = max(2, _SETTINGS // (_REALIZATIONS * len(times) * len(probes)))
    pilot = replace(
        protocol,
        evolution=replace(protocol.evolution, times=times, window=(times[0], times[-1])),
        ensemble=replace(protocol.ensemble, realizations=_REALIZATIONS),
        measurement=replace(
            protocol.measurement,
            settings=each * len(times) * len(probes),
            shots=_MANY_SHOTS,
            allocation="uniform",
        ),
    )
    schedule = draw_schedule(pilot, symmetry)
    shots, rng = sample_numpy(schedule, pilot, symmetry), stream(0, "rehearsal")
    fewer = {key: rng.permuted(taken, axis=1)[:, :_FEW_SHOTS] for key, taken in shots.items()}
    (mean, many, cell), (_, few, _) = (
        np.transpose([_moments(tally) for tally in tally_shots(schedule, taken).values()])
        for taken in (shots, fewer)
    )
    shot = (few - many).clip(0) / (1 / _FEW_SHOTS - 1 / _MANY_SHOTS)
    setting = (many - shot / _MANY_SHOTS).clip(0)
    return Spread(mean, shot, formula.shot, setting, cell)


def _moments(tally: Tally) -> tuple[float, float, float]:
    """Return the mean, the variance within a realisation and time, and that among them."""
    values = tally.values()
    _, cells, counts = np.unique(
        np.ravel_multi_index(tally.cells, tally.series.counts.shape),
        return_inverse=True,
        return_counts=True,
    )
    means = np.bincount(cells, values) / counts
    within = ((values - means[cells]) ** 2).sum() / (len(values) - len(counts))
    return values.mean(), within, max(values.var() - within, 0)
