"""Brief further searches, for where the first answer leaves a reason to doubt it."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import LARGEST_RANK, FiniteSolution, Search, SearchLimits
from xsff_qc.bootstrap.plateaus._linear import linear_branch
from xsff_qc.bootstrap.plateaus._plateau_fit import limit_misfit
from xsff_qc.bootstrap.plateaus._solve import solve_finite
from xsff_qc.bootstrap.rings._columns import column_types
from xsff_qc.symmetry import holds_states, total_dimension

_LEAST_MISFIT = 0.04
_FURTHER_RANKS = 6
_STEPS = 1500


def closer_fit(
    constraints: Constraints, best: FiniteSolution, limits: SearchLimits
) -> FiniteSolution | None:
    """A named group of higher rank whose large-system heights are three times as near the data.

    It is sought only where the misfit exceeds the errors and 1/√D, a usual finite-size effect.
    """
    if best.kind != "linear" or best.kramers > 1 or not holds_states(constraints.benchmark).all():
        return None
    benchmark = constraints.benchmark
    misfit = limit_misfit(constraints, best.branching)
    errors = (constraints.tolerance / np.sqrt(np.outer(benchmark, benchmark))).max()
    if misfit < max(
        _LEAST_MISFIT, errors, total_dimension(constraints.subgroup, benchmark) ** -0.5
    ):
        return None
    rank = len(best.dimensions)
    last = min(rank + _FURTHER_RANKS, limits.max_rank or LARGEST_RANK)
    ranks = dict.fromkeys(range(rank + 1, last + 1), Deadline(limits.time_limit).after(_STEPS))
    types = column_types(constraints, limits.max_multiplicity)
    found = linear_branch(constraints, types, ranks, largest_misfit=misfit / 3).best
    return found if found and found.groups else None


def with_faint_effects(constraints: Constraints, limits: SearchLimits) -> Search | None:
    """The solutions if one kind of effect that sampled data count as absent is only faint.

    An irrep with few levels makes an effect below any threshold. None if no group fits even so.
    """
    apart = ~np.eye(len(constraints.benchmark), dtype=bool)
    multiplicity, overlap = constraints.multiplicity, constraints.overlap
    alike = apart & (constraints.equivalent == Reply.YES)
    reopened = (
        replace(constraints, multiplicity=multiplicity * (multiplicity != Reply.NO)),
        replace(constraints, equivalent=constraints.equivalent * ~alike),
        replace(constraints, overlap=overlap * (overlap != Reply.NO)),
    )
    searches = (solve_finite(looser, limits, brief=limits.time_limit / 10) for looser in reopened)
    return next((s for s in searches if any(x.groups for x in s.solutions)), None)
