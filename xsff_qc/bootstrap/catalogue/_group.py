"""A finite group as its multiplication table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._types import Ints
from xsff_qc.symmetry._characters import character_table, class_indices
from xsff_qc.symmetry._subgroup import Subgroup


@dataclass(frozen=True, eq=False)
class Group:
    """``table[x, y]`` is the product xy, and element 0 is the identity."""

    table: Ints

    @cached_property
    def class_of(self) -> Ints:
        """The conjugacy class of each element."""
        return class_indices(self.table)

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


def permutation_group(generators: Sequence[Sequence[int]]) -> tuple[Group, Ints]:
    """The group that some permutations generate, and its elements as permutations."""
    moves = np.array(generators or [[0]], dtype=np.int64)
    elements = [np.arange(moves.shape[1])]
    number = {elements[0].tobytes(): 0}
    origins, steps = [], []
    for index, element in enumerate(elements):
        for move, image in enumerate(moves[:, element]):
            if number.setdefault(key := image.tobytes(), len(elements)) == len(elements):
                elements.append(image)
                origins.append((move, index))
            steps.append(number[key])
    left = np.reshape(steps, (len(elements), -1)).T
    table = np.tile(np.arange(len(elements)), (len(elements), 1))
    for index, (move, parent) in enumerate(origins, start=1):
        table[index] = left[move, table[parent]]
    return Group(table), np.array(elements)
