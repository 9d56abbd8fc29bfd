"""The larger symmetry that nearly holds: its name, how much it is broken, and where."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import pdtrc

from xsff_qc._base import DUST, INPUT_ROUNDING
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate.near._nearest import NearestSearch, part_norm, size_of
from xsff_qc.certificate.near._write_back import CORRECTION
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._product_symmetry import TIME_LIMIT
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import ranks
from xsff_qc.models import Model, fixed_value, size_family

NEAR = 1e-2
"""A symmetry nearly holds if it changes no term by more."""

_KNOWN_AS = {"SO(3), acting projectively": "SU(2)"}
_BY_CHANCE = 0.05
_OUT_OF_REACH = {"time-limit", "site-too-large"}


@dataclass(frozen=True)
class NearMiss:
    """A larger symmetry that the terms have nearly.

    Attributes:
        name, algebra: Its group, and the Lie algebra of its charges, as in a certificate.
        breaking: The largest relative change that one of its generators makes to a term.
        term: Where the terms are farthest from having it.
        sites: The sites of that place.
        unitary: Whether it adds more than a time reversal.
    """

    name: str
    algebra: str
    breaking: float
    term: str
    sites: tuple[int, ...]
    unitary: bool = True

    def to_json(self) -> dict[str, Any]:
        """Return the fields."""
        return {**vars(self), "sites": list(self.sites)}

    @property
    def description(self) -> str:
        """Such as ``SO(3) is broken by 8e-4, in term 0``, and the tolerance that finds it."""
        size, enough = (
            f"{number:.0e}".replace("e-0", "e-")
            for number in (self.breaking, 10 ** np.ceil(np.log10(2 * self.breaking)))
        )
        name = _KNOWN_AS.get(self.name, self.name + "," * ("," in self.name))
        return (
            f"{name} is broken by {size}, in {self.term}. A tolerance of {enough} counts it as a "
            "symmetry."
        )


def find_approximate(
    model: Model,
    found: ProductSymmetry,
    *,
    tolerance: float = INPUT_ROUNDING,
    time_limit: float = TIME_LIMIT,
    numbers: Sequence[int] = (),
) -> NearMiss | None:
    """Return the symmetry that is larger than one that was found, and holds to within 1e-2.

    None if there is none, if generic couplings would come as close, or if the search gives up.
    """
    if tolerance >= NEAR or any(finding.code in _OUT_OF_REACH for finding in found.findings):
        return None
    try:
        search = NearestSearch(model, Clock(time_limit))
        for mended in search.candidates(NEAR, clear=True):
            larger = size_of(mended.found) > size_of(found) and mended.breaking > 10 * DUST
            # A search that lost its way may have counted one operation many times.
            whole = mended.found.finished or mended.found.findings == found.findings
            if larger and whole and not _could_be_chance(search.terms, mended.changes):
                unitary = size_of(mended.found)[:2] > size_of(found)[:2]
                name = mended.found.name + ", with time reversal" * (not unitary)
                place = _place(model, mended.changes, numbers)
                return NearMiss(name, mended.found.algebra, mended.breaking, *place, unitary)
    except CutShortError:
        pass
    return None


def _could_be_chance(terms: SplitTerms, changes: SplitTerms) -> bool:
    """Return whether a term with so many couplings of its own would often come as close.

    Each of n couplings lies within b of a special value with a chance of about b.
    """
    worst = max(changes.parts, key=part_norm)
    size = part_norm(worst)
    moved = abs(np.concatenate([part.values for part in changes.parts]))
    tuned = ranks(moved[moved > moved.max() / 10], size * 1e-6).max() + 1
    norms = np.array([part_norm(part) for part in terms.parts if part.term == worst.term])
    couplings = ranks(norms, 1e-6).max(initial=0) + 1
    others = norms[norms > 1.01 * size]
    stands_out = len(others) < len(norms) and size < _BY_CHANCE * others.min(initial=1)
    return bool(pdtrc(tuned - 1, couplings * size) > _BY_CHANCE and not stands_out)


def _place(
    model: Model, changes: SplitTerms, numbers: Sequence[int]
) -> tuple[str, tuple[int, ...]]:
    """Return the term that is changed most, in words, and its sites, by any ``numbers`` given."""
    part = max(changes.parts, key=part_norm)
    sites = tuple(numbers[site] for site in part.sites) if numbers else part.sites
    disordered = [term for term in model.terms if fixed_value(term.coupling) is None]
    if part.term > len(disordered):
        return "the rules of the space", sites
    if part.term:
        return _term_in_words(disordered[part.term - 1].family), sites
    entry = f"the part on sites {list(sites)}"
    if set(changes.dimensions) == {2} and not model.space.has_fermions:
        letters = part.indices[abs(part.values).argmax()]
        entry = "the string " + " ".join(
            f"{'XYZ'[a]}{j}" for a, j in zip(letters, sites, strict=True)
        )
    holding = [
        t
        for t in model.terms
        if fixed_value(t.coupling) and t.family != CORRECTION and {*part.sites} <= {*t.sites}
    ]
    fewest = min((len(term.sites) for term in holding), default=0)
    families = {term.family for term in holding if len(term.sites) == fewest}
    if len(families) != 1:
        return f"{entry} of the constant terms", sites
    if families == {size_family(fewest)}:  # a whole Hamiltonian has no terms that its author knows
        return f"{entry} of the Hamiltonian", sites
    return f"{entry} of {_term_in_words(families.pop())}", sites


def _term_in_words(family: str) -> str:
    """Call a term by its number, unless the protocol gives it a name."""
    numbered = re.match(r"terms\[(\d+)\]", family)
    return f"term {numbered[1]}" if numbered else f"term {family!r}"
