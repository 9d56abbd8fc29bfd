"""From the tables ``[model]``, ``[operators]`` and ``[symmetry]`` to a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from xsff_qc._base import InputError, choose, fold, located, plain, validate
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._model import Model
from xsff_qc.models._term import Distribution, Term
from xsff_qc.models.lattices._cluster import chain, make_cluster
from xsff_qc.models.tables._copies import Context
from xsff_qc.models.tables._couplings import restore_coupling
from xsff_qc.models.tables._generators import with_symmetry, without_strings
from xsff_qc.models.tables._names import Operators
from xsff_qc.models.tables._rounding import Rounding
from xsff_qc.models.tables._schema import ModelTable, OwnModelTable, SideTables, builtin_schema
from xsff_qc.models.tables._sites import kept_space, own_space
from xsff_qc.models.tables._terms import build_terms, family_name

_OTHER_NAMES = {"torus-chain": "torus", "xyz-chain": "xyz", "fermi-hubbard": "hubbard"}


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


def _terms(model: Model, table: ModelTable, context: Context) -> tuple[list[Term], ModelTable]:
    """Return all terms, and the table with each Python function replaced by its values."""
    terms, families = list(model.terms), {term.family for term in model.terms}
    entries = []
    for index, entry in enumerate(table.terms):
        family = family_name(entry, index)
        if family in families and not table.verbatim:
            raise InputError(
                f"model.terms[{index}]: Another term is called {family!r}. Rename one."
            )
        families.add(family)
        built, coupling = build_terms(entry, index, context)
        terms += built
        changed = coupling is not entry.coupling
        entries.append(entry.model_copy(update={"coupling": coupling}) if changed else entry)
    if not terms:
        raise InputError(
            "model: It has no terms, or all of them vanish. Add [[model.terms]], or more sites."
        )
    return terms, table.model_copy(update={"terms": entries}) if entries else table


def build_model(
    model_table: object, side_tables: Mapping[str, Any], *, strings: bool = True
) -> tuple[Model, SideTables]:
    """Check the tables and build their model, which remembers them as its recipe.

    Args:
        strings: Whether a generator that does not say has Jordan-Wigner strings.
    """
    name = _builtin_name(model_table)
    table = validate(builtin_schema(name).table if name else OwnModelTable, model_table, "model")
    side = validate(SideTables, side_tables)
    rounding = Rounding(not table.verbatim, list(table.notes), table.rounding)
    keys: dict[str, Any] = {}
    if isinstance(table, OwnModelTable):
        cluster = make_cluster(table.lattice, table.sites, table.size, table.periodic)
        model = Model(own_space(table, cluster.sites), ())
    else:
        with located("model"):
            model, keys = _builtin(str(name), table, rounding)
        cluster = chain(len(model.space.dimensions), getattr(table, "periodic", False))

    operators = Operators(side.operators, rounding)
    context = Context(model.space, cluster, operators, rounding, table.verbatim)
    terms, table = _terms(model, table, context)
    model = replace(model, space=kept_space(table, context), terms=tuple(terms))
    if side.symmetry is not None:
        symmetry = side.symmetry if strings else without_strings(side.symmetry, context)
        side = side.model_copy(update={"symmetry": symmetry})
        model = with_symmetry(model, symmetry, context)
    model = replace(model, notes=(*rounding.notes,), rounding=rounding.error)

    recipe = {"model": plain(keys | plain(table) | keys), **plain(side)}
    recipe.get("symmetry", {}).pop("time_reversal", None)
    object.__setattr__(model, "recipe", recipe)
    return model, side
