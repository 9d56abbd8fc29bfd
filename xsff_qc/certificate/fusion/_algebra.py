"""The commutant as a small algebra: each of its elements is one d × d matrix for each block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import Complexes


@dataclass(frozen=True, eq=False)
class BlockAlgebra:
    """An element is a row of Σ d² numbers: the blocks' matrices, one after the other.

    Attributes:
        bases: Each block's states, by (kept state, level, row of the irrep).
    """

    bases: tuple[Complexes, ...]

    @cached_property
    def unit(self) -> Complexes:
        """The identity."""
        return np.concatenate([np.eye(basis.shape[2]).ravel() + 0j for basis in self.bases])

    @cached_property
    def states(self) -> Complexes:
        """All the blocks' states, as the columns of a unitary."""
        return np.hstack([basis.reshape(len(basis), -1) for basis in self.bases])

    def matrices(self, elements: Complexes) -> list[Complexes]:
        """Return each block's matrix of one element, or of a stack of them."""
        sizes = [basis.shape[2] for basis in self.bases]
        parts = np.split(elements, np.cumsum(np.square(sizes))[:-1], axis=-1)
        return [part.reshape(*part.shape[:-1], d, d) for part, d in zip(parts, sizes, strict=True)]

    def products(self, elements: Complexes) -> Complexes:
        """Return a b by (a, b)."""
        shape = len(elements), len(elements), -1
        return np.concatenate([(m[:, None] @ m).reshape(shape) for m in self.matrices(elements)], 2)

    def adjoints(self, elements: Complexes) -> Complexes:
        """Return a† for each a."""
        blocks = self.matrices(elements.conj())
        return np.hstack([m.swapaxes(1, 2).reshape(len(elements), -1) for m in blocks])

    def dense(self, element: Complexes) -> Complexes:
        """Return an element's matrix on the kept states."""
        pairs = zip(self.bases, self.matrices(element), strict=True)
        turned = np.hstack([(b.reshape(-1, len(o)) @ o).reshape(len(b), -1) for b, o in pairs])
        return np.asarray(turned @ self.states.conj().T)

    def element(self, apply: Callable[[Complexes], Complexes]) -> Complexes:
        """Return the element that an operator of the commutant is."""
        multiplets = (basis[:, 0] for basis in self.bases)
        return np.concatenate([(states.conj().T @ apply(states)).ravel() for states in multiplets])

    def traces(self, apply: Callable[[Complexes], Complexes]) -> Complexes:
        """Return the row whose product with an element O is tr(F O), for any operator F."""
        rows = []
        for basis in self.bases:
            moved = apply(basis.reshape(len(basis), -1)).reshape(-1, basis.shape[2])
            rows.append((moved.T @ basis.reshape(moved.shape).conj()).ravel())
        return np.concatenate(rows)
