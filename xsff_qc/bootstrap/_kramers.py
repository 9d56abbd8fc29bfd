"""Kramers degeneracy: ν = 2 doubles every level, so K = 2 B diag(m) Bᵀ while R = B m."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis._constraints import Answer, Constraints
from xsff_qc.analysis._plateaus import Column
from xsff_qc.bootstrap._columns import observed_columns
from xsff_qc.bootstrap._solution import FiniteSolution

_ASSUMPTION = (
    "An anti-unitary symmetry with T² = −1 doubles every level (ν = 2). The branching matrix counts "
    "Kramers pairs."
)


def in_pairs(constraints: Constraints) -> Constraints | None:
    """The constraints on Kramers pairs; None unless the data allow every level to be doubled."""
    occupied = constraints.benchmark > 0
    excess = np.diag(constraints.heights) - 2 * constraints.benchmark
    tolerance = np.diag(constraints.tolerance)
    if (
        (excess < -tolerance)[occupied].any()
        or (constraints.multiplicity == Answer.NO).any()
        or not (constraints.multiplicity == Answer.YES).any()
        or (observed_columns(constraints) % 2).any()
    ):
        return None
    level = Answer.UNDETERMINED if constraints.sampled else Answer.NO
    return replace(
        constraints,
        multiplicity=np.where(excess > tolerance, Answer.YES, level) * occupied,
        benchmark=constraints.benchmark / 2,
        heights=constraints.heights / 4,
        tolerance=constraints.tolerance / 4,
        columns=tuple(
            Column(tuple(count // 2 for count in column.multiplicities), column.levels)
            for column in constraints.columns
            if not column.accidental
        ),
    )


def doubled(solution: FiniteSolution) -> FiniteSolution:
    """A solution for the pairs, as a solution for the levels."""
    return replace(solution, kramers=2, assumptions=(_ASSUMPTION, *solution.assumptions))
