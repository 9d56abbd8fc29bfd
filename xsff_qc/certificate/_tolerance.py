"""The thresholds that must grow when the search is allowed to overlook more."""

from collections.abc import Iterator
from typing import NamedTuple

from xsff_qc._base import COARSE_ROUNDING, INPUT_ROUNDING

_WIDEST = 0.03
"""Entries and gaps of generic parts are not much larger, so a threshold above it sees nothing."""
_GRAINS = (1e-5, 3e-4, 2e-3, 2e-9, 1e-7)
"""The coarse ones come first, since the fine ones need operations that are very exact."""


class Tolerance(NamedTuple):
    """The thresholds of one search.

    Attributes:
        change: The largest relative change of a term that counts as none.
        grain: The least distance between operations that differ, unless ``change`` is large.
        wary: Whether to stop at a distance near that, so that another grain can be tried.
    """

    change: float = INPUT_ROUNDING
    grain: float = _GRAINS[0]
    wary: bool = False

    def grains(self) -> Iterator["Tolerance"]:
        """Yield it with the grains to try in turn. The last one is not wary.

        In a basis that is off by δ, an operation moves by δ or δ² what it would leave in place.
        A grain must lie well above all such distances, or well below.
        """
        if self.entry < self.grain:
            yield from (self._replace(grain=grain, wary=True) for grain in _GRAINS)
        yield self

    @property
    def exact(self) -> float:
        """A number may be moved this far to a plain value, and no term notices."""
        return self.change / 30

    @property
    def entry(self) -> float:
        """An entry of a part is zero below this, where the part has norm 1."""
        return min(10 * self.change, _WIDEST)

    @property
    def derived(self) -> float:
        """Numbers computed from the parts, such as invariants and charges, agree to this."""
        return max(COARSE_ROUNDING / 10, self.entry)

    @property
    def operation(self) -> float:
        """Equal operations agree to this. Along a charge broken by ε, errors grow by 1/ε."""
        return max(self.grain, self.entry)

    @property
    def gap(self) -> float:
        """Closer eigenvalues leave their eigenvectors too uncertain to serve as a basis."""
        return min(max(3e-4, float(self.change**0.5)), _WIDEST)
