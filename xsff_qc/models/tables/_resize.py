"""The same model on another number of sites."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xsff_qc._base import InputError
from xsff_qc.models._model import Model
from xsff_qc.models.tables._build import build_model
from xsff_qc.models.tables._schema import TermTable
from xsff_qc.models.tables._terms import family_name


class _TiedToSizeError(Exception):
    """The recipe says something that holds at its own size alone."""


def resized(model: Model, sites: int) -> Model | None:
    """Return the model that the same recipe builds on this many sites, if there is one.

    There is none for a model without a recipe, a fixed cluster, lists of sites or of couplings, a
    list that names every site, or a term as wide as the chain. Fixed charges keep their density,
    and unit cells stay whole. Whether N still commutes with the terms is left to ``check_model``.

    Examples:
        >>> from xsff_qc import builtin_model
        >>> len(resized(builtin_model("xyz", sites=3), 5).space.dimensions)
        5
    """
    old = len(model.space.dimensions)
    if model.recipe is None or sites == old:
        return model if sites == old else None
    try:
        table = _model_table(model.recipe["model"], old, sites)
        side = {key: value for key, value in model.recipe.items() if key != "model"}
        if "symmetry" in side:
            side["symmetry"] = _symmetry_table(side["symmetry"], old, sites)
        other = build_model(table, side)[0]
    except (_TiedToSizeError, InputError):
        return None
    if not _families(model) <= _families(other):
        return None
    return None if _spans_the_chain(model, table) else other


def _families(model: Model) -> set[str]:
    return {entry.family for entry in model.terms} | {c.name for c in model.space.constraints}


def _spans_the_chain(model: Model, table: Mapping[str, Any]) -> bool:
    """Whether a user's entry has just one copy, past two sites, and so may be a cluster's own."""
    if len(model.space.dimensions) <= 2:
        return False
    copies = [term.family for term in model.terms] + [c.name for c in model.space.constraints]
    for key in ("terms", "constraints"):
        for index, entry in enumerate(table.get(key, ())):
            family = family_name(TermTable.model_validate(entry), index, key)
            if copies.count(family) == 1 and not entry.get("shared"):
                return True
    return False


def _cell(listed: Any, old: int, new: int) -> Any:
    """Return the shortest cell that a list repeats, which must fit both sizes at least twice."""
    if not isinstance(listed, list):
        return listed
    for length in range(1, len(listed) + 1):
        cell = listed[:length]
        whole = len(listed) == old or len(listed) % length == 0
        if whole and all(np.array_equal(x, cell[k % length]) for k, x in enumerate(listed)):
            break
    if (length > 1 and 2 * length > old) or (new - old) % length:
        raise _TiedToSizeError
    return cell


def _model_table(recipe: Mapping[str, Any], old: int, new: int) -> dict[str, Any]:
    table = {key: value for key, value in recipe.items() if key != "size"}
    table["sites"] = new
    if table.get("verbatim") or table.get("lattice", "chain") not in ("chain", "ladder"):
        raise _TiedToSizeError
    for entry in (*table.get("terms", ()), *table.get("constraints", ())):
        if isinstance(entry.get("on"), list) or isinstance(entry.get("coupling"), list):
            raise _TiedToSizeError
    for key in {"dimension", "statistics"} & set(table):
        table[key] = _cell(table[key], old, new)
    if "particles" in table:
        table["particles"] = table["particles"] * new / old
    if isinstance(fixed := table.get("fixed"), dict):
        table["fixed"] = {key: value * new / old for key, value in fixed.items()}
    elif fixed:
        table["fixed"] = [_entry(f, old, new) | {"value": f["value"] * new / old} for f in fixed]
    return table


def _entry(entry: Mapping[str, Any], old: int, new: int) -> dict[str, Any]:
    if isinstance(entry.get("permutation"), list):
        if entry["permutation"] != list(range(old)):
            raise _TiedToSizeError
        entry = {key: value for key, value in entry.items() if key != "permutation"}
    return {key: _cell(v, old, new) if key == "operators" else v for key, v in entry.items()}


def _symmetry_table(recipe: Mapping[str, Any], old: int, new: int) -> dict[str, Any]:
    """Leave out the sectors' labels, whose characters may hold at one size only."""
    lists = (key for key in ("generators", "charges") if key in recipe)
    return {key: [_entry(entry, old, new) for entry in recipe[key]] for key in lists}
