"""The finite bootstrap: runs each branch, orders what they find, and verifies it."""

import math
from dataclasses import replace
from functools import cache

from xsff_qc._base import RunError
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import (
    LARGEST_MULTIPLICITY,
    LARGEST_RANK,
    FiniteSolution,
    Rejection,
    Search,
    SearchLimits,
    check_limits,
)
from xsff_qc.bootstrap._trivial import shows_nothing_more, subgroup_itself
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome
from xsff_qc.bootstrap.plateaus._corepresentation import corepresentation_branch, look_alike_rank
from xsff_qc.bootstrap.plateaus._kramers import in_pairs, kramers_branch
from xsff_qc.bootstrap.plateaus._linear import least_index_branch, linear_branch
from xsff_qc.bootstrap.plateaus._plateau_fit import CLOSE_FIT, limit_misfit
from xsff_qc.bootstrap.plateaus._projective import cocycle_primes, projective_branch
from xsff_qc.bootstrap.rings._columns import (
    ColumnTypes,
    column_types,
    multiplicity_bounds,
)
from xsff_qc.bootstrap.rings._verify import violations
from xsff_qc.symmetry import holds_states

_DEFAULT_RANK = 20
_MOST_REJECTIONS = 12
_SIDE_STEPS = 40
"""For each second of the time limit, in a search that may only add alternatives to an answer."""
_CHEAP_STEPS = 4
"""How many times as many go to the projective search and to the search by index."""
_CLEARLY_CLOSER = 0.02
_WHOLE_UNITARY_GROUP = (
    "N is the whole unitary symmetry group, and a single anti-unitary operation is hidden."
)


def solve_finite(
    constraints: Constraints, limits: SearchLimits = SearchLimits(), *, brief: float = math.inf
) -> Search:
    """Find the smallest finite groups that explain the constraints.

    Args:
        brief: Fewer seconds than the time limit, for a search that is not worth all of it.

    Returns:
        The solutions, best supported first.

    Examples:
        >>> import numpy as np
        >>> from xsff_qc.analysis import Plateaus, derive_constraints
        >>> from xsff_qc.symmetry import Subgroup
        >>> z2 = Subgroup(("+", "-"), np.array([[1, 1], [1, -1.0]]), np.array([1, 1]))
        >>> plateaus = Plateaus(z2, np.array([9.0, 9]), np.array([[9.0, 6], [6, 9]]))
        >>> solve_finite(derive_constraints(plateaus)).solutions[0].groups[0].name
        'S3'
    """
    check_limits(limits)
    if limits.rank is None and shows_nothing_more(constraints):
        return Search((subgroup_itself(constraints.subgroup),))
    deadline = Deadline(limits.time_limit, brief)
    limits = replace(limits, time_limit=min(limits.time_limit, brief))
    types = column_types(constraints, limits.max_multiplicity)
    if limits.rank is None:
        branches = _minimal(constraints, types, limits, deadline)
    else:
        branches = [linear_branch(constraints, types, {limits.rank: deadline})]
    solutions = [
        replace(s, assumptions=(_WHOLE_UNITARY_GROUP, *s.assumptions))
        if s.kind == "corepresentation"
        else s
        for branch in branches
        for s in branch.solutions
    ]
    if limits.rank is None and not holds_states(constraints.benchmark).all():
        solutions = _distinguishable(constraints, solutions)
    solutions.sort(key=lambda solution: solution.status == "no-group")
    for solution in solutions:
        if broken := violations(solution, constraints):
            raise RunError(f"The solver found a solution that fails its own check of {broken[0]}.")
    rejected = dict.fromkeys(rejection for branch in branches for rejection in branch.rejected)
    limits_hit = [sentence for branch in branches for sentence in branch.limits_hit]
    answered = any(branch.best for branch in branches)
    limits_hit += _column_limits(constraints, types, limits, answered=answered)
    return Search(tuple(solutions), tuple(rejected)[:_MOST_REJECTIONS], tuple(limits_hit))


def _minimal(
    constraints: Constraints, types: ColumnTypes, limits: SearchLimits, deadline: Deadline
) -> list[BranchOutcome]:
    """The branches, in the order in which the data support them.

    The linear search can take long to fail, so it gets the whole time limit only where no other
    branch explains the data.
    """
    subgroup, steps = constraints.subgroup, _SIDE_STEPS * limits.time_limit
    last = limits.max_rank or min(max(_DEFAULT_RANK, 2 * len(subgroup.sectors)), LARGEST_RANK)

    def search_linear(*, patient_up_to: int) -> BranchOutcome:
        side = deadline.after(steps)
        ranks = {rank: deadline if rank <= patient_up_to else side for rank in range(1, last + 1)}
        return linear_branch(constraints, types, ranks)

    @cache
    def search_kramers(*, up_to: int) -> BranchOutcome:
        return kramers_branch(pairs, limits.max_multiplicity, up_to, deadline.after(steps))

    magnetic = corepresentation_branch(constraints, deadline.after(steps))
    pairs, primes = in_pairs(constraints), cocycle_primes(constraints, types.vectors)
    patience = last if pairs is None and not primes else 0
    if magnetic.best:
        patience = look_alike_rank(subgroup, magnetic.best)
    if not holds_states(constraints.benchmark).all():
        patience = 0
    linear = search_linear(patient_up_to=patience)
    # Doubled levels allow so many columns that even the search by index is slow.
    unanswered = linear.limits_hit and not linear.best
    if unanswered and _misfit(constraints, search_kramers(up_to=last)) >= CLOSE_FIT:
        fallback = least_index_branch(
            constraints, types, last, deadline.after(_CHEAP_STEPS * steps)
        )
        linear.solutions[:0] = [s for s in fallback.solutions if s.status != "no-group"]
    # Where a linear solution exists, only smaller ones of other kinds are worth offering.
    best = linear.best
    rank = len(best.dimensions) - 1 if best else last
    index = best.order // subgroup.order if best else None
    kramers = search_kramers(up_to=rank)
    time_left = deadline.after(_CHEAP_STEPS * steps) if types.has_unit else deadline
    projective = projective_branch(constraints, types.vectors, primes, rank, index, time_left)
    others = [magnetic, kramers, projective]
    misfits = [_misfit(constraints, branch) for branch in others]
    if linear.limits_hit and patience < last and not _is_settled(constraints, linear, misfits):
        again = search_linear(patient_up_to=last)
        if again.best or not again.limits_hit or not linear.solutions:
            linear = again
    if types.has_unit and not linear.best and not linear.limits_hit:
        linear.limits_hit.append(
            f"No group with a linear solution has rank {last} or less."
            + " Raise max_rank." * (last < LARGEST_RANK)
        )
    if not types.has_unit and not primes:
        reason = "no columns whose dimensions share a prime factor give these plateaus"
        projective.rejected.append(Rejection("Every projective solution", reason))
    if constraints.time_reversal is not None and magnetic.best:
        return [magnetic, linear, kramers, projective]
    # Another branch overtakes the linear one only where the heights are far closer to its own.
    bar = _misfit(constraints, linear) / 2 - _CLEARLY_CLOSER
    ahead = [branch for branch, misfit in zip(others, misfits, strict=True) if misfit < bar]
    ahead.sort(key=lambda branch: _misfit(constraints, branch) > CLOSE_FIT)
    return [*ahead, linear, *(branch for branch in others if branch not in ahead)]


def _is_settled(constraints: Constraints, linear: BranchOutcome, misfits: list[float]) -> bool:
    """Whether to do without the rest of a linear search, which empty sectors can make endless."""
    if linear.best and not holds_states(constraints.benchmark).all():
        return True
    return min(misfits) < CLOSE_FIT <= _misfit(constraints, linear)


def _misfit(constraints: Constraints, branch: BranchOutcome) -> float:
    best = branch.best
    return limit_misfit(constraints, best.kramers * best.branching) if best else math.inf


def _distinguishable(
    constraints: Constraints, solutions: list[FiniteSolution]
) -> list[FiniteSolution]:
    """The first of each set of solutions that differ only in irreps with empty sectors."""
    kept: dict[object, FiniteSolution] = {}
    for s in solutions:
        visible = s.branching[:, ~s.branching[~holds_states(constraints.benchmark)].any(axis=0)]
        kept.setdefault((s.kind, s.order, s.groups, s.kramers, visible.tobytes()), s)
    return list(kept.values())


def _column_limits(
    constraints: Constraints, types: ColumnTypes, limits: SearchLimits, *, answered: bool
) -> list[str]:
    sentences = []
    needed = multiplicity_bounds(constraints)
    if (types.bounds < needed).any():
        sentences.append(
            f"max_multiplicity = {limits.max_multiplicity} is below {needed.max()}, which the "
            "plateaus allow. Raise it or leave it unset."
        )
    elif not answered and (constraints.multiplicity != Reply.NO).any():
        # Exact spectra show every column, so a larger bound could only add irreps with no level.
        helps = types.bounds.max() < LARGEST_MULTIPLICITY and not constraints.columns
        sentences.append(
            f"Only multiplicities up to {types.bounds.max()} were tried."
            + " Raise max_multiplicity." * bool(helps)
        )
    if types.largest_dimension is not None:
        unsettled = any(item.answer == Reply.UNDETERMINED for item in constraints.evidence)
        sentences.append(
            "The constraints allow too many columns, so only irreps of dimension up to "
            f"{types.largest_dimension} were tried."
            + " A lower max_multiplicity leaves fewer." * bool(types.bounds.max() > 1)
            + " Data that settle the undetermined questions leave fewer." * unsettled
        )
    return sentences
