"""An element of N, U = (move the sites) × (⊗ local matrices), and how it acts."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import FINE_ROUNDING, INPUT_ROUNDING, Complexes, InputError, Ints
from xsff_qc.models._matrices import apply_matrix, identity_entries, to_matrix
from xsff_qc.models.hilbert._fermions import exchange_signs, matrix_parity, unfold_strings
from xsff_qc.models.hilbert._space import Space, digit_classes, occupations, parities
from xsff_qc.models.hilbert._states import basis_states, diagonal_sum, site_digits, stride


def crossings(permutation: Sequence[int]) -> list[tuple[int, int]]:
    """Return the pairs of sites that pass each other."""
    pairs = itertools.combinations(range(len(permutation)), 2)
    return [(a, b) for a, b in pairs if permutation[a] > permutation[b]]


@dataclass(frozen=True, eq=False)
class Operation:
    """A unitary U_n: ``local[j]`` acts on site j, whose state then moves to ``permutation[j]``.

    The local matrices are plain Kronecker factors, with any Jordan-Wigner strings folded in
    (``fold_strings``). Moving fermions adds their exchange sign. Other modules use the methods.
    """

    name: str
    local: tuple[Complexes, ...]
    permutation: tuple[int, ...]

    @classmethod
    def identity(cls, space: Space) -> "Operation":
        """Return the operation that does nothing."""
        local = tuple(np.eye(q, dtype=np.complex128) for q in space.dimensions)
        return cls("1", local, tuple(range(len(local))))

    @property
    def moves_sites(self) -> bool:
        """Whether it permutes any sites."""
        return any(site != target for site, target in enumerate(self.permutation))

    @property
    def is_monomial(self) -> bool:
        """Whether it takes each basis state to one basis state."""
        return all(np.count_nonzero(abs(u) > FINE_ROUNDING) == len(u) for u in self.local)

    def compose(self, space: Space, right: "Operation") -> "Operation":
        """Return U U_right."""
        outer = [self.local[target] for target in right.permutation]
        if space.has_fermions and right.moves_sites:
            # An odd matrix that acts before the move, not after it, changes the exchange signs.
            odd = [matrix_parity(space, (j,), matrix) or 0 for j, matrix in enumerate(outer)]
            for a, b in crossings(right.permutation) if any(odd) else ():
                if odd[a]:
                    outer[b] = outer[b] * (-1) ** (parities(space, b) + odd[b])
                if odd[b]:
                    outer[a] = outer[a] * (-1) ** parities(space, a)
        return Operation(
            self.name if right.name == "1" else f"{self.name}·{right.name}",
            tuple(u @ v for u, v in zip(outer, right.local, strict=True)),
            tuple(self.permutation[target] for target in right.permutation),
        )

    def conjugate(self) -> "Operation":
        """Return the complex conjugate U*."""
        return replace(self, local=tuple(u.conj() for u in self.local))

    def times(self, phase: complex) -> "Operation":
        """Return phase × U."""
        return replace(self, local=(self.local[0] * phase, *self.local[1:]))

    def in_frame(self, frame: Sequence[Complexes]) -> "Operation":
        """Return W† U W, where W = ⊗ ``frame[j]`` keeps each site's fermion parity."""
        sites = zip(self.permutation, self.local, frame, strict=True)
        return replace(self, local=tuple(frame[to].conj().T @ u @ w for to, u, w in sites))

    def image(self, sites: Iterable[int]) -> frozenset[int]:
        """Return the sites of U T U†, for a term T on these sites."""
        return frozenset(self.permutation[site] for site in sites)

    def matrix(self, space: Space) -> csr_array:
        """Return U on ``basis_states(space)``. It is only sparse if the local matrices are."""
        entries = identity_entries(space)
        for site, matrix in enumerate(self.local):
            entries = apply_matrix(space, (site,), matrix, entries)
        if self.moves_sites:
            moved, signs = self._move(space, entries.states)
            entries = entries._replace(states=moved, values=entries.values * signs)
        return to_matrix(space, entries)[0]

    def basis_images(self, space: Space) -> tuple[Ints, Complexes]:
        """Return y and the phase in U|x⟩ = phase |y⟩ for each basis state x, if U is monomial."""
        local = tuple(u * (abs(u) > FINE_ROUNDING) for u in self.local)
        matrix = replace(self, local=local).matrix(space).tocsc()
        return matrix.indices, matrix.data / abs(matrix.data)

    def action(self, space: Space) -> Callable[[Complexes], Complexes]:
        """Return the map from vectors, by (state, vector), to U × vectors, with no dense U."""
        if not space.is_product or self.is_monomial:
            return self.matrix(space).dot
        return partial(self._apply_site_by_site, space)

    def trace(self, space: Space) -> complex:
        """Return tr U."""
        if not self.moves_sites:
            return diagonal_sum(space, [matrix.diagonal() for matrix in self.local])
        if space.is_product and not space.has_fermions:
            return math.prod(self._cycle_traces())
        states = basis_states(space)
        values = np.ones(len(states), dtype=np.complex128)
        for site, target in enumerate(self.permutation):
            before, after = site_digits(space, states, site), site_digits(space, states, target)
            values = values * self.local[site][after, before]
            kept = abs(values) > FINE_ROUNDING**2
            states, values = states[kept], values[kept]
        digits = [site_digits(space, states, target) for target in self.permutation]
        return complex(values @ exchange_signs(space, self.permutation, digits))

    def factored(self) -> tuple[tuple[Complexes, ...], tuple[int, ...]]:
        """Return U as a circuit on the sites: a unitary for each, then where each one goes."""
        return self.local, self.permutation

    def table(self, space: Space) -> dict[str, Any]:
        """Return its entry in ``symmetry.generators``, with a matrix for each site."""
        try:
            operators, strings = unfold_strings(space, self.local), None
        except InputError:  # no product of fermion operators, so only a plain Kronecker product
            operators, strings = self.local, False
        return {
            "name": self.name,
            "operators": operators,
            "permutation": self.permutation,
            "strings": strings,
        }

    def has_strings(self, space: Space) -> bool:
        """Return whether Jordan-Wigner strings make any difference to how it is written."""
        table = self.table(space)
        same = all(map(np.array_equal, self.local, table["operators"]))
        return table["strings"] is False or not same

    def _move(self, space: Space, states: Ints) -> tuple[Ints, Ints]:
        """Return the states with their sites moved, and the signs."""
        targets = self.permutation
        digits = [site_digits(space, states, site) for site in range(len(targets))]
        moved = sum(digit * stride(space, to) for digit, to in zip(digits, targets, strict=True))
        return np.asarray(moved), exchange_signs(space, targets, digits)

    def _apply_site_by_site(self, space: Space, vectors: Complexes) -> Complexes:
        tensor, count = vectors, vectors.shape[1]
        for site, matrix in enumerate(self.local):
            tensor = matrix @ tensor.reshape(-1, len(matrix), stride(space, site) * count)
        moved, signs = self._move(space, basis_states(space))
        result = np.empty(vectors.shape, dtype=np.complex128)
        result[moved] = tensor.reshape(vectors.shape) * signs[:, None]
        return result

    def _cycle_traces(self) -> Iterator[complex]:
        """Yield the trace of the product of the local matrices around each cycle of sites."""
        unseen = set(range(len(self.local)))
        while unseen:
            site = min(unseen)
            around = np.eye(len(self.local[site]), dtype=np.complex128)
            while site in unseen:
                unseen.remove(site)
                around, site = self.local[site] @ around, self.permutation[site]
            yield complex(around.trace())


def common_eigenframe(space: Space, operations: Iterable[Operation]) -> list[Complexes]:
    """Return a basis for each site that diagonalises the local matrices of several operations.

    One is passed over unless it commutes, site by site, with those taken before it. The bases keep
    the space and the fermion numbers.
    """
    taken: list[tuple[Complexes, ...]] = []
    for operation in operations:
        pairs = (pair for other in taken for pair in zip(operation.local, other, strict=True))
        if all(abs(u @ v - v @ u).max() < INPUT_ROUNDING for u, v in pairs):
            taken.append(operation.local)
    weights = np.exp(2j * np.pi * np.random.default_rng(0).random(len(taken)))
    frame = []
    for site, q in enumerate(space.dimensions):
        mixture = np.tensordot(weights, [local[site] for local in taken], 1)
        mixture = mixture + mixture.conj().T
        fermions = occupations(space, site) * (space.site_statistics[site] == "fermion")
        numbers = fermions + q * digit_classes(space, site)
        basis = np.zeros((q, q), dtype=np.complex128)
        for number in np.unique(numbers):
            block = np.ix_(numbers == number, numbers == number)
            basis[block] = np.linalg.eigh(np.real_if_close(mixture[block]))[1]
        frame.append(basis)
    return frame
