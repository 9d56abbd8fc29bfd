"""From the ``[symmetry]`` table to the generators, charges and sector names of N."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import INPUT_ROUNDING, Complexes, InputError, choose, fold, located
from xsff_qc.models._model import Model, SectorName
from xsff_qc.models._operation import Operation
from xsff_qc.models.hilbert._fermions import fold_strings
from xsff_qc.models.hilbert._space import Charge
from xsff_qc.models.lattices._cluster import named_permutation
from xsff_qc.models.lattices._lattice import summed_charge
from xsff_qc.models.lattices._shapes import MOVES
from xsff_qc.models.tables._copies import Context
from xsff_qc.models.tables._names import site_kind
from xsff_qc.models.tables._schema import ChargeTable, GeneratorTable, SymmetryTable


def _name(table: ChargeTable, default: str) -> str:
    if table.name is not None:
        return table.name
    return table.operator if isinstance(table.operator, str) else default


def _where_defined(operator: str, context: Context, place: str, rest: int) -> list[Complexes]:
    """Return an operator on each site, or ``rest`` × 1 where the statistics do not know it."""
    space = context.space
    kinds = [site_kind(space, site) for site in range(len(space.dimensions))]
    found, failures = {}, {}
    for kind in dict.fromkeys(kinds):
        try:
            found[kind] = context.operators.written(operator, kind, place)
        except InputError as error:
            failures[kind] = error
    for (_, statistics), failure in failures.items():
        if not found or statistics in {known for _, known in found}:
            raise failure
    if fold(operator) == "n" and len({statistics for _, statistics in found}) > 1:
        context.rounding.note(
            f"{place}: n counts on every kind of site, and on a spin it is the digit. To count "
            'on some sites only, list operators such as ["n", "0*I"].'
        )
    return [found.get(kind, rest * np.eye(kind[0], dtype=np.complex128)) for kind in kinds]


def _site_matrices(table: ChargeTable, context: Context, place: str, rest: int) -> list[Complexes]:
    dimensions = context.space.dimensions
    if table.operator is not None and table.operators is not None:
        raise InputError("Give operator or operators, not both.")
    cell = table.operators if table.operator is None else [table.operator]
    if not cell or len(cell) > len(dimensions):
        raise InputError(
            f"Give an operator for all sites, or a list of up to {len(dimensions)} operators."
        )
    if isinstance(table.operator, str):
        matrices = _where_defined(table.operator, context, place, rest)
    else:
        matrices = [
            context.operators.written(cell[site % len(cell)], site_kind(context.space, site), place)
            for site in range(len(dimensions))
        ]
    for site, (matrix, dimension) in enumerate(zip(matrices, dimensions, strict=True)):
        if len(matrix) != dimension:
            raise InputError(
                f"It acts site by site, so site {site} needs a matrix of size {dimension}, "
                f"not {len(matrix)}."
            )
    return matrices


def _permutation(table: GeneratorTable, context: Context) -> tuple[int, ...]:
    space, given = context.space, table.permutation
    sites = list(range(len(space.dimensions)))
    if table.step is not None and not str(given).startswith(("translation", "rotation")):
        raise InputError("step goes with a translation or a rotation only.")
    if isinstance(given, str):
        images = named_permutation(context.cluster, given, 1 if table.step is None else table.step)
    else:
        images = sites if given is None else given
    if sorted(images) != sites:
        raise InputError(f"A permutation lists each site from 0 to {sites[-1]} once, not {images}.")
    for site, image in enumerate(images):
        if site_kind(space, site) != site_kind(space, image):
            alike = space.dimensions[site] == space.dimensions[image]
            what = "statistics differ" if alike else "dimension differs"
            raise InputError(f"It moves site {site} to site {image}, whose {what}.")
    return tuple(images)


def _generator(table: GeneratorTable, index: int, context: Context) -> Operation:
    place = f"symmetry.generators[{index}]"
    spatial = table.permutation
    name = _name(table, spatial if isinstance(spatial, str) else f"g{index}")
    word = table.operator if isinstance(table.operator, str) else ""
    if fold(word) in map(fold, MOVES) and not context.operators.defines(word):
        table = table.model_copy(update={"operator": None, "permutation": choose(word, MOVES)})
    with located(f"{place} ({name})"):
        if word and table.operator is None and spatial is not None:
            raise InputError("It has two permutations. Give their product as one list.")
        if table.permutation is not None and table.operator is None and table.operators is None:
            local = [np.eye(q, dtype=np.complex128) for q in context.space.dimensions]
        else:
            local = _site_matrices(table, context, place, 1)
        error = max(np.abs(u.conj().T @ u - np.eye(len(u))).max() for u in local)
        if error > INPUT_ROUNDING and not context.verbatim:
            fix = 'Its entries look rounded: give 16 digits, or expressions such as "1/sqrt(2)".'
            if error > 0.1:
                fix = 'List a conserved quantity under charges, or write "exp(i*pi*Sz)".'
            raise InputError(f"It is not unitary: U†U differs from 1 by {error:.1e}. {fix}")
        if table.strings is not False:
            local = list(fold_strings(context.space, local))
        generator = Operation(name, tuple(local), _permutation(table, context))
        if table.strings is False and generator.has_strings(context.space):
            context.rounding.note(
                f"Generator {name!r} is taken as a plain Kronecker product, without the "
                "Jordan-Wigner strings of its fermion operators. That is what strings = false "
                'and format = "xsff-protocol/1" mean; leave them out to have the strings.'
            )
        return generator


def without_strings(table: SymmetryTable, context: Context) -> SymmetryTable:
    """Return a table of xsff-protocol/1 in today's words, changed only where its meaning would."""
    if not table.generators or not context.space.has_fermions:
        return table
    generators = []
    for index, entry in enumerate(table.generators):
        bare = entry.model_copy(update={"strings": False})
        differs = entry.strings is None and _generator(bare, index, context).has_strings(
            context.space
        )
        generators.append(bare if differs else entry)
    return table.model_copy(update={"generators": generators})


def build_charge(table: ChargeTable, place: str, default_name: str, context: Context) -> Charge:
    """Return the charge of one entry."""
    name = _name(table, default_name)
    with located(place if place.endswith(name) else f"{place} ({name})"):
        matrices = _site_matrices(table, context, place, 0)
        error = max(np.abs(m - np.diag(np.diag(m).real)).max() for m in matrices)
        if error > INPUT_ROUNDING:
            raise InputError(
                f"A charge must be real and diagonal; this is off by {error:.1e}. "
                "Write the model in the charge's eigenbasis."
            )
    return summed_charge(name, matrices)


def _word(text: str, names: Sequence[str]) -> tuple[str, ...]:
    """Split ``Z*X`` into generators' names, which may hold a * themselves; ``1`` is no name."""
    if text.strip() == "1" and "1" not in names:
        return ()
    known = "".join(f"{re.escape(name)}|" for name in sorted(names, key=len, reverse=True))
    found = re.findall(rf"({known}[^*]+)(?:\*|$)", text)
    return tuple(choose(name, names, "generator") for name in found)


def _sector_name(
    label: str, characters: Mapping[str, complex], names: Sequence[str], context: Context
) -> SectorName:
    place = f"symmetry.sectors.{label}"
    with located(place):
        if not label.strip():
            raise InputError("A sector's label cannot be blank.")
        words = [_word(text, names) for text in characters]
    values = context.rounding.restore(np.array(list(characters.values()), complex), place)
    return SectorName(label, tuple(zip(words, values.tolist(), strict=True)))


def with_symmetry(model: Model, table: SymmetryTable, context: Context) -> Model:
    """Return the model with the table's N, if it gives one, and with its sector names."""
    if table.generators is not None or table.charges is not None:
        generators = (_generator(g, i, context) for i, g in enumerate(table.generators or ()))
        charges = (
            build_charge(charge, f"symmetry.charges[{i}]", f"Q{i}", context)
            for i, charge in enumerate(table.charges or ())
        )
        model = replace(model, generators=(*generators,), charges=(*charges,), sector_names=())
    names = [generator.name for generator in model.generators]
    for group in (names, [charge.name for charge in model.charges]):
        if repeated := [name for name in group if group.count(name) > 1]:
            raise InputError(
                f"symmetry: Two entries are called {repeated[0]!r}. Remove one, or give it a name."
            )
    if table.sectors is None:
        return model
    sectors = (_sector_name(label, chi, names, context) for label, chi in table.sectors.items())
    return replace(model, sector_names=tuple(sectors))
