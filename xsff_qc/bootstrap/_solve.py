"""The finite bootstrap: runs each branch, orders what they find, and verifies it."""

from dataclasses import replace

import numpy as np

from xsff_qc._errors import InputError, RunError
from xsff_qc.analysis._constraints import Answer, Constraints
from xsff_qc.bootstrap._algebraic import character_text
from xsff_qc.bootstrap._characters import class_order
from xsff_qc.bootstrap._columns import ColumnTypes, column_types, multiplicity_bounds
from xsff_qc.bootstrap._corepresentation import (
    MOST_FUSED,
    corepresentation,
    corepresentation_branch,
)
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._findings import Findings
from xsff_qc.bootstrap._heights import limit_misfit
from xsff_qc.bootstrap._kramers import doubled, in_pairs
from xsff_qc.bootstrap._linear import linear_branch
from xsff_qc.bootstrap._projective import projective_branch
from xsff_qc.bootstrap._solution import FiniteSolution, Rejection, Search, SearchLimits
from xsff_qc.bootstrap._verify import violations
from xsff_qc.bootstrap.catalogue._naming import name_subgroup, naming_assumptions
from xsff_qc.symmetry._subgroup import Subgroup

LARGEST_RANK = 64
_MOST_REJECTIONS = 12
_SIDE_SHARE = 0.2
"""Of the time limit, for a search that only adds alternatives to an answer."""


def solve_finite(constraints: Constraints, limits: SearchLimits = SearchLimits()) -> Search:
    """Find the smallest finite groups that explain the constraints, best supported first."""
    _check(limits)
    deadline = Deadline().within(limits.time_limit)
    if limits.rank is None and _admits_no_more(constraints):
        return Search((_subgroup_itself(constraints.subgroup),))
    types = column_types(constraints, limits.max_multiplicity)
    if limits.rank is None:
        branches = _minimal(constraints, types, limits, deadline)
    else:
        branches = [_linear(constraints, types, range(limits.rank, limits.rank + 1), deadline)]
    solutions = [solution for branch in branches for solution in branch.solutions]
    solutions.sort(key=lambda solution: solution.status == "no-group")
    for solution in solutions:
        if broken := violations(solution, constraints):
            raise RunError(f"The solver found a solution that fails its own check of {broken[0]}.")
    rejected = dict.fromkeys(rejection for branch in branches for rejection in branch.rejected)
    limits_hit = [sentence for branch in branches for sentence in branch.limits_hit]
    limits_hit += _column_limits(constraints, types, limits, solved=bool(solutions))
    return Search(
        tuple(solutions), tuple(rejected)[:_MOST_REJECTIONS], tuple(dict.fromkeys(limits_hit))
    )


def _check(limits: SearchLimits) -> None:
    for name, value in ("rank", limits.rank), ("max_rank", limits.max_rank):
        if value is not None and not 1 <= value <= LARGEST_RANK:
            raise InputError(f"{name} is {value}; it must lie between 1 and {LARGEST_RANK}.")
    if limits.max_multiplicity is not None and limits.max_multiplicity < 1:
        raise InputError(f"max_multiplicity is {limits.max_multiplicity}; it must be at least 1.")
    if not limits.time_limit > 0:
        raise InputError(
            f"time_limit is {limits.time_limit}; it must be a positive number of seconds."
        )


def _admits_no_more(constraints: Constraints) -> bool:
    """Whether G = N fits: no plateau is known to lie above K = diag(R)."""
    cross = ~np.eye(len(constraints.benchmark), dtype=bool)
    shared = cross & ((constraints.overlap == Answer.YES) | (constraints.equivalent == Answer.YES))
    return not shared.any() and not (constraints.multiplicity == Answer.YES).any()


def _subgroup_itself(subgroup: Subgroup) -> FiniteSolution:
    sectors = np.argsort(np.arange(len(subgroup.sectors)) != subgroup.trivial, kind="stable")
    classes = class_order(subgroup.characters[sectors], subgroup.class_sizes)
    characters = subgroup.characters[np.ix_(sectors, classes)]
    groups = name_subgroup(subgroup, Deadline())
    return FiniteSolution(
        kind="linear",
        order=subgroup.order,
        dimensions=tuple(subgroup.dimensions[sectors].tolist()),
        branching=np.eye(len(sectors), dtype=np.int64)[:, sectors],
        groups=groups,
        status="named" if groups else "beyond-catalogue",
        fusion=subgroup.fusion[np.ix_(sectors, sectors, sectors)]
        if len(sectors) <= MOST_FUSED
        else None,
        characters=characters,
        character_text=character_text(characters, subgroup.order),
        class_sizes=tuple(subgroup.class_sizes[classes].tolist()),
        assumptions=naming_assumptions(subgroup),
    )


def _minimal(
    constraints: Constraints, types: ColumnTypes, limits: SearchLimits, deadline: Deadline
) -> list[Findings]:
    """The branches, in the order in which the data support them. The quick ones run first."""
    side = _SIDE_SHARE * limits.time_limit
    magnetic = corepresentation_branch(constraints, deadline.within(side))
    kramers = _kramers(constraints, limits, deadline.within(side))
    has_unit = _has_unit(constraints.subgroup, types)
    projective = projective_branch(
        constraints, types.vectors, deadline.within(side) if has_unit else deadline
    )
    others = [magnetic, kramers, projective]
    if any(_misfit(constraints, branch) < _CLOSE for branch in others):
        # An anti-unitary operation has unitary look-alikes of index 2, with at most twice N's rank.
        deadline = deadline.within(side)
    linear = _linear_up_to(constraints, types, limits, deadline)
    if constraints.time_reversal is not None and magnetic.solutions:
        return [magnetic, linear, kramers, projective]
    # A branch overtakes the linear one only where the heights are far closer to its own.
    bar = _misfit(constraints, linear) / 2 - _CLOSE / 5
    ahead = [branch for branch in others if _misfit(constraints, branch) < bar]
    return [*ahead, linear, *(branch for branch in others if branch not in ahead)]


_CLOSE = 0.1


def _misfit(constraints: Constraints, branch: Findings) -> float:
    """Of a branch's best solution, from the large-system limit; infinite if it has no group."""
    if not branch.solutions or (best := branch.solutions[0]).status == "no-group":
        return np.inf
    return limit_misfit(constraints, best.kramers * best.branching)


def _has_unit(subgroup: Subgroup, types: ColumnTypes) -> bool:
    return bool(
        ((types.vectors[:, subgroup.trivial] == 1) & (types.vectors.sum(axis=1) == 1)).any()
    )


def _linear(
    constraints: Constraints, types: ColumnTypes, ranks: range, deadline: Deadline
) -> Findings:
    subgroup = constraints.subgroup
    if not _has_unit(subgroup, types):
        reason = (
            f"no column can be the unit, since the trivial sector {subgroup.sectors[subgroup.trivial]} "
            "is equivalent to another"
        )
        return Findings(rejected=[Rejection("Every linear solution", reason)])
    findings = linear_branch(constraints, types.vectors, ranks, deadline)
    if (types.bounds > 1).any():
        bound = f"No irrep holds a sector more than {types.bounds.max()} times (max_multiplicity)."
        findings.solutions = [
            replace(s, assumptions=(*s.assumptions, bound)) for s in findings.solutions
        ]
    return findings


def _linear_up_to(
    constraints: Constraints, types: ColumnTypes, limits: SearchLimits, deadline: Deadline
) -> Findings:
    last = limits.max_rank or min(max(20, 2 * len(constraints.benchmark)), LARGEST_RANK)
    findings = _linear(constraints, types, range(1, last + 1), deadline)
    answered = any(solution.status != "no-group" for solution in findings.solutions)
    if _has_unit(constraints.subgroup, types) and not answered and not findings.limits_hit:
        findings.limits_hit.append(
            f"No group with a linear solution has rank {last} or less. Raise max_rank to go on."
        )
    return findings


def _kramers(constraints: Constraints, limits: SearchLimits, deadline: Deadline) -> Findings:
    pairs = in_pairs(constraints)
    if pairs is None:
        return Findings()
    if _admits_no_more(pairs):
        sectors = np.arange(len(pairs.benchmark))
        alone = corepresentation(pairs, sectors, np.ones_like(sectors), Deadline())
        return Findings([doubled(alone)])
    types = column_types(pairs, limits.max_multiplicity)
    findings = _linear_up_to(pairs, types, limits, deadline)
    return Findings([doubled(s) for s in findings.solutions if s.status != "no-group"])


def _column_limits(
    constraints: Constraints, types: ColumnTypes, limits: SearchLimits, *, solved: bool
) -> list[str]:
    sentences = []
    needed = multiplicity_bounds(constraints)
    if (types.bounds < needed).any():
        sentences.append(
            f"max_multiplicity = {limits.max_multiplicity} is below {needed.max()}, which the "
            "plateaus allow. Raise it or leave it unset."
        )
    elif not solved and (constraints.multiplicity != Answer.NO).any():
        sentences.append(
            f"Only multiplicities up to {types.bounds.max()} were tried. Raise max_multiplicity."
        )
    if types.largest_dimension is not None:
        sentences.append(
            f"The constraints allow too many columns, so only irreps of dimension up to "
            f"{types.largest_dimension} were tried. Lower max_multiplicity, or take more data."
        )
    return sentences
