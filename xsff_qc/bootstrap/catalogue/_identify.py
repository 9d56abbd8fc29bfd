"""Which group of the catalogue a multiplication table is."""

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import NamedGroup
from xsff_qc.bootstrap.catalogue._embedding import Realisation, embeddings
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.catalogue._library import group_of, is_complete, with_degrees


def _profile(group: Group) -> list[tuple[int, ...]]:
    """Return each element's order, class size and number of square roots, sorted."""
    roots = np.bincount(group.table.diagonal(), minlength=len(group.table))
    sizes = (group.table == group.table.T).sum(axis=1)
    return sorted(zip(group.element_orders.tolist(), sizes.tolist(), roots.tolist(), strict=True))


def identify_group(table: Ints) -> NamedGroup | None:
    """Return the catalogue's group, if any, with this table. The identity is element 0."""
    classes = int(np.count_nonzero(table == table.T)) // len(table)
    if not is_complete(len(table), classes):
        return None
    group = Group(table)
    profile, irreps = _profile(group), group.irreps
    alike = [e for e in with_degrees(irreps.dimensions) if _profile(group_of(e)) == profile]
    inner = Realisation(group, group.class_of)
    for entry in alike[:-1]:
        outer = group_of(entry)
        found = embeddings(inner, outer, outer.irreps.characters, irreps.characters, Deadline())
        if next(found, None) is not None:
            return entry.label
    # The catalogue has the group, so it is the last if it is no other.
    return alike[-1].label
