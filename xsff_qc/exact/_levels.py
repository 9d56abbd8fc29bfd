"""Distinct levels, their multiplicities in each sector, and how cleanly they are told apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, Ints, Reals

THIN_MARGIN = 100.0
"""A smallest split gap less than this many times the largest merged one earns a warning."""

_EPSILON = float(np.finfo(float).eps)
_NEIGHBOURS = 8
# A gap counts as near-degenerate below one of these fractions of the local spacing. Uncorrelated
# levels put that same share of their gaps there. Doubt needs the larger share beside it.
_NEAR = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
_DOUBTFUL_SHARE = np.array([0.2, 0.08, 0.05, 0.05, 0.05])
_UNLIKELY = 1e-6  # a chance so small that uncorrelated levels never raise the doubt


class _Unclear(NamedTuple):
    """A warning, and whether it is grave enough to forbid a verdict."""

    warning: str
    doubtful: bool


@dataclass(frozen=True, eq=False)
class Levels:
    """One realisation's distinct levels.

    Attributes:
        energies: In increasing order. Phases are cut at their widest gap.
        multiplicities: n_λ(E), by (level, sector).
        gaps: Between neighbouring distinct levels.
        spread: The largest gap that was merged.
        scale: The norm of H, or π for phases.
        tolerance: Gaps up to this are rounding errors.
    """

    energies: Reals
    multiplicities: Ints
    gaps: Reals
    spread: float
    scale: float
    tolerance: float


def distinct_levels(spectra: Sequence[Reals], gates: int = 0, rounding: float = 0.0) -> Levels:
    """Merge levels that agree to numerical precision. With ``gates``, they are phases.

    Entries given to ten digits or more set that precision by their relative ``rounding``. Coarser
    ones would merge distinct levels, so the pairs that they split are left to be doubted.
    """
    sizes = [len(spectrum) for spectrum in spectra]
    values, sectors = np.concatenate(spectra), np.repeat(np.arange(len(sizes)), sizes)
    if gates:
        around = np.sort(values)
        cut = around[np.diff(around, append=around[0] + 2 * np.pi).argmax()]
        values = np.where(values > cut, values - 2 * np.pi, values)
        # The Cayley transform has a norm of up to ten times the block's size.
        scale, errors = np.pi, 256 + 8 * gates + 64 * max(sizes)
    else:
        scale, errors = abs(values).max() or 1.0, 256 + 32 * np.sqrt(max(sizes))
    from_input = 20 * rounding * (1 + gates) * (rounding <= INPUT_ROUNDING)
    tolerance = float(max(_EPSILON * errors, from_input) * scale)
    order = np.argsort(values, kind="stable")
    values = values[order]
    gaps = np.diff(values)
    split = gaps > tolerance
    level_of = np.concatenate([[0], np.cumsum(split)])
    cells = (level_of[-1] + 1) * len(sizes)
    counts = np.bincount(level_of * len(sizes) + sectors[order], minlength=cells)
    return Levels(
        energies=values[np.concatenate([[True], split])],
        multiplicities=counts.reshape(-1, len(sizes)),
        gaps=gaps[split],
        spread=float(gaps[~split].max(initial=0)),
        scale=float(scale),
        tolerance=tolerance,
    )


def _relative_gaps(gaps: Reals) -> Reals:
    """Return each gap in units of the mean of those around it."""
    totals, index = np.concatenate([[0], np.cumsum(gaps)]), np.arange(len(gaps))
    low, high = np.maximum(index - _NEIGHBOURS, 0), np.minimum(index + _NEIGHBOURS + 1, len(gaps))
    return gaps * (high - low) / (totals[high] - totals[low])


@dataclass
class Resolution:
    """How well the levels of all realisations so far are resolved. Sizes are relative to ‖H‖.

    Attributes:
        rounding: The relative error of the model's entries, if they look rounded.
        spacing: The least mean gap of any realisation.
        degenerate: Whether any levels were merged.
        gaps: How many gaps lie between distinct levels.
        marginal: How many of them are close to the tolerance.
        near: How many are below each of several fractions of the local spacing.
        near_logs: The sum of the logarithms of those.
    """

    rounding: float = 0.0
    spacing: float = 2.0
    degenerate: bool = False
    tolerance: float = 0.0
    largest_merged: float = _EPSILON
    smallest_split: float = 2.0
    gaps: int = 0
    marginal: int = 0
    near: Ints = field(default_factory=lambda: np.zeros(len(_NEAR), dtype=np.int64))
    near_logs: Reals = field(default_factory=lambda: np.zeros(len(_NEAR)))

    def add(self, levels: Levels) -> None:
        """Count one more realisation."""
        sizes = levels.gaps / levels.scale
        self.tolerance = levels.tolerance / levels.scale
        self.largest_merged = max(self.largest_merged, levels.spread / levels.scale)
        self.smallest_split = float(sizes.min(initial=self.smallest_split))
        self.spacing = min(self.spacing, sizes.mean() if len(sizes) else 2.0)
        self.degenerate |= bool(levels.multiplicities.sum() > len(levels.energies))
        self.gaps += len(sizes)
        self.marginal += int((sizes < THIN_MARGIN * self.tolerance).sum())
        near = _relative_gaps(levels.gaps) < _NEAR[:, None]
        self.near += near.sum(axis=1)
        self.near_logs += near @ np.log(sizes)

    def diagnostics(self) -> dict[str, float]:
        """Return the figures for the report."""
        return {
            "degeneracy_tolerance": self.tolerance,
            "largest_merged_gap": self.largest_merged,
            "smallest_split_gap": self.smallest_split,
            "degeneracy_margin": self.smallest_split / self.largest_merged,
        }

    def findings(self) -> list[_Unclear]:
        """Return what is unclear about the degeneracies."""
        margin, pairs = self._margin(), self._near_pairs()
        if pairs and pairs.doubtful:  # the same cause lies behind the other two
            return [pairs]
        return [found for found in (margin, pairs, self._rounded()) if found]

    def _margin(self) -> _Unclear | None:
        blurred = self.marginal > 0.01 * self.gaps
        if self.smallest_split > THIN_MARGIN * self.largest_merged and not blurred:
            return None
        return _Unclear(
            f"The margin between merged and split levels is thin: gaps of up to "
            f"{self.largest_merged:.1e} of the spectrum's scale were merged, and one of "
            f"{self.smallest_split:.1e} was not. {self.marginal:,} of {self.gaps:,} gaps lie "
            f"within a factor {THIN_MARGIN:.0f} of the numerical precision.",
            blurred,
        )

    def _near_pairs(self) -> _Unclear | None:
        expected = _NEAR * self.gaps
        excess = np.maximum(self.near / np.maximum(expected, _EPSILON), 1)
        # The Chernoff bound on the chance of so many small gaps among uncorrelated levels.
        chance = np.exp(expected * (excess - 1 - excess * np.log(excess)))
        broken = (chance < _UNLIKELY) & (self.near >= _DOUBTFUL_SHARE * self.gaps)
        if self.rounding:
            broken |= (chance < _UNLIKELY**0.5) & (excess > 4)
        noticed = broken if broken.any() else (chance < _UNLIKELY) & (excess > 20)
        if not noticed.any():
            return None
        k = int(noticed.argmax())
        cause = (
            "A symmetry may be weakly broken, by rounded input or a small term, or hold only in a "
            "long chain. Give all entries exactly, remove the small term, or set a tolerance."
            if broken.any()
            else "So few pairs suggest edge modes or tunnelling."
        )
        return _Unclear(
            f"{self.near[k]:,} of {self.gaps:,} gaps are less than {_NEAR[k]:g} of the level "
            f"spacing but not zero: typically {np.exp(self.near_logs[k] / self.near[k]):.0e} of "
            f"the spectrum's scale. They are counted as split. {cause}",
            bool(broken.any()),
        )

    def _rounded(self) -> _Unclear | None:
        """Doubt a spectrum in which pairs split by rounding would not stand out."""
        if self.rounding < _NEAR[0] * self.spacing:
            return None
        return _Unclear(
            f"The terms' entries look rounded, by about {self.rounding:.0e}, and the level spacing "
            f"is {self.spacing:.0e} of the spectrum's scale. A degeneracy that the rounding has "
            "split could pass unnoticed. Give the entries exactly, or to more digits.",
            not self.degenerate,
        )


def count_columns(levels: Levels) -> Counter[tuple[int, ...]]:
    """Return how many levels have each vector n(E)."""
    found = Counter(map(np.ndarray.tobytes, levels.multiplicities))
    dtype = levels.multiplicities.dtype
    return Counter({tuple(np.frombuffer(row, dtype).tolist()): n for row, n in found.items()})
