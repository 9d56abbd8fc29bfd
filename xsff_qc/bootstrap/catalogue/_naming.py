"""Which groups of the catalogue contain N with a solution's very branching."""

from collections import Counter
from collections.abc import Iterator
from math import gcd

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, Complexes, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import NamedGroup, NamingStatus
from xsff_qc.bootstrap.catalogue._embedding import (
    Realisation,
    can_be_realised,
    embeddings,
    is_known_exactly,
    realisations,
)
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.catalogue._identify import identify_group
from xsff_qc.bootstrap.catalogue._library import (
    CatalogueEntry,
    entries,
    group_of,
    is_complete,
    with_degrees,
)
from xsff_qc.bootstrap.rings._characters import CHARACTER_ROUNDING
from xsff_qc.bootstrap.rings._isomorphism import colours_of, isomorphic
from xsff_qc.symmetry import Subgroup, powers

Names = tuple[NamedGroup, ...]


def status_of(subgroup: Subgroup, groups: Names, order: int, rank: int) -> NamingStatus:
    """What it means that these groups, of this order and number of classes, were found."""
    if groups:
        return "named"
    return (
        "no-group" if is_complete(order, rank) and can_be_realised(subgroup) else "beyond-catalogue"
    )


def naming_assumptions(subgroup: Subgroup) -> tuple[str, ...]:
    """A caveat where the input leaves open which group N is."""
    if is_known_exactly(subgroup):
        return ()
    return (
        "N was matched by its character table alone, which different groups can share (D4 and Q8 "
        "do). Give N's permutations to rule out groups that hold only a look-alike.",
    )


def groups_with_ring(dimensions: Ints, fusion: Ints, deadline: Deadline) -> list[CatalogueEntry]:
    """The groups whose irreps fuse like this, whatever their subgroups."""
    found = []
    for entry in with_degrees(dimensions):
        deadline.check()
        irreps = group_of(entry).irreps
        colours = colours_of(dimensions[:, None]), colours_of(irreps.dimensions[:, None])
        if isomorphic(fusion, colours[0], irreps.fusion, colours[1]):
            found.append(entry)
    return found


def name_subgroup(subgroup: Subgroup) -> Names:
    """What N itself is called."""
    if not is_known_exactly(subgroup):
        alike = groups_with_ring(subgroup.dimensions, subgroup.fusion, Deadline())
        return tuple(entry.label for entry in alike)
    listed = is_complete(subgroup.order, len(subgroup.sectors))
    name = identify_group(next(realisations(subgroup)).group.table) if listed else None
    return (name,) if name else ()


def name_linear(
    subgroup: Subgroup,
    branching: Ints,
    fusion: Ints,
    candidates: list[CatalogueEntry],
    deadline: Deadline,
) -> Names:
    """The candidates that hold N so that one relabelling gives both the branching and the ring."""

    def fits(group: Group) -> bool:
        irreps, tried = group.irreps, set()
        for inner, image in _restrictions(subgroup, branching, group, irreps.characters, deadline):
            classes = inner.class_images(group, image)
            if classes.tobytes() not in tried:
                tried.add(classes.tobytes())
                colours = colours_of(subgroup.branching(irreps.characters[:, classes]).T)
                if isomorphic(fusion, colours_of(branching.T), irreps.fusion, colours):
                    return True
        return False

    return tuple(entry.label for entry in candidates if fits(group_of(entry)))


def name_magnetic(
    subgroup: Subgroup, partners: Ints, signs: Ints, deadline: Deadline
) -> tuple[Names, NamingStatus]:
    """The groups N ∪ hN in which an anti-unitary h pairs the sectors and has these indicators.

    The Wigner-Schur indicator is η(λ) = Σ_n χ_λ((hn)²) / |N|: 1, −1 or 0 for types a, b and c.
    """
    # Conjugation by h maps each sector to its partner's conjugate, which fixes the linear irreps.
    images = subgroup.conjugates[partners]
    sectors = np.arange(len(images))
    unit = np.eye(len(images), dtype=np.int64)
    fixed = unit[:, images == sectors]
    branching = np.hstack([fixed, fixed, (unit + unit[images])[:, images > sectors]])

    def fits(group: Group) -> bool:
        for inner, image in _restrictions(
            subgroup, branching, group, group.irreps.characters, deadline
        ):
            classes = np.full(len(group.table), -1)
            classes[image] = inner.classes
            squares = classes[np.diag(group.table)[classes < 0]]
            if np.allclose(
                subgroup.characters[:, squares].mean(axis=1), signs, atol=CHARACTER_ROUNDING
            ):
                return True
        return False

    candidates = with_degrees(subgroup.dimensions @ branching)
    groups = tuple(entry.label for entry in candidates if fits(group_of(entry)))
    return groups, status_of(subgroup, groups, 2 * subgroup.order, branching.shape[1])


def name_extensions(
    subgroup: Subgroup, branching: Ints, deadline: Deadline
) -> tuple[Names, NamingStatus]:
    """The smallest central extensions, by a cyclic Z that N avoids, that have these columns.

    The columns are those of the irreps on which a generator of Z is exp(2πi/|Z|).
    """
    dimensions = subgroup.dimensions @ branching
    order, degrees = int(dimensions @ dimensions), Counter(dimensions.tolist())

    def fits(group: Group, size: int) -> bool:
        for centre, characters in phase_groups(group, size):
            for _, image in _restrictions(subgroup, branching, group, characters, deadline):
                if not np.isin(image, centre[1:]).any():
                    return True
        return False

    sizes = phase_group_orders(subgroup, gcd(*degrees))
    for size in sizes:
        candidates = [entry for entry in entries(size * order) if degrees <= Counter(entry.degrees)]
        if groups := tuple(
            entry.label
            for entry in candidates
            if has_room(group_of(entry), subgroup, size) and fits(group_of(entry), size)
        ):
            return groups, "named"
    return (), status_of(subgroup, (), sizes[-1] * order, sizes[-1] * order)


def phase_groups(group: Group, size: int) -> Iterator[tuple[list[int], Complexes]]:
    """Yield the powers of each central element of this order, with the irreps that it suits.

    Those are the characters on which the element is exp(2πi/size).
    """
    for phase in np.flatnonzero(group.central & (group.element_orders == size)).tolist():
        irreps = group.irreps
        scalars = irreps.characters[:, group.class_of[phase]] / irreps.dimensions
        suited = np.abs(scalars - np.exp(2j * np.pi / size)) < COARSE_ROUNDING
        yield powers(group.table, phase), irreps.characters[suited]


def phase_group_orders(subgroup: Subgroup, common: int) -> list[int]:
    """The values of |Z| that suffice when every dimension is a multiple of ``common``.

    Unit determinants bring the cocycle into the roots of unity of that order. Giving N back its
    own phases then takes roots of its one-dimensional characters, at the same primes.
    """
    linear = subgroup.characters[subgroup.dimensions == 1]
    exponent = next(
        k for k in range(1, len(linear) + 1) if np.allclose(linear**k, 1, atol=CHARACTER_ROUNDING)
    )
    largest = common * gcd(exponent, common**exponent)
    return [size for size in range(2, largest + 1) if largest % size == 0]


def has_room(group: Group, subgroup: Subgroup, size: int) -> bool:
    """A quick test before the characters: enough elements of each order for N × Z."""
    if not is_known_exactly(subgroup):
        return True
    phases = size // np.gcd(np.arange(size), size)
    needed = np.lcm.outer(next(realisations(subgroup)).group.element_orders, phases)
    return Counter(needed.ravel().tolist()) <= Counter(group.element_orders.tolist())


def _restrictions(
    subgroup: Subgroup, branching: Ints, group: Group, characters: Complexes, deadline: Deadline
) -> Iterator[tuple[Realisation, Ints]]:
    """The embeddings of N under which the characters branch into these columns, in any order."""
    if len(characters) == branching.shape[1]:
        restricted = branching.T @ subgroup.characters
        for inner in realisations(subgroup):
            for image in embeddings(inner, group, characters, restricted, deadline):
                yield inner, image
