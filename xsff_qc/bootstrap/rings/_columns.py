"""The columns that a branching matrix may have: cliques of the quotient graph, with weights."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints, components
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._solution import LARGEST_MULTIPLICITY
from xsff_qc.symmetry import holds_states

MOST_COLUMNS = 20_000


@dataclass(frozen=True, eq=False)
class ColumnTypes:
    """The allowed vectors b_α, one a row, by increasing dimension.

    Attributes:
        has_unit: Whether one of them is the trivial sector alone.
        bounds: The largest entry tried in each sector.
        largest_dimension: Set where there were too many vectors, and larger ones were left out.
    """

    vectors: Ints
    has_unit: bool
    bounds: Ints
    largest_dimension: int | None = None


def shared_levels(constraints: Constraints) -> np.ndarray:
    """Which pairs of different sectors are known to share levels."""
    known = (constraints.overlap == Reply.YES) | (constraints.equivalent == Reply.YES)
    return known & ~np.eye(len(known), dtype=bool)


def observed_columns(constraints: Constraints) -> Ints:
    """The columns that exact spectra show, one a row, without the accidental ones."""
    columns = [column.multiplicities for column in constraints.columns if not column.accidental]
    return np.array(columns, dtype=np.int64).reshape(-1, len(constraints.benchmark))


def multiplicity_bounds(constraints: Constraints, limit: int | None = None) -> Ints:
    """The largest b_λα to try in each sector.

    K_λλ/R_λ is the mean of b_λα over the sector's states. Without a limit or exact columns, the
    bound lies as far above that mean as the mean lies above 1.
    """
    occupied = holds_states(constraints.benchmark)
    free = constraints.multiplicity != Reply.NO
    observed = observed_columns(constraints)
    if limit is not None:
        return np.where(free, limit, 1)
    if len(observed):
        return np.where(free, min(observed.max(), LARGEST_MULTIPLICITY), 1)
    mean = np.diag(constraints.plateau) / np.where(occupied, constraints.benchmark, 1)
    bounds = np.where(
        free, np.ceil(2 * mean - 1 - COARSE_ROUNDING).clip(2, LARGEST_MULTIPLICITY), 1
    )
    bounds[~occupied] = bounds[occupied].max()
    return bounds.astype(np.int64)


def column_types(constraints: Constraints, limit: int | None = None) -> ColumnTypes:
    """Every vector that is constant on equivalent sectors and whose support is a clique."""
    bounds = multiplicity_bounds(constraints, limit)
    apart = (constraints.overlap == Reply.NO) | _split_by_scalars(constraints)
    np.fill_diagonal(apart, False)
    dimensions = constraints.subgroup.dimensions
    vertex = components(constraints.equivalent == Reply.YES)
    vectors = np.zeros((1, len(bounds)), dtype=np.int64)
    largest = None
    for label in np.unique(vertex):
        members = vertex == label
        fits = vectors[~vectors[:, apart[members].any(axis=0)].any(axis=1)]
        for value in range(1, bounds[members].min() + 1):
            vectors = np.vstack([vectors, fits + value * members])
            if len(vectors) > MOST_COLUMNS:
                cut = int(np.partition(vectors @ dimensions, MOST_COLUMNS)[MOST_COLUMNS]) - 1
                largest = cut if largest is None else min(largest, cut)
            if largest is not None:
                vectors = vectors[vectors @ dimensions <= largest]
    vectors = vectors[1:]
    order = np.lexsort([*(-vectors.T[::-1]), vectors @ dimensions])
    has_unit = (vertex == vertex[constraints.subgroup.trivial]).sum() == 1
    return ColumnTypes(vectors[order], bool(has_unit), bounds, largest)


def _split_by_scalars(constraints: Constraints) -> np.ndarray:
    """Pairs of sectors that an element acting as a scalar on all states tells apart.

    Such an element commutes with every symmetry, so where it is central in N it is a scalar on
    each irrep of G. This is what bounds the rows of empty sectors.
    """
    subgroup = constraints.subgroup
    phases = (subgroup.characters / subgroup.dimensions[:, None])[:, subgroup.class_sizes == 1]
    occupied = phases[holds_states(constraints.benchmark)]
    scalars = phases[:, np.abs(occupied - occupied[0]).max(axis=0) < COARSE_ROUNDING]
    return (scalars @ scalars.conj().T).real < scalars.shape[1] - COARSE_ROUNDING
