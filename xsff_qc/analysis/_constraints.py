"""The paper's three kinds of constraint, each yes, no or undetermined."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from xsff_qc._base import Ints, Reals
from xsff_qc.analysis._plateaus import Column
from xsff_qc.symmetry import Subgroup

QuestionKind = Literal["overlap", "equivalent", "multiplicity"]


class Answer(IntEnum):
    """What the data say to one question."""

    NO = -1
    UNDETERMINED = 0
    YES = 1


@dataclass(frozen=True)
class Evidence:
    """One question put to the plateaus, with the numbers that answer it.

    Attributes:
        kind: ``overlap`` asks whether K_ab > 0, ``equivalent`` whether K_aa + K_bb − 2K_ab = 0,
            and ``multiplicity`` whether K_aa − R_a > 0.
        sectors: Two indices, or one for a multiplicity.
        value: That quantity.
        stderr: Its error; None for exact data.
        bias: The bound on its window bias.
        threshold: The size below which it counts as zero.
    """

    kind: QuestionKind
    sectors: tuple[int, ...]
    answer: Answer
    value: float
    stderr: float | None = None
    bias: float = 0.0
    threshold: float = 0.0

    @property
    def significance(self) -> float | None:
        """The value in standard errors; None for exact data."""
        return self.value / self.stderr if self.stderr else None


@dataclass(frozen=True, eq=False)
class Constraints:
    """All that the solver sees. Every answer about an empty sector is undetermined.

    Attributes:
        overlap: Answers by (a, b): some irrep of G holds both sectors.
        equivalent: Answers by (a, b): the two rows of the branching matrix are equal.
        multiplicity: Answers by sector: some b_λα exceeds 1, or Kramers degeneracy doubles K.
        benchmark: R_λ, without accidental degeneracies.
        plateau: K_ab, without accidental degeneracies.
        tolerance: How far each true K_ab may lie from ``plateau``: rounding for exact data, and a
            wide confidence interval plus the window bias for sampled data.
        sampled: Whether the data have error bars.
        columns: The columns of exact spectra, accidental ones flagged.
        time_reversal: For each sector, its partner under a known anti-unitary symmetry.
        evidence: The numbers behind each answer about sectors that hold states.
    """

    subgroup: Subgroup
    overlap: Ints
    equivalent: Ints
    multiplicity: Ints
    benchmark: Reals
    plateau: Reals
    tolerance: Reals
    sampled: bool
    columns: tuple[Column, ...] = ()
    time_reversal: tuple[int, ...] | None = None
    evidence: tuple[Evidence, ...] = ()
