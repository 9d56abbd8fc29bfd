"""From products of matrices to parts, without any matrix larger than a product's own factors."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import itemgetter

import numpy as np

from xsff_qc._base import DUST, Complexes, InputError, Reals
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart
from xsff_qc.certificate.terms._site_basis import coordinates, flips, odd_operators, operator_basis
from xsff_qc.models import ONE, Factor, Product, Space, Term, local_matrix, parities

MAX_SITE_DIMENSION = 32
MAX_STRINGS = 2_000_000
_MAX_JOINED = 2048

_String = tuple[tuple[int, int], ...]
"""A product of site operators, as (site, index) in the order of multiplication."""
_Sum = list[tuple[_String, complex]]


def _too_large() -> CutShortError:
    return CutShortError(
        "terms-too-large",
        f"No operators were searched for: written out in products of site operators, the terms "
        f"have more than {MAX_STRINGS:,}. Use terms on fewer sites.",
    )


class Splitter:
    """Collects terms, each under a number, and splits them into parts."""

    def __init__(self, space: Space, products: Iterable[Product], clock: Clock) -> None:
        """The products are read only to see which sites need all of their operators."""
        if max(space.dimensions) > MAX_SITE_DIMENSION:
            raise CutShortError(
                "site-too-large",
                f"No operators were searched for: a site has dimension {max(space.dimensions)}, "
                f"and the limit is {MAX_SITE_DIMENSION}.",
            )
        self._space, self._clock, self._fermions = space, clock, space.has_fermions
        self._parities = tuple(parities(space, site) for site in range(len(space.dimensions)))
        wide = {j for p in products for f in p.factors if len(f.sites) > 1 for j in f.sites}
        self._spans: list[Reals] = []
        self._odd: list[list[bool]] = []
        for site, q in enumerate(space.dimensions):
            count = q * q - 1 if q == 2 or site in wide else 0
            self._spans.append(np.eye(count, q * q - 1))
            self._odd.append(odd_operators(self._parities[site])[:count].tolist())
        self._known: dict[tuple[tuple[int, ...], bytes], _Sum] = {}
        self._by_factor: dict[Factor, tuple[_Sum, float]] = {}
        self._legs: dict[Factor, tuple[int, int, complex]] = {}
        self._sums: dict[tuple[int, tuple[int, ...]], dict[tuple[int, ...], complex]] = {}
        self._scales: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
        self._count = 0

    def add(self, term: int, products: Iterable[Product], weight: float = 1.0) -> None:
        """Add a multiple of some products to a term."""
        for product in products:
            self._clock.check()
            if self._add_string(term, weight * product.coefficient, product.factors):
                continue
            for sign, factors in self._disjoint(product.factors):
                self._add_product(term, weight * sign * product.coefficient, factors)

    def _add_string(self, term: int, coefficient: complex, factors: Sequence[Factor]) -> bool:
        """Add a product of one even operator on each of some sites, if it is such. Most are."""
        try:
            legs = [self._legs[factor] for factor in factors]
        except KeyError:
            return False
        if not legs:
            return True
        sites, indices, values = zip(*sorted(legs, key=itemgetter(0)), strict=True)
        if len(set(sites)) < len(sites):
            return False
        self._count += 1
        if self._count > MAX_STRINGS:
            raise _too_large()
        key, value = (term, sites), coefficient * math.prod(values)
        entries = self._sums.setdefault(key, {})
        entries[indices] = entries.get(indices, 0) + value
        self._scales[key] = max(self._scales[key], abs(value))
        return True

    def _add_product(self, term: int, coefficient: complex, factors: Sequence[Factor]) -> None:
        sums, scale = [], abs(coefficient)
        for factor in factors:
            if (known := self._by_factor.get(factor)) is None:
                own = self._expanded(factor)
                known = self._by_factor[factor] = own, max((abs(c) for _, c in own), default=0)
                match own:
                    case [(((site, index),), value)] if len(factor.sites) == 1:
                        if not self._odd[site][index]:
                            self._legs[factor] = site, index, value
            sums.append(known[0])
            scale *= known[1]
        self._count += math.prod(map(len, sums))
        if self._count > MAX_STRINGS:
            raise _too_large()
        for choice in itertools.product(*sums):
            string = [operator for piece, _ in choice for operator in piece]
            if not string:
                continue
            value = coefficient * math.prod([c for _, c in choice])
            if self._fermions and (odd := [j for j, index in string if self._odd[j][index]]):
                exchanges = sum(a > b for a, b in itertools.combinations(odd, 2))
                value *= (1, -1j, -1, 1j)[(2 * exchanges + math.comb(len(odd), 2)) % 4]
            sites, indices = zip(*sorted(string), strict=True)
            entries = self._sums.setdefault((term, sites), {})
            entries[indices] = entries.get(indices, 0) + value
            self._scales[term, sites] = max(self._scales[term, sites], scale)

    def _disjoint(self, factors: Sequence[Factor]) -> Iterator[tuple[int, list[Factor]]]:
        """Yield signed products of factors that share no site, whose sum is this product."""
        sites = [site for factor in factors for site in factor.sites]
        if len(set(sites)) == len(sites):
            yield 1, list(factors)
            return
        clusters: list[set[int]] = []
        for factor in factors:
            met = [cluster for cluster in clusters if not cluster.isdisjoint(factor.sites)]
            clusters = [c for c in clusters if c not in met] + [set(factor.sites).union(*met)]
        owners = [next(k for k, c in enumerate(clusters) if f.sites[0] in c) for f in factors]
        for choice in itertools.product(*map(self._by_parity, factors)):
            odd = [owner for owner, (is_odd, _) in zip(owners, choice, strict=True) if is_odd]
            members = defaultdict(list)
            for owner, (_, factor) in zip(owners, choice, strict=True):
                members[owner].append(factor)
            sign = (-1) ** sum(a > b for a, b in itertools.combinations(odd, 2))
            yield sign, [self._multiplied(members[owner]) for owner in sorted(members)]

    def _by_parity(self, factor: Factor) -> list[tuple[bool, Factor]]:
        if not self._space.has_fermions:
            return [(False, factor)]
        total = reduce(np.bitwise_xor.outer, (self._parities[j] for j in factor.sites)).ravel()
        pieces = ((odd, factor.matrix * (flips(total) == odd)) for odd in (False, True))
        return [(odd, Factor(factor.sites, matrix)) for odd, matrix in pieces if matrix.any()]

    def _multiplied(self, factors: list[Factor]) -> Factor:
        if len({factor.sites for factor in factors}) == 1:
            return Factor(factors[0].sites, reduce(np.matmul, (f.matrix for f in factors)))
        sites = sorted({site for factor in factors for site in factor.sites})
        if math.prod(self._space.dimensions[site] for site in sites) > _MAX_JOINED:
            raise _too_large()
        term = Term("", (Product(1, tuple(factors)),), ONE)
        return Factor(tuple(sites), local_matrix(self._space, term).toarray())

    def _expanded(self, factor: Factor) -> _Sum:
        matrix = np.asarray(factor.matrix, dtype=np.complex128)
        key = factor.sites, matrix.tobytes()
        if key not in self._known:
            if not np.isfinite(matrix).all():
                raise InputError("A term holds NaN or infinity. Correct its entries.")
            if len(factor.sites) == 1:
                traceless = self._in_span(factor.sites[0], matrix)
                tensor = np.append(matrix.trace() / len(matrix), traceless)
            else:
                tensor = self._tensor(factor.sites, matrix)
            kept = abs(tensor) > DUST * abs(tensor).max()
            if kept.sum() > MAX_STRINGS:
                raise _too_large()
            entries = zip(np.argwhere(kept).tolist(), tensor[kept].tolist(), strict=True)
            self._known[key] = [
                (tuple((j, a - 1) for j, a in zip(factor.sites, row, strict=True) if a), value)
                for row, value in entries
            ]
        return self._known[key]

    def _in_span(self, site: int, matrix: Complexes) -> Complexes:
        """Return a matrix's coordinates among a site's operators, which grow to hold it."""
        vector, odd = coordinates(matrix), odd_operators(self._parities[site])
        pieces = (vector.real, vector.imag) if len(self._spans[site]) < len(vector) else ()
        for piece, is_odd in itertools.product(pieces, (False, True)):
            rest, span = piece * (odd == is_odd), self._spans[site]
            for _ in range(2):  # The second pass removes the rounding errors of the first.
                rest = rest - span @ rest @ span
            if (norm := np.linalg.norm(rest)) > DUST * abs(matrix).max():
                self._spans[site] = np.vstack([span, rest / norm])
                self._odd[site].append(is_odd)
        return np.asarray(self._spans[site] @ vector)

    def _tensor(self, sites: Sequence[int], matrix: Complexes) -> Complexes:
        """Return the coordinates on each site, with the identity's first."""
        shape = [self._space.dimensions[site] for site in sites]
        if self._space.has_fermions:
            digits = np.indices(shape).reshape(len(shape), -1)
            odd = np.array([self._parities[j][row] for j, row in zip(sites, digits, strict=True)])
            # The string of each odd operator meets the fermions of the sites before it.
            before = np.cumsum(odd, axis=0) - odd
            matrix = matrix * (1 - 2 * ((odd.T @ before + (odd * before).sum(axis=0)) % 2))
        tensor = matrix.reshape(shape * 2)
        for done, q in enumerate(shape):
            basis = np.concatenate([np.eye(q)[None], operator_basis(q)]).conj() / q
            tensor = np.tensordot(tensor, basis, ((0, len(shape) - done), (1, 2)))
        return tensor

    def split(self, names: Sequence[str], tolerance: Tolerance) -> SplitTerms:
        """Return the parts so far, and refuse a term that is not Hermitian."""
        parts, largest = [], defaultdict[int, float](float)
        for (term, _), scale in self._scales.items():
            largest[term] = max(largest[term], scale)
        for (term, sites), entries in sorted(self._sums.items()):
            values, scale = np.array(list(entries.values())), self._scales[term, sites]
            # What is left of larger products has their rounding errors, not its own.
            size = max(float(np.linalg.norm(values)), scale)
            if not np.isfinite(size):
                raise InputError(f"{names[term]} holds NaN or infinity. Correct its entries.")
            floor = 10 * DUST * largest[term]
            if (error := abs(values.imag).max()) > max(tolerance.change * size, floor):
                raise InputError(
                    f"{names[term]} is not Hermitian: on sites {list(sites)} it differs from its "
                    f"adjoint by about {2 * error:.1e}. Add the Hermitian conjugate of each "
                    "product to the same term."
                )
            if np.linalg.norm(values.real) > max(tolerance.change / 3 * scale, floor):
                kept = abs(values.real) > 0.1 * DUST * size
                indices = np.array(list(entries))[kept]
                parts.append(TermPart(term, sites, indices, values.real[kept] / size, size))
        return SplitTerms(self._parities, tuple(self._spans), tuple(parts), tolerance)


def on_site_sum(matrices: Iterable[np.ndarray]) -> list[Product]:
    """Return the products of Σ_j ``matrices[j]``."""
    return [Product(1, (Factor((j,), m + 0j),)) for j, m in enumerate(matrices) if m.any()]
