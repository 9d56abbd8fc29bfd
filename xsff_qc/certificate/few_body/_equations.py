"""[h, Σ_k x_k B_k] = 0 as linear equations for x, with the B_k on a few sites each."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack
from scipy.sparse.csgraph import connected_components

from xsff_qc._base import Reals, complex_normal, stream
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.terms._site_basis import null_space, odd_operators, operator_basis
from xsff_qc.models import (
    Factor,
    PauliSum,
    Product,
    Space,
    parities,
    sum_matrix,
)

_LARGEST_SYSTEM = 1600  # unknowns that are solved for together, in about a second
# Of the largest singular value. Their squares must stay clear of the Gram matrix's rounding.
_CANDIDATE = 1e-4


def operators_on(space: Space, supports: Sequence[Sequence[int]]) -> Iterator[Product]:
    """Yield an orthonormal basis of the even Hermitian operators that act on all of each set."""
    choices = [
        [
            (Factor((site,), matrix), bool(odd))
            for matrix, odd in zip(
                operator_basis(q), odd_operators(parities(space, site)), strict=True
            )
        ]
        for site, q in enumerate(space.dimensions)
    ]
    for sites in supports:
        for choice in itertools.product(*(choices[site] for site in sites)):
            if (count := sum(odd for _, odd in choice)) % 2 == 0:
                yield Product(1j ** math.comb(count, 2), tuple(factor for factor, _ in choice))


def string_equations(terms: Sequence[PauliSum], basis: PauliSum) -> csr_array:
    """Return a row for each string of each term's commutator, with the terms of norm one."""
    sizes = [np.linalg.norm(term.coefficients) or 1 for term in terms]
    strings = PauliSum.joined(t.scaled(1 / size) for t, size in zip(terms, sizes, strict=True))
    own, other = _letters(strings), _letters(basis)
    # Two strings multiply with a factor i for each XY, YZ or ZX, and −i for each reverse.
    turns = coo_array(sum(own[k - 1] @ other[k].T - own[k] @ other[k - 1].T for k in range(3)))
    odd = turns.data % 2 == 1
    left, right, signs = turns.row[odd], turns.col[odd], 2 - turns.data[odd] % 4
    # A product of strings is known by the XOR of their hashes, so it is never written out.
    rng = stream(0, "string hashes")
    keys = rng.integers(2**63, size=2 * basis.qubits)
    owners = np.repeat(rng.integers(2**63, size=len(terms)), [len(term) for term in terms])
    products = (_hashes(strings, keys) ^ owners)[left] ^ _hashes(basis, keys)[right]
    distinct, rows = np.unique(products, return_inverse=True)
    values = 2 * signs * (strings.coefficients[left] * basis.coefficients[right]).real
    return csr_array((values, (rows, right)), shape=(len(distinct), len(basis)))


def _letters(strings: PauliSum) -> list[csr_array]:
    x, z = strings.x, strings.z
    return [csr_array(bits).astype(np.int32) for bits in (x & ~z, x & z, z & ~x)]


def _hashes(strings: PauliSum, keys: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(strings), dtype=np.int64)
    rows, columns = np.nonzero(np.hstack([strings.x, strings.z]))
    np.bitwise_xor.at(hashes, rows, keys[columns])
    return hashes


def state_solutions(
    space: Space,
    terms: Sequence[csr_array],
    basis: Sequence[Product],
    tolerance: float,
    clock: Clock,
) -> Reals:
    """Solve the conditions on some amplitudes of generic states, for sites of any dimension."""
    rng, size = stream(0, "few-body charges"), terms[0].shape[0]
    units = [term * (size**0.5 / (np.linalg.norm(term.data) or 1)) for term in terms]
    # Two generic sums of the terms generate them all.
    weights = rng.normal(size=(min(len(terms), 2), len(terms))) / len(terms) ** 0.5
    sums = vstack([sum(w * unit for w, unit in zip(row, units, strict=True)) for row in weights])
    states = complex_normal(rng, size, math.ceil(2 * len(basis) / size))
    moved = (sums @ states).reshape(len(weights), size, -1)
    amplitudes = rng.permutation(moved.size)[: 2 * len(basis)]
    columns = []
    for product in basis:
        clock.check()
        matrix = sum_matrix(space, [product])
        change = sums @ (matrix @ states) - np.vstack([matrix @ each for each in moved])
        columns.append(change.ravel()[amplitudes].view(np.float64))
    equations = np.array(columns).T / (2 * len(amplitudes)) ** 0.5
    return _kernel(equations, equations.T @ equations, tolerance)


def _kernel(equations: csr_array | Reals, gram: Reals, tolerance: float) -> Reals:
    values, vectors = np.linalg.eigh(gram)
    near = vectors[:, values <= max(_CANDIDATE**2 * values[-1], tolerance**2)]
    left = equations @ near
    return np.asarray(null_space(left[left.any(axis=1)], tolerance) @ near.T)


def sparse_solutions(equations: csr_array, tolerance: float, clock: Clock) -> Reals | None:
    """Return orthonormal rows that span the solutions; None if too many unknowns are coupled.

    A string that is a solution by itself is a product operation, and is left out.
    """
    pattern = (abs(equations) > tolerance).astype(np.int32)
    # An equation with one unknown sets it to zero. In a generic model that leaves none.
    alive = (pattern.sum(axis=0) > 0).astype(np.int32)
    while (forced := alive * (pattern.T @ (pattern @ alive == 1).astype(np.int32)) > 0).any():
        alive[forced] = 0
    unknowns = np.flatnonzero(alive)
    rest, pattern = equations.tocsc()[:, unknowns], pattern.tocsc()[:, unknowns]
    count, labels = connected_components(pattern.T @ pattern, directed=False)
    found = []
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        if len(members) > _LARGEST_SYSTEM:
            return None
        clock.check()
        part = rest[:, members]
        for solution in _kernel(part, (part.T @ part).toarray(), tolerance):
            found.append(np.zeros(len(alive)))
            found[-1][unknowns[members]] = solution
    return np.reshape(found, (len(found), len(alive)))
