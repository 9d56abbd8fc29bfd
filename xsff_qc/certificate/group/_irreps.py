"""The irreps of a finite group of product operations, with their branching to N.

The operators multiply only up to phases, U_x U_y = ω(x, y) U_xy. The characters of that twisted
algebra serve a linear and a projective action alike: it is linear if one has dimension 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, Ints, stream
from xsff_qc.bootstrap import LARGEST_RANK, FiniteSolution, NamedGroup, character_text, class_order
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._site_map import as_operation
from xsff_qc.models import Operation, Space
from xsff_qc.symmetry import (
    MAX_ORDER,
    Fingerprinter,
    Subgroup,
    Symmetry,
    character_table,
    class_indices,
    compose,
    identity_operation,
    inverses,
    make_fingerprinter,
    multiplication_table,
)


def proven_solution(space: Space, symmetry: Symmetry, found: ProductSymmetry) -> FiniteSolution:
    """Return the group of the unitary operators. Past `MAX_ORDER` it comes without its irreps."""
    group, subgroup = found.group, symmetry.subgroup
    named = (NamedGroup(group.name, group.small_group_id),) if group.small_group_id else ()
    bare = FiniteSolution(
        kind="linear",
        order=group.order,
        dimensions=(),
        branching=np.zeros((len(subgroup.sectors), 0), dtype=np.int64),
        groups=named,
        status="named" if named else "beyond-catalogue",
    )
    if group.order > MAX_ORDER:
        return bare
    generators = [as_operation(space, op) for op in found.operators if not op.antiunitary]
    elements = _multiply_out(make_fingerprinter(space), generators, group.order)
    known = [elements.locate(symmetry.elements[members[0]]) for members in symmetry.classes]
    if len(elements.table) != group.order or None in known:
        return bare
    places, phases = (np.array(part) for part in zip(*known, strict=True))

    def branching(twisted: Complexes) -> Ints:
        return np.rint((subgroup.projection @ (twisted[:, places] * phases).T).real).astype(int)

    twisted = _twisted_characters(elements.table, elements.cocycle)
    units = twisted[np.rint(twisted[:, 0].real) == 1]
    if not len(units):
        columns = branching(twisted)
        columns = columns[:, _irrep_order(subgroup, columns)]
        dimensions = tuple((subgroup.dimensions @ columns).tolist())
        return replace(bare, kind="projective", dimensions=dimensions, branching=columns)
    # Divided by a one-dimensional character, the operators multiply without phases.
    unit = units[branching(units)[subgroup.trivial].argmax()]
    class_of = class_indices(elements.table)
    characters = character_table(elements.table, class_of)
    columns = branching(characters[:, class_of] * unit)
    order = _irrep_order(subgroup, columns)
    order = order[np.argsort(np.abs(characters[order] - 1).max(axis=1) > 0.5, kind="stable")]
    return _with_tables(bare, columns[:, order], characters[order], np.bincount(class_of))


def _irrep_order(subgroup: Subgroup, columns: Ints) -> Ints:
    return np.lexsort([*-columns[::-1], subgroup.dimensions @ columns])


def _with_tables(
    bare: FiniteSolution, branching: Ints, characters: Complexes, sizes: Ints
) -> FiniteSolution:
    dimensions = tuple(np.rint(characters[:, 0].real).astype(int).tolist())
    solution = replace(bare, dimensions=dimensions, branching=branching)
    if len(sizes) > LARGEST_RANK:
        return solution
    classes = class_order(characters, sizes)
    irreps = Subgroup(tuple(map(str, classes)), characters[:, classes], sizes[classes])
    return replace(
        solution,
        fusion=irreps.fusion,
        characters=irreps.characters,
        character_text=character_text(irreps.characters, bare.order),
        class_sizes=tuple(irreps.class_sizes.tolist()),
    )


@dataclass(frozen=True, eq=False)
class _Elements:
    """One operator for each element of a group, known by its fingerprint.

    Attributes:
        cocycle: ω(x, y).
    """

    fingerprinter: Fingerprinter
    fingerprints: Complexes
    table: Ints
    cocycle: Complexes

    def locate(self, operation: Operation) -> tuple[int, complex] | None:
        """Return x and the phase with which the operation is U_x; None if it is no element."""
        return find_up_to_phase(self.fingerprints, self.fingerprinter.fingerprint(operation))


def find_up_to_phase(fingerprints: Complexes, wanted: Complexes) -> tuple[int, complex] | None:
    """Return the index of the fingerprint that is the wanted one times a phase, and that phase."""
    overlaps = fingerprints.conj() @ wanted
    phases = np.exp(1j * np.angle(overlaps))
    misfits = np.abs(fingerprints * phases[:, None] - wanted).max(axis=1)
    index = int(misfits.argmin())
    return (index, complex(phases[index])) if misfits[index] < COARSE_ROUNDING else None


def _multiply_out(
    fingerprinter: Fingerprinter, generators: list[Operation], order: int
) -> _Elements:
    """Return the group up to phases; only its identity if it has over ``order`` elements."""
    space = fingerprinter.space
    operations = [identity_operation(space)]
    fingerprints = np.tile(fingerprinter.fingerprint(operations[0]), (order, 1))
    steps = np.zeros((order, len(generators)), dtype=np.int64)
    phases = np.ones(steps.shape, dtype=np.complex128)
    origins = []
    for x, operation in enumerate(operations):
        for g, generator in enumerate(generators):
            product = compose(space, generator, operation)
            fingerprint = fingerprinter.fingerprint(product)
            if place := find_up_to_phase(fingerprints[: len(operations)], fingerprint):
                steps[x, g], phases[x, g] = place
            elif len(operations) == order:
                return _multiply_out(fingerprinter, [], 1)
            else:
                steps[x, g], fingerprints[len(operations)] = len(operations), fingerprint
                operations.append(replace(product, name="U"))
                origins.append((x, g))
    count = len(operations)
    table = multiplication_table(steps[:count])
    cocycle = np.ones(table.shape, dtype=np.complex128)
    for element, (x, g) in enumerate(origins, start=1):
        cocycle[element] = cocycle[x] * phases[table[x], g]
    return _Elements(fingerprinter, fingerprints[:count], table, cocycle)


def _twisted_characters(table: Ints, cocycle: Complexes) -> Complexes:
    """Return tr U_x by (irrep, x), from the eigenspaces of a generic central element."""
    order = len(table)
    everyone = np.arange(order)
    conjugates = table[table, inverses(table)[:, None]]  # y x y⁻¹ by (y, x)
    turns = cocycle / cocycle[conjugates, everyone[:, None]]
    central = np.zeros(order, dtype=np.complex128)
    weights = stream(0, "central element").normal(size=(order, 2)) @ [1, 1j]
    np.add.at(central, conjugates, turns * weights / order)
    regular = np.zeros((order, order), dtype=np.complex128)
    regular[table, everyone] = central[:, None] * cocycle
    values, vectors = np.linalg.eigh(regular + regular.conj().T)
    spaces = np.split(vectors, np.flatnonzero(np.diff(values) > ROUNDING) + 1, axis=1)
    # The projector on an irrep's d² dimensions is (d/|G|) Σ χ(x)* U_x.
    return np.array([(v @ v[0].conj()).conj() * order / np.sqrt(v.shape[1]) for v in spaces])
