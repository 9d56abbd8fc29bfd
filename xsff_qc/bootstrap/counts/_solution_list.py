"""Solutions made from the catalogue's groups, each with all the groups that share it."""

from dataclasses import replace
from typing import Literal

import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap._solution import LARGEST_RANK, FiniteSolution, NamedGroup
from xsff_qc.bootstrap.catalogue._group import Group
from xsff_qc.bootstrap.catalogue._identify import identify_group
from xsff_qc.bootstrap.catalogue._overgroups import charge_values
from xsff_qc.bootstrap.counts._count import IrrepCount, column_key
from xsff_qc.bootstrap.rings._characters import linear_solution
from xsff_qc.bootstrap.rings._isomorphism import Colours, colours_of, isomorphic, table_colours

_MOST_FUSION_ENTRIES = 10**7
"""In all solutions together. The groups of order 128 alone would fill a gigabyte with theirs."""

_NO_RINGS = "So many groups fit that the fusion rules and characters of these are left out."
_EXTENSION = "Each named group is a central extension of G by phases, and acts linearly."
_MAY_BE_OTHERS = (
    "Only extensions by a few phases were tried, so other groups of this order may act with the "
    "same irreps."
)
_MAY_BE_NONE = "No extension that was tried has these irreps, so it is not known that a group does."


class SolutionList:
    """Adds to ``solutions`` one for each branching matrix and, if it is linear, each ring."""

    def __init__(self, count: IrrepCount, solutions: list[FiniteSolution]) -> None:
        self._count, self._solutions = count, solutions
        self._linear: dict[bytes, list[tuple[int, Group, Colours]]] = {}
        self._written = 0
        self._ringless: dict[bytes, int] = {}
        self._projective: dict[bytes, int] = {}
        self._extension_orders: dict[tuple[bytes, NamedGroup], int] = {}
        self._quotients: dict[tuple[NamedGroup, int], tuple[Group, Ints, NamedGroup]] = {}

    def add_linear(self, label: NamedGroup, group: Group, branching: Ints, image: Ints) -> None:
        """Add a group that holds N as ``image``."""
        irreps = group.irreps
        if self._written > _MOST_FUSION_ENTRIES:
            self._join(self._ringless_place(branching), label, charge_values(group, image))
            return
        colours = table_colours(irreps.characters, colours_of(branching.T))
        key = column_key(self._count.visible(branching))
        # One solution stands for a group's embeddings that differ only in the empty sectors.
        comparable = len(irreps.sectors) <= LARGEST_RANK and self._count.occupied.all()
        key += np.sort(colours).tobytes() if comparable else repr(label).encode()
        alike = self._linear.setdefault(key, [])
        for place, other, other_colours in alike:
            if label in self._solutions[place].groups or isomorphic(
                irreps.fusion, colours, other.irreps.fusion, other_colours
            ):
                break
        else:
            place = len(self._solutions)
            alike.append((place, group, colours))
            self._solutions.append(_linear_solution(group, branching))
            self._written += len(irreps.sectors) ** 3
        self._join(place, label, charge_values(group, image))

    def add_projective(
        self, label: NamedGroup, group: Group, centre: list[int], branching: Ints, image: Ints
    ) -> None:
        """Add a central extension, unless a smaller one of the same group has these irreps."""
        if (label, centre[1]) not in self._quotients:
            cosets = group.quotient(centre)
            named = identify_group(cosets[0].table)
            assert named is not None  # it is smaller than its extension, which has a name
            self._quotients[label, centre[1]] = *cosets, named
        quotient, coset, name = self._quotients[label, centre[1]]
        key = column_key(self._count.visible(branching))
        if self._extension_orders.setdefault((key, name), len(group.table)) < len(group.table):
            return
        place = self._projective_place(branching)
        self._join(place, label, charge_values(quotient, coset[image]))
        known = self._solutions[place]
        quotients = tuple(dict.fromkeys((*(known.quotients or ()), name)))
        self._solutions[place] = replace(known, quotients=quotients, assumptions=(_EXTENSION,))

    def leave_open(self, branchings: list[Ints]) -> None:
        """Note that extensions which were not tried could have any of these matrices."""
        for place in map(self._projective_place, branchings):
            known = self._solutions[place]
            caveat = _MAY_BE_OTHERS if known.groups else _MAY_BE_NONE
            self._solutions[place] = replace(
                known, may_be_others=True, assumptions=(*known.assumptions, caveat)
            )

    def _ringless_place(self, branching: Ints) -> int:
        key = column_key(branching)
        if key not in self._ringless:
            self._ringless[key] = len(self._solutions)
            bare = _bare_solution("linear", self._count, branching)
            self._solutions.append(replace(bare, assumptions=(_NO_RINGS,)))
        return self._ringless[key]

    def _projective_place(self, branching: Ints) -> int:
        key = column_key(self._count.visible(branching))
        if key not in self._projective:
            self._projective[key] = len(self._solutions)
            self._solutions.append(_bare_solution("projective", self._count, branching))
        return self._projective[key]

    def _join(self, place: int, label: NamedGroup, values: int | None) -> None:
        known = self._solutions[place]
        self._solutions[place] = replace(
            known,
            groups=tuple(dict.fromkeys((*known.groups, label))),
            status="named",
            charge_values=max(known.charge_values or 0, values or 0) or None,
        )


def _linear_solution(group: Group, branching: Ints) -> FiniteSolution:
    irreps = group.irreps
    others = np.arange(len(irreps.sectors)) != irreps.trivial
    order = np.lexsort([*(-branching[::-1]), irreps.dimensions, others])
    return linear_solution(irreps.characters[order], irreps.class_sizes, branching[:, order])


def _bare_solution(
    kind: Literal["linear", "projective"], count: IrrepCount, branching: Ints
) -> FiniteSolution:
    sizes, trivial = count.subgroup.dimensions, branching[count.subgroup.trivial]
    branching = branching[:, np.lexsort([*(-branching[::-1]), -trivial, sizes @ branching])]
    dimensions = tuple((sizes @ branching).tolist())
    return FiniteSolution(kind, count.order, dimensions, branching, (), "beyond-catalogue")
