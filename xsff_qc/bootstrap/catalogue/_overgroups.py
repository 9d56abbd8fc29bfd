"""The ways in which a group of the catalogue can contain N and give a count of irreps."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Complexes, Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap.catalogue._embedding import Realisation, injections
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.counts._count import IrrepCount
from xsff_qc.bootstrap.rings._characters import CHARACTER_ROUNDING


def restrictions(
    count: IrrepCount,
    inners: list[Realisation],
    group: Group,
    characters: Complexes,
    deadline: Deadline,
) -> Iterator[tuple[Ints, Ints]]:
    """Yield the branching matrix of some characters, and N's image, for each embedding that fits.

    Args:
        inners: The groups that N could be.
        characters: All of the group's, or those of one cocycle.
    """
    subgroup, seen = count.subgroup, set()
    sums = characters.T @ characters.conj()
    for inner in inners:
        for image in _embeddings(count, inner, group, sums, deadline):
            classes = inner.class_images(group, image)
            if classes.tobytes() not in seen:
                seen.add(classes.tobytes())
                branching = subgroup.branching(characters[:, classes])
                if count.is_met_by(branching):
                    yield branching, image


def _embeddings(
    count: IrrepCount, inner: Realisation, group: Group, sums: Complexes, deadline: Deadline
) -> Iterator[Ints]:
    """The embeddings under which the group's sums C_nm can be the counted ones."""
    wanted = count.class_sums[np.ix_(inner.classes, inner.classes)]
    have, want = sums.diagonal().real[group.class_of], wanted.diagonal().real
    whole = count.occupied.all()

    def keeps(elements: list[int], images: Ints) -> NDArray[np.bool_]:
        classes = group.class_of[images]
        excess = sums[classes[:, :, None], classes[:, None]] - wanted[np.ix_(elements, elements)]
        if whole:
            return np.asarray((np.abs(excess) < CHARACTER_ROUNDING).all(axis=(1, 2)))
        # The irreps in the empty sectors add a positive semidefinite matrix.
        return np.asarray(np.linalg.eigvalsh(excess)[:, 0] > -CHARACTER_ROUNDING * len(elements))

    if whole:
        allowed = np.abs(have - want[:, None]) < CHARACTER_ROUNDING
        if not _tally(inner.group, want) <= _tally(group, have):
            return
    else:
        # If N acts faithfully, so does G, and a global phase is then central in it.
        faithful = (np.abs(wanted[0] - count.squares) < CHARACTER_ROUNDING).sum() == 1
        scalar = faithful & (np.abs(np.abs(wanted[0]) - count.squares) < CHARACTER_ROUNDING)
        allowed = (have > want[:, None] - CHARACTER_ROUNDING) & (group.central | ~scalar[:, None])
    yield from injections(inner, group, allowed, keeps, deadline)


def _tally(group: Group, centralisers: np.ndarray) -> Counter[tuple[int, int]]:
    sizes = np.rint(centralisers).astype(np.int64)
    return Counter(zip(group.element_orders.tolist(), sizes.tolist(), strict=True))


def charge_values(group: Group, image: Ints) -> int | None:
    """The largest order k > 2 of an element outside N that is conjugate only to its inverse.

    Such an element generates a Z_k that sits in the group as U(1) sits in O(2) or in U(1) × H.
    """
    elements, inverses = np.arange(len(group.table)), group.table.argmin(axis=1)
    turns = ((group.conjugates == elements) | (group.conjugates == inverses)).all(axis=0)
    turns[image] = False
    largest = int(group.element_orders[turns].max(initial=0))
    return largest if largest > 2 else None
