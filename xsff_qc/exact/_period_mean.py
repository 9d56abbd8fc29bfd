"""The mean of U ⊗ U* over a period's parameters, by quadrature.

The parameters fall into sets that act one after another, U(θ) = U₀ V_k ⋯ V_1, and the mean is
then a product of the means of the V_j. Each V_j commutes with N, though the gates need not.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, combinations_with_replacement, product

import numpy as np
from scipy.special import roots_legendre

from xsff_qc._base import INPUT_ROUNDING, ROUNDING, Complexes, Reals
from xsff_qc.models import (
    Distribution,
    Model,
    Period,
    generator_modes,
    generic_values,
    mean_phase,
    period_unitaries,
)
from xsff_qc.symmetry import Symmetry, holds_states, sector_bases

_LARGEST_SET, _CANDIDATES = 4, 8
_MOST_ENTRIES = 2**24  # of the period at all the nodes of one set
_MOST_NODES = 1000  # for one parameter
_TAIL = 6.5  # deviations, past which a normal weight is below ROUNDING


def period_mean(
    model: Model, symmetry: Symmetry, angles: Distribution, most_operations: float
) -> dict[tuple[int, int], Complexes] | None:
    """Return the eigenvalues of the mean for each pair of sectors a ≤ b; None if out of reach."""
    period, sizes = model.period, symmetry.benchmark[holds_states(symmetry.benchmark)]
    assert period is not None
    cubes = sum(float(a * b) ** 3 for a, b in combinations_with_replacement(sizes, 2))
    if (100 + 8 * len(period.parameters)) * cubes > most_operations:
        return None
    if (spreads := _spreads(period)) is None or (sets := _successive_sets(period, spreads)) is None:
        return None
    bases = {a: _dense(basis) for a, basis in sector_bases(model.space, symmetry)}
    reference = generic_values(period, 1)
    undo = period_unitaries(period, reference)[0].conj().T
    means = {
        (a, b): np.eye(bases[a].shape[1] * bases[b].shape[1], dtype=np.complex128)
        for a, b in combinations_with_replacement(bases, 2)
    }
    for chosen in sets:
        rules = [_quadrature(angles, spreads[index]) for index in chosen]
        count = math.prod(len(nodes) for nodes, _ in rules)
        if not 0 < count * symmetry.dimension**2 <= _MOST_ENTRIES:
            return None
        values = reference.repeat(count, axis=0)
        values[:, chosen] = list(product(*(nodes for nodes, _ in rules)))
        weights = np.prod(list(product(*(weights for _, weights in rules))), axis=1)
        _multiply(means, bases, undo @ period_unitaries(period, values), weights)
    _multiply(means, bases, undo.conj().T[None], np.ones(1))
    return {pair: np.linalg.eigvals(mean).astype(complex) for pair, mean in means.items()}


def _dense(basis: object) -> Complexes:
    return np.asarray(basis.toarray() if hasattr(basis, "toarray") else basis)


def _multiply(
    means: dict[tuple[int, int], Complexes],
    bases: dict[int, Complexes],
    unitaries: Complexes,
    weights: Reals,
) -> None:
    """Multiply each pair's map by the weighted sum of V_a ⊗ V_b*."""
    parts = {a: basis.conj().T @ unitaries @ basis for a, basis in bases.items()}
    for (a, b), mean in means.items():
        factor = np.tensordot(weights[:, None, None] * parts[a], parts[b].conj(), (0, 0))
        means[a, b] = factor.transpose(0, 2, 1, 3).reshape(mean.shape) @ mean


def _spreads(period: Period) -> dict[int, float] | None:
    """Return each parameter's highest frequency in U ⊗ U*, in the order of first use."""
    spreads: dict[int, float] = {}
    for rotation in (rotation for gate in period.gates for rotation in gate.rotations):
        if rotation.angle.formulas:
            return None
        width = float(np.ptp(generator_modes(rotation.generator)[0]))
        for index, slope in rotation.angle.slopes:
            spreads[index] = spreads.get(index, 0.0) + abs(slope) * width
    return spreads


def _successive_sets(period: Period, order: Iterable[int]) -> list[list[int]] | None:
    """Return the smallest sets of parameters, the first acting first; None if one is too large."""
    reference, other = generic_values(period, 2)

    def changed(*sets: Sequence[int]) -> Complexes:
        masks = [np.isin(np.arange(len(other)), chosen) for chosen in sets]
        return period_unitaries(period, np.where(masks, other + 1, reference))

    undo, left, sets = changed([])[0].conj().T, list(order), []
    while left:
        sizes = range(1, _LARGEST_SET + 1)
        for first in (each for size in sizes for each in combinations(left[:_CANDIDATES], size)):
            rest = [index for index in left if index not in first]
            whole, later, earlier = changed(left, rest, first)
            if np.abs(whole - later @ undo @ earlier).max() < INPUT_ROUNDING:
                break
        else:
            return None
        sets.append(list(first))
        left = rest
    return sets


def _quadrature(angles: Distribution, frequency: float) -> tuple[Reals, Reals]:
    """Return nodes and weights that average phases up to this frequency; none if it takes many."""
    first, last = angles.parameters[0], angles.parameters[-1]
    if angles.kind == "normal":
        step = 2 * np.pi / (frequency * last + _TAIL)
        if (half := math.ceil(_TAIL / step)) < _MOST_NODES:
            nodes = step * np.arange(-half, half + 1)
            weights = np.exp(-(nodes**2) / 2)
            return first + last * nodes, weights / weights.sum()
        return np.empty(0), np.empty(0)
    gaps = np.linspace(0, frequency, 64)
    for count in range(1 + int(frequency * (last - first) / 4), _MOST_NODES):
        nodes, weights = roots_legendre(count)
        nodes, weights = first + (last - first) * (nodes + 1) / 2, weights / 2
        error = np.exp(-1j * np.outer(gaps, nodes)) @ weights - mean_phase(angles, gaps)
        if np.abs(error).max() < ROUNDING:
            return nodes, weights
    return np.empty(0), np.empty(0)
