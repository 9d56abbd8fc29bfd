"""The linear branch: branching matrices, fusion rings and groups, rank by rank."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Ints
from xsff_qc.analysis import Constraints
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import FiniteSolution, Rejection
from xsff_qc.bootstrap.catalogue._library import LARGEST_ORDER
from xsff_qc.bootstrap.catalogue._naming import (
    groups_with_ring,
    name_linear,
    naming_assumptions,
    status_of,
)
from xsff_qc.bootstrap.counts._gram import class_fusions
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome, caveats_from_data
from xsff_qc.bootstrap.plateaus._plateau_fit import objection
from xsff_qc.bootstrap.rings._branching import branching_matrices, closed_under_twists
from xsff_qc.bootstrap.rings._characters import class_sizes, with_characters
from xsff_qc.bootstrap.rings._columns import ColumnTypes
from xsff_qc.bootstrap.rings._fusion import fusion_rings
from xsff_qc.symmetry import Subgroup, fusion_characters

_LARGE_ENOUGH = (
    "The system is large enough to hold each irrep of G, or those that it lacks follow the same "
    "pattern of plateaus."
)
_NO_RING = "no associative, rigid fusion ring restricts to N through these columns"
# A ring that is too large to name may be of no group, so the next ranks get a brief look.
_RANKS_PAST_CATALOGUE = 2
_STEPS_PAST_CATALOGUE = 1000
_LARGEST_FALLBACK_INDEX = 12


def linear_branch(
    constraints: Constraints,
    types: ColumnTypes,
    ranks: Mapping[int, Deadline],
    index: int | None = None,
) -> BranchOutcome:
    """The solutions of the first rank that has any, and of the first that has a group.

    Args:
        ranks: Those to try, in order, each with its deadline.
        index: The only [G:N] to try.
    """
    subgroup, outcome = constraints.subgroup, BranchOutcome()
    if not types.has_unit:
        trivial = subgroup.sectors[subgroup.trivial]
        reason = f"no column can be the unit: the trivial sector {trivial} is equivalent to another"
        return BranchOutcome(rejected=[Rejection("Every linear solution", reason)])
    most = f"No irrep holds a sector more than {types.bounds.max()} times (max_multiplicity)."
    caveats = (_LARGE_ENOUGH, *[most] * bool(types.bounds.max() > 1), *naming_assumptions(subgroup))
    objections: dict[bytes, str | None] = {}
    fusions, last, brief = None, max(ranks, default=0), None
    for rank in ranks:
        before, deadline = len(outcome.solutions), brief or ranks[rank]
        try:
            if fusions is None:
                fusions = class_fusions(constraints, types.vectors, deadline)
            for branching in branching_matrices(subgroup, fusions, rank, deadline, index):
                if fault := _first_objection(constraints, branching, objections):
                    outcome.reject(subgroup, branching, fault)
                else:
                    _add_rings(constraints, branching, caveats, outcome, deadline)
        except OutOfTimeError:
            if brief and not any(solution.groups for solution in outcome.solutions):
                del outcome.solutions[before:]  # The minimal rank is complete without them.
            else:
                loss = f", so solutions of rank {rank} or above may be missing"
                outcome.limits_hit.append(deadline.cut_short("linear search", loss))
            break
        status = outcome.close_level(before)
        if status == "beyond-catalogue" and not brief:
            nameable = 2 * subgroup.order <= LARGEST_ORDER
            last = min(last, rank + _RANKS_PAST_CATALOGUE * nameable)
            brief = deadline.after(_STEPS_PAST_CATALOGUE)
        if status == "named" or rank >= last:
            break
    outcome.rank(constraints)
    return outcome


def least_index_branch(
    constraints: Constraints, types: ColumnTypes, largest_rank: int, deadline: Deadline
) -> BranchOutcome:
    """The solutions with a group at the least [G:N], whose rank need not be the least.

    A small index allows only small irreps, so this stays quick where empty sectors or undetermined
    answers leave too many columns to go rank by rank.
    """
    dimensions = constraints.subgroup.dimensions
    shares = types.vectors * (types.vectors @ dimensions)[:, None]
    for index in range(2, _LARGEST_FALLBACK_INDEX + 1):
        small = replace(types, vectors=types.vectors[(shares <= index * dimensions).all(axis=1)])
        ranks = dict.fromkeys(range(1, min(largest_rank, index * len(dimensions)) + 1), deadline)
        outcome = linear_branch(constraints, small, ranks, index)
        if outcome.best or outcome.limits_hit:
            break
    return outcome


def _first_objection(
    constraints: Constraints, branching: Ints, known: dict[bytes, str | None]
) -> str | None:
    """What rules a matrix out before any ring is sought. ``known`` remembers sets of columns."""
    if not closed_under_twists(constraints.subgroup, branching):
        return _NO_RING
    columns = np.unique(branching, axis=1)
    if (key := columns.tobytes()) not in known:
        known[key] = objection(constraints, columns)
    return known[key]


def _add_rings(
    constraints: Constraints,
    branching: Ints,
    caveats: tuple[str, ...],
    outcome: BranchOutcome,
    deadline: Deadline,
) -> None:
    subgroup = constraints.subgroup
    for ring in ring_solutions(subgroup, branching, outcome, deadline):
        dimensions, fusion = np.array(ring.dimensions), np.asarray(ring.fusion)
        alike = groups_with_ring(dimensions, fusion, deadline)
        groups = name_linear(subgroup, branching, fusion, alike, deadline)
        for entry in alike:
            if entry.label not in groups:
                outcome.reject_group(
                    entry.label, "it has the fusion ring, but no subgroup N with that branching"
                )
        status = status_of(subgroup, groups, ring.order, len(dimensions))
        assumptions = caveats_from_data(constraints, branching) + caveats
        outcome.solutions.append(
            replace(ring, groups=groups, status=status, assumptions=assumptions)
        )


def ring_solutions(
    subgroup: Subgroup, branching: Ints, outcome: BranchOutcome, deadline: Deadline
) -> Iterator[FiniteSolution]:
    """Yield, unnamed, each ring of one branching matrix that has a group's class sizes."""
    dimensions = subgroup.dimensions @ branching
    order = int(dimensions @ dimensions)
    fusion = None
    for fusion in fusion_rings(subgroup, branching, deadline):
        characters = fusion_characters(fusion)
        sizes = class_sizes(characters)
        whole = np.rint(sizes).astype(np.int64)
        if np.abs(sizes - whole).max() > COARSE_ROUNDING or (order % whole).any():
            listed = ", ".join(f"{size:.4g}" for size in sorted(sizes))
            reason = f"one of its rings has class sizes that do not all divide |G|: {listed}"
            outcome.reject(subgroup, branching, reason, "class-sizes")
            continue
        ring = FiniteSolution(
            "linear", order, tuple(dimensions.tolist()), branching, (), "beyond-catalogue", fusion
        )
        yield with_characters(ring, characters, whole)
    if fusion is None:
        outcome.reject(subgroup, branching, _NO_RING)
