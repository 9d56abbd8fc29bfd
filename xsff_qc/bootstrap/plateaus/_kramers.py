"""Kramers degeneracy: ν = 2 doubles every level, so K = 2 B diag(m) Bᵀ while R = B m."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Column, Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._trivial import shows_nothing_more
from xsff_qc.bootstrap.plateaus._branch_outcome import BranchOutcome
from xsff_qc.bootstrap.plateaus._corepresentation import corepresentation
from xsff_qc.bootstrap.plateaus._linear import linear_branch
from xsff_qc.bootstrap.rings._columns import column_types, observed_columns
from xsff_qc.symmetry import holds_states

_ASSUMPTION = (
    "An anti-unitary symmetry with T² = −1 doubles every level (ν = 2). The branching matrix "
    "counts Kramers pairs."
)


def in_pairs(constraints: Constraints) -> Constraints | None:
    """The constraints on Kramers pairs; None unless the data allow every level to be doubled."""
    occupied = holds_states(constraints.benchmark)
    excess = np.diag(constraints.plateau) - 2 * constraints.benchmark
    tolerance = np.diag(constraints.tolerance)
    if (
        (excess < -tolerance)[occupied].any()
        or (constraints.multiplicity == Reply.NO).any()
        or not (constraints.multiplicity == Reply.YES).any()
        or (observed_columns(constraints) % 2).any()
    ):
        return None
    level = Reply.UNDETERMINED if constraints.sampled else Reply.NO
    return replace(
        constraints,
        multiplicity=np.where(excess > tolerance, Reply.YES, level) * occupied,
        benchmark=constraints.benchmark / 2,
        plateau=constraints.plateau / 4,
        tolerance=constraints.tolerance / 4,
        columns=tuple(
            Column(tuple(count // 2 for count in column.multiplicities), column.levels)
            for column in constraints.columns
            if not column.accidental
        ),
    )


def kramers_branch(
    pairs: Constraints | None, max_multiplicity: int | None, largest_rank: int, deadline: Deadline
) -> BranchOutcome:
    """T alone if that explains the pairs, and otherwise T with a larger unitary group."""
    if pairs is None:
        return BranchOutcome()
    if shows_nothing_more(pairs):
        sectors = np.arange(len(pairs.benchmark))
        found = BranchOutcome([corepresentation(pairs, sectors, np.ones_like(sectors), Deadline())])
    else:
        ranks = dict.fromkeys(range(1, largest_rank + 1), deadline)
        found = linear_branch(pairs, column_types(pairs, max_multiplicity), ranks)
    return BranchOutcome(
        [replace(s, kramers=2, assumptions=(_ASSUMPTION, *s.assumptions)) for s in found.solutions],
        limits_hit=[f"With Kramers pairs: {sentence}" for sentence in found.limits_hit],
    )
