"""Solutions for a count of irreps whose order the catalogue does not cover."""

from collections.abc import Callable

import numpy as np

from xsff_qc._base import Finding, Ints
from xsff_qc.bootstrap._deadline import Deadline, OutOfTimeError
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.counts._count import IrrepCount, branchings
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome
from xsff_qc.bootstrap.plateaus._linear import ring_solutions
from xsff_qc.bootstrap.rings._branching import closed_under_twists

# No ring found here can be named, so the search is brief: a step of it costs about rank⁴.
_STEPS = 1000
_LARGEST_RING = 24
_NO_RING_FOUND = "No fusion ring was worked out, so it is not known that a group has these irreps."


def unnamed_solutions(
    count: IrrepCount, objection: Callable[[Ints], Finding | None], deadline: Deadline
) -> BranchOutcome:
    """The fusion rings that fit. Known irreps for which none was worked out are given bare."""
    subgroup, outcome = count.subgroup, BranchOutcome()
    brief, finished = deadline.after(_STEPS), bool(count.occupied.all())
    try:
        for columns in branchings(count, 1, brief) if finished else ():
            units = _units(count, columns)
            # The one-dimensional irreps form a group, whose order divides |G|.
            if not units.any() or count.order % (subgroup.dimensions @ columns == 1).sum():
                continue
            branching = columns[:, np.argsort(~units, kind="stable")]
            if len(units) > _LARGEST_RING:
                finished = False
            elif closed_under_twists(subgroup, branching) and not objection(branching):
                for solution in ring_solutions(subgroup, branching, outcome, brief):
                    outcome.solutions.append(solution)
    except OutOfTimeError:
        finished = False
    if finished:
        return outcome
    outcome.limits_hit.append(brief.cut_short("search for fusion rings"))
    if count.branching is not None and not outcome.solutions:
        columns = next(branchings(count, 1, deadline))
        columns = columns[:, np.argsort(~_units(count, columns), kind="stable")]
        dimensions = tuple((subgroup.dimensions @ columns).tolist())
        bare = FiniteSolution(
            "linear", count.order, dimensions, columns, (), "beyond-catalogue",
            assumptions=(_NO_RING_FOUND,),
        )  # fmt: skip
        outcome.solutions.append(bare)
    return outcome


def _units(count: IrrepCount, branching: Ints) -> np.ndarray:
    return (branching.sum(axis=0) == 1) & (branching[count.subgroup.trivial] == 1)
