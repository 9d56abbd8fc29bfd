"""The thresholds that must grow when the search is allowed to overlook more."""

from typing import NamedTuple

from xsff_qc._base import COARSE_ROUNDING, INPUT_ROUNDING

_WIDEST = 0.03
"""Entries and gaps of generic parts are not much larger, so a threshold above it sees nothing."""


class Tolerance(NamedTuple):
    """``change`` is the largest relative change of a term that counts as none."""

    change: float = INPUT_ROUNDING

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
        return max(10 * COARSE_ROUNDING, self.entry)

    @property
    def gap(self) -> float:
        """Closer eigenvalues leave their eigenvectors too uncertain to serve as a basis."""
        return min(max(3e-4, float(self.change**0.5)), _WIDEST)
