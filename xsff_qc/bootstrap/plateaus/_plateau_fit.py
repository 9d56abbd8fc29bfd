"""Whether a set of columns explains the data: the pattern of answers, and the plateau heights."""

import numpy as np
from scipy.optimize import nnls

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap.rings._columns import observed_columns
from xsff_qc.symmetry import holds_states

CLOSE_FIT = 0.15
"""A misfit from the large-system limit below which a solution accounts for the heights."""

# R is a count of states. It is given a little room so that the least-squares fit stays well posed.
BENCHMARK_TOLERANCE = 1e-3
_SMALLEST_TOLERANCE = COARSE_ROUNDING / 10


def objection(constraints: Constraints, branching: Ints) -> str | None:
    """Why the columns cannot give these plateaus; None if they can."""
    names = constraints.subgroup.sectors
    gram = branching @ branching.T
    norms = np.diag(gram)
    cross = ~np.eye(len(gram), dtype=bool)
    for a, b in np.argwhere(cross & (constraints.overlap == Reply.YES) & (gram == 0)):
        return f"no irrep holds both {names[a]} and {names[b]}, which share a plateau"
    equal = norms[:, None] + norms == 2 * gram
    for a, b in np.argwhere(cross & (constraints.equivalent == Reply.NO) & equal):
        return f"{names[a]} and {names[b]} get equal rows, but their plateaus differ"
    for a in np.flatnonzero((constraints.multiplicity == Reply.YES) & (branching.max(axis=1) < 2)):
        return f"no irrep holds {names[a]} twice, but its plateau lies above its benchmark"
    for column in observed_columns(constraints):
        if not (column == branching.T).all(axis=1).any():
            return f"the spectrum has the column {tuple(column.tolist())}, which is missing"
    if not _plateau_fits(constraints, branching):
        return "no level counts m ≥ 0 give the heights K = B diag(m) Bᵀ and R = B m"
    return None


def _plateau_fits(constraints: Constraints, branching: Ints) -> bool:
    """Whether some m ≥ 0 gives R = B m, and K = B diag(m) Bᵀ within its tolerance."""
    occupied = holds_states(constraints.benchmark)
    columns = branching[occupied][:, ~branching[~occupied].any(axis=0)]
    benchmark = constraints.benchmark[occupied]
    block = np.ix_(occupied, occupied)
    tolerance = np.maximum(constraints.tolerance[block], _SMALLEST_TOLERANCE * benchmark.max())
    # Where no column holds both sectors the answers have already judged the plateau.
    a, b = np.nonzero(np.triu(columns @ columns.T))
    matrix = np.vstack([columns[a] * columns[b], columns])
    values = np.concatenate([constraints.plateau[block][a, b], benchmark])
    slack = np.minimum(np.diag(tolerance), BENCHMARK_TOLERANCE * benchmark)
    errors = np.concatenate([tolerance[a, b], slack])
    matrix, values = matrix / errors[:, None], values / errors
    residual = values - matrix @ _nonnegative_fit(matrix, values)
    if residual @ residual > len(values):
        return False
    # Unless least squares settles it, seek rows m ≤ bounds, adding the worst broken row each time.
    rows, bounds = np.vstack([matrix, -matrix]), np.concatenate([values, -values]) + 1
    excess = np.concatenate([-residual, residual]) - 1
    binding: list[int] = []
    while excess.max() > COARSE_ROUNDING:
        binding.append(int(excess.argmax()))
        with_slacks = np.hstack([rows[binding], np.eye(len(binding))])
        excess = rows @ _nonnegative_fit(with_slacks, bounds[binding])[: matrix.shape[1]] - bounds
        if excess[binding].max() > COARSE_ROUNDING:
            return False
    return True


def limit_misfit(constraints: Constraints, branching: Ints) -> float:
    """How far K_ab/√(R_a R_b) lies from its large-system value, where m_α ∝ d_α."""
    occupied = holds_states(constraints.benchmark)
    counts = (constraints.subgroup.dimensions @ branching) * ~branching[~occupied].any(axis=0)
    columns = branching[occupied]
    expected = _normalised((columns * counts) @ columns.T, np.maximum(columns @ counts, 1))
    found = _normalised(
        constraints.plateau[np.ix_(occupied, occupied)], constraints.benchmark[occupied]
    )
    return float(np.linalg.norm(found - expected) / np.sqrt(len(columns)))


def _normalised(plateau: np.ndarray, benchmark: np.ndarray) -> Reals:
    return plateau / np.sqrt(np.outer(benchmark, benchmark))


def _nonnegative_fit(matrix: Reals, values: Reals) -> Reals:
    """The x ≥ 0 that makes |values − matrix x| least."""
    norms = np.linalg.norm(matrix, axis=0)
    if not norms.any():
        return np.zeros(len(norms))
    norms[norms == 0] = 1  # columns of one length keep the fit well conditioned
    return np.asarray(nnls(matrix / norms, values, maxiter=100 * len(norms))[0] / norms)
