"""Basis states and sparse matrices of terms. Only the states of the space are ever listed."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import DUST, Complexes, InputError, Ints, Reals
from xsff_qc.models._lattice import MAX_SITES
from xsff_qc.models._model import Charge, Factor, Product, Space, Term

MAX_DIMENSION = 2**20
"""The most states that a Hilbert space may have."""


_ENTRIES_PER_SUM = 2**20


class Entries(NamedTuple):
    """Matrix entries: column ``columns[k]`` holds ``values[k]`` × the state ``states[k]``."""

    states: Ints
    columns: Ints
    values: Complexes

    def select(self, which: slice | np.ndarray) -> "Entries":
        """Return some of the entries."""
        return Entries(self.states[which], self.columns[which], self.values[which])


def occupations(space: Space, site: int) -> Ints:
    """Return the number of particles in each level of a site."""
    digits = np.arange(space.dimensions[site])
    return np.bitwise_count(digits).astype(np.int64) if space.statistics == "fermion" else digits


def space_dimension(space: Space) -> int:
    """Return D without listing any state, and refuse a space that is empty or too large."""
    sites = len(space.dimensions)
    if sites > MAX_SITES or math.prod(space.dimensions) >= 2**63:
        digits = sum(map(math.log10, space.dimensions))
        raise InputError(
            f"The {sites} sites have about 1e{digits:.0f} product states, too many to index. The "
            f"limit on the Hilbert space is {MAX_DIMENSION:,} states. Use fewer sites."
        )
    dimension = math.prod(space.dimensions)
    if space.particles is not None:
        counts = np.ones(1, dtype=np.int64)
        for site in range(sites):
            counts = np.convolve(counts, np.bincount(occupations(space, site)))
        if not 0 <= space.particles < len(counts):
            raise InputError(
                f"No state has {space.particles} particles: these sites hold from 0 to "
                f"{len(counts) - 1}. Change the number of particles or the sites' dimension."
            )
        dimension = int(counts[space.particles])
    if dimension > MAX_DIMENSION:
        raise InputError(
            f"The Hilbert space has {dimension:,} states; the limit is {MAX_DIMENSION:,}. "
            "Use fewer sites, or fix the number of particles."
        )
    return dimension


@lru_cache(maxsize=4)
def basis_states(space: Space) -> Ints:
    """Return the Kronecker index of each basis state, in increasing order and read-only."""
    dimension = space_dimension(space)
    if space.particles is None:
        states = np.arange(dimension)
    else:
        states, missing = np.zeros(1, dtype=np.int64), np.array([space.particles])
        numbers = [occupations(space, site) for site in range(len(space.dimensions))]
        for site, number in enumerate(numbers):
            states = (states[:, None] * len(number) + np.arange(len(number))).ravel()
            missing = (missing[:, None] - number).ravel()
            room = sum(later.max() for later in numbers[site + 1 :])
            possible = (missing >= 0) & (missing <= room)
            states, missing = states[possible], missing[possible]
    states.setflags(write=False)
    return states


def stride(space: Space, site: int) -> int:
    """Return how far one level of a site moves the Kronecker index."""
    return math.prod(space.dimensions[site + 1 :])


def site_digits(space: Space, states: Ints, site: int) -> Ints:
    """Return the level of one site in each state."""
    leading, q = states // stride(space, site), space.dimensions[site]
    return leading - leading // q * q  # NumPy divides much faster than it takes remainders


def total_charge(space: Space, charge: Charge) -> Reals:
    """Return the charge of each basis state."""
    states, sites = basis_states(space), enumerate(charge.values)
    return np.asarray(sum(np.array(values)[site_digits(space, states, j)] for j, values in sites))


def _front_signs(space: Space, states: Ints, sites: Sequence[int]) -> Ints:
    """Return the sign of moving the fermions of ``sites`` to the front, in that order."""
    masks = [(q - 1) * stride(space, site) for site, q in enumerate(space.dimensions)]
    exchanges = np.zeros(len(states), dtype=np.uint8)
    for position, site in enumerate(sites):
        passed = sum(masks[other] for other in range(site) if other not in sites[:position])
        exchanges ^= np.bitwise_count(states & masks[site]) & np.bitwise_count(states & passed)
    return 1 - 2 * (exchanges & 1).astype(np.int64)


def apply_matrix(space: Space, sites: Sequence[int], matrix: Complexes, old: Entries) -> Entries:
    """Apply a matrix on some sites as a plain Kronecker factor, with no fermion signs."""
    local = np.zeros(len(old.states), dtype=np.int64)
    offsets = np.zeros(1, dtype=np.int64)
    for site in sites:
        digits = np.arange(space.dimensions[site])
        local = local * len(digits) + site_digits(space, old.states, site)
        offsets = (offsets[:, None] + digits * stride(space, site)).ravel()
    sizes = np.abs(matrix)
    sources, targets = np.nonzero(DUST * sizes.max() < sizes.T)
    per_column = np.bincount(sources, minlength=len(offsets))
    picks = local
    if (per_column != 1).any():
        counts = per_column[local]
        parents = np.repeat(np.arange(len(local)), counts)
        shifts = np.cumsum(per_column)[local] - np.cumsum(counts)
        old, picks = old.select(parents), np.arange(len(parents)) + shifts[parents]
    return Entries(
        old.states + (offsets[targets] - offsets[sources])[picks],
        old.columns,
        old.values * matrix[targets, sources][picks],
    )


def _apply_factor(space: Space, factor: Factor, old: Entries) -> Entries:
    if space.statistics != "fermion":
        return apply_matrix(space, factor.sites, factor.matrix, old)
    old = old._replace(values=old.values * _front_signs(space, old.states, factor.sites))
    new = apply_matrix(space, factor.sites, factor.matrix, old)
    return new._replace(values=new.values * _front_signs(space, new.states, factor.sites))


def _apply_products(
    space: Space, products: Sequence[Product], entries: Entries, depth: int = 0
) -> Iterator[Entries]:
    """Yield each product's entries. Products that end in the same factors share that work."""
    branches: dict[tuple[tuple[int, ...], bytes], list[Product]] = {}
    for product in products:
        if len(product.factors) == depth:
            yield entries._replace(values=product.coefficient * entries.values)
        else:
            factor = product.factors[-1 - depth]
            branches.setdefault((factor.sites, factor.matrix.tobytes()), []).append(product)
    for branch in branches.values():
        applied = _apply_factor(space, branch[0].factors[-1 - depth], entries)
        yield from _apply_products(space, branch, applied, depth + 1)


def identity_entries(space: Space) -> Entries:
    """Return the entries of the identity matrix."""
    states = basis_states(space)
    return Entries(states, np.arange(len(states)), np.ones(len(states), dtype=np.complex128))


def to_matrix(space: Space, entries: Entries) -> tuple[csr_array, Entries]:
    """Return the matrix of the entries within the space, and the entries that lie outside it."""
    states = basis_states(space)
    outside = entries.select(np.arange(0))
    if space.particles is not None:
        rows = np.searchsorted(states, entries.states).clip(max=len(states) - 1)
        inside = states[rows] == entries.states
        entries, outside = entries._replace(states=rows).select(inside), entries.select(~inside)
    index = (entries.states.astype(np.int32), entries.columns.astype(np.int32))
    return csr_array((entries.values, index), shape=(len(states), len(states))), outside


def _joined(pieces: Sequence[Entries]) -> Entries:
    return Entries(*(np.concatenate(parts) for parts in zip(*pieces, strict=True)))


def term_matrix_and_leak(space: Space, term: Term) -> tuple[csr_array, float]:
    """Return a term's matrix, and its largest element into another number of particles."""
    identity = identity_entries(space)
    total, nothing = to_matrix(space, identity.select(slice(0)))
    leaks = [nothing]
    pieces = _apply_products(space, term.products, identity)
    while batch := list(itertools.islice(pieces, max(1, _ENTRIES_PER_SUM // total.shape[0]))):
        matrix, leak = to_matrix(space, _joined(batch))
        total = total + matrix
        leaks.append(leak)
    outside = _joined(leaks)
    if not len(outside.states):
        return pruned(total), 0.0
    rows = np.unique(outside.states, return_inverse=True)[1]
    return pruned(total), float(abs(csr_array((outside.values, (rows, outside.columns)))).max())


def term_matrix(space: Space, term: Term) -> csr_array:
    """Return a term without its coupling, as a complex matrix on ``basis_states(space)``."""
    return term_matrix_and_leak(space, term)[0]


def pruned(matrix: csr_array) -> csr_array:
    """Drop, in place, the entries that are rounding errors of zero."""
    sizes = np.abs(matrix.data)
    matrix.data[sizes <= DUST * sizes.max(initial=0)] = 0
    matrix.eliminate_zeros()
    return matrix
