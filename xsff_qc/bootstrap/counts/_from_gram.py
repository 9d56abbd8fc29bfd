"""The groups that give a Gram matrix, weighed against any plateaus beside it."""

from dataclasses import replace
from functools import cache

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Finding, Ints
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import FiniteSolution, Search, SearchLimits, check_limits
from xsff_qc.bootstrap.counts._count import IrrepCount
from xsff_qc.bootstrap.counts._counted import solve_count
from xsff_qc.bootstrap.plateaus._plateau_fit import BENCHMARK_TOLERANCE, limit_misfit, objection
from xsff_qc.symmetry import holds_states

_TOO_MUCH = Finding("forces-too-much", "it forces degeneracies that the plateaus do not have")
_WRONG_SIZES = Finding("wrong-sizes", "no level counts m ≥ 1 give the sectors' sizes R = B m")
_LEAVES_DEGENERACIES = (
    "The plateaus have degeneracies that this group does not force. They are put down to an "
    "anti-unitary symmetry, or to accidents."
)


def solve_gram(constraints: Constraints, gram: Ints, limits: SearchLimits) -> Search:
    """Find every unitary group with B Bᵀ = ``gram``, whatever its rank.

    Plateaus rule out a group that forces more degeneracy than they have. They may have more than
    it forces, from an anti-unitary symmetry, so such a group only goes after those that give them.
    """
    check_limits(limits)

    @cache
    def judged(key: bytes) -> Finding | None:
        columns = np.frombuffer(key, dtype=np.int64).reshape(len(gram), -1)
        return _objection(constraints, columns)

    search = solve_count(
        IrrepCount(constraints.subgroup, gram),
        lambda columns: judged(columns[:, np.lexsort(columns)].tobytes()),
        Deadline(limits.time_limit),
    )
    solutions = [s for s in search.solutions if isinstance(s, FiniteSolution)]
    if limits.rank is not None:
        solutions = [s for s in solutions if (s.kind, len(s.dimensions)) == ("linear", limits.rank)]
    if _has_plateaus(constraints):
        solutions = [
            replace(s, leaves_degeneracies=True, assumptions=(_LEAVES_DEGENERACIES, *s.assumptions))
            if objection(constraints, s.branching)
            else s
            for s in solutions
        ]
        solutions.sort(
            key=lambda s: (
                not s.groups,
                s.leaves_degeneracies,
                round(limit_misfit(constraints, s.branching), 6),
            )
        )
    return replace(search, solutions=tuple(solutions))


def _has_plateaus(constraints: Constraints) -> bool:
    return bool(np.isfinite(constraints.tolerance).any())


def _objection(constraints: Constraints, columns: Ints) -> Finding | None:
    equal_rows = (columns[:, None] == columns).all(axis=2)
    if (equal_rows & (constraints.equivalent == Reply.NO)).any():
        return _TOO_MUCH
    if _has_counts(constraints, columns, heights=_has_plateaus(constraints)):
        return None
    return _TOO_MUCH if _has_counts(constraints, columns, heights=False) else _WRONG_SIZES


def _has_counts(constraints: Constraints, columns: Ints, *, heights: bool) -> bool:
    """Whether some m ≥ 1 has B m = R and, with ``heights``, B diag(m) Bᵀ ≤ K."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    benchmark, plateau = constraints.benchmark.copy(), constraints.plateau.copy()
    for column in constraints.columns:
        if column.accidental:  # its levels are still levels of some irreps
            vector = np.array(column.multiplicities)
            benchmark += column.levels * vector
            plateau += column.levels * np.outer(vector, vector)
    occupied = holds_states(benchmark)
    vectors, repeats = np.unique(columns, axis=1, return_counts=True)
    whole = np.allclose(benchmark, np.rint(benchmark), rtol=0, atol=COARSE_ROUNDING)
    sizes = np.rint(benchmark) if whole else benchmark
    slack = 0 if whole else BENCHMARK_TOLERANCE * sizes[occupied]
    rules = [LinearConstraint(vectors[occupied], sizes[occupied] - slack, sizes[occupied] + slack)]
    if heights:
        a, b = np.nonzero(np.triu(vectors @ vectors.T))
        ceiling = (plateau + constraints.tolerance)[a, b]
        rules.append(LinearConstraint(vectors[a] * vectors[b], ub=ceiling))
    fit = milp(
        np.zeros(len(repeats)),
        constraints=rules,
        integrality=np.full(len(repeats), whole),
        bounds=Bounds(repeats),
        options={"node_limit": 1000},
    )
    return bool(fit.status != 2)  # 2 is a proof that there is none
