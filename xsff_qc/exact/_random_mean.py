"""The mean of K_ab over random circuits, at every depth, with no circuit drawn.

The mean of one layer's U ⊗ U* is a linear map M on the operators from sector b to sector a, and
K_ab(t) = tr M^t. In the common eigenbasis of commuting gates, their part of M multiplies each
matrix element by the mean of its phase. Wide angles leave few elements, and M is built on those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from xsff_qc._base import FINE_ROUNDING, ROUNDING, Complexes, Ints, Reals
from xsff_qc.exact._period_mean import period_mean
from xsff_qc.models import (
    CommutingGates,
    Distribution,
    Model,
    angle_distributions,
    commuting_sets,
    diagonalise_layer,
    mean_phase,
)
from xsff_qc.symmetry import Symmetry, sector_bases

_MOST_STATES = 512  # in a sector
_MOST_OPERATIONS = 3e11  # about a minute
_ENTRIES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class LayerMean:
    """The mean of one random layer.

    Attributes:
        eigenvalues: Those of M that may differ from zero, for each pair of sectors a ≤ b.
    """

    benchmark: Reals
    eigenvalues: dict[tuple[int, int], Complexes]

    def at(self, depths: Ints | Reals) -> Reals:
        """Return the mean of K_ab by (depth, a, b)."""
        means = np.zeros((len(depths), len(self.benchmark), len(self.benchmark)))
        for (a, b), values in self.eigenvalues.items():
            values = values / np.maximum(np.abs(values), 1)  # lest rounding grow with the depth
            means[:, a, b] = means[:, b, a] = [(values ** int(t)).sum().real for t in depths]
        means[np.asarray(depths) == 0] = np.outer(self.benchmark, self.benchmark)
        return means

    def limit(self) -> Reals:
        """Return the number of operators that M conserves, between each pair of sectors."""
        counts = np.zeros((len(self.benchmark), len(self.benchmark)))
        for (a, b), values in self.eigenvalues.items():
            counts[a, b] = counts[b, a] = np.count_nonzero(np.abs(values - 1) < ROUNDING)
        return counts


@lru_cache(maxsize=4)
def layer_mean(model: Model, symmetry: Symmetry, angles: Distribution | None) -> LayerMean | None:
    """Return the mean of a layer whose gates each keep N; None if it is too large to find."""
    if model.period is not None:
        each = angle_distributions(model, angles)[0]
        found = period_mean(model, symmetry, each, _MOST_OPERATIONS)
        return None if found is None else LayerMean(symmetry.benchmark, found)
    if symmetry.benchmark.max() > _MOST_STATES:
        return None
    sets, distributions = commuting_sets(model), angle_distributions(model, angles)
    layers = {a: diagonalise_layer(sets, basis) for a, basis in sector_bases(model.space, symmetry)}
    factors, work = {}, 0.0
    for a, b in combinations_with_replacement(layers, 2):
        pairs = zip(layers[a], layers[b], strict=True)
        factors[a, b] = [_factors(left, right, distributions) for left, right in pairs]
        kept, (rows, columns) = min(map(np.count_nonzero, factors[a, b])), factors[a, b][0].shape
        work += 8.0 * kept * len(sets) * rows * columns * (rows + columns) + 100.0 * kept**3
        if work > _MOST_OPERATIONS:
            return None
    eigenvalues = {
        (a, b): np.linalg.eigvals(_mean_map(layers[a], layers[b], each)).astype(complex)
        for (a, b), each in factors.items()
    }
    return LayerMean(symmetry.benchmark, eigenvalues)


def _factors(
    left: CommutingGates, right: CommutingGates, distributions: Sequence[Distribution]
) -> Complexes:
    """Return what these gates multiply each matrix element by, in the mean."""
    factors = np.ones((len(left.basis), len(right.basis)), dtype=np.complex128)
    for term, rows, columns in zip(left.terms, left.levels, right.levels, strict=True):
        factors *= mean_phase(distributions[term], np.subtract.outer(rows, columns))
    return factors * (np.abs(factors) > FINE_ROUNDING)


def _mean_map(
    left: Sequence[CommutingGates], right: Sequence[CommutingGates], factors: Sequence[Complexes]
) -> Complexes:
    """Return M on the elements that one set leaves. A trace may start at any: take the fewest."""
    start = int(np.argmin([np.count_nonzero(each) for each in factors]))
    order = np.roll(np.arange(len(factors)), -start - 1).tolist()
    turns = [[side[k].basis.conj().T @ side[k - 1].basis for side in (left, right)] for k in order]
    rows, columns = np.nonzero(factors[start])
    images = np.empty((len(rows), len(rows)), dtype=np.complex128)
    batch = max(1, _ENTRIES_AT_ONCE // factors[0].size)
    for first in range(0, len(rows), batch):
        some = slice(first, first + batch)
        operators = turns[0][0].T[rows[some], :, None] * turns[0][1].T[columns[some], None].conj()
        operators *= factors[order[0]]
        for k, (one, other) in zip(order[1:], turns[1:], strict=True):
            operators = one @ operators @ other.conj().T * factors[k]
        images[some] = operators[:, rows, columns]
    return images
