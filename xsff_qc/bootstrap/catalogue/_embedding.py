"""N as a concrete group, and its embeddings in a group of the catalogue."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._isomorphism import Colours, colours_of, isomorphisms
from xsff_qc.bootstrap.catalogue._group import Group, permutation_group
from xsff_qc.bootstrap.catalogue._library import group_of, is_complete, with_degrees
from xsff_qc.symmetry import Subgroup


@dataclass(frozen=True, eq=False)
class Stage:
    """How one more generator enlarges a subgroup.

    Attributes:
        generators: All so far, the new one last.
        words: For each new element, (element, x, y) with element = xy for earlier x and y.
        elements: All of the enlarged subgroup.
    """

    generators: list[int]
    words: list[tuple[int, int, int]]
    elements: list[int]


@dataclass(frozen=True, eq=False)
class Realisation:
    """A group with N's character table. ``classes`` gives each element's column in that table."""

    group: Group
    classes: Ints

    @cached_property
    def stages(self) -> list[Stage]:
        """A chain of subgroups from the trivial one to the whole."""
        table = self.group.table.tolist()
        stages: list[Stage] = []
        generators, elements = [], [0]
        for generator in np.argsort(-self.group.element_orders, kind="stable").tolist():
            if generator in elements:
                continue
            generators.append(generator)
            elements.append(generator)
            words, seen = [], set(elements)
            for x in elements:
                for y in generators:
                    if table[x][y] not in seen:
                        seen.add(table[x][y])
                        elements.append(table[x][y])
                        words.append((table[x][y], x, y))
            stages.append(Stage(generators.copy(), words, elements.copy()))
        return stages


def is_known_exactly(subgroup: Subgroup) -> bool:
    """Whether the input fixes N as a group, which a non-abelian character table does not."""
    return _is_abelian(subgroup) or bool(subgroup.generators)


def can_be_realised(subgroup: Subgroup) -> bool:
    """Whether `realisations` misses no group that N could be."""
    return is_known_exactly(subgroup) or is_complete(subgroup.order, len(subgroup.sectors))


def realisations(subgroup: Subgroup) -> Iterator[Realisation]:
    """Every group that N could be, with every way to match its classes to the table's columns."""
    known = _known_realisation(subgroup)
    if known is not None:
        yield known
        return
    plain = colours_of(subgroup.dimensions[:, None])
    groups = [group_of(entry) for entry in with_degrees(subgroup.dimensions)]
    for group in [permutation_group(subgroup.generators)[0]] if subgroup.generators else groups:
        irreps = group.irreps
        colours = colours_of(irreps.dimensions[:, None])
        for image in isomorphisms(subgroup.fusion, plain, irreps.fusion, colours):
            overlaps = irreps.characters[image].T @ subgroup.characters.conj()
            yield Realisation(group, overlaps.real.argmax(axis=1)[group.class_of])


def embeddings(
    inner: Realisation,
    outer: Group,
    characters: Complexes,
    restricted: Complexes,
    deadline: Deadline,
) -> Iterator[Ints]:
    """Yield the one-to-one homomorphisms that restrict some characters to the wanted ones.

    Each is the image of every element. Up to conjugation, none is missed.

    Args:
        characters: Of the outer group, by (irrep, class).
        restricted: What they must become, in any order, by (irrep, class of N).
    """
    table, orders = outer.table, outer.element_orders
    salt = colours_of(np.arange(len(inner.classes))[:, None])
    have, want = _codes(characters).T[outer.class_of], _codes(restricted).T[inner.classes]
    have_sums, want_sums = have.sum(axis=1), want.sum(axis=1)
    if have_sums[0] != want_sums[0]:
        return

    def extend(image: Ints, stages: list[Stage]) -> Iterator[Ints]:
        deadline.check()
        if not stages:
            yield image
            return
        stage = stages[0]
        new, elements = stage.generators[-1], stage.elements
        options = np.flatnonzero(
            (orders == inner.group.element_orders[new]) & (have_sums == want_sums[new])
        )
        if len(stage.generators) == 1:
            options = options[np.unique(outer.class_of[options], return_index=True)[1]]
        images = np.repeat(image[:, None], len(options), axis=1)
        images[new] = options
        for element, x, y in stage.words:
            images[element] = table[images[x], images[y]]
        images = images[:, images[elements[1:]].all(axis=0)]
        for generator in stage.generators:
            products = images[inner.group.table[elements, generator]]
            images = images[:, (products == table[images[elements], images[generator]]).all(axis=0)]
        wanted = np.sort(salt[elements] @ want[elements])
        for candidate in images.T:
            if np.array_equal(np.sort(salt[elements] @ have[candidate[elements]]), wanted):
                yield from extend(candidate, stages[1:])

    yield from extend(np.zeros(len(inner.classes), dtype=np.int64), inner.stages)


def _codes(values: Complexes) -> Colours:
    """A hash of each algebraic number, after rounding on a grid that no simple value borders."""
    parts = np.floor(np.column_stack([values.real.ravel(), values.imag.ravel()]) * 1000 + 0.4142)
    return colours_of(parts.astype(np.int64)).reshape(values.shape)


def _is_abelian(subgroup: Subgroup) -> bool:
    return subgroup.order == len(subgroup.sectors)


@lru_cache(maxsize=4)
def _known_realisation(subgroup: Subgroup) -> Realisation | None:
    if _is_abelian(subgroup):
        # The columns of the table multiply as the elements do; a random sum of rows tells which.
        classes = np.argsort(-subgroup.characters.real.sum(axis=0).round(), kind="stable")
        characters = subgroup.characters[:, classes]
        weights = np.exp(1j * np.arange(len(classes)) ** 1.5) * np.sqrt(np.arange(len(classes)) + 2)
        products, marks = (characters.T * weights) @ characters, weights @ characters
        table = np.array([np.abs(row[:, None] - marks).argmin(axis=1) for row in products])
        return Realisation(Group(table), classes)
    if not subgroup.generators or not subgroup.class_representatives:
        return None
    group, elements = permutation_group(subgroup.generators)
    column = np.zeros(len(subgroup.sectors), dtype=np.int64)
    for index, representative in enumerate(subgroup.class_representatives):
        column[group.class_of[(elements == representative).all(axis=1).argmax()]] = index
    return Realisation(group, column[group.class_of])
