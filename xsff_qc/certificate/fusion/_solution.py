"""The simple operators as a result's solution: a group with its tables, or fusion rules."""

from dataclasses import replace

import numpy as np

from xsff_qc.bootstrap import (
    FiniteSolution,
    Fusion,
    FusionSolution,
    identify_group,
    linear_solution,
)
from xsff_qc.certificate.fusion._algebra import BlockAlgebra
from xsff_qc.certificate.fusion._simple import SimpleOperators
from xsff_qc.exact import Commutant
from xsff_qc.symmetry import class_indices


def fusion_solution(
    fusion: Fusion, simple: SimpleOperators, algebra: BlockAlgebra, commutant: Commutant
) -> FiniteSolution | FusionSolution:
    """Return the solution whose irreps are the blocks. The one where D_a = d_a comes first."""
    first = simple.positive_blocks[:1].tolist()
    order = [*first, *(k for k in range(len(commutant.blocks)) if k not in first)]
    branching = np.array([commutant.blocks[k].column for k in order]).T
    dimensions = tuple(commutant.dimensions[k] for k in order)
    if not fusion.is_group:
        described = fusion.title, fusion.dimensions, fusion.rules, fusion.labels
        return FusionSolution(*described, branching, dimensions, (fusion.caveat,))
    table = fusion.rules.argmax(axis=2)
    groups = (known,) if (known := identify_group(table)) else ()
    if fusion.projective:
        bare = FiniteSolution("projective", len(table), dimensions, branching, groups, "named")
        return bare if groups else replace(bare, status="beyond-catalogue")
    _, members, sizes = np.unique(class_indices(table), return_index=True, return_counts=True)
    blocks = algebra.matrices(simple.elements[members])
    characters = np.array([np.trace(blocks[k], axis1=1, axis2=2) for k in order])
    return linear_solution(characters, sizes, branching, groups)
