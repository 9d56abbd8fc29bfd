"""The layout for parts on few sites: every entry of each part's tensor has a place."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from xsff_qc._base import Ints, Reals
from xsff_qc.certificate.near._layout import MOST_ENTRIES, Layout, Map
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import operator_basis, rotations, structure

_LARGEST_SITE = 12
_MOST_SLOPES = 25_000_000


def fits_tensors(terms: SplitTerms) -> bool:
    """Return whether the tensors, and their derivatives along every charge, fit in memory."""
    sizes = [q * q - 1 for q in terms.dimensions]
    shapes = [[sizes[j] for j in part.sites] for part in terms.parts]
    return (
        max(terms.dimensions) <= _LARGEST_SITE
        and sum(map(math.prod, shapes)) <= MOST_ENTRIES
        and sum(math.prod(shape) * sum(shape) for shape in shapes) <= _MOST_SLOPES
    )


class _Batch(NamedTuple):
    """The parts of one shape. ``sites`` is by (part, leg)."""

    shape: tuple[int, ...]
    sites: Ints
    places: slice

    def on_leg(self, vector: Reals, leg: int, matrices: Reals) -> Reals:
        """Multiply one axis of each tensor by its site's matrix, from the left."""
        size, before = self.shape[leg], math.prod(self.shape[:leg])
        own = matrices[self.sites[:, leg], :size, :size]
        if leg == len(self.shape) - 1:
            return np.ravel(vector.reshape(len(own), before, size) @ own.swapaxes(1, 2))
        return np.ravel(own[:, None] @ vector.reshape(len(own), before, size, -1))


class Tensors(Layout):
    """The tensors in each site's whole basis, with those of one shape side by side."""

    def __init__(self, terms: SplitTerms) -> None:
        super().__init__(terms)
        self._sizes = np.diff(self.starts)
        sizes, by_shape = self._sizes.tolist(), defaultdict(list)
        for index, part in enumerate(terms.parts):
            by_shape[tuple(sizes[j] for j in part.sites)].append(index)
        self._batches, self._firsts, end = list[_Batch](), np.zeros(len(terms.parts), np.int64), 0
        owners = [np.zeros(0, np.int64)]
        for shape, members in by_shape.items():
            owners.append(np.repeat(members, count := math.prod(shape)))
            self._firsts[members] = end + count * np.arange(len(members))
            sites = np.array([terms.parts[k].sites for k in members])
            self._batches.append(_Batch(shape, sites, slice(end, end := end + len(owners[-1]))))
        self.owners, self.vector = np.concatenate(owners), np.zeros(end)
        for part, first in zip(terms.parts, self._firsts, strict=True):
            tensor = terms.dense(part, [terms.spans[j] for j in part.sites])
            self.vector[first : first + tensor.size] = tensor.ravel()

    def indices(self, places: Ints) -> Ints:
        """Return the site operators, by (entry, leg), at some places of one part."""
        owner = self.owners[places[0]]
        shape = self._sizes[list(self.terms.parts[owner].sites)]
        return np.column_stack(np.unravel_index(places - self._firsts[owner], shape))

    def slopes(self, vector: Reals) -> Iterator[tuple[slice, Ints, Reals]]:
        """Yield each batch's places, its parts' coordinates, and i[e_a, h] for each of those."""
        for shape, sites, places in self._batches:
            tensors, rows, columns = vector[places].reshape(len(sites), *shape), [], []
            for leg, size in enumerate(shape):
                moved = np.tensordot(structure(math.isqrt(size + 1)), tensors, (2, leg + 1))
                moved = np.moveaxis(moved, (0, 1), (1, leg + 2))
                rows.append(moved.reshape(len(sites), size, -1))
                columns.append(self.starts[sites[:, leg], None] + np.arange(size))
            yield places, np.hstack(columns), np.concatenate(rows, axis=1)

    def gram(self, vector: Reals, reach: np.ndarray | None = None) -> csr_array:
        """Return the matrix of the form ‖i[Q, h]‖² in the coordinates of a charge Q."""
        total = csr_array((self.starts[-1],) * 2)
        for _, columns, rows in self.slopes(vector):
            blocks = rows @ rows.swapaxes(1, 2)
            first, second = np.broadcast_arrays(columns[:, :, None], columns[:, None])
            live = blocks != 0
            total += coo_array((blocks[live], (first[live], second[live])), total.shape).tocsr()
        return total

    def commutators(self, vector: Reals, charges: Reals) -> tuple[Reals, Ints]:
        """Return i[Q, h] by (charge, entry), and the part of each of those entries."""
        return np.array([self.turning(charge)(vector) for charge in charges]), self.owners

    def _by_dimension(self) -> Iterator[tuple[int, Ints]]:
        dimensions = np.array(self.terms.dimensions)
        return ((int(q), np.flatnonzero(dimensions == q)) for q in np.unique(dimensions))

    def _blank(self) -> Reals:
        return np.zeros((len(self._sizes), self._sizes.max(), self._sizes.max()))

    def turning(self, charge: Reals) -> Map:
        """Return the map h → i[Q, h], which is antisymmetric."""
        matrices = self._blank()
        for q, sites in self._by_dimension():
            own = charge[self.starts[sites, None] + np.arange(size := q * q - 1)]
            matrices[sites, :size, :size] = np.tensordot(own, structure(q), 1)

        def turned(vector: Reals) -> Reals:
            result = np.zeros_like(vector)
            for batch in self._batches:
                for leg in range(len(batch.shape)):
                    result[batch.places] += batch.on_leg(vector[batch.places], leg, matrices)
            return result

        return turned

    def site_rotations(self, operation: SiteMap) -> Reals:
        """Return the matrices by which an operation's unitaries turn each site's coordinates."""
        stack, matrices = operation.stack, self._blank()
        for q, sites in self._by_dimension():
            own = stack[sites, :q, :q].conj() if operation.antiunitary else stack[sites, :q, :q]
            matrices[sites, : q * q - 1, : q * q - 1] = rotations(own).swapaxes(1, 2)
        return matrices

    def rotated(self, vector: Reals, matrices: Reals) -> Reals:
        """Return the tensors with every axis multiplied by its site's matrix."""
        result = vector.copy()
        for batch in self._batches:
            for leg in range(len(batch.shape)):
                result[batch.places] = batch.on_leg(result[batch.places], leg, matrices)
        return result

    def pull_back(self, operation: SiteMap) -> csr_array:
        """Return the matrix of `pulled_back`. An operation keeps h if its rotations equal that."""
        sources, signs = np.arange(len(self.vector)), np.ones(len(self.vector))
        parts, permutation = self.terms.parts, operation.permutation.tolist()
        number = {(part.term, part.sites): index for index, part in enumerate(parts)}
        conjugate = operation.antiunitary
        for index, part in enumerate(parts) if conjugate or operation.moves_sites else ():
            images = [permutation[site] for site in part.sites]
            ordered = sorted(images)
            legs, shape = [ordered.index(site) for site in images], self._sizes[ordered]
            own = slice(self._firsts[index], self._firsts[index] + shape.prod())
            moved = np.arange(shape.prod()).reshape(shape).transpose(legs).ravel()
            sources[own] = self._firsts[number[part.term, tuple(ordered)]] + moved
            if conjugate or not self.even.all():
                signs[own] = self._signs(part.sites, legs, conjugate)
        return csr_array((signs, sources, np.arange(len(signs) + 1)), (len(signs),) * 2)

    def _signs(self, sites: tuple[int, ...], legs: list[int], conjugate: bool) -> Ints:
        """Return what exchanging odd operators, and conjugating, do to each entry of a part."""
        digits = np.indices(self._sizes[list(sites)].tolist()).reshape(len(sites), -1)
        odd = (~self.even[self.starts[list(sites), None] + digits]).astype(np.int64)
        flips = (np.triu(np.greater.outer(legs, legs)) @ odd * odd).sum(axis=0)
        if conjugate:
            flips += odd.sum(axis=0) // 2
            for site, own in zip(sites, digits, strict=True):
                flips += operator_basis(self.terms.dimensions[site])[own].imag.any(axis=(1, 2))
        return np.asarray(1 - 2 * (flips % 2))
