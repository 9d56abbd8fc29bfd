"""The solution G = N, for plateaus that show nothing more."""

from dataclasses import replace

import numpy as np

from xsff_qc.analysis import Constraints, Reply
from xsff_qc.bootstrap._solution import FiniteSolution
from xsff_qc.bootstrap.catalogue._naming import name_subgroup, naming_assumptions
from xsff_qc.bootstrap.rings._characters import linear_solution
from xsff_qc.bootstrap.rings._columns import shared_levels
from xsff_qc.symmetry import Subgroup


def shows_nothing_more(constraints: Constraints) -> bool:
    """Whether G = N fits: no plateau is known to lie above K = diag(R)."""
    return not shared_levels(constraints).any() and Reply.YES not in constraints.multiplicity


def subgroup_itself(subgroup: Subgroup) -> FiniteSolution:
    """N's own irreps, with the trivial one first."""
    sectors = np.argsort(np.arange(len(subgroup.sectors)) != subgroup.trivial, kind="stable")
    branching = np.eye(len(sectors), dtype=np.int64)[:, sectors]
    solution = linear_solution(
        subgroup.characters[sectors], subgroup.class_sizes, branching, name_subgroup(subgroup)
    )
    return replace(solution, assumptions=naming_assumptions(subgroup))
