"""From the ``[symmetry]`` table to the generators, charges and sector names of N."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes, InputError, choose, fold, located
from xsff_qc.models._lattice import summed_charge
from xsff_qc.models._model import Model, Operation, SectorName
from xsff_qc.models._space import Charge
from xsff_qc.models._tables import ChargeTable, GeneratorTable, SymmetryTable
from xsff_qc.models._terms import Context

_TOLERANCE = 1e-10


def _name(table: ChargeTable, default: str) -> str:
    if table.name is not None:
        return table.name
    return table.operator if isinstance(table.operator, str) else default


def _site_matrices(table: ChargeTable, context: Context, place: str) -> list[Complexes]:
    dimensions = context.space.dimensions
    if table.operator is not None and table.operators is not None:
        raise InputError("Give operator or operators, not both.")
    cell = table.operators if table.operator is None else [table.operator]
    if not cell or len(cell) > len(dimensions):
        raise InputError(
            f"Give an operator for all sites, or a list of up to {len(dimensions)} operators."
        )
    matrices = []
    for site, dimension in enumerate(dimensions):
        matrices.append(context.operators.written(cell[site % len(cell)], dimension, place))
        if len(matrices[-1]) != dimension:
            raise InputError(
                f"It acts site by site, so site {site} needs a matrix of size {dimension}, "
                f"not {len(matrices[-1])}."
            )
    return matrices


def _permutation(table: GeneratorTable, dimensions: Sequence[int]) -> tuple[int, ...]:
    sites = list(range(len(dimensions)))
    if table.step is not None and table.permutation != "translation":
        raise InputError('step goes with permutation = "translation" only.')
    if table.permutation == "translation":
        images = [(site + (1 if table.step is None else table.step)) % len(sites) for site in sites]
    elif table.permutation == "reflection":
        images = sites[::-1]
    else:
        images = sites if table.permutation is None else table.permutation
    if sorted(images) != sites:
        raise InputError(f"A permutation lists each site from 0 to {sites[-1]} once, not {images}.")
    for site, image in enumerate(images):
        if dimensions[site] != dimensions[image]:
            raise InputError(f"It moves site {site} to site {image}, whose dimension differs.")
    return tuple(images)


def _generator(table: GeneratorTable, index: int, context: Context) -> Operation:
    place = f"symmetry.generators[{index}]"
    spatial = table.permutation
    name = _name(table, spatial if isinstance(spatial, str) else f"g{index}")
    word = table.operator if isinstance(table.operator, str) else ""
    if fold(word) in ("translation", "reflection") and not context.operators.defines(word):
        table = table.model_copy(update={"operator": None, "permutation": fold(word)})
    with located(f"{place} ({name})"):
        if word and table.operator is None and spatial is not None:
            raise InputError("It has two permutations. Give their product as one list.")
        if table.permutation is not None and table.operator is None and table.operators is None:
            local = [np.eye(q, dtype=np.complex128) for q in context.space.dimensions]
        else:
            local = _site_matrices(table, context, place)
        error = max(np.abs(u.conj().T @ u - np.eye(len(u))).max() for u in local)
        if error > _TOLERANCE and not context.verbatim:
            fix = 'Its entries look rounded: give 16 digits, or expressions such as "1/sqrt(2)".'
            if error > 0.1:
                fix = 'List a conserved quantity under charges, or write "exp(i*pi*Sz)".'
            raise InputError(f"It is not unitary: U†U differs from 1 by {error:.1e}. {fix}")
        return Operation(name, tuple(local), _permutation(table, context.space.dimensions))


def _charge(table: ChargeTable, index: int, context: Context) -> Charge:
    place, name = f"symmetry.charges[{index}]", _name(table, f"Q{index}")
    with located(f"{place} ({name})"):
        matrices = _site_matrices(table, context, place)
        error = max(np.abs(m - np.diag(np.diag(m).real)).max() for m in matrices)
        if error > _TOLERANCE:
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
        charges = (_charge(charge, i, context) for i, charge in enumerate(table.charges or ()))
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
