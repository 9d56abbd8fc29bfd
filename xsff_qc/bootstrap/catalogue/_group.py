"""A finite group as its multiplication table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Ints
from xsff_qc.symmetry import (
    Subgroup,
    character_table,
    class_indices,
    multiplication_table,
    multiply_out,
)


@dataclass(frozen=True, eq=False)
class Group:
    """``table[x, y]`` is the product xy, and element 0 is the identity."""

    table: Ints

    @cached_property
    def class_of(self) -> Ints:
        """The conjugacy class of each element."""
        return class_indices(self.table)

    @cached_property
    def central(self) -> NDArray[np.bool_]:
        """Which elements commute with all."""
        return np.asarray((self.table == self.table.T).all(axis=1))

    @cached_property
    def conjugates(self) -> Ints:
        """``conjugates[x, y]`` is xyx⁻¹."""
        return self.table[self.table, self.table.argmin(axis=1)[:, None]]

    @cached_property
    def irreps(self) -> Subgroup:
        """The character table, with the identity's class first."""
        characters = character_table(self.table, self.class_of)
        labels = tuple(map(str, range(len(characters))))
        return Subgroup(labels, characters, np.bincount(self.class_of))

    @cached_property
    def element_orders(self) -> Ints:
        """The order of each element."""
        elements = np.arange(len(self.table))
        orders, power = np.ones_like(elements), elements
        while power.any():
            orders += power != 0
            power = np.where(power == 0, 0, self.table[power, elements])
        return orders

    def quotient(self, normal: list[int]) -> tuple["Group", Ints]:
        """The group of the cosets of a normal subgroup, and each element's coset."""
        first, coset = np.unique(self.table[:, normal].min(axis=1), return_inverse=True)
        return Group(coset[self.table[np.ix_(first, first)]]), coset


def permutation_group(generators: Sequence[Sequence[int]]) -> tuple[Group, Ints]:
    """The group that some permutations generate, and its elements as permutations."""
    elements, steps = multiply_out(np.array(generators or [[0]], dtype=np.int64))
    return Group(multiplication_table(steps)), elements
