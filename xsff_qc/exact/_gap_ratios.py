"""Whether a sector holds one chaotic block of levels or several.

The mean gap ratio of several blocks lies between the chaotic and the Poisson value, but so does
that of one block that is only partly chaotic. They differ at longer range, where superposed
chaotic spectra stay rigid. So a reading needs both ⟨r⟩ and the ``softness``
(2k + 1) ⟨((A − B)/(A + B))²⟩ of neighbouring spans A and B of k gaps, which is 1 for Poisson.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis import GapRatio

MIN_LEVELS = 32
"""The fewest distinct levels of a sector that gets a reading."""

_SPAN = 6
_EDGE = 0.1
_ONE_BLOCK = (0.485, 0.70)  # GOE 0.531, GUE 0.600, GSE 0.674
_SEVERAL_BLOCKS = (0.37, 0.465)  # two 0.424, three 0.404, Poisson 0.386
_RIGID_ONE = 0.47  # GOE 0.16, semi-Poisson 0.52
_RIGID_SEVERAL = 0.55  # two blocks 0.28, three 0.38; a half-localised chain 0.6 to 0.8


@dataclass
class _Mean:
    """A mean over realisations of sequences whose values are correlated over ``reach`` places."""

    reach: float
    sums: Reals = field(default_factory=lambda: np.zeros(7))

    def add(self, values: Reals) -> None:
        count, total = len(values), values.sum()
        squares = float(values @ values)
        self.sums += (1, count, total, squares, count**2, count * total, total**2)

    def estimate(self) -> tuple[float, float]:
        """Return the mean and its error: from the values, or the realisations if that is more."""
        units, count, total, squares, count_count, count_total, total_total = self.sums
        mean = total / count
        # Few values can agree by chance, so one more with a large deviation is assumed.
        within = self.reach * (squares - total * mean + 0.1)
        between = total_total - 2 * mean * count_total + mean**2 * count_count
        variance = max(within, between * units / (units - 1) if units > 1 else 0)
        return float(mean), float(np.sqrt(variance) / count)


@dataclass
class GapStatistics:
    """The running level statistics of one sector. ``edges`` drops both ends of each spectrum."""

    sector: int
    edges: bool
    levels: int = 0
    ratio: _Mean = field(default_factory=lambda: _Mean(1.3))
    softness: _Mean = field(default_factory=lambda: _Mean(_SPAN / 2))

    def add(self, energies: Reals) -> None:
        """Count the distinct levels of one more independent realisation."""
        self.levels = max(self.levels, len(energies))
        edge = int(_EDGE * len(energies)) * self.edges
        energies = energies[edge : len(energies) - edge]
        if len(energies) >= 3:
            gaps = np.diff(energies)
            self.ratio.add(np.minimum(gaps[1:], gaps[:-1]) / np.maximum(gaps[1:], gaps[:-1]))
        if len(energies) > 2 * _SPAN:
            spans = energies[_SPAN:] - energies[:-_SPAN]
            first, second = spans[:-_SPAN], spans[_SPAN:]
            self.softness.add((2 * _SPAN + 1) * ((first - second) / (first + second)) ** 2)

    def _reading(self) -> Literal["one", "several", "abstain"]:
        if self.levels < MIN_LEVELS:
            return "abstain"
        ratio, error = self.ratio.estimate()
        softness, softness_error = self.softness.estimate()
        softest = softness + 2 * softness_error
        low, high = ratio - 2 * error, ratio + 2 * error
        if _ONE_BLOCK[0] < low and ratio < _ONE_BLOCK[1] and softest < _RIGID_ONE:
            return "one"
        # A single block grows more rigid as its ratio rises, so the bar rises with it.
        rigid = softest < _RIGID_SEVERAL - 5 * max(ratio - 0.43, 0)
        if _SEVERAL_BLOCKS[0] < ratio and high < _SEVERAL_BLOCKS[1] and rigid:
            return "several"
        return "abstain"

    def result(self) -> GapRatio | None:
        """Return ⟨r⟩ with its reading, or None for fewer than three levels."""
        if self.levels < 3:
            return None
        return GapRatio(self.sector, *self.ratio.estimate(), self.levels, self._reading())
