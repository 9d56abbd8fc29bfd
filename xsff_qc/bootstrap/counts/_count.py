"""A count of G's irreps, and the laws that it must obey before any group is sought.

The count is the Gram matrix M = B Bᵀ, with or without B itself. It fixes [G:N], by Frobenius
reciprocity M d = [G:N] d, and the sums C_nm = Σ_α χ_α(n) χ_α(m)*, which for a group are |C_G(n)|
where n and m are conjugate in G, and zero elsewhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap.rings._characters import CHARACTER_ROUNDING, equal_or_orthogonal
from xsff_qc.bootstrap.rings._decompose import can_be_taken, decompositions
from xsff_qc.symmetry import Subgroup


@dataclass(frozen=True, eq=False)
class IrrepCount:
    """The irreps that occur. G's other irreps, if any, lie wholly in the empty sectors.

    Attributes:
        gram: B Bᵀ, with zeros for the empty sectors.
        branching: B, where the irreps are known one by one.
    """

    subgroup: Subgroup
    gram: Ints
    branching: Ints | None = None

    @cached_property
    def occupied(self) -> NDArray[np.bool_]:
        """Which sectors hold states."""
        return np.diag(self.gram) > 0

    @cached_property
    def squares(self) -> int:
        """Σ d_α², the dimension of the commutant."""
        return int(self.subgroup.dimensions @ self.gram @ self.subgroup.dimensions)

    @cached_property
    def order(self) -> int:
        """|G|, if the count is lawful."""
        dimensions = self.subgroup.dimensions[self.occupied]
        return self.squares // int(dimensions @ dimensions) * self.subgroup.order

    @cached_property
    def class_sums(self) -> Complexes:
        """C_nm, by pairs of N's classes."""
        return self.subgroup.characters.T @ self.gram @ self.subgroup.characters.conj()

    def is_met_by(self, branching: Ints) -> bool:
        """Whether a group's whole branching matrix gives this count."""
        if not np.array_equal(branching[self.occupied] @ branching.T, self.gram[self.occupied]):
            return False
        return self.branching is None or column_key(self.visible(branching)) == column_key(
            self.branching
        )

    def visible(self, branching: Ints) -> Ints:
        """The columns that lie in the occupied sectors."""
        return branching[:, branching[self.occupied].any(axis=0)]

    def relabelled(self, images: Ints) -> "IrrepCount":
        """The count in which sector λ has what sector ``images[λ]`` has here."""
        branching = None if self.branching is None else self.branching[images]
        return replace(self, gram=self.gram[np.ix_(images, images)], branching=branching)


def column_key(branching: Ints) -> bytes:
    """A value that two matrices share if they differ only in the order of their columns."""
    return branching[:, np.lexsort(branching)].tobytes()


def broken_law(count: IrrepCount) -> str | None:
    """Why no group, linear or projective, has just these irreps; None if one may."""
    subgroup, occupied = count.subgroup, np.flatnonzero(count.occupied)
    indices = (count.gram @ subgroup.dimensions / subgroup.dimensions)[occupied]
    low, high = occupied[indices.argmin()], occupied[indices.argmax()]
    if np.ptp(indices) > COARSE_ROUNDING:
        return (
            "Frobenius reciprocity fails: Σ_α b_λα d_α / d_λ must be [G:N] in every sector, but it "
            f"is {indices.min():g} in {subgroup.sectors[low]} and {indices.max():g} in "
            f"{subgroup.sectors[high]}"
        )
    if abs(indices[0] - round(indices[0])) > COARSE_ROUNDING:
        return f"Frobenius reciprocity gives [G:N] = {indices[0]:g}, which is no whole number"
    if count.branching is not None:
        for dimension in subgroup.dimensions @ count.branching:
            if count.order % dimension:
                return (
                    f"|G| would be {count.order}, which the dimension {dimension} does not divide"
                )
    if count.occupied.all() and not _is_orthogonal(count):
        return (
            "the characters of two classes of N are neither orthogonal nor equal, as a group's are"
        )
    return None


def _is_orthogonal(count: IrrepCount) -> bool:
    norms, small = np.abs(count.class_sums.diagonal()), COARSE_ROUNDING * count.order
    # A projective character vanishes on a class unless its cocycle is trivial there.
    centralisers = norms[norms > small]
    sizes = count.order / centralisers
    whole = np.allclose(sizes, np.rint(sizes)) and np.allclose(centralisers, np.rint(centralisers))
    return whole and equal_or_orthogonal(count.class_sums, small)


def rephasings(count: IrrepCount) -> Iterator[tuple[int, Ints]]:
    """Yield each one-dimensional sector that could be G's unit, with its product with each sector.

    The trivial one comes first. Another is the unit if N's operators carry its phases.
    """
    subgroup = count.subgroup
    others = (subgroup.dimensions == 1) & count.occupied
    if count.branching is not None:
        others &= count.branching[:, count.branching.sum(axis=0) == 1].any(axis=1)
    if others[subgroup.trivial] or not count.occupied[subgroup.trivial]:
        first = [subgroup.trivial]
    else:
        first = []
    for sector in dict.fromkeys([*first, *np.flatnonzero(others).tolist()]):
        images = subgroup.times(sector).real.argmax(axis=1)
        sums = count.relabelled(images).class_sums
        if not count.occupied.all() or np.allclose(sums, np.abs(sums), atol=CHARACTER_ROUNDING):
            yield sector, images


def branchings(count: IrrepCount, factor: int, deadline: Deadline) -> Iterator[Ints]:
    """Yield each B that gives the count, with dimensions that ``factor`` divides, by dimension."""
    sizes = count.subgroup.dimensions
    if count.branching is not None:
        if not (sizes @ count.branching % factor).any():
            yield count.branching[:, np.argsort(sizes @ count.branching, kind="stable")]
        return
    # Rows that are equal in M are equal in B, so one sector stands for them all.
    occupied = np.flatnonzero(count.occupied)
    _, first, vertex = np.unique(
        count.gram[occupied], axis=0, return_index=True, return_inverse=True
    )
    gram = count.gram[np.ix_(occupied[first], occupied[first])]
    vectors = _vectors_within(gram, deadline)
    columns = np.zeros((len(vectors), len(sizes)), dtype=np.int64)
    columns[:, occupied] = vectors[:, vertex.ravel()]
    dimensions = columns @ sizes
    usable = np.flatnonzero((dimensions % factor == 0) & (count.order % dimensions == 0))
    usable = usable[np.argsort(dimensions[usable], kind="stable")]
    a, b = np.nonzero(np.triu(gram))
    parts = vectors[usable][:, a] * vectors[usable][:, b]
    for chosen in decompositions(gram[a, b], parts, range(1, int(gram.trace()) + 1), deadline):
        yield columns[usable[chosen]].T


def _vectors_within(gram: Ints, deadline: Deadline) -> Ints:
    """The non-zero b ≥ 0 for which M − b bᵀ has no negative entry or eigenvalue, one a row."""
    vectors = np.zeros((1, 0), dtype=np.int64)
    for size in range(1, len(gram) + 1):
        values = np.arange(isqrt(gram[size - 1, size - 1]) + 1)
        deadline.check(steps=len(vectors) * len(values) // 100)
        last = np.tile(values, len(vectors))
        vectors = np.column_stack([np.repeat(vectors, len(values), axis=0), last])
        vectors = vectors[(vectors * last[:, None] <= gram[size - 1, :size]).all(axis=1)]
        vectors = vectors[can_be_taken(vectors, gram[:size, :size])]
    return vectors[1:]
