"""Whether a set of columns explains the data: the pattern of answers, and the plateau heights."""

import numpy as np

from xsff_qc._types import Ints, Reals
from xsff_qc.analysis._constraints import Answer, Constraints
from xsff_qc.bootstrap._columns import observed_columns, occupied_sectors

CLOSE_FIT = 0.15
"""A misfit from the large-system limit below which a solution accounts for the heights."""

# R is a count of states. It is given a little room so that the least-squares fit stays well posed.
_BENCHMARK_TOLERANCE = 1e-3
_SMALLEST_TOLERANCE = 1e-7


def objection(constraints: Constraints, branching: Ints) -> str | None:
    """Why the columns cannot give these plateaus; None if they can."""
    names = constraints.subgroup.sectors
    gram = branching @ branching.T
    norms = np.diag(gram)
    cross = ~np.eye(len(gram), dtype=bool)
    for a, b in np.argwhere(cross & (constraints.overlap == Answer.YES) & (gram == 0)):
        return f"no irrep holds both {names[a]} and {names[b]}, which share a plateau"
    equal = norms[:, None] + norms == 2 * gram
    for a, b in np.argwhere(cross & (constraints.equivalent == Answer.NO) & equal):
        return f"{names[a]} and {names[b]} get equal rows, but their plateaus differ"
    for a in np.flatnonzero((constraints.multiplicity == Answer.YES) & (branching.max(axis=1) < 2)):
        return f"no irrep holds {names[a]} twice, but its plateau lies above its benchmark"
    for column in observed_columns(constraints):
        if not (column == branching.T).all(axis=1).any():
            return f"the spectrum has the column {tuple(column.tolist())}, which is missing"
    if not _heights_fit(constraints, branching):
        return "no level counts m ≥ 0 give the heights K = B diag(m) Bᵀ and R = B m"
    return None


def _heights_fit(constraints: Constraints, branching: Ints) -> bool:
    """Whether some m ≥ 0 gives R = B m, and K = B diag(m) Bᵀ within its tolerance."""
    occupied = occupied_sectors(constraints)
    columns = branching[occupied][:, ~branching[~occupied].any(axis=0)]
    benchmark = constraints.benchmark[occupied]
    block = np.ix_(occupied, occupied)
    tolerance = np.maximum(constraints.tolerance[block], _SMALLEST_TOLERANCE * benchmark.max())
    # Where no column holds both sectors the answers have already judged the plateau.
    a, b = np.nonzero(np.triu(columns @ columns.T))
    matrix = np.vstack([columns[a] * columns[b], columns])
    values = np.concatenate([constraints.heights[block][a, b], benchmark])
    slack = np.minimum(np.diag(tolerance), _BENCHMARK_TOLERANCE * benchmark)
    errors = np.concatenate([tolerance[a, b], slack])
    matrix, values = matrix / errors[:, None], values / errors
    residual = _nonnegative_residual(matrix, values)
    if np.abs(residual).max() <= 1:
        return True
    if residual @ residual > len(values):
        return False
    # Least squares leaves it open, so solve values − 1 ≤ matrix m ≤ values + 1 with slacks.
    box = np.hstack([np.vstack([matrix, -matrix]), np.eye(2 * len(values))])
    return bool(
        np.abs(_nonnegative_residual(box, np.concatenate([values, -values]) + 1)).max() < 1e-5
    )


def limit_misfit(constraints: Constraints, branching: Ints) -> float:
    """How far K_ab/√(R_a R_b) lies from its large-system value, where m_α ∝ d_α."""
    occupied = occupied_sectors(constraints)
    counts = (constraints.subgroup.dimensions @ branching) * ~branching[~occupied].any(axis=0)
    columns = branching[occupied]
    expected = _normalised((columns * counts) @ columns.T, np.maximum(columns @ counts, 1))
    found = _normalised(
        constraints.heights[np.ix_(occupied, occupied)], constraints.benchmark[occupied]
    )
    return float(np.linalg.norm(found - expected) / np.sqrt(len(columns)))


def _normalised(heights: np.ndarray, benchmark: np.ndarray) -> Reals:
    return heights / np.sqrt(np.outer(benchmark, benchmark))


def _nonnegative_residual(matrix: Reals, values: Reals) -> Reals:
    """values − matrix x at the x ≥ 0 that makes it least, by Lawson and Hanson's method.

    SciPy has this, but importing it takes longer than solving any of the paper's cases.
    """
    matrix = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    x = np.zeros(matrix.shape[1])
    residual = values
    noise = 1e-12 * np.abs(values).max()
    for _ in range(3 * len(x)):
        gradient = np.where(x > 0, 0, residual @ matrix)
        if gradient.max() <= noise:
            break
        free = x > 0
        free[gradient.argmax()] = True
        while True:
            trial = np.zeros_like(x)
            trial[free] = np.linalg.lstsq(matrix[:, free], values)[0]
            blocked = np.flatnonzero(trial < 0)
            if not len(blocked):
                break
            steps = x[blocked] / (x[blocked] - trial[blocked])
            x = np.maximum(x + steps.min() * (trial - x), 0)
            free[blocked[steps.argmin()]] = False
        x = trial
        residual = values - matrix @ x
    return residual
