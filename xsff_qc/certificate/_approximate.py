"""The symmetry that holds to within a tolerance, and the larger one that nearly holds.

Both come from the nearest model that has such a symmetry exactly. The exact search names that
model's group, and its operators are then measured against the terms as they were given.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import pdtrc

from xsff_qc._base import DUST, INPUT_ROUNDING, Finding
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.near._changes import is_large_pauli_sum, lay_out, with_residuals
from xsff_qc.certificate.near._layout import in_term_units, too_large
from xsff_qc.certificate.near._mend import Mender
from xsff_qc.certificate.near._write_back import corrected, differences
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT, find_product_symmetry
from xsff_qc.certificate.terms._invariants import KeptTerms
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart
from xsff_qc.certificate.terms._site_basis import ranks
from xsff_qc.models import Model, fixed_value

NEAR = 1e-2
"""A symmetry nearly holds if it changes no term by more."""

_TIGHTER = 10.0
_BY_CHANCE = 0.05


@dataclass(frozen=True)
class NearMiss:
    """A larger symmetry that the terms have nearly.

    Attributes:
        name: Its group, as in a certificate.
        breaking: The largest relative change that one of its generators makes to a term.
        term: Where the terms are farthest from having it.
        sites: The sites of that place.
    """

    name: str
    breaking: float
    term: str
    sites: tuple[int, ...]

    def to_json(self) -> dict[str, Any]:
        """Return the fields."""
        return {**vars(self), "sites": list(self.sites)}

    def __str__(self) -> str:
        size = re.sub("e-0", "e-", f"{self.breaking:.0e}")
        return f"{self.name}{',' * (',' in self.name)} is broken by {size}, in {self.term}"


class _Mended(NamedTuple):
    """A model with an exact symmetry, whose residuals are those on the model that was given."""

    model: Model
    found: ProductSymmetry
    changes: SplitTerms

    @property
    def breaking(self) -> float:
        return max((op.residual or 0.0 for op in self.found.generators), default=0.0)


def _size(found: ProductSymmetry) -> tuple[int, int, bool]:
    return len(found.charges), found.group.order, any(op.antiunitary for op in found.operators)


def _norm(part: TermPart) -> float:
    return float(np.linalg.norm(part.values))


class _Search:
    """Looks for the most symmetric model within some limit of a given one."""

    def __init__(self, model: Model, time_limit: float) -> None:
        self._model, self._clock, self._time_limit = model, Clock(time_limit), time_limit
        self.terms = in_term_units(KeptTerms(model, self._clock).terms)

    def mender(self, limit: float, *, clear: bool = False) -> Mender:
        return Mender(self._model, self.terms, limit, self._clock, clear=clear)

    def measured(self, terms: SplitTerms) -> _Mended:
        """Return the model that has these terms, with its exact symmetry."""
        changes = differences(self.terms, terms)
        model = corrected(self._model, changes)
        found = find_product_symmetry(model, time_limit=self._time_limit)
        return _Mended(model, with_residuals(found, self.terms), changes)

    def candidates(self, limit: float, *, clear: bool) -> Iterator[_Mended]:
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
                distance = max(map(_norm, mended.changes.parts), default=0.0)
                if max(mended.breaking, distance) <= limit:
                    yield mended
                tighter = min(tighter, distance / 3)
            elif not mender.doubtful:
                return
            working, tidy = (working, False) if tidied else (tighter, True)


def search_within(
    model: Model, *, tolerance: float = INPUT_ROUNDING, time_limit: float = TIME_LIMIT
) -> tuple[Model, ProductSymmetry]:
    """Return the nearest model that has exactly what holds to a tolerance, and that symmetry.

    It is the model itself if the tolerance adds nothing. Residuals are those on the given terms.
    """
    exact = find_product_symmetry(
        model, time_limit=time_limit, tolerance=min(tolerance, INPUT_ROUNDING)
    )
    if tolerance <= INPUT_ROUNDING:
        return model, exact
    try:
        for mended in _Search(model, time_limit).candidates(tolerance, clear=False):
            if _size(mended.found) > _size(exact) or mended.found.finished > exact.finished:
                text = (
                    f"This symmetry holds only to the tolerance of {tolerance:.0e}: its operators "
                    f"change a term by up to {mended.breaking:.1e}. Levels, blocks and the extent "
                    "are those of the nearest terms that have it exactly."
                )
                return mended.model, _noting(mended.found, Finding("within-tolerance", text))
    except CutShortError as error:
        text = f"{error.finding.text} The tolerance was not applied."
        return model, _noting(exact, Finding(error.finding.code, text))
    return model, exact


def _noting(found: ProductSymmetry, finding: Finding) -> ProductSymmetry:
    return replace(found, findings=(*found.findings, finding))


def keeping_known(model: Model, tolerance: float) -> Model:
    """Return the nearest model that N keeps exactly, if N keeps this one to a tolerance."""
    if tolerance <= INPUT_ROUNDING or not (model.generators or model.charges):
        return model
    try:
        search = _Search(model, TIME_LIMIT)
        (mender := search.mender(tolerance)).keep_known()
    except CutShortError:
        return model
    changes = differences(search.terms, mender.terms)
    exact = max(map(_norm, changes.parts), default=0.0) < 10 * DUST
    return model if exact else corrected(model, changes)


def find_approximate(
    model: Model,
    found: ProductSymmetry,
    *,
    tolerance: float = INPUT_ROUNDING,
    time_limit: float = TIME_LIMIT,
) -> NearMiss | None:
    """Return the symmetry that is larger than one that was found, and holds to within 1e-2.

    None if there is none, if generic couplings would come as close, or if the search gives up.
    """
    if tolerance >= NEAR:
        return None
    try:
        search = _Search(model, time_limit)
        for mended in search.candidates(NEAR, clear=True):
            larger = _size(mended.found) > _size(found) and mended.breaking > 10 * DUST
            if larger and not _could_be_chance(search.terms, mended.changes):
                unitary = _size(mended.found)[:2] > _size(found)[:2]
                name = mended.found.name + ", with time reversal" * (not unitary)
                return NearMiss(name, mended.breaking, *_place(model, mended.changes))
    except CutShortError:
        pass
    return None


def _could_be_chance(terms: SplitTerms, changes: SplitTerms) -> bool:
    """Return whether a term with so many couplings of its own would often come as close.

    Each of n couplings lies within b of a special value with a chance of about b.
    """
    worst = max(changes.parts, key=_norm)
    size = _norm(worst)
    moved = abs(np.concatenate([part.values for part in changes.parts]))
    tuned = ranks(moved[moved > moved.max() / 10], size * 1e-6).max() + 1
    norms = np.array([_norm(part) for part in terms.parts if part.term == worst.term])
    couplings = ranks(norms, 1e-6).max(initial=0) + 1
    others = norms[norms > 1.01 * size]
    stands_out = len(others) < len(norms) and size < _BY_CHANCE * others.min(initial=1)
    return bool(pdtrc(tuned - 1, couplings * size) > _BY_CHANCE and not stands_out)


def _place(model: Model, changes: SplitTerms) -> tuple[str, tuple[int, ...]]:
    """Return the term that is changed most, in words, and the sites where it is."""
    part = max(changes.parts, key=_norm)
    disordered = [term for term in model.terms if fixed_value(term.coupling) is None]
    if part.term > len(disordered):
        return "the rules of the space", part.sites
    if part.term:
        return _term_in_words(disordered[part.term - 1].family), part.sites
    entry = f"the part on sites {list(part.sites)}"
    if set(changes.dimensions) == {2} and not model.space.has_fermions:
        letters = part.indices[abs(part.values).argmax()]
        entry = "the string " + " ".join(
            f"{'XYZ'[a]}{j}" for a, j in zip(letters, part.sites, strict=True)
        )
    holding = [t for t in model.terms if fixed_value(t.coupling) and {*part.sites} <= {*t.sites}]
    fewest = min((len(term.sites) for term in holding), default=0)
    families = {term.family for term in holding if len(term.sites) == fewest}
    if len(families) != 1:
        return f"{entry} of the constant terms", part.sites
    return f"{entry} of {_term_in_words(families.pop())}", part.sites


def _term_in_words(family: str) -> str:
    """Call a term by its number, unless the protocol gives it a name."""
    numbered = re.match(r"terms\[(\d+)\]", family)
    return f"term {numbered[1]}" if numbered else f"term {family!r}"
