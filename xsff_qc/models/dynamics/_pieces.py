"""A wide term as a sum of narrower ones that commute, so that its exponential factorises."""

import itertools
import math
from dataclasses import replace

from xsff_qc._base import FINE_ROUNDING
from xsff_qc.models._matrices import commute, local_matrix
from xsff_qc.models._term import Product, Term
from xsff_qc.models.hilbert._fermions import may_flip_parity
from xsff_qc.models.hilbert._space import Space

_MAX_STATES = 2**14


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
    for part in parts.values():
        matrix = local_matrix(space, part)
        if abs(matrix - matrix.conj().T).max() > FINE_ROUNDING * abs(matrix).max():
            return [term]
    from scipy.cluster.hierarchy import DisjointSet

    joined = DisjointSet(parts)
    for first, second in itertools.combinations(parts, 2):
        if set(first).isdisjoint(second) or joined.connected(first, second):
            continue
        if _is_small(space, both := tuple(sorted({*first, *second}))):
            a, b = (local_matrix(space, parts[sites], both) for sites in (first, second))
            if commute(a, b, FINE_ROUNDING):
                continue
        joined.merge(first, second)
    pieces: dict[tuple[int, ...], list[Product]] = {}
    for sites, products in by_sites.items():
        pieces.setdefault(joined[sites], []).extend(products)
    if len(pieces) <= 1:
        return [term]
    return [replace(term, products=tuple(products)) for products in pieces.values()]


def _is_small(space: Space, sites: tuple[int, ...]) -> bool:
    return math.prod(space.dimensions[site] for site in sites) <= _MAX_STATES
