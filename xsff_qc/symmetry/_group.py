"""The manifest group N, worked out from a model's generators and charges."""

from dataclasses import dataclass

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.models import Model, Operation, space_dimension
from xsff_qc.symmetry._characters import character_table, class_indices
from xsff_qc.symmetry._charges import StandIn, stand_in
from xsff_qc.symmetry._closure import Closure, check_generators, close, make_fingerprinter
from xsff_qc.symmetry._labels import label_sectors
from xsff_qc.symmetry._subgroup import Subgroup, Weight, holds_states, total_dimension


@dataclass(frozen=True, eq=False)
class Symmetry:
    """N as a group of matrices on the Hilbert space.

    Attributes:
        elements: The identity first. Global phases count, and each U(1) appears as its stand-in.
        table: U_i U_j = U_``table[i, j]``.
        classes: The elements of each class, in the order of the characters' columns.
        benchmark: R_λ = tr P_λ / d_λ.
        generators: The element of each of the model's generators, and then of the stand-ins'.
    """

    subgroup: Subgroup
    elements: tuple[Operation, ...]
    table: Ints
    classes: tuple[tuple[int, ...], ...]
    benchmark: Reals
    generators: tuple[int, ...] = ()

    @property
    def dimension(self) -> int:
        """D."""
        return round(total_dimension(self.subgroup, self.benchmark))


def _weights(
    group: Closure, charges: StandIn, characters: Complexes, benchmark: Reals
) -> list[tuple[Weight, ...]]:
    """Return the charge vectors in each irrep, highest first, by restricting it to the stand-in."""
    generators = group.generators[len(group.generators) - len(charges.generators) :]
    members = [0]
    eigenvalues = {0: np.ones(len(charges.vectors), dtype=np.complex128)}
    for member in members:
        for generator, values in zip(generators, charges.eigenvalues, strict=True):
            product = int(group.table[generator, member])
            if product not in eigenvalues:
                eigenvalues[product] = values * eigenvalues[member]
                members.append(product)
    overlaps = characters[:, members] @ np.conj(list(eigenvalues.values())) / len(members)
    counts = np.rint(overlaps.real).astype(int) * holds_states(benchmark)[:, None]
    held = (np.repeat(charges.vectors, row, axis=0).tolist() for row in counts)
    return [tuple(sorted(map(tuple, vectors), reverse=True)) for vectors in held]


def resolve_symmetry(model: Model) -> Symmetry:
    """Return the group that the generators and charges generate, with its sectors."""
    space = model.space
    space_dimension(space)
    fingerprinter = make_fingerprinter(space)
    check_generators(fingerprinter, model.generators)
    charges = stand_in(model, fingerprinter) if model.charges else None
    group = close(fingerprinter, model.generators + (charges.generators if charges else ()))

    class_of = class_indices(group.table)
    classes = tuple(tuple(np.flatnonzero(class_of == c).tolist()) for c in np.unique(class_of))
    sizes = np.bincount(class_of)
    characters = character_table(group.table, class_of)
    traces = [group.elements[members[0]].trace(space) for members in classes]
    benchmark = np.rint((characters.conj() @ (sizes * traces)).real / len(class_of)) + 0.0

    by_element = characters[:, class_of]
    weights = _weights(group, charges, by_element, benchmark) if charges else [()] * len(sizes)
    labels = label_sectors(model, group, by_element, weights)
    order = list(labels)
    subgroup = Subgroup(
        sectors=tuple(labels.values()),
        characters=characters[order],
        class_sizes=sizes,
        generators=tuple(tuple(group.table[g].tolist()) for g in group.generators or (0,)),
        class_representatives=tuple(tuple(group.table[c[0]].tolist()) for c in classes),
        charge_names=tuple(charge.name for charge in model.charges),
        weights=tuple(weights[irrep] for irrep in order) if charges else (),
    )
    return Symmetry(
        subgroup, group.elements, group.table, classes, benchmark[order], group.generators
    )
