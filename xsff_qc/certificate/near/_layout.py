"""All entries of all parts as one vector, on which charges and operations are linear maps.

Each term is in units of its largest part, so the norm of a part's change is a relative change.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Ints, Reals
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart
from xsff_qc.certificate.terms._site_basis import odd_operators

MOST_ENTRIES = 4_000_000

Map = Callable[[Reals], Reals]


def too_large() -> CutShortError:
    """Return the error for terms that cannot be made symmetric in the memory allowed."""
    return CutShortError(
        "terms-too-large", "The terms are too large to search for a symmetry that nearly holds."
    )


def in_term_units(terms: SplitTerms) -> SplitTerms:
    """Return the same terms, with the norm of each one's largest part as the size of all."""
    largest: dict[int, float] = defaultdict(float)
    for part in terms.parts:
        largest[part.term] = max(largest[part.term], part.size * math.hypot(*part.values.tolist()))
    parts = (
        TermPart(term, sites, indices, values * (size / largest[term]), largest[term])
        for term, sites, indices, values, size in terms.parts
    )
    return replace(terms, parts=tuple(parts))


def with_images(terms: SplitTerms, permutations: Sequence[Ints]) -> SplitTerms:
    """Add a part that is zero wherever the permutations take a part and there is none."""
    parts, supports = list(terms.parts), set(terms.by_support)
    moves = [p.tolist() for p in permutations if (p != np.arange(len(p))).any()]
    for part in parts if moves else ():  # grows as it goes
        for images in moves:
            if (key := (part.term, tuple(sorted(images[j] for j in part.sites)))) not in supports:
                supports.add(key)
                parts.append(TermPart(*key, 0 * part.indices[:1], np.zeros(1), part.size))
        if len(parts) > 20 * len(terms.parts) + 1000:
            raise too_large()
    return terms if len(parts) == len(terms.parts) else replace(terms, parts=tuple(parts))


class Layout(ABC):
    """A place in one vector for each entry that the terms, or their images, can have.

    Attributes:
        vector: The terms' own entries.
        owners: The part that each entry belongs to.
        starts: Where each site begins in a charge, which lists all sites' coordinates.
        even: Which of those coordinates keep the fermion parity.
    """

    vector: Reals
    owners: Ints

    def __init__(self, terms: SplitTerms) -> None:
        self.terms = terms
        self.starts = np.cumsum([0, *(q * q - 1 for q in terms.dimensions)])
        even = {p.tobytes(): p for p in terms.parities}
        even = {key: ~odd_operators(p) for key, p in even.items()}
        self.even = np.concatenate([even[p.tobytes()] for p in terms.parities])

    def norms(self, vector: Reals) -> Reals:
        """Return the norm of each part."""
        return np.sqrt(np.bincount(self.owners, vector**2, len(self.terms.parts)))

    @abstractmethod
    def gram(self, vector: Reals, reach: np.ndarray | None = None) -> csr_array:
        """Return the matrix of the form ‖i[Q, h]‖² in the coordinates of a charge Q.

        Those outside a ``reach`` may be left at zero.
        """

    @abstractmethod
    def commutators(self, vector: Reals, charges: Reals) -> tuple[Reals, Ints]:
        """Return i[Q, h] by (charge, entry), and the part of each of those entries."""

    @abstractmethod
    def turning(self, charge: Reals) -> Map:
        """Return the map h → i[Q, h], which is antisymmetric."""

    @abstractmethod
    def indices(self, places: Ints) -> Ints:
        """Return the site operators, by (entry, leg), at some places of one part."""

    def as_terms(self, vector: Reals) -> SplitTerms:
        """Return the terms that have these entries. A part with none is left out."""
        places = np.flatnonzero(vector)
        places = places[np.argsort(self.owners[places], kind="stable")]
        owners, firsts = np.unique(self.owners[places], return_index=True)
        parts = (
            self.terms.parts[owner]._replace(indices=self.indices(own), values=vector[own])
            for owner, own in zip(owners, np.split(places, firsts[1:]), strict=False)
        )
        spans = tuple(np.eye(q * q - 1) for q in self.terms.dimensions)
        return replace(self.terms, spans=spans, parts=tuple(parts))
