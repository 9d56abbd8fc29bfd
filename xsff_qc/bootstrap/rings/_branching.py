"""The branching matrices of one rank that obey all that can be asked without the fusion rules."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap.counts._gram import ClassFusion, gram_matrices
from xsff_qc.bootstrap.rings._decompose import can_be_taken, decompositions
from xsff_qc.bootstrap.rings._fusion import restricted_products
from xsff_qc.symmetry import Subgroup


def branching_matrices(
    subgroup: Subgroup,
    fusions: list[ClassFusion],
    rank: int,
    deadline: Deadline,
    only_index: int | None = None,
) -> Iterator[Ints]:
    """Yield each B once, by increasing |G|, with the unit first and then by dimension.

    Each obeys Frobenius reciprocity and column orthogonality, and has every d_α dividing |G|.
    """
    fusions = [fusion for fusion in fusions if len(fusion.sizes) <= rank]
    reach = [_largest_index(subgroup, fusion.columns, rank) for fusion in fusions]
    for index in [only_index] if only_index else range(1, max(reach, default=0) + 1):
        for fusion, largest in zip(fusions, reach, strict=True):
            if index <= largest:
                yield from _of_index(subgroup, fusion, index, rank, deadline)


def closed_under_twists(subgroup: Subgroup, branching: Ints) -> bool:
    """Whether multiplying by each one-dimensional irrep permutes the columns, as it must."""
    linear = np.flatnonzero(subgroup.dimensions @ branching == 1)
    products = restricted_products(subgroup, branching)[linear]
    columns = sorted(branching.T.tolist())
    return all(sorted(twisted) == columns for twisted in products.tolist())


def _largest_index(subgroup: Subgroup, columns: Ints, rank: int) -> int:
    """The most that Σ_α b_λα d_α / d_λ can be, in every sector at once."""
    shares = (columns * (columns @ subgroup.dimensions)[:, None]).max(axis=0, initial=0)
    return int((((rank - 1) * shares + 1) // subgroup.dimensions).min())


def _of_index(
    subgroup: Subgroup, fusion: ClassFusion, index: int, rank: int, deadline: Deadline
) -> Iterator[Ints]:
    deadline.check(steps=0)
    order = index * subgroup.order
    dimensions = fusion.columns @ subgroup.dimensions
    fits = np.flatnonzero(
        (order % dimensions == 0) & (dimensions <= index * subgroup.dimensions.max())
    )
    if rank > 1 and not _squares_that_fit(
        order - 1, rank - 1, frozenset(dimensions[fits].tolist())
    ):
        return
    unit = (np.arange(len(subgroup.sectors)) == subgroup.trivial).astype(np.int64)
    for gram, centralisers in gram_matrices(fusion, index, rank, deadline):
        # Σ_c |χ(c)|² / |C_G(c)| = 1 over all classes of G, so at most 1 over those that meet N.
        usable = fits[fusion.squares[fits] @ (1 / centralisers) < 1 + COARSE_ROUNDING]
        columns = fusion.columns[usable]
        rest = gram - np.outer(unit[fusion.sectors], unit[fusion.sectors])
        vectors = columns[:, fusion.sectors]
        for chosen in _factorisations(rest, vectors, dimensions[usable], order, rank, deadline):
            yield np.column_stack([unit, *columns[chosen]])


@lru_cache(maxsize=1 << 16)
def _squares_that_fit(total: int, count: int, values: frozenset[int]) -> frozenset[int]:
    """The values that can be among ``count`` of them whose squares sum to ``total``."""
    if count < 1:
        return frozenset()
    reachable, mask = 1, (2 << total) - 1
    for _ in range(count - 1):
        sums = 0
        for value in values:
            sums |= reachable << value * value
        reachable = sums & mask
    return frozenset(v for v in values if v * v <= total and reachable >> total - v * v & 1)


def _factorisations(
    gram: Ints, vectors: Ints, dimensions: Ints, order: int, rank: int, deadline: Deadline
) -> Iterator[list[int]]:
    """The multisets of ``rank`` − 1 vectors b with Σ b bᵀ = gram and Σ d² = ``order`` − 1."""
    a, b = np.triu_indices(len(gram))
    square = np.zeros(gram.shape, dtype=np.int64)
    square[a, b] = square[b, a] = np.arange(len(a))

    def sieve(rest: Ints, usable: Ints) -> Ints:
        sizes = dimensions[usable].tolist()
        fitting = _squares_that_fit(int(rest[-2]), int(rest[-1]), frozenset(sizes))
        usable = usable[[size in fitting for size in sizes]]
        return usable[can_be_taken(vectors[usable], rest[square])] if len(usable) else usable

    parts = np.column_stack(
        [vectors[:, a] * vectors[:, b], dimensions**2, np.ones_like(dimensions)]
    )
    target = np.append(gram[a, b], [order - 1, rank - 1])
    return decompositions(target, parts, range(rank - 1, rank), deadline, sieve)
