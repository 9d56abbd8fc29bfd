"""The groups whose irreps are the blocks of the terms' commutant."""

from collections.abc import Sequence

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis import Block, Column, Constraints, Plateaus, derive_constraints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import Rejection, Search, SearchLimits, check_limits
from xsff_qc.bootstrap._trivial import shows_nothing_more
from xsff_qc.bootstrap.counts._count import IrrepCount
from xsff_qc.bootstrap.counts._counted import solve_count
from xsff_qc.bootstrap.plateaus._corepresentation import corepresentation_branch
from xsff_qc.bootstrap.plateaus._kramers import in_pairs, kramers_branch
from xsff_qc.symmetry import Subgroup


def solve_blocks(
    subgroup: Subgroup,
    benchmark: Reals,
    blocks: Sequence[Block],
    limits: SearchLimits = SearchLimits(),
) -> Search:
    """Find every unitary group that contains N and has just these irreps, whatever its rank.

    G may have further irreps only in the empty sectors. Of the limits, only the time applies.

    Returns:
        The solutions, or none and a rejection that says why the blocks are no group's irreps.

    Examples:
        >>> z2 = Subgroup(("+", "-"), np.array([[1, 1], [1, -1.0]]), np.array([1, 1]))
        >>> blocks = [Block((1, 0), 2), Block((0, 1), 1), Block((1, 1), 3)]
        >>> solve_blocks(z2, np.array([5, 4]), blocks).solutions[0].groups[0].name
        'S3'
    """
    check_limits(limits)
    branching = np.array([block.column for block in blocks], dtype=np.int64).T
    if not blocks or not np.allclose(branching @ [block.count for block in blocks], benchmark):
        reason = "the blocks do not hold all the states of the sectors, as R = B m asks"
        return Search((), (Rejection("Every group", reason),))
    count = IrrepCount(subgroup, branching @ branching.T, branching)
    return solve_count(count, lambda _: None, Deadline(limits.time_limit))


def solve_magnetic_blocks(
    subgroup: Subgroup,
    benchmark: Reals,
    blocks: Sequence[Block],
    limits: SearchLimits = SearchLimits(),
) -> Search:
    """Find the magnetic groups that have the blocks' Wigner types, with N as their unitary half.

    Returns:
        The corepresentation solutions. There is none if the blocks have no Wigner types, or show
        a unitary symmetry beyond N.

    Examples:
        >>> turns = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3)))
        >>> z3 = Subgroup(("0", "1", "2"), turns, np.ones(3, dtype=int))
        >>> pair = [Block((0, 1, 0), 3, "c", partner=2), Block((0, 0, 1), 3, "c", partner=1)]
        >>> blocks = [Block((1, 0, 0), 3, "a"), *pair]
        >>> solve_magnetic_blocks(z3, np.full(3, 3), blocks).solutions[0].groups[0].name
        'Z6'
    """
    columns = np.array([block.column for block in blocks], dtype=np.int64)
    if columns.sum(axis=1).max() > 1 or columns.sum(axis=0).max() > 1:
        return Search(())
    if any(block.wigner_type is None for block in blocks):
        return Search(())
    levels = []
    for index, block in enumerate(blocks):
        if block.wigner_type == "a":
            levels.append(Column(block.column, block.count))
        elif block.wigner_type == "b":
            levels.append(Column(tuple((2 * columns[index]).tolist()), block.count / 2))
        elif block.partner is not None and block.partner > index:
            joined = columns[index] + columns[block.partner]
            levels.append(Column(tuple(joined.tolist()), block.count))
    vectors = np.array([level.multiplicities for level in levels])
    plateau = (vectors.T * [level.levels for level in levels]) @ vectors
    plateaus = Plateaus(subgroup, np.asarray(benchmark), plateau, columns=tuple(levels))
    return solve_magnetic(derive_constraints(plateaus), limits)


def solve_magnetic(constraints: Constraints, limits: SearchLimits) -> Search:
    """Find the corepresentations that give the plateaus, where N is the whole unitary group."""
    check_limits(limits)
    deadline = Deadline(limits.time_limit)
    pairs = in_pairs(constraints)
    if pairs is not None and shows_nothing_more(pairs):
        outcome = kramers_branch(pairs, None, 0, deadline)
    else:
        outcome = corepresentation_branch(constraints, deadline)
    if not outcome.best and not outcome.limits_hit:
        reason = "no anti-unitary operation that takes N to itself, phases included, pairs them so"
        outcome.rejected.append(Rejection("Every magnetic group on these sectors", reason))
    solutions = tuple(s for s in outcome.solutions if s.status != "no-group")
    return Search(solutions, tuple(outcome.rejected), tuple(outcome.limits_hit))
