"""Brief further searches, for sampled data that no group fits."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._solution import Search, SearchLimits
from xsff_qc.bootstrap.plateaus._solve import solve_finite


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
