"""Sparse matrices of terms. Only the states of the space are ever listed."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import DUST, FINE_ROUNDING, Complexes, Ints
from xsff_qc.models._term import ONE, Factor, Product, Term
from xsff_qc.models.hilbert._space import Space, parities, sites_alone
from xsff_qc.models.hilbert._states import basis_states, broken_rule, site_digits, stride

_ENTRIES_PER_SUM = 2**20


class Entries(NamedTuple):
    """Matrix entries: column ``columns[k]`` holds ``values[k]`` × the state ``states[k]``."""

    states: Ints
    columns: Ints
    values: Complexes

    def select(self, which: slice | np.ndarray) -> "Entries":
        """Return some of the entries."""
        return Entries(self.states[which], self.columns[which], self.values[which])


class Leak(NamedTuple):
    """A term's largest element out of the space, and in words the rule that this breaks."""

    size: float = 0.0
    rule: str = ""


def _fermion_bits(space: Space, states: Ints, last: int) -> tuple[Ints, list[int]]:
    """Return a word for each state, and the bits of it that give each site's fermion parity."""
    dimensions, kinds = space.dimensions, space.site_statistics
    if not any(q & (q - 1) for q in dimensions):
        sites = enumerate(zip(dimensions, kinds, strict=True))
        return states, [(q - 1) * stride(space, j) * (kind == "fermion") for j, (q, kind) in sites]
    words = np.zeros_like(states)
    for site in range(last + 1):
        if kinds[site] == "fermion":
            words |= (parities(space, site) << site)[site_digits(space, states, site)]
    return words, [1 << site for site in range(last + 1)]


def _front_signs(space: Space, states: Ints, sites: Sequence[int]) -> Ints:
    """Return the sign of moving the fermions of ``sites`` to the front, in that order."""
    states, masks = _fermion_bits(space, states, max(sites))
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
    if all(space.site_statistics[site] != "fermion" for site in factor.sites):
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
    if not space.is_product:
        rows = np.searchsorted(states, entries.states).clip(max=len(states) - 1)
        inside = states[rows] == entries.states
        entries, outside = entries._replace(states=rows).select(inside), entries.select(~inside)
    index = (entries.states.astype(np.int32), entries.columns.astype(np.int32))
    return csr_array((entries.values, index), shape=(len(states), len(states))), outside


def _joined(pieces: Sequence[Entries]) -> Entries:
    return Entries(*(np.concatenate(parts) for parts in zip(*pieces, strict=True)))


def term_matrix_and_leak(space: Space, term: Term) -> tuple[csr_array, Leak]:
    """Return a term's matrix, and how far it leaves the space."""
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
        return pruned(total), Leak()
    states, rows = np.unique(outside.states, return_inverse=True)
    sums = abs(csr_array((outside.values, (rows, outside.columns)))).tocoo()
    worst = sums.data.argmax()
    return pruned(total), Leak(sums.data[worst], broken_rule(space, states[sums.row[worst]]))


def term_matrix(space: Space, term: Term) -> csr_array:
    """Return a term without its coupling, as a complex matrix on ``basis_states(space)``."""
    return term_matrix_and_leak(space, term)[0]


def sum_matrix(space: Space, products: Iterable[Product]) -> csr_array:
    """Return a sum of products that is no model's term, as `term_matrix` does."""
    return term_matrix(space, Term("", tuple(products), ONE))


def apply_gates(space: Space, gates: Iterable[Factor], vectors: Complexes) -> Complexes:
    """Apply gates in turn to columns of amplitudes of all product states, with no fermion signs."""
    tensor = vectors.reshape(*space.dimensions, -1)
    for gate in gates:
        front = range(len(gate.sites))
        moved = np.moveaxis(tensor, gate.sites, front)
        acted = gate.matrix @ moved.reshape(len(gate.matrix), -1)
        tensor = np.moveaxis(acted.reshape(moved.shape), front, gate.sites)
    return tensor.reshape(vectors.shape)


def local_matrix(space: Space, term: Term, sites: Sequence[int] | None = None) -> csr_array:
    """Return a term on all product states of its own sites, or of more, as if they were the chain.

    The first site is leftmost in the Kronecker product. No other site's states are listed.
    """
    sites = term.sites if sites is None else sites
    slot = {site: k for k, site in enumerate(sites)}

    def moved(product: Product) -> Product:
        factors = (Factor(tuple(slot[j] for j in f.sites), f.matrix) for f in product.factors)
        return Product(product.coefficient, tuple(factors))

    local = replace(term, products=tuple(map(moved, term.products)))
    return term_matrix(sites_alone(space, sites), local)


def commute(
    a: csr_array | np.ndarray, b: csr_array | np.ndarray, tolerance: float = 10 * FINE_ROUNDING
) -> bool:
    """Return whether two matrices commute, to a tolerance relative to their largest entries."""
    return bool(abs(a @ b - b @ a).max() <= tolerance * abs(a).max() * abs(b).max())


def pruned(matrix: csr_array) -> csr_array:
    """Drop, in place, the entries that are rounding errors of zero."""
    sizes = np.abs(matrix.data)
    matrix.data[sizes <= DUST * sizes.max(initial=0)] = 0
    matrix.eliminate_zeros()
    return matrix
