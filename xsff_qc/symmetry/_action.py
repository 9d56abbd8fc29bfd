"""How an operation U = (move the sites) × (⊗ local matrices) acts on the Hilbert space."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, Ints
from xsff_qc.models import (
    Operation,
    Space,
    apply_matrix,
    basis_states,
    diagonal_sum,
    identity_entries,
    matrix_parity,
    parities,
    site_digits,
    stride,
    to_matrix,
)

NEGLIGIBLE = 1e-12
"""Entries of a unitary below this count as zero."""


def identity_operation(space: Space) -> Operation:
    """Return the operation that does nothing."""
    local = tuple(np.eye(q, dtype=np.complex128) for q in space.dimensions)
    return Operation("1", local, tuple(range(len(local))))


def moves_sites(operation: Operation) -> bool:
    """Return whether the operation permutes any sites."""
    return any(site != target for site, target in enumerate(operation.permutation))


def is_monomial(operation: Operation) -> bool:
    """Return whether the operation takes each basis state to one basis state."""
    return all(np.count_nonzero(abs(u) > NEGLIGIBLE) == len(u) for u in operation.local)


def crossings(permutation: Sequence[int]) -> list[tuple[int, int]]:
    """Return the pairs of sites that pass each other."""
    pairs = itertools.combinations(range(len(permutation)), 2)
    return [(a, b) for a, b in pairs if permutation[a] > permutation[b]]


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


def _move(space: Space, permutation: Sequence[int], states: Ints) -> tuple[Ints, Ints]:
    """Return the states with their sites moved, and the signs."""
    digits = [site_digits(space, states, site) for site in range(len(permutation))]
    moved = sum(digit * stride(space, to) for digit, to in zip(digits, permutation, strict=True))
    return np.asarray(moved), exchange_signs(space, permutation, digits)


def operation_matrix(space: Space, operation: Operation) -> csr_array:
    """Return U on ``basis_states(space)``. It is only sparse if the local matrices are."""
    entries = identity_entries(space)
    for site, matrix in enumerate(operation.local):
        entries = apply_matrix(space, (site,), matrix, entries)
    if moves_sites(operation):
        moved, signs = _move(space, operation.permutation, entries.states)
        entries = entries._replace(states=moved, values=entries.values * signs)
    return to_matrix(space, entries)[0]


def apply_operation(space: Space, operation: Operation, vectors: Complexes) -> Complexes:
    """Return U × vectors, by (state, vector), without the matrix of U where that is dense."""
    if not space.is_product or is_monomial(operation):
        return np.asarray(operation_matrix(space, operation) @ vectors)
    tensor = vectors
    for site, matrix in enumerate(operation.local):
        tensor = matrix @ tensor.reshape(-1, len(matrix), stride(space, site) * vectors.shape[1])
    moved, signs = _move(space, operation.permutation, basis_states(space))
    result = np.empty(vectors.shape, dtype=np.complex128)
    result[moved] = tensor.reshape(vectors.shape) * signs[:, None]
    return result


def compose(space: Space, left: Operation, right: Operation) -> Operation:
    """Return U_left U_right."""
    outer = [left.local[target] for target in right.permutation]
    if space.has_fermions and moves_sites(right):
        # An odd matrix that acts before the move, not after it, changes the exchange signs.
        odd = [matrix_parity(space, (j,), matrix) or 0 for j, matrix in enumerate(outer)]
        for a, b in crossings(right.permutation) if any(odd) else ():
            if odd[a]:
                outer[b] = outer[b] * (-1) ** (parities(space, b) + odd[b])
            if odd[b]:
                outer[a] = outer[a] * (-1) ** parities(space, a)
    return Operation(
        left.name if right.name == "1" else f"{left.name}·{right.name}",
        tuple(u @ v for u, v in zip(outer, right.local, strict=True)),
        tuple(left.permutation[target] for target in right.permutation),
    )


def _cycle_traces(operation: Operation) -> Iterator[complex]:
    """Yield the trace of the product of the local matrices around each cycle of sites."""
    unseen = set(range(len(operation.local)))
    while unseen:
        site = min(unseen)
        around = np.eye(len(operation.local[site]), dtype=np.complex128)
        while site in unseen:
            unseen.remove(site)
            around, site = operation.local[site] @ around, operation.permutation[site]
        yield complex(around.trace())


def operation_trace(space: Space, operation: Operation) -> complex:
    """Return tr U."""
    if not moves_sites(operation):
        return diagonal_sum(space, [matrix.diagonal() for matrix in operation.local])
    if space.is_product and not space.has_fermions:
        return math.prod(_cycle_traces(operation))
    states = basis_states(space)
    values = np.ones(len(states), dtype=np.complex128)
    for site, target in enumerate(operation.permutation):
        before, after = site_digits(space, states, site), site_digits(space, states, target)
        values = values * operation.local[site][after, before]
        kept = abs(values) > NEGLIGIBLE**2
        states, values = states[kept], values[kept]
    digits = [site_digits(space, states, target) for target in operation.permutation]
    return complex(values @ exchange_signs(space, operation.permutation, digits))
