"""The solution G = N, for plateaus that show nothing more."""

import numpy as np

from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._deadline import Deadline
from xsff_qc.bootstrap._solution import LARGEST_RANK, FiniteSolution
from xsff_qc.bootstrap.catalogue._naming import name_subgroup, naming_assumptions
from xsff_qc.bootstrap.rings._algebraic import character_text
from xsff_qc.bootstrap.rings._characters import class_order
from xsff_qc.bootstrap.rings._columns import shared_levels
from xsff_qc.symmetry import Subgroup


def shows_nothing_more(constraints: Constraints) -> bool:
    """Whether G = N fits: no plateau is known to lie above K = diag(R)."""
    return not shared_levels(constraints).any() and Reply.YES not in constraints.multiplicity


def subgroup_itself(subgroup: Subgroup) -> FiniteSolution:
    """N's own irreps, with the trivial one first."""
    sectors = np.argsort(np.arange(len(subgroup.sectors)) != subgroup.trivial, kind="stable")
    classes = class_order(subgroup.characters[sectors], subgroup.class_sizes)
    characters = subgroup.characters[np.ix_(sectors, classes)]
    groups = name_subgroup(subgroup, Deadline())
    small = len(sectors) <= LARGEST_RANK
    return FiniteSolution(
        kind="linear",
        order=subgroup.order,
        dimensions=tuple(subgroup.dimensions[sectors].tolist()),
        branching=np.eye(len(sectors), dtype=np.int64)[:, sectors],
        groups=groups,
        status="named" if groups else "beyond-catalogue",
        fusion=subgroup.fusion[np.ix_(sectors, sectors, sectors)] if small else None,
        characters=characters,
        character_text=character_text(characters, subgroup.order),
        class_sizes=tuple(subgroup.class_sizes[classes].tolist()),
        assumptions=naming_assumptions(subgroup),
    )
