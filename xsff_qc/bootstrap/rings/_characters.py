"""What a solution's character table must obey, and the form in which it is given."""

from dataclasses import replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints, Reals
from xsff_qc.bootstrap._solution import LARGEST_RANK, FiniteSolution, NamedGroup, NamingStatus
from xsff_qc.bootstrap.rings._algebraic import character_text
from xsff_qc.symmetry import Subgroup

CHARACTER_ROUNDING = 100 * COARSE_ROUNDING
"""Of sums of up to 400 products of characters, which a file may give to 8 digits."""


def class_sizes(characters: Complexes) -> Reals:
    """|c| = |G| / Σ_α |χ_α(c)|², which only a group must make whole."""
    centralisers = (np.abs(characters) ** 2).sum(axis=0)
    return centralisers.max() / centralisers


def equal_or_orthogonal(overlaps: Complexes, tolerance: float = COARSE_ROUNDING) -> bool:
    """Whether the characters of any two classes are orthogonal, or equal up to a phase."""
    sizes = np.abs(overlaps)
    norms = np.diag(sizes)
    same = (np.abs(sizes - norms) < tolerance) & (np.abs(sizes - norms[:, None]) < tolerance)
    return bool((same | (sizes < tolerance)).all())


def with_characters(solution: FiniteSolution, characters: Complexes, sizes: Ints) -> FiniteSolution:
    """Add a table, with the classes by size and then by value, so the identity's is first."""
    keys = [part for row in -characters.round(6)[::-1] for part in (row.imag, row.real)]
    classes = np.lexsort([*keys, sizes])
    return replace(
        solution,
        characters=characters[:, classes],
        character_text=character_text(characters[:, classes], int(sizes.sum())),
        class_sizes=tuple(sizes[classes].tolist()),
    )


def linear_solution(
    characters: Complexes, sizes: Ints, branching: Ints, groups: tuple[NamedGroup, ...] = ()
) -> FiniteSolution:
    """The solution that has a character table, whose rows match the columns of B."""
    irreps = Subgroup(tuple(map(str, range(len(sizes)))), characters, sizes)
    dimensions = tuple(irreps.dimensions.tolist())
    status: NamingStatus = "named" if groups else "beyond-catalogue"
    fusion = irreps.fusion if len(sizes) <= LARGEST_RANK else None
    bare = FiniteSolution("linear", irreps.order, dimensions, branching, groups, status, fusion)
    return with_characters(bare, characters, sizes)
