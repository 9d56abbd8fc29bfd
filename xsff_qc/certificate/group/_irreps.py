"""The irreps of a finite group of product operations, with their branching to N.

The operators multiply only up to phases, U_x U_y = ω(x, y) U_xy. The characters of that twisted
algebra serve a linear and a projective action alike: it is linear if one has dimension 1.
"""

from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.bootstrap import LARGEST_RANK, FiniteSolution, NamedGroup, linear_solution
from xsff_qc.certificate.group._projective import acts_projectively
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.terms._invariants import kept_states
from xsff_qc.models import Space
from xsff_qc.symmetry import (
    MAX_ORDER,
    OperationIndex,
    Subgroup,
    Symmetry,
    character_table,
    class_indices,
    closure,
    make_fingerprinter,
    twisted_characters,
)


def proven_solution(space: Space, symmetry: Symmetry, found: ProductSymmetry) -> FiniteSolution:
    """Return the group of the unitary operators. Past `MAX_ORDER` it comes without its irreps."""
    group, subgroup = found.group, symmetry.subgroup
    named = (NamedGroup(group.name, group.small_group_id),) if group.small_group_id else ()
    unitary = [op for op in found.operators if not op.antiunitary]
    projective = acts_projectively(space, kept_states(space), unitary, tolerance=found.tolerance)
    bare = FiniteSolution(
        kind="projective" if projective else "linear",
        order=group.order,
        dimensions=(),
        branching=np.zeros((len(subgroup.sectors), 0), dtype=np.int64),
        groups=named,
        status="named" if named else "beyond-catalogue",
    )
    if group.order > MAX_ORDER:
        return bare
    generators = [op.unitary_part() for op in unitary]
    index = OperationIndex(make_fingerprinter(space), up_to_phase=True)
    elements = closure(space, generators, index)
    known = index.locate(symmetry.elements[members[0]] for members in symmetry.classes)
    if elements is None or len(elements.steps) != group.order or known is None:
        return bare
    table, (places, phases) = elements.table, known

    def branching(twisted: Complexes) -> Ints:
        return subgroup.branching(twisted[:, places] * phases)

    twisted = twisted_characters(table, _cocycle(table, elements.steps, np.array(index.phases[1:])))
    units = twisted[np.rint(twisted[:, 0].real) == 1]
    if not len(units):
        columns = branching(twisted)
        columns = columns[:, _irrep_order(subgroup, columns)]
        dimensions = tuple((subgroup.dimensions @ columns).tolist())
        return replace(bare, kind="projective", dimensions=dimensions, branching=columns)
    # Divided by a one-dimensional character, the operators multiply without phases.
    unit = units[branching(units)[subgroup.trivial].argmax()]
    class_of = class_indices(table)
    characters = character_table(table, class_of)
    columns = branching(characters[:, class_of] * unit)
    order = _irrep_order(subgroup, columns)
    order = order[np.argsort(np.abs(characters[order] - 1).max(axis=1) > 0.5, kind="stable")]
    if len(order) > LARGEST_RANK:
        dimensions = tuple((subgroup.dimensions @ columns[:, order]).tolist())
        return replace(bare, dimensions=dimensions, branching=columns[:, order])
    return linear_solution(characters[order], np.bincount(class_of), columns[:, order], named)


def _irrep_order(subgroup: Subgroup, columns: Ints) -> Ints:
    return np.lexsort([*-columns[::-1], subgroup.dimensions @ columns])


def _cocycle(table: Ints, steps: Ints, phases: Complexes) -> Complexes:
    """Return ω(x, y), given the index and the phase of g·x by (x, g), in the order of discovery."""
    phases = phases.reshape(steps.shape)
    cocycle = np.ones(table.shape, dtype=np.complex128)
    for element in range(1, len(table)):
        x, g = np.argwhere(steps == element)[0]
        cocycle[element] = cocycle[x] * phases[table[x], g]
    return cocycle
