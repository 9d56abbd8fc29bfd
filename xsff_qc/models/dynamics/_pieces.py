"""A wide term as a sum of narrower ones that commute, so that its exponential factorises."""

import itertools
import math
from dataclasses import replace
from functools import cache

from scipy.sparse import csr_array

from xsff_qc.models._matrices import local_matrix
from xsff_qc.models._term import Product, Term
from xsff_qc.models.hilbert._fermions import may_flip_parity
from xsff_qc.models.hilbert._space import Space

_MAX_STATES = 2**14
_TOLERANCE = 1e-12


def _vanishes(difference: csr_array, scale: float) -> bool:
    return bool(abs(difference.data).max(initial=0) <= _TOLERANCE * scale)


def commuting_pieces(space: Space, term: Term) -> list[Term]:
    """Return Hermitian terms that sum to ``term`` and commute: itself, if no narrower ones do."""
    by_sites: dict[tuple[int, ...], list[Product]] = {}
    for product in term.products:
        by_sites.setdefault(replace(term, products=(product,)).sites, []).append(product)
    # Odd pieces on distinct sites anticommute, and a piece alone may leave a kept space.
    if term.sites in by_sites or () in by_sites or not space.is_product:
        return [term]
    if may_flip_parity(space, term) or not all(_is_small(space, sites) for sites in by_sites):
        return [term]
    parts = {sites: replace(term, products=tuple(group)) for sites, group in by_sites.items()}

    @cache
    def size(sites: tuple[int, ...]) -> float:
        return float(abs(local_matrix(space, parts[sites]).data).max(initial=0))

    def commute(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
        if not _is_small(space, both := tuple(sorted({*first, *second}))):
            return False
        a, b = (local_matrix(space, parts[sites], both) for sites in (first, second))
        return _vanishes(a @ b - b @ a, size(first) * size(second))

    for sites, part in parts.items():
        matrix = local_matrix(space, part)
        if not _vanishes(matrix - matrix.conj().T, size(sites)):
            return [term]
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet(parts)
    for first, second in itertools.combinations(parts, 2):
        overlap = not set(first).isdisjoint(second)
        if overlap and not joined.connected(first, second) and not commute(first, second):
            joined.merge(first, second)
    pieces: dict[tuple[int, ...], list[Product]] = {}
    for sites, products in by_sites.items():
        pieces.setdefault(joined[sites], []).extend(products)
    if len(pieces) <= 1:
        return [term]
    return [replace(term, products=tuple(products)) for products in pieces.values()]


def _is_small(space: Space, sites: tuple[int, ...]) -> bool:
    return math.prod(space.dimensions[site] for site in sites) <= _MAX_STATES
