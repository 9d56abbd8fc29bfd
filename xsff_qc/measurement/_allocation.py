"""The variance of the estimator, and the share of the settings that each probe gets."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import ROUNDING, InputError, Ints, Reals
from xsff_qc.analysis import distances, thresholds, twins
from xsff_qc.measurement._probes import Estimator, Probe, gradient
from xsff_qc.models import Evolution, plateau_window
from xsff_qc.protocol import Measurement
from xsff_qc.symmetry import Symmetry, holds_states

# The window's bias and the disorder take the rest of a K_ab's threshold, but none of a distance's.
PLATEAU_ROOM = 0.65
_REWEIGHTINGS = 60
_TYPICAL_HEIGHT = 1.5  # C_nn/D on the plateau: 1 without degeneracies, 2 if all levels pair up
_FIGURE_SHARE = 0.08
_DEPTHS_SHARE = 0.2  # for random circuits, whose few earlier depths show the entries settling

LOWEST_FIDELITY = 0.1
"""Below this the noise floor outweighs the signal, and no number of shots gives a verdict."""


def setting_variance(
    probe: Probe, shots: int, fidelity: float = 1.0, height: float | None = None
) -> float:
    """Return the variance of one setting's x after the decay correction, for scrambling U(t).

    A shot has the second moment D² Π (q + 1 − 1/q), with 3 in place of 2.5 for a ``pauli`` qubit.
    The mean over a setting's shots scatters by 1/D of that plus 2D C_nn, and by half as much with
    an ancilla.

    Args:
        height: C_nn. By default it is that of a typical plateau.
    """
    dimension = math.prod(patch.dimension for patch in probe.system)
    moment = abs(probe.scale) ** 2 * math.prod(
        float((np.abs(patch.weights) ** 2).mean(axis=0).sum()) / patch.dimension
        for patch in probe.patches
    )
    if probe.parity is not None:  # the moment splits evenly between the parities
        moment *= dimension**2 / abs(probe.scale) / 2
    paulis = sum(patch.kind == "pauli" for patch in probe.patches)
    height = height or _TYPICAL_HEIGHT * dimension
    between = moment / dimension + 2 * height * dimension * (9 / 8) ** paulis
    return moment / (shots * fidelity**2) + between / (1 + probe.has_ancilla)


def typical_order(symmetry: Symmetry) -> float:
    """Return a guess at C_nn for random circuits, where it is about the hidden group's order."""
    return 2.0 * symmetry.subgroup.order


def probe_shares(
    estimator: Estimator, symmetry: Symmetry, measurement: Measurement, *, random: bool = False
) -> Reals:
    """Return each probe's share of the settings.

    By ``variance``, the shares minimise the largest error relative to its question's threshold.
    All entries of the Gram matrix, which ``random`` circuits measure, have the same one.
    """
    shares = np.full(len(estimator.probes), 1 / len(estimator.probes))
    if measurement.allocation == "uniform":
        return shares
    loads = (_gram_loads if random else _loads)(estimator, symmetry, measurement.shots)
    attention = np.ones(len(loads))
    for _ in range(_REWEIGHTINGS):
        # Neyman's allocation for a weighted sum of variances; the weights seek out the worst.
        # No question quite drops out, so that every plateau keeps a fair error.
        shares = np.sqrt((attention / attention.sum() + 0.3 / len(loads)) @ loads)
        shares /= shares.sum()
        errors = loads @ (1 / shares)
        attention *= errors / errors.max()
    return shares


def steps_and_window(evolution: Evolution) -> tuple[Ints, tuple[float, float]]:
    """Return the times as numbers of steps, and the window, by default their later half."""
    if evolution.kind == "hamiltonian" or evolution.times is None:
        raise InputError(
            'A measurement needs circuits: set evolution.kind to "trotter" or "floquet", and give '
            "evolution.times."
        )
    times = np.array(evolution.times, dtype=float)
    steps = np.rint(times).astype(np.int64)
    if np.abs(times - steps).max() > ROUNDING or steps[0] < 0 or (np.diff(steps) <= 0).any():
        raise InputError("evolution.times counts steps here: give increasing whole numbers from 0.")
    return steps, plateau_window(times, evolution.window)


def figure_share(inside: NDArray[np.bool_], evolution: Evolution) -> float:
    """Return the share of the settings for the times outside the window."""
    most = _DEPTHS_SHARE if evolution.kind == "random" else _FIGURE_SHARE
    return min(most, float((~inside).mean()) / 2)


def _gram_slopes(estimator: Estimator, symmetry: Symmetry) -> Reals:
    """Return ∂K_ab/∂x by (probe, entry), for the entries a ≤ b between occupied sectors."""
    projection = estimator.projection[holds_states(symmetry.benchmark)]
    upper = np.triu_indices(len(projection))
    return np.array([gradient(probe, projection)[upper] for probe in estimator.probes])


def _gram_loads(estimator: Estimator, symmetry: Symmetry, shots: int) -> Reals:
    height = typical_order(symmetry)
    variances = [setting_variance(probe, shots, height=height) for probe in estimator.probes]
    return np.asarray(_gram_slopes(estimator, symmetry).T ** 2 * variances)


def _loads(estimator: Estimator, symmetry: Symmetry, shots: int) -> Reals:
    """Return, by (question, probe), one setting's variance over the squared threshold."""
    occupied = holds_states(symmetry.benchmark)
    sizes, dimensions = symmetry.benchmark[occupied], symmetry.subgroup.dimensions[occupied]
    left, right = np.nonzero(np.triu(twins(sizes, dimensions), 1))
    plateau, distance = thresholds(sizes)
    plateau = PLATEAU_ROOM * plateau
    upper = np.triu_indices(len(sizes))
    columns = []
    for probe in estimator.probes:
        slope = gradient(probe, estimator.projection[occupied])
        slopes = (slope / plateau)[upper], (distances(slope) / distance)[left, right]
        columns.append(np.concatenate(slopes) ** 2 * setting_variance(probe, shots))
    return np.column_stack(columns)
