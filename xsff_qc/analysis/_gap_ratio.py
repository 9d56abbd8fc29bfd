"""What level statistics say of one sector."""

from dataclasses import dataclass
from typing import Literal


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
