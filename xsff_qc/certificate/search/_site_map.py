"""Product operations as maps of the sites' operators, which multiply with no fermion signs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import FINE_ROUNDING, Complexes, Ints, Reals
from xsff_qc.certificate.terms._parts import SplitTerms, changes, pulled_back
from xsff_qc.certificate.terms._site_basis import dagger, flips


def stacked(matrices: Sequence[np.ndarray], fill: float = 1.0) -> Complexes:
    """Return one array by (…, site, row, column), with ``fill`` on the rest of each diagonal."""
    size = max(matrix.shape[-1] for matrix in matrices)
    stack = np.zeros((*matrices[0].shape[:-2], len(matrices), size, size), dtype=np.complex128)
    if matrices[0].ndim == 2 and all(len(matrix) == size for matrix in matrices):
        stack[:] = matrices
        return stack
    stack += fill * np.eye(size)
    for site, matrix in enumerate(matrices):
        stack[..., site, : matrix.shape[-1], : matrix.shape[-1]] = matrix
    return stack


def unstacked(stack: Complexes, dimensions: Sequence[int]) -> list[Complexes]:
    """Return each site's own matrices."""
    if stack.ndim == 3 and min(dimensions) == stack.shape[-1]:
        return list(stack)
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
        if not self.only_moves:
            outer = self.stack[other.permutation]
            inner = outer if other.only_moves else outer @ inner
        permutation = self.permutation[other.permutation]
        return SiteMap(inner, permutation, self.antiunitary != other.antiunitary)

    @cached_property
    def only_moves(self) -> bool:
        """Whether every v_j is exactly the identity."""
        return bool((self.stack == np.eye(self.stack.shape[-1])).all())

    def matrices_on(self, sites: Ints) -> Complexes:
        """Return the v_j of some sites."""
        return self.stack[sites]

    def inverse(self) -> "SiteMap":
        """Return the map that undoes this one."""
        back = np.argsort(self.permutation)
        stack = self.stack if self.only_moves else dagger(self.stack[back])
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
        whole = abs(stack - stack.round()).max(axis=(1, 2)) < FINE_ROUNDING
        stack[whole] = stack[whole].round() + 0.0
        stack[~whole] = self.stack[~whole]
        return SiteMap(stack, self.permutation, self.antiunitary)

    @property
    def first_moved_site(self) -> int | None:
        """None if no site moves."""
        moved = np.flatnonzero(self.permutation != np.arange(len(self.permutation)))
        return int(moved[0]) if len(moved) else None

    @property
    def moves_sites(self) -> bool:
        """Whether any site moves."""
        return self.first_moved_site is not None

    def site_image(self, site: int) -> int:
        """Return where a site goes."""
        return int(self.permutation[site])

    @property
    def site_images(self) -> Ints:
        """Where each site goes."""
        return self.permutation

    def digit_images(self, site: int, zero: float) -> Ints | None:
        """Return where each digit of a site goes; None if some go to a superposition."""
        sizes = abs(self.stack[site])
        return sizes.argmax(axis=0) if sizes.max(axis=0).min() > 1 - zero else None

    def basis_images(self, frames: Complexes) -> Complexes:
        """Return the images of a basis of each site, by the site where they arrive."""
        images = self.stack @ (frames.conj() if self.antiunitary else frames)
        return images[np.argsort(self.permutation)]

    def intricacy(self) -> tuple[int, ...]:
        """Return how hard it is to read. Its rows must start real."""
        stack = self.stack.round(6) + 0.0
        acting = (stack != np.eye(stack.shape[-1])).any(axis=(1, 2))
        distinct = len({matrix.tobytes() for matrix in stack[acting]})
        unusual = np.count_nonzero(stack.imag) + np.count_nonzero(stack.real < 0)
        lopsided = np.count_nonzero(stack != stack.swapaxes(1, 2))
        return tuple(map(int, (acting.sum(), np.count_nonzero(stack), distinct, unusual, lopsided)))

    def factored(self, parities: Sequence[Ints]) -> tuple[list[Complexes], tuple[int, ...]]:
        """Return the u_j, each up to a phase, and the permutation of an operator that does this."""
        own = unstacked(self.stack, list(map(len, parities)))
        return regraded(parities, own), tuple(self.permutation.tolist())

    def _pauli_signs(self) -> Reals | None:
        """Return the signs that it gives to X, Y and Z of each site, if it is a Pauli string."""
        if self.stack.shape[-1] != 2 or self.antiunitary or self.moves_sites:
            return None
        a, b, c, d = self.stack.reshape(-1, 4).T
        of_x, of_z = a * d.conj() + b * c.conj(), abs(a) ** 2 - abs(b) ** 2
        signs = np.column_stack([of_x.real, of_x.real * of_z, of_z])
        exact = not (a * b).any() and not of_x.imag.any() and (abs(signs) == 1).all()
        return signs if exact else None

    def residual(self, terms: SplitTerms) -> float:
        """Return the largest relative change that it makes to a part."""
        if (signs := self._pauli_signs()) is not None:
            flat = terms.flat
            negated = np.multiply.reduceat(signs[flat.sites, flat.indices], flat.firsts) < 0
            return 2 * float(flat.by_part(negated * flat.values**2).max(initial=0)) ** 0.5
        target: SplitTerms | None = terms
        kinds = [odd.tobytes() for odd in terms.parities]
        if kinds != [kinds[site] for site in self.permutation.tolist()]:
            return 1.0
        if self.antiunitary or self.moves_sites:
            target = pulled_back(terms, self.permutation, self.antiunitary)
        if target is None:
            return 1.0
        own = unstacked(self.stack.conj() if self.antiunitary else self.stack, terms.dimensions)
        # Each unitary must also be even or odd.
        sites = zip(own, terms.parities, kinds, strict=True)
        graded = ((abs(m), flips(p)) for m, p, kind in sites if any(kind))
        mixing = max((min(m[odd].max(), m[~odd].max()) for m, odd in graded), default=0.0)
        return float(changes(terms, target, own).max(initial=mixing))

    def keeps(self, terms: SplitTerms) -> bool:
        """Return whether it changes no part by more than the tolerance."""
        return self.residual(terms) < terms.tolerance.change


def on_site(stack: Complexes) -> SiteMap:
    """Return the unitary map that moves no site."""
    return SiteMap(stack, np.arange(len(stack)))


def identity_map(dimensions: Sequence[int]) -> SiteMap:
    """Return the map that does nothing."""
    return on_site(np.tile(np.eye(max(dimensions), dtype=np.complex128), (len(dimensions), 1, 1)))


def regraded(parities: Sequence[Ints], matrices: Sequence[Complexes]) -> list[Complexes]:
    """Return the v_j of the operator u_0 u_1 …, or the other way round.

    Site j's odd operators anticommute with every other odd u_k.
    """
    if not np.concatenate(parities).any():
        return list(matrices)
    pairs = zip(matrices, parities, strict=True)
    odd = np.array([(abs(m[flips(p)]) ** 2).sum() > len(p) / 2 for m, p in pairs], dtype=np.int64)
    sites = zip(matrices, parities, (odd.sum() - odd) % 2, strict=True)
    return [matrix * (1 - 2 * p * others) for matrix, p, others in sites]
