"""From the tables ``[model]``, ``[operators]`` and ``[symmetry]`` to a model."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from xsff_qc._base import InputError, choose, fold, located, plain, validate
from xsff_qc.models._builtin import BUILTINS
from xsff_qc.models._model import Model
from xsff_qc.models._term import Distribution, Term
from xsff_qc.models.lattices._cluster import chain, make_cluster
from xsff_qc.models.tables._circuit import with_period
from xsff_qc.models.tables._copies import Context
from xsff_qc.models.tables._couplings import restore_coupling
from xsff_qc.models.tables._generators import with_symmetry, without_strings
from xsff_qc.models.tables._names import Operators
from xsff_qc.models.tables._rounding import Rounding
from xsff_qc.models.tables._schema import ModelTable, OwnModelTable, SideTables, builtin_schema
from xsff_qc.models.tables._sites import kept_space, own_space
from xsff_qc.models.tables._terms import build_terms, family_name

_OTHER_NAMES = {"torus-chain": "torus", "xyz-chain": "xyz", "fermi-hubbard": "hubbard"}
_SNAPPED = (
    "Numbers near a simple value are read as that value, even 0.9999 as 1, so the model may have "
    "more symmetry than the one written. That is what snap = true and the formats "
    "xsff-protocol/1 and /2 mean; leave them out to keep the numbers apart."
)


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
    if not terms and not getattr(table, "circuit", None):
        raise InputError(
            "model: It has no terms, or all of them vanish. Add [[model.terms]], or more sites."
        )
    return terms, table.model_copy(update={"terms": entries}) if entries else table


def build_model(
    model_table: object,
    side_tables: Mapping[str, Any],
    *,
    version: int | None = None,
    given: Iterable[float] = (),
) -> tuple[Model, SideTables]:
    """Check the tables and build their model, which remembers them as its recipe.

    Args:
        version: Of the protocol format, if it is an older one. The recipe is in today's.
        given: The sizes of the numbers that were not typed, and so are never restored.
    """
    name = _builtin_name(model_table)
    table = validate(builtin_schema(name).table if name else OwnModelTable, model_table, "model")
    period, table, side = with_period(table, validate(SideTables, side_tables))
    as_written = {*map(abs, table.as_written), *given}

    def read(snap: bool, disputed: frozenset[tuple[bool, float]] = frozenset()) -> _Reading:
        notes = list(table.notes)
        rounding = Rounding(not table.verbatim, notes, table.rounding, as_written, disputed, snap)
        reading = _read(name, table, side, rounding, strings=version != 1)
        if snap or disputed or not (disputed := rounding.disputes()):
            return reading
        return read(snap, disputed)

    model, side_read, recipe, rounding = read(table.snap or version is not None)
    if version is not None and rounding.changes:
        # The key is added only where it matters, so that a stored run is still found.
        try:
            differs = read(False).rounding.changes != rounding.changes
        except InputError:
            differs = True
        if differs:
            recipe["model"]["snap"] = True
    if recipe["model"].get("snap") and rounding.changes:
        rounding.note(_SNAPPED)
    if withheld := rounding.withheld():
        recipe["model"]["as_written"] = sorted({*table.as_written, *withheld})
    # Wherever they came from, these two keys stand last, so that equal models give equal text.
    for key in ("as_written", "snap"):
        if key in recipe["model"]:
            recipe["model"][key] = recipe["model"].pop(key)
    model = replace(model, notes=(*rounding.notes,), rounding=rounding.error, period=period)
    object.__setattr__(model, "recipe", recipe)
    return model, side_read


def rebuild_model(
    model: Model, model_table: Any, side_tables: Mapping[str, Any], given: Iterable[float] = ()
) -> tuple[Model, SideTables]:
    """Do as `build_model` does, for tables whose terms, sites and operators are those of ``model``.

    Terms that are taken verbatim depend on nothing else, so a large sum is not read again.
    """
    if not (model_table.get("verbatim") and model_table.get("terms")) or "name" in model_table:
        return build_model(model_table, side_tables, given=given)
    constant = {"products": [[1, "I"]], "on": [0]}
    bare, side = build_model({**model_table, "terms": [constant]}, side_tables)
    whole = replace(bare, terms=model.terms, notes=(*dict.fromkeys(model.notes + bare.notes),))
    recipe = bare.recipe or {}
    recipe["model"]["terms"] = model_table["terms"]
    object.__setattr__(whole, "recipe", recipe)
    return whole, side


class _Reading(NamedTuple):
    model: Model
    side: SideTables
    recipe: dict[str, Any]
    rounding: Rounding


def _read(
    name: str | None, table: ModelTable, side: SideTables, rounding: Rounding, *, strings: bool
) -> _Reading:
    """Build the model once. ``strings`` is for the generators that do not say."""
    keys: dict[str, Any] = {}
    if isinstance(table, OwnModelTable):
        cluster = make_cluster(table.lattice, table.sites, table.size, table.periodic)
        model = Model(own_space(table, cluster.sites), ())
    else:
        with located("model"):
            model, keys = _builtin(str(name), table, rounding)
        cluster = chain(len(model.space.dimensions), getattr(table, "periodic", False))

    operators = Operators(side.operators, rounding)
    weights = getattr(table, "weights", None)
    if weights is not None and len(weights) != len(cluster.edges):
        raise InputError("model.weights: Give one for each bond that lattice lists.")
    if cluster.edges and table.sites is None and min(map(min, cluster.edges)):
        rounding.note("model.lattice: sites count from 0, so the model has a site 0 with no bond.")
    context = Context(model.space, cluster, operators, rounding, table.verbatim, weights)
    terms, table = _terms(model, table, context)
    model = replace(model, space=kept_space(table, context), terms=tuple(terms))
    if side.symmetry is not None:
        symmetry = side.symmetry if strings else without_strings(side.symmetry, context)
        side = side.model_copy(update={"symmetry": symmetry})
        model = with_symmetry(model, symmetry, context)

    recipe = {"model": plain(keys | plain(table) | keys), **plain(side)}
    recipe.get("symmetry", {}).pop("time_reversal", None)
    return _Reading(model, side, recipe, rounding)
