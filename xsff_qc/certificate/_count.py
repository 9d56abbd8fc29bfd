"""The commutant at one size, set against the operators there, and what they leave of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from xsff_qc._base import FINE_ROUNDING, counted
from xsff_qc.analysis import Block
from xsff_qc.certificate._completeness import Actions, unexplained_blocks, unexplained_levels
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.exact import (
    Commutant,
    Eigenspaces,
    blocks_beside,
    eigenspaces_of_sum,
    find_blocks,
    has_one_term,
)
from xsff_qc.models import Model, Space
from xsff_qc.symmetry import Subgroup, Symmetry

_MOST_LISTED = 6


@dataclass(frozen=True)
class Remainder:
    """What the operators of every kind leave unexplained: blocks, or the levels of one matrix.

    Attributes:
        dimensions: d_α of each such block, or the degeneracy of each such level.
        blocks, counts: The index of each block, and its number of levels.
        single_states: Those of the blocks that hold one state, as scars and frozen states do.
        like_su2: Whether all the blocks have the sizes that SU(2) gives, as a quantum group's do.
        energies: Of the levels.
    """

    dimensions: tuple[int, ...]
    blocks: tuple[int, ...] = ()
    counts: tuple[int, ...] = ()
    single_states: tuple[int, ...] = ()
    like_su2: bool = False
    energies: tuple[float, ...] = ()

    @property
    def description(self) -> str:
        """A sentence or two."""
        if self.energies:
            levels = [
                f"{e:z.6g} (×{d})" for e, d in zip(self.energies, self.dimensions, strict=True)
            ]
            return (
                f"The operators leave {counted(len(levels), 'level')} unexplained: {_some(levels)}."
            )
        sizes = Counter(zip(self.dimensions, self.counts, strict=True))
        shapes = [f"{d} × {m}" + f" ({n} times)" * (n > 1) for (d, m), n in sorted(sizes.items())]
        text = (
            f"The operators leave {counted(len(self.blocks), 'block')} unexplained, of "
            f"dimension × levels {_some(shapes)}."
        )
        if self.like_su2:
            text += " The blocks have the sizes that SU(2) would give, as a quantum group's do."
        if self.single_states:
            which = _some([str(index) for index in self.single_states])
            text += (
                f" A single state, such as a scar or a frozen state, fills each of blocks {which}."
            )
        return text


def _some(items: Sequence[str]) -> str:
    return ", ".join([*items[:_MOST_LISTED], *"…" * (len(items) > _MOST_LISTED)])


@dataclass(frozen=True, eq=False)
class Count:
    """The commutant at one size, set against the operators there.

    Attributes:
        blocks: None are listed for a model of one independent term, which is judged by its levels.
        dimensions: d_α of each block.
        unexplained: The dimension of each block, or level, that the charges and product operations
            do not explain. None if that was not checked.
        remainder: What is left beside the operators of every kind; None if nothing, or unchecked.
    """

    sites: int
    subgroup: Subgroup
    blocks: tuple[Block, ...] = ()
    dimensions: tuple[int, ...] = ()
    unexplained: tuple[int, ...] | None = None
    remainder: Remainder | None = None

    @property
    def commutant_dimension(self) -> int | None:
        """Σ d_α²."""
        return sum(d * d for d in self.dimensions) or None

    @property
    def complete(self) -> bool | None:
        """Whether the charges and product operations explain everything."""
        return None if self.unexplained is None else not self.unexplained


@dataclass(frozen=True)
class Counting:
    """The count against the products, and a way to count beside more without starting again."""

    count: Count
    remainder_beside: Callable[[Sequence[SymmetryOperator]], Remainder | None] | None = None

    def beside(self, nonproduct: Sequence[SymmetryOperator]) -> Count:
        """Return the count with only that remainder which these operators leave too."""
        if not (nonproduct and self.count.remainder and self.remainder_beside):
            return self.count
        return replace(self.count, remainder=self.remainder_beside(nonproduct))


def count_commutant(
    model: Model, symmetry: Symmetry, found: ProductSymmetry | None
) -> Counting | None:
    """Return the blocks or, for one fixed matrix, the levels, set against any operators."""
    if not has_one_term(model):
        counting = None
        if commutant := find_blocks(model, symmetry):
            counting = count_blocks(model.space, symmetry, commutant, found)
        if found and found.finished and not (counting and counting.count.complete is not None):
            # A weakly broken symmetry blurs the blocks, and the operators can part them again.
            parted = blocks_beside(model, symmetry, Actions(found.generators).generic_hermitian)
            if parted:
                return count_blocks(model.space, symmetry, parted, found)
        return counting
    # A search that was cut short is never called complete.
    if found is None or not found.finished:
        return None
    return count_levels(eigenspaces_of_sum(model, symmetry), found)


def count_levels(spaces: Eigenspaces, found: ProductSymmetry) -> Counting:
    """Set the levels of one matrix against the operators of a search that finished."""
    subgroup, products = spaces.sectors.symmetry.subgroup, found.generators
    sizes, energies = spaces.levels.multiplicities @ subgroup.dimensions, spaces.levels.energies
    # A level at zero comes out as a rounding error.
    energies = energies * (abs(energies) > FINE_ROUNDING * abs(energies).max())
    left = unexplained_levels(spaces, Actions(products))

    def remainder(nonproduct: Sequence[SymmetryOperator]) -> Remainder | None:
        still = left
        if nonproduct:
            still = unexplained_levels(spaces, Actions([*products, *nonproduct]), left)
        rest = Remainder(tuple(sizes[still].tolist()), energies=tuple(energies[still].tolist()))
        return rest if still else None

    sites, unexplained = len(spaces.sectors.model.space.dimensions), tuple(sizes[left].tolist())
    count = Count(sites, subgroup, unexplained=unexplained, remainder=remainder(()))
    return Counting(count, remainder)


def count_blocks(
    space: Space, symmetry: Symmetry, commutant: Commutant, found: ProductSymmetry | None
) -> Counting:
    """Set blocks against the operators, if their search finished."""
    count = Count(len(space.dimensions), symmetry.subgroup, commutant.blocks, commutant.dimensions)
    products = found.generators if found and found.finished else None
    if products is None or (left := unexplained_blocks(commutant, Actions(products))) is None:
        return Counting(count)

    def remainder(nonproduct: Sequence[SymmetryOperator]) -> Remainder | None:
        fewer = None
        if nonproduct:
            fewer = unexplained_blocks(commutant, Actions([*products, *nonproduct]))
        still = left if fewer is None else fewer
        return _remainder(space, commutant, still) if still else None

    unexplained = tuple(commutant.dimensions[index] for index in left)
    return Counting(replace(count, unexplained=unexplained, remainder=remainder(())), remainder)


def _remainder(space: Space, commutant: Commutant, left: list[int]) -> Remainder:
    sizes = [(d, b.count) for d, b in zip(commutant.dimensions, commutant.blocks, strict=True)]
    # Spin s occurs as often as Sz = s, less as often as Sz = s + 1.
    states = reduce(np.convolve, (np.ones(q) for q in space.dimensions))
    spins = [(len(states) - 2 * k, m) for k, m in enumerate(np.diff(states, prepend=0)) if m > 0]
    return Remainder(
        tuple(sizes[index][0] for index in left),
        tuple(left),
        tuple(sizes[index][1] for index in left),
        tuple(index for index in left if sizes[index] == (1, 1)),
        like_su2=sorted(sizes) == sorted(spins),
    )
