"""Interval reasoning on the unknown fusion coefficients of one branching matrix and duality.

The unknowns are T_ijk = N_ij^k̄, the number of units in α_i ⊗ α_j ⊗ α_k. T is symmetric and
unchanged by conjugating all three indices, so commutativity and rigidity hold by construction.
"""

from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from xsff_qc._base import ROUNDING, Ints, Reals

Box: TypeAlias = tuple[Reals, Reals]
"""The least and the greatest value left to each unknown. Floats hold these integers exactly."""

_UNBOUNDED = 1e12
_CHUNK = 1 << 16


@dataclass(frozen=True, eq=False)
class FusionEquations:
    """The equations, with the products α_i ⊗ α_j (i ≤ j) as rows.

    Attributes:
        dual: The index of each irrep's conjugate.
        unknown: Which unknown T_ijk is.
        rows: The same, by product and k.
        weights: b_λk̄, for the distinct rows λ of the branching matrix and for the dimensions.
        targets: What monoidality asks Σ_k T_ijk b_λk̄ to be, by product and λ.
    """

    dual: Ints
    unknown: Ints
    rows: Ints
    weights: Reals
    targets: Reals


def fusion_equations(weights: Ints, targets: Ints, dual: Ints) -> FusionEquations:
    """Set up Σ_k N_ij^k weights[λ, k] = targets[i, j, λ] under one duality."""
    rank = len(dual)
    triples = _triples(rank)
    codes = np.minimum(triples, triples[dual][:, dual][:, :, dual])
    unknown = np.unique(codes, return_inverse=True)[1].reshape(codes.shape)
    pairs = np.triu_indices(rank)
    return FusionEquations(
        dual, unknown, unknown[pairs], weights[:, dual].astype(float), targets[pairs].astype(float)
    )


def initial_box(equations: FusionEquations) -> Box:
    """Bounds that know only the unit: T_0jk = δ_jk̄."""
    count = int(equations.unknown.max()) + 1
    low, high = np.zeros(count), np.full(count, equations.targets.max())
    high[equations.unknown[0]] = 0
    pairing = equations.unknown[0, np.arange(len(equations.dual)), equations.dual]
    low[pairing] = high[pairing] = 1
    return low, high


def tighten(equations: FusionEquations, box: Box) -> Box | None:
    """Shrink the box as far as the equations force; None if they cannot hold in it."""
    low, high = box[0].copy(), box[1].copy()
    exhausted = False
    while True:
        width = (high - low).sum()
        rule = _associativity if exhausted else _monoidality
        if not rule(equations, low, high) or (low > high).any():
            return None
        changed = (high - low).sum() < width
        if exhausted and not changed:
            return low, high
        # The cheap rule runs until it is exhausted before each pass of the costly one.
        exhausted = not changed


def _monoidality(equations: FusionEquations, low: Reals, high: Reals) -> bool:
    rows, weights = equations.rows, equations.weights
    room = equations.targets - low[rows] @ weights.T
    excess = high[rows] @ weights.T - equations.targets
    if room.min() < 0 or excess.min() < 0:
        return False
    live = excess.any(axis=1)
    rows = rows[live]
    _narrow(low, high, rows, _most(room[live], weights), _most(excess[live], weights))
    return True


def _associativity(equations: FusionEquations, low: Reals, high: Reals) -> bool:
    """Σ_m T_ijm T_klm̄ counts the units in a fourfold product, so it ignores the pairing."""
    rows = equations.rows
    least, most = low[rows], high[rows]
    least_dual, most_dual = least[:, equations.dual], most[:, equations.dual]
    below, above = least @ least_dual.T, most @ most_dual.T
    second, third = _other_pairings(len(equations.dual))
    floor = np.maximum(below, np.maximum(below.take(second), below.take(third)))
    ceiling = np.minimum(above, np.minimum(above.take(second), above.take(third)))
    if (floor > ceiling).any():
        return False
    live = (least < most).any(axis=1)
    room, excess = (ceiling - below)[live], (above - floor)[live]
    _narrow(low, high, rows[live], _most(room, least_dual), _most(excess, most_dual))
    return True


def _most(slack: Reals, coefficients: Reals) -> Reals:
    """min_e ⌊slack[p, e] / coefficients[e, k]⌋: how far term k of row p can move on its own."""
    terms, equations = np.nonzero(coefficients.T)
    result = np.full((len(slack), coefficients.shape[1]), _UNBOUNDED)
    starts = terms.searchsorted(np.flatnonzero(coefficients.any(axis=0)))
    inverse, step = 1 / coefficients[equations, terms], 1 + _CHUNK // len(terms)
    for first in range(0, len(slack), step):
        ratios = slack[first : first + step].take(equations, axis=1) * inverse
        result[first : first + step, terms[starts]] = np.minimum.reduceat(ratios, starts, axis=1)
    return np.floor(result + ROUNDING)


def _narrow(low: Reals, high: Reals, rows: Ints, rise: Reals, fall: Reals) -> None:
    new_high, new_low = low[rows] + rise, high[rows] - fall
    np.minimum.at(high, rows.ravel(), new_high.ravel())
    np.maximum.at(low, rows.ravel(), new_low.ravel())


@cache
def _triples(rank: int) -> Ints:
    """A code for each unordered triple."""
    i, j, k = np.sort(np.indices((rank,) * 3), axis=0)
    return (i * rank + j) * rank + k


@cache
def _other_pairings(rank: int) -> tuple[Ints, Ints]:
    """Where (ik|jl) and (il|jk) stand in the flattened matrix of all (ij|kl)."""
    i, j = np.triu_indices(rank)
    row = np.zeros((rank, rank), dtype=np.int64)
    row[i, j] = row[j, i] = np.arange(len(i))
    return (
        row[i[:, None], i] * len(i) + row[j[:, None], j],
        row[i[:, None], j] * len(i) + row[j[:, None], i],
    )
