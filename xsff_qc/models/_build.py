"""From the tables ``[model]``, ``[operators]`` and ``[symmetry]`` to a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xsff_qc._base import InputError, choose, fold, located, plain, validate
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._generators import with_symmetry
from xsff_qc.models._model import Distribution, Model
from xsff_qc.models._names import Operators
from xsff_qc.models._rounding import Rounding
from xsff_qc.models._space import Space
from xsff_qc.models._tables import ModelTable, OwnModelTable, SideTables, builtin_schema
from xsff_qc.models._terms import Context, build_terms, family_name, restore_coupling

_OTHER_NAMES = {"torus-chain": "torus", "xyz-chain": "xyz", "fermi-hubbard": "hubbard"}


def own_space(table: OwnModelTable) -> Space:
    """Return the space of a user's own model."""
    dimension, statistics, particles = table.dimension, table.statistics, table.particles
    if dimension is None and statistics == "fermion":
        dimension = 2
    elif dimension is None and statistics == "boson" and particles:
        dimension = particles + 1
    elif dimension is None:
        raise InputError(
            "model: Give the sites' dimension (2 for qubits), or the name of a built-in model: "
            f"{', '.join(BUILTINS)}."
        )
    cell = dimension if isinstance(dimension, list) else [dimension]
    if not cell or table.sites % len(cell):
        raise InputError(
            f"model.dimension: It lists {len(cell)} sites, but there are {table.sites}. "
            "List every site, or a unit cell that divides them."
        )
    dimensions = cell * (table.sites // len(cell))
    if statistics == "fermion" and any(q & (q - 1) for q in cell):
        raise InputError(
            "model.dimension: A fermion site has dimension 2 (spinless), 4 (spinful) or another "
            f"power of two, not {dimension}."
        )
    if particles is not None:
        if statistics == "spin":
            raise InputError('model.particles: It needs statistics = "boson" or "fermion".')
        room = sum(q.bit_length() - 1 if statistics == "fermion" else q - 1 for q in dimensions)
        if particles > room:
            raise InputError(f"model.particles: The sites hold at most {room}, not {particles}.")
    return Space(tuple(dimensions), statistics, particles)


def _builtin(name: str, table: ModelTable, rounding: Rounding) -> tuple[Model, dict[str, Any]]:
    """Return a built-in model, and its keys with the defaults written out."""
    given = {key: getattr(table, key) for key in builtin_schema(name).parameters}
    parameters = dict(given)
    for key, value in given.items():
        if isinstance(value, Distribution):
            parameters[key] = restore_coupling(value, rounding, f"model.{key}")
        elif key == "theta":
            parameters[key] = rounding.scalar(value, f"model.{key}", "angle")
    return BUILTINS[name](table.sites, **parameters), {"name": name, "sites": table.sites} | given


def _builtin_name(table: object) -> str | None:
    names = (
        [v for key, v in table.items() if fold(key) == "name"] if isinstance(table, Mapping) else []
    )
    if not names:
        return None
    try:
        return choose(names[0], BUILTINS, "built-in model", _OTHER_NAMES)
    except InputError as error:
        raise InputError(f"model.name: {error} Leave it out for a model of your own.") from None


def build_model(model_table: object, side_tables: Mapping[str, Any]) -> tuple[Model, SideTables]:
    """Check the tables and build their model, which remembers them as its recipe."""
    name = _builtin_name(model_table)
    table = validate(builtin_schema(name).table if name else OwnModelTable, model_table, "model")
    side = validate(SideTables, side_tables)
    rounding = Rounding(not table.verbatim, list(table.notes), table.rounding)
    keys: dict[str, Any] = {}
    if isinstance(table, OwnModelTable):
        model = Model(own_space(table), ())
    else:
        with located("model"):
            model, keys = _builtin(str(name), table, rounding)

    operators = Operators(side.operators, model.space.statistics, rounding)
    periodic = getattr(table, "periodic", False)
    context = Context(model.space, periodic, operators, rounding, table.verbatim)
    terms, families = list(model.terms), {term.family for term in model.terms}
    for index, entry in enumerate(table.terms):
        family = family_name(entry, index)
        if family in families and not table.verbatim:
            raise InputError(
                f"model.terms[{index}]: Another term is called {family!r}. Rename one."
            )
        families.add(family)
        terms += build_terms(entry, index, context)
    if not terms:
        raise InputError(
            "model: It has no terms, or all of them vanish. Add [[model.terms]], or more sites."
        )
    if side.symmetry is not None:
        model = with_symmetry(model, side.symmetry, context)
    model = replace(model, terms=tuple(terms), notes=(*rounding.notes,), rounding=rounding.error)

    recipe = {"model": plain(keys | plain(table) | keys), **plain(side)}
    recipe.get("symmetry", {}).pop("time_reversal", None)
    object.__setattr__(model, "recipe", recipe)
    return model, side
