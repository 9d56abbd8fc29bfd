"""Product operations as maps of the sites' operators, which multiply with no fermion signs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.terms._parts import SplitTerms, changes, pulled_back
from xsff_qc.certificate.terms._site_basis import dagger, flips
from xsff_qc.models import Operation, Space, fold_strings


def stacked(matrices: Sequence[np.ndarray], fill: float = 1.0) -> Complexes:
    """Return one array by (…, site, row, column), with ``fill`` on the rest of each diagonal."""
    size = max(matrix.shape[-1] for matrix in matrices)
    stack = np.zeros((*matrices[0].shape[:-2], len(matrices), size, size), dtype=np.complex128)
    stack += fill * np.eye(size)
    for site, matrix in enumerate(matrices):
        stack[..., site, : matrix.shape[-1], : matrix.shape[-1]] = matrix
    return stack


def unstacked(stack: Complexes, dimensions: Sequence[int]) -> list[Complexes]:
    """Return each site's own matrices."""
    return [stack[..., site, :q, :q] for site, q in enumerate(dimensions)]


def leading(rows: Complexes) -> Complexes:
    """Return the first entry of each row that is far from zero."""
    first = (abs(rows) > 1e-3).argmax(axis=-1)
    return np.take_along_axis(rows, first[..., None], axis=-1)[..., 0]


@dataclass(frozen=True, eq=False)
class SiteMap:
    """Takes an operator h of site j to v_j h v_j† on site ``permutation[j]``, h* if anti-unitary.

    Attributes:
        stack: The v_j. Their phases mean nothing.
    """

    stack: Complexes
    permutation: Ints
    antiunitary: bool = False

    def __matmul__(self, other: "SiteMap") -> "SiteMap":
        inner = other.stack.conj() if self.antiunitary else other.stack
        return SiteMap(
            self.stack[other.permutation] @ inner,
            self.permutation[other.permutation],
            self.antiunitary != other.antiunitary,
        )

    def inverse(self) -> "SiteMap":
        """Return the map that undoes this one."""
        back = np.argsort(self.permutation)
        stack = dagger(self.stack[back])
        return SiteMap(stack.conj() if self.antiunitary else stack, back, self.antiunitary)

    def power(self, exponent: int) -> "SiteMap":
        """Return the map applied a positive number of times."""
        if exponent == 1:
            return self
        half = (self @ self).power(exponent // 2)
        return half @ self if exponent % 2 else half

    def image(self, charges: Complexes) -> Complexes:
        """Return the images of stacked on-site sums."""
        turned = self.stack @ (charges.conj() if self.antiunitary else charges) @ dagger(self.stack)
        return np.asarray(turned[..., np.argsort(self.permutation), :, :])

    def cleaned(self) -> "SiteMap":
        """Return the map with whole entries where a phase gives them, so products stay exact."""
        stack = self.stack * np.exp(-1j * np.angle(leading(self.stack[:, 0])))[:, None, None]
        whole = abs(stack - stack.round()).max(axis=(1, 2)) < 1e-12
        stack[whole] = stack[whole].round() + 0.0
        stack[~whole] = self.stack[~whole]
        return SiteMap(stack, self.permutation, self.antiunitary)

    @property
    def moves_sites(self) -> bool:
        """Whether any site moves."""
        return bool((self.permutation != np.arange(len(self.permutation))).any())


def on_site(stack: Complexes) -> SiteMap:
    """Return the unitary map that moves no site."""
    return SiteMap(stack, np.arange(len(stack)))


def identity_map(dimensions: Sequence[int]) -> SiteMap:
    """Return the map that does nothing."""
    return on_site(stacked([np.eye(q) for q in dimensions]))


def _odd_sites(parities: Sequence[Ints], matrices: Sequence[Complexes]) -> Ints:
    sites = zip(matrices, parities, strict=True)
    return np.array([(abs(m[flips(p)]) ** 2).sum() > len(p) / 2 for m, p in sites], dtype=np.int64)


def regraded(parities: Sequence[Ints], matrices: Sequence[Complexes]) -> list[Complexes]:
    """Return the v_j of the operator u_0 u_1 …, or the other way round.

    Site j's odd operators anticommute with every other odd u_k.
    """
    odd = _odd_sites(parities, matrices)
    sites = zip(matrices, parities, (odd.sum() - odd) % 2, strict=True)
    return [matrix * (1 - 2 * p * others) for matrix, p, others in sites]


def as_map(parities: Sequence[Ints], operation: ProductOperation) -> SiteMap:
    """Return what an operation does to the sites' operators."""
    stack = stacked(regraded(parities, operation.matrices))
    return SiteMap(stack, np.array(operation.permutation), operation.antiunitary)


def as_operation(space: Space, operation: ProductOperation) -> Operation:
    """Return the unitary part of a product operation, with plain Kronecker factors.

    An anti-unitary operation is this unitary times complex conjugation of the amplitudes.
    """
    local = fold_strings(space, operation.matrices)
    return Operation(operation.name or "g", local, operation.permutation)


def mixes_parity(parities: Sequence[Ints], matrices: Sequence[Complexes]) -> float:
    """Return how far some unitaries are from each being even or odd."""
    sites = ((abs(m), flips(p)) for m, p in zip(matrices, parities, strict=True) if p.any())
    return max((min(m[odd].max(), m[~odd].max()) for m, odd in sites), default=0.0)


def residual(terms: SplitTerms, operation: SiteMap) -> float:
    """Return the largest relative change that a map makes to a part."""
    sites = zip(terms.parities, operation.permutation, strict=True)
    if not all(np.array_equal(own, terms.parities[image]) for own, image in sites):
        return 1.0
    target: SplitTerms | None = terms
    if operation.antiunitary or operation.moves_sites:
        target = pulled_back(terms, operation.permutation, operation.antiunitary)
    if target is None:
        return 1.0
    stack = operation.stack.conj() if operation.antiunitary else operation.stack
    matrices = unstacked(stack, terms.dimensions)
    return float(
        changes(terms, target, matrices).max(initial=mixes_parity(terms.parities, matrices))
    )
