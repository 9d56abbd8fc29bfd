"""The most symmetric model close to a given one.

The exact search names that model's group, and its operators are then measured against the terms as
they were given. So no threshold of that search has to hold up under noise.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from xsff_qc._base import INPUT_ROUNDING
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.near._changes import (
    fits_better,
    is_large_pauli_sum,
    lay_out,
    with_residuals,
)
from xsff_qc.certificate.near._layout import in_term_units, too_large
from xsff_qc.certificate.near._mend import Mender
from xsff_qc.certificate.near._write_back import corrected, differences
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart
from xsff_qc.models import Model

_TIGHTER, _MUCH_BETTER = 10.0, 3.0
# A certificate reads the parts for its exact search, and then again for its near miss.
_IN_TERM_UNITS = WeakKeyDictionary[Model, SplitTerms]()


class Mended(NamedTuple):
    """A model with an exact symmetry, whose residuals are those on the model that was given."""

    model: Model
    found: ProductSymmetry
    changes: SplitTerms

    @property
    def breaking(self) -> float:
        """The largest residual."""
        return float(max((op.residual or 0 for op in self.found.generators), default=0))


def size_of(found: ProductSymmetry) -> tuple[int, int, bool]:
    """Return what grows with a group: its charges, its components, and time reversal."""
    return len(found.charges), found.group.order, any(op.antiunitary for op in found.operators)


def part_norm(part: TermPart) -> float:
    """Return the norm of a part that is in term units."""
    return float(np.linalg.norm(part.values))


def split(model: Model, clock: Clock) -> tuple[KeptTerms, SplitTerms]:
    """Return all that must be kept, for one exact search, and its parts in term units."""
    kept = KeptTerms(model, clock)
    _IN_TERM_UNITS[model] = in_term_units(kept.terms)
    return kept, _IN_TERM_UNITS[model]


class NearestSearch:
    """Looks for the most symmetric model within some limit of a given one."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._model, self._clock = model, clock
        self.terms = _IN_TERM_UNITS.get(model) or split(model, self._clock)[1]

    def mender(self, limit: float, *, clear: bool = False) -> Mender:
        """Return one that starts from the terms as they were given."""
        return Mender(self._model, self.terms, limit, self._clock, clear=clear)

    def measured(self, terms: SplitTerms) -> Mended:
        """Return the model that has these terms, with its exact symmetry."""
        changes = differences(self.terms, terms)
        model = corrected(self._model, changes)
        found = find_product_symmetry(model, clock=self._clock)
        return Mended(model, with_residuals(found, self.terms), changes)

    def candidates(self, limit: float, *, clear: bool) -> Iterator[Mended]:
        """Yield mended models within the limit, tightening it for as long as there is doubt."""
        working, tidy = limit, True
        while working > INPUT_ROUNDING and self.terms.parts:
            mender = self.mender(working, clear=clear)
            if tidy:
                mender.tidy()
            if tidied := mender.terms is not self.terms:
                mender.keep_known()
            if (layout := lay_out(mender.terms)) is None and not tidied:
                raise too_large()
            charges = mender.mend_charges(layout) if layout else None
            if charges is not None and not is_large_pauli_sum(mender.terms):
                mender.mend_operations(charges)
            tighter = working / _TIGHTER
            if mender.terms is not self.terms:
                mended = self.measured(mender.terms)
                distance = max(map(part_norm, mended.changes.parts), default=0.0)
                if max(mended.breaking, distance) <= limit:
                    yield self._tightest(mended, clear) if tidied else mended
                tighter = min(tighter, distance / _MUCH_BETTER)
            elif not mender.doubtful:
                return
            working, tidy = (working, False) if tidied else (tighter, True)

    def _tightest(self, mended: Mended, clear: bool) -> Mended:
        """Return the same symmetry in better bases, where a slight turn was tidied away."""
        if not fits_better(mended.found, self.terms, _MUCH_BETTER):
            return mended
        closer = next(self.candidates(mended.breaking / _MUCH_BETTER, clear=clear), mended)
        return closer if size_of(closer.found) >= size_of(mended.found) else mended
