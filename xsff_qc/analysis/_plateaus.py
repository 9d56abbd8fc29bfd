"""The late-time plateaus of the xSFF, and what exact spectra add to them."""

from dataclasses import dataclass
from typing import Literal

from xsff_qc._base import Reals
from xsff_qc.analysis._device import DeviceRecord
from xsff_qc.symmetry import Subgroup


@dataclass(frozen=True)
class Column:
    """A vector n(E) of one level's multiplicities in the sectors, read from exact spectra.

    Attributes:
        levels: How many distinct levels have it, averaged over the realisations.
        accidental: Whether it is a rare coincidence, not a column of the branching matrix.
    """

    multiplicities: tuple[int, ...]
    levels: float
    accidental: bool = False


@dataclass(frozen=True)
class GapRatio:
    """The mean ratio ⟨r⟩ of neighbouring gaps between a sector's distinct levels.

    Attributes:
        levels: Distinct levels in one realisation.
        reading: ``one`` chaotic block, ``several`` chaotic blocks, or ``abstain`` for a spectrum
            that is too small, integrable or in between.
    """

    sector: int
    mean: float
    stderr: float
    levels: int
    reading: Literal["one", "several", "abstain"]


@dataclass(frozen=True)
class Block:
    """One irrep α of the terms' commutant: the algebra of all that commutes with every term.

    Attributes:
        column: b_λα, by sector. Several blocks may share one.
        count: m_α, the number of its multiplets.
        wigner_type: ``a``, ``b`` or ``c``; None if no anti-unitary operation keeps the terms.
        partner: For type c, the index of the block that such an operation takes this one to.
    """

    column: tuple[int, ...]
    count: int
    wigner_type: Literal["a", "b", "c"] | None = None
    partner: int | None = None

    @property
    def is_paired(self) -> bool:
        """Whether an anti-unitary operation doubles its levels, by its own or by its partner's."""
        return self.wigner_type in ("b", "c")


def without_wigner_types(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    """Return the blocks as they are where no anti-unitary operation holds."""
    return tuple(Block(block.column, block.count) for block in blocks)


@dataclass(frozen=True, eq=False)
class Plateaus:
    """The plateau matrix K_ab and the benchmark lines R_λ: the content of a plateau file.

    The "distance" of two sectors is K_aa + K_bb − 2K_ab = ⟨|z_a − z_b|²⟩.

    Attributes:
        benchmark: R_λ = tr P_λ / d_λ, with no Kramers factor. It is zero for an empty sector.
        plateau: None where there is only a Gram matrix.
        stderr: The error of each K_ab. None makes the data exact.
        distance_stderr: The error of each distance, which ``stderr`` alone cannot give.
        correction_stderr: The part of ``stderr`` that a noise correction makes, which more samples
            barely reduce. Plateau files do not hold it.
        distance_correction_stderr: The same part of ``distance_stderr``.
        degrees_of_freedom: Of the errors, where they come from few independent units.
        bias: A bound on how far the time window leaves each K_ab from its infinite-time value.
        distance_bias: The same bound for each distance.
        columns: The columns of exact spectra, if any.
        time_reversal: For each sector, its partner under a known anti-unitary symmetry.
        notes: What was adjusted on the way in, such as a rounded character made exact.
        gram: The Gram matrix B Bᵀ, from random circuits.
        gram_stderr: The error of each of its entries. None makes them exact.
        gram_bias: A bound on how far too few layers leave each entry from its limit.
        gram_degrees_of_freedom: Of those errors, where they come from few independent units.
        blocks: The blocks of the terms, if they were found.
        gap_ratios: The level statistics of exact spectra.
        doubts: Any reasons why these data cannot support a verdict, each with its remedy.
        device: For a run with calibrations, its copies and its drift. Plateau files do not hold it.
    """

    subgroup: Subgroup
    benchmark: Reals
    plateau: Reals | None
    stderr: Reals | None = None
    distance_stderr: Reals | None = None
    degrees_of_freedom: float | None = None
    bias: Reals | None = None
    distance_bias: Reals | None = None
    columns: tuple[Column, ...] = ()
    time_reversal: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()
    correction_stderr: Reals | None = None
    distance_correction_stderr: Reals | None = None
    gram: Reals | None = None
    gram_stderr: Reals | None = None
    gram_bias: Reals | None = None
    gram_degrees_of_freedom: float | None = None
    blocks: tuple[Block, ...] = ()
    gap_ratios: tuple[GapRatio, ...] = ()
    doubts: tuple[str, ...] = ()
    device: DeviceRecord | None = None
