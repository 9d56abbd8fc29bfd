"""Terms split into parts: one real tensor for each set of sites, traceless on every one of them.

A product operation takes each part to a part of the same term. Operators of different sites are
multiplied in increasing order with their Jordan-Wigner strings, and n odd ones get the factor
i^(n(n−1)/2) that makes their product Hermitian.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.terms._flat import FlatParts
from xsff_qc.certificate.terms._site_basis import (
    coordinates,
    dagger,
    from_coordinates,
    odd_operators,
    operator_basis,
)

_PROBES = 6
_ENTRIES_AT_ONCE = 2**21


class TermPart(NamedTuple):
    """``size`` × Σ_r ``values[r]`` Π_k (operator ``indices[r, k]`` of the site ``sites[k]``).

    The values have norm 1, unless the part is a small piece of the products that it comes from.
    """

    term: int
    sites: tuple[int, ...]
    indices: Ints
    values: Reals
    size: float


@dataclass(frozen=True, eq=False)
class SplitTerms:
    """All that an operation must keep.

    Attributes:
        parities: The fermion parity of each digit of each site.
        spans: The coordinates of each site's operators, as orthonormal rows. A qubit has X, Y, Z.
    """

    parities: tuple[Ints, ...]
    spans: tuple[Reals, ...]
    parts: tuple[TermPart, ...]
    tolerance: Tolerance

    @cached_property
    def dimensions(self) -> tuple[int, ...]:
        """The dimension of each site."""
        return tuple(map(len, self.parities))

    @cached_property
    def starts(self) -> Ints:
        """Where each site's operators begin, in a list of all sites' operators."""
        return np.cumsum([0, *map(len, self.spans)])

    @cached_property
    def odd(self) -> np.ndarray:
        """Which operators of that list change the fermion parity."""
        sites = zip(self.spans, self.parities, strict=True)
        return np.concatenate([abs(span) @ odd_operators(p) > 0.5 for span, p in sites])

    @cached_property
    def flat(self) -> FlatParts:
        """All parts, laid end to end."""
        return FlatParts(self.parts, self.starts)

    @cached_property
    def norms(self) -> Reals:
        """The norm of each part's values, which no on-site unitary changes."""
        return np.sqrt(self.flat.by_part(self.flat.values**2))

    @cached_property
    def probes(self) -> tuple[Complexes, ...]:
        """A few generic matrices for each site. A part is known by its overlaps with them."""
        return random_probes(self.dimensions, _PROBES)

    @cached_property
    def overlaps(self) -> Complexes:
        """By (part, probe)."""
        return _overlaps(self, self.probes)

    @cached_property
    def by_support(self) -> dict[tuple[int, tuple[int, ...]], TermPart]:
        """The part of each term on each set of sites."""
        return {(part.term, part.sites): part for part in self.parts}

    def flat_indices(self, part: TermPart) -> Ints:
        """Return a part's indices into the list of all sites' operators."""
        return np.asarray(part.indices + self.starts[list(part.sites)])

    def shape(self, part: TermPart) -> tuple[int, ...]:
        """Return the shape of a part's tensor."""
        return tuple(len(self.spans[site]) for site in part.sites)

    def dense(self, part: TermPart, maps: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """Return a part's tensor, with each axis multiplied by a matrix from the right."""
        tensor = np.zeros(self.shape(part))
        tensor[tuple(part.indices.T)] = part.values
        for matrix in maps or ():
            tensor = np.tensordot(tensor, matrix, (0, 0))
        return tensor


def random_probes(dimensions: Sequence[int], count: int) -> tuple[Complexes, ...]:
    """Return matrices whose coordinates are random phases, so long products keep their size."""
    rng = np.random.default_rng(0)
    phases = (np.exp(2j * np.pi * rng.random((count, q * q - 1))) for q in dimensions)
    return tuple(map(from_coordinates, phases))


def probe_coordinates(terms: SplitTerms, probes: Sequence[Complexes]) -> Complexes:
    """Return the overlaps by (probe, operator in the list of all sites' operators)."""
    return np.hstack([coordinates(x) @ span.T for x, span in zip(probes, terms.spans, strict=True)])


def _overlaps(terms: SplitTerms, probes: Sequence[Complexes]) -> Complexes:
    return terms.flat.overlaps(probe_coordinates(terms, probes))


def changes(source: SplitTerms, target: SplitTerms, unitaries: Sequence[Complexes]) -> Reals:
    """Return an estimate of ‖u h u† − h'‖ for each part h of the source and h' of the target."""
    turned = [u @ x @ dagger(u) for u, x in zip(unitaries, source.probes, strict=True)]
    return np.asarray(np.sqrt((abs(_overlaps(target, turned) - source.overlaps) ** 2).mean(axis=1)))


def takes(source: SplitTerms, target: SplitTerms, unitaries: Sequence[Complexes]) -> bool:
    """Return whether the unitaries take each part to the target's, within the tolerance."""
    return bool(changes(source, target, unitaries).max(initial=0) < source.tolerance.change)


def _moved_back(
    terms: SplitTerms, part: TermPart, permutation: Ints, conjugate: bool
) -> TermPart | None:
    images = [int(permutation[site]) for site in part.sites]
    ordered = sorted(images)
    image = terms.by_support.get((part.term, tuple(ordered)))
    if image is None:
        return None
    legs = [ordered.index(site) for site in images]
    values = image.values * (image.size / part.size)
    if terms.odd.any():
        odd = terms.odd[terms.flat_indices(image)][:, legs].astype(np.int64)
        crossing = np.triu(np.greater.outer(legs, legs))
        exchanges = (odd @ crossing * odd).sum(axis=1) + conjugate * (odd.sum(axis=1) // 2)
        values = values * (1 - 2 * (exchanges % 2))
    return TermPart(part.term, part.sites, image.indices[:, legs], values, part.size)


def pulled_back(terms: SplitTerms, permutation: Ints, conjugate: bool) -> SplitTerms | None:
    """Return the image of each part, moved back to the part's own sites, and perhaps conjugated.

    On-site unitaries complete an operation if they take the terms to these. None if none can.
    """
    stays = not terms.odd.any() and (permutation == np.arange(len(permutation))).all()
    parts = list(terms.parts) if stays else []
    for part in () if stays else terms.parts:
        if (moved := _moved_back(terms, part, permutation, conjugate)) is None:
            return None
        parts.append(moved)
    spans = [terms.spans[site] for site in permutation]
    if conjugate:
        imaginary = (operator_basis(q).imag.any(axis=(1, 2)) for q in terms.dimensions)
        spans = [span * (1 - 2 * signs) for span, signs in zip(spans, imaginary, strict=True)]
    return replace(terms, spans=tuple(spans), parts=tuple(parts))


def restricted(terms: SplitTerms, sites: Sequence[int], which: Sequence[int]) -> SplitTerms:
    """Return some parts, on some sites that hold them all, numbered afresh."""
    if len(sites) == len(terms.spans):
        return replace(terms, parts=tuple(terms.parts[k] for k in which))
    number = {site: k for k, site in enumerate(sites)}
    parts = (terms.parts[k] for k in which)
    return SplitTerms(
        tuple(terms.parities[site] for site in sites),
        tuple(terms.spans[site] for site in sites),
        tuple(part._replace(sites=tuple(number[site] for site in part.sites)) for part in parts),
        terms.tolerance,
    )


def marginals(
    terms: SplitTerms, part: TermPart, metrics: Sequence[Reals] | None = None
) -> list[Reals]:
    """Return, for each of a part's sites, the part times itself with all other sites summed out.

    They turn as the site's operators do. ``metrics`` weight the sums, by site; each has trace 1.
    """
    shape, count = terms.shape(part), len(part.values)
    weights = [
        np.eye(d) if metrics is None else metrics[j] for j, d in zip(part.sites, shape, strict=True)
    ]
    if count == 1:
        return [
            np.diag(np.arange(d) == a) + 0.0 for d, a in zip(shape, part.indices[0], strict=True)
        ]
    if math.prod(shape) <= min(16 * count**2, _ENTRIES_AT_ONCE):
        found = _dense_marginals(terms, part, None if metrics is None else weights)
    else:
        found = _sparse_marginals(part, weights)
    return [matrix / matrix.trace() for matrix in found]


def _dense_marginals(terms: SplitTerms, part: TermPart, weights: list[Reals] | None) -> list[Reals]:
    if weights is None:
        plain = terms.dense(part)
        unfolded = (plain.swapaxes(0, axis).reshape(n, -1) for axis, n in enumerate(plain.shape))
        return [rows @ rows.T for rows in unfolded]
    roots = [np.linalg.cholesky(weight) for weight in weights]
    tensor, found = terms.dense(part, roots), []
    for axis, root in enumerate(roots):
        rows = np.linalg.solve(root.T, np.moveaxis(tensor, axis, 0).reshape(len(root), -1))
        found.append(rows @ rows.T)
    return found


def _sparse_marginals(part: TermPart, weights: list[Reals]) -> list[Reals]:
    legs = list(zip(weights, part.indices.T, strict=True))
    found = [np.zeros_like(weight) for weight in weights]
    step = max(1, _ENTRIES_AT_ONCE // part.indices.size)
    for start in range(0, len(part.values), step):
        rows = slice(start, start + step)
        grams = np.array([weight[index[rows]][:, index] for weight, index in legs])
        others = np.ones_like(grams)
        others[1:] = np.cumprod(grams[:-1], axis=0)
        others[:-1] *= np.cumprod(grams[:0:-1], axis=0)[::-1]
        for total, other, (_, index) in zip(found, others, legs, strict=True):
            spread = np.eye(len(total))[index] * part.values[:, None]
            total += spread[rows].T @ other @ spread
    return found


def site_marginals(
    terms: SplitTerms, weights: Sequence[float] | Reals, metrics: Sequence[Reals] | None = None
) -> list[Reals]:
    """Return the sum of each site's marginals, with a weight for each part."""
    totals = [np.zeros((len(span),) * 2) for span in terms.spans]
    for part, weight in zip(terms.parts, weights, strict=True):
        if weight:
            strength = weight * (part.values @ part.values)
            for site, matrix in zip(part.sites, marginals(terms, part, metrics), strict=True):
                totals[site] += strength * matrix
    return totals


def generic_weights(terms: SplitTerms, seed: int = 0) -> Reals:
    """Return a generic weight for each part."""
    return np.random.default_rng(seed).uniform(0.5, 1.5, len(terms.parts))
