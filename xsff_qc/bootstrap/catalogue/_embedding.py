"""N as a concrete group, and its embeddings in a group of the catalogue."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xsff_qc._base import Complexes, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap.catalogue._group import Group, permutation_group
from xsff_qc.bootstrap.catalogue._library import group_of, is_complete, with_degrees
from xsff_qc.bootstrap.rings._isomorphism import colours_of, isomorphisms, value_codes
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

    def class_images(self, outer: Group, image: Ints) -> Ints:
        """The outer group's class for each column, under an embedding."""
        return outer.class_of[image[np.unique(self.classes, return_index=True)[1]]]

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
    salt = colours_of(np.arange(len(inner.classes))[:, None])
    have, want = value_codes(characters).T[outer.class_of], value_codes(restricted).T[inner.classes]

    def keeps(elements: list[int], images: Ints) -> list[bool]:
        wanted = np.sort(salt[elements] @ want[elements])
        return [np.array_equal(np.sort(salt[elements] @ have[row]), wanted) for row in images]

    allowed = want.sum(axis=1)[:, None] == have.sum(axis=1)
    if allowed[0, 0]:
        yield from injections(inner, outer, allowed, keeps, deadline)


def injections(
    inner: Realisation,
    outer: Group,
    allowed: NDArray[np.bool_],
    keeps: Callable[[list[int], Ints], ArrayLike],
    deadline: Deadline,
) -> Iterator[Ints]:
    """Yield the one-to-one homomorphisms that pass two tests, once up to conjugation.

    Args:
        allowed: By (element of N, element of the outer group), whether one may go to the other.
        keeps: Given a subgroup's elements and rows of images for them, says which rows may stay.
    """
    table = outer.table
    allowed = allowed & (inner.group.element_orders[:, None] == outer.element_orders)

    def extend(image: Ints, stages: list[Stage], centraliser: Ints) -> Iterator[Ints]:
        deadline.check()
        if not stages:
            yield image
            return
        stage = stages[0]
        new, elements = stage.generators[-1], stage.elements
        options = np.flatnonzero(allowed[new])
        options = options[outer.conjugates[np.ix_(centraliser, options)].min(axis=0) == options]
        images = np.repeat(image[:, None], len(options), axis=1)
        images[new] = options
        for element, x, y in stage.words:
            images[element] = table[images[x], images[y]]
        images = images[:, images[elements[1:]].all(axis=0)]
        for generator in stage.generators:
            products = images[inner.group.table[elements, generator]]
            images = images[:, (products == table[images[elements], images[generator]]).all(axis=0)]
        for candidate in images.T[np.asarray(keeps(elements, images[elements].T), dtype=bool)]:
            fixing = outer.conjugates[centraliser, candidate[new]] == candidate[new]
            yield from extend(candidate, stages[1:], centraliser[fixing])

    start = np.zeros(len(inner.classes), dtype=np.int64)
    yield from extend(start, inner.stages, np.arange(len(table)))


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
