"""Fermion parity of matrices and terms, and the Jordan-Wigner strings of on-site operations."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from xsff_qc._base import FINE_ROUNDING, Complexes, InputError, Ints
from xsff_qc.models._term import Term
from xsff_qc.models.hilbert._space import Space, parities


def matrix_parity(space: Space, sites: Sequence[int], matrix: Complexes) -> int | None:
    """Return 0 for a matrix that keeps fermion parity, 1 if it flips it, None if it has both."""
    odd = reduce(np.bitwise_xor.outer, (parities(space, site) for site in sites)).ravel()
    sizes = np.abs(matrix)
    flips = (odd[:, None] ^ odd)[sizes > FINE_ROUNDING * sizes.max()]
    return None if flips.any() and not flips.all() else int(flips.any())


def may_flip_parity(space: Space, term: Term) -> bool:
    """Return whether any product of a term has a part that is odd in fermion parity."""
    for product in term.products if space.has_fermions else ():
        odd = [matrix_parity(space, factor.sites, factor.matrix) for factor in product.factors]
        if None in odd or odd.count(1) % 2:
            return True
    return False


def exchange_signs(space: Space, permutation: Sequence[int], digits: Sequence[Ints]) -> Ints:
    """Return the sign of moving each site j, with the digit ``digits[j]``, to its new place."""
    exchanges = np.zeros(len(digits[0]), dtype=np.uint8)
    if space.has_fermions:
        placed = np.zeros(len(exchanges), dtype=np.int64)  # a bit for each odd site moved so far
        for site, (digit, target) in enumerate(zip(digits, permutation, strict=True)):
            odd = parities(space, site).astype(np.uint8)[digit]
            exchanges ^= odd & np.bitwise_count(placed >> target)
            placed |= odd.astype(np.int64) << target
    return 1 - 2 * (exchanges & 1).astype(np.int64)


def fold_strings(space: Space, matrices: Sequence[Complexes]) -> tuple[Complexes, ...]:
    """Return the plain Kronecker factors of u_0 u_1 … u_{L−1}, each odd u_j with its string.

    The factor on site j is u_j, times that site's parity if an odd number of later u_k are odd.
    """
    factors, odd_later = list(matrices), 0
    fermions = [site for site, kind in enumerate(space.site_statistics) if kind == "fermion"]
    for site in reversed(fermions):
        odd = matrix_parity(space, (site,), matrices[site])
        if odd is None and site != fermions[0]:
            raise InputError(
                f"Its matrix on site {site} has parts both even and odd in fermion parity. Only "
                "the odd part carries a Jordan-Wigner string, so this is no product over the "
                'sites. If the site holds a spin, give it statistics = "spin".'
            )
        if odd_later:
            factors[site] = matrices[site] * (1 - 2 * parities(space, site)) + 0.0
        odd_later ^= odd or 0
    return tuple(factors)


def unfold_strings(space: Space, factors: Sequence[Complexes]) -> tuple[Complexes, ...]:
    """Return the u_j, as a protocol's generator lists them, that have these Kronecker factors."""
    return fold_strings(space, factors)  # A parity squares to 1, and keeps each factor's own.
