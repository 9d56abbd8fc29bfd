"""The paper's three kinds of constraint, and the entries of a Gram matrix."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from xsff_qc._base import Ints, Reals
from xsff_qc.analysis._plateaus import Column
from xsff_qc.symmetry import Subgroup

QuestionKind = Literal["overlap", "equivalent", "multiplicity", "gram"]

UNDECIDED = -1
"""Stands for an entry of the Gram matrix that the data leave undetermined."""


class Reply(IntEnum):
    """What the data say to one question."""

    NO = -1
    UNDETERMINED = 0
    YES = 1


@dataclass(frozen=True)
class Question:
    """One question put to the plateaus, with the numbers that answer it.

    Attributes:
        kind: ``overlap`` asks whether K_ab > 0, ``equivalent`` whether K_aa + K_bb − 2K_ab = 0,
            and ``multiplicity`` whether K_aa − R_a > 0. ``gram`` asks which integer (B Bᵀ)_ab is,
            and its answer is yes if the data decide that.
        sectors: Two indices, or one for a multiplicity.
        value: That quantity.
        stderr: Its error; None for exact data.
        bias: The bound on its bias, from the window or from too few layers.
        threshold: The size below which it counts as zero.
        integer: The decided entry of a Gram matrix.
    """

    kind: QuestionKind
    sectors: tuple[int, ...]
    answer: Reply
    value: float
    stderr: float | None = None
    bias: float = 0.0
    threshold: float = 0.0
    integer: int | None = None

    @property
    def significance(self) -> float | None:
        """The value in standard errors; None for exact data."""
        return self.value / self.stderr if self.stderr else None


@dataclass(frozen=True, eq=False)
class Constraints:
    """All that the solver sees. Every answer about an empty sector is undetermined.

    Without plateaus, the answers follow from the Gram matrix and ``tolerance`` is infinite.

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
        gram: The integers of B Bᵀ, or `UNDECIDED`, with zeros for the empty sectors.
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
    evidence: tuple[Question, ...] = ()
    gram: Ints | None = None

    @property
    def degeneracies(self) -> list[Question]:
        """The questions whose answer is a degeneracy that N does not explain."""
        kinds = ("overlap", "multiplicity")
        return [e for e in self.evidence if e.kind in kinds and e.answer == Reply.YES]

    @property
    def undetermined(self) -> list[Question]:
        """The questions to the plateaus that the data leave open."""
        return [e for e in self.evidence if e.kind != "gram" and e.answer == Reply.UNDETERMINED]
