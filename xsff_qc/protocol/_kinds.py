"""Changing a protocol from plateaus to random circuits, or back."""

from collections.abc import Mapping
from typing import Any

from xsff_qc._base import fold
from xsff_qc.protocol._overrides import Change, plain_key

# A plateau needs late times and many realisations, and a Gram matrix neither.
_OWN_KEYS = {
    "evolution": ("times", "window", "layers", "angles", "order"),
    "ensemble": ("realizations",),
    "measurement": ("settings", "shots"),
}


def without_other_kind(tables: Mapping[str, Any], changes: list[Change]) -> dict[str, Any]:
    """Return the tables without their times and budget, if the changes cross to the other kind."""
    asked = [value for path, value in changes if [*map(plain_key, path)] == ["evolution", "kind"]]
    written = _entry(_entry(tables, "evolution"), "kind")
    if not asked or _is_random(asked[-1]) == _is_random(written):
        return dict(tables)
    return _without_own_keys(tables)


def _without_own_keys(tables: Mapping[str, Any]) -> dict[str, Any]:
    kept = dict(tables)
    for name, table in tables.items():
        if isinstance(table, Mapping) and plain_key(name) == "device":
            kept[name] = _without_own_keys(table)
        elif isinstance(table, Mapping) and (own := _OWN_KEYS.get(plain_key(name))):
            kept[name] = {key: value for key, value in table.items() if plain_key(key) not in own}
    return kept


def _entry(table: object, name: str) -> object:
    items = table.items() if isinstance(table, Mapping) else ()
    return next((value for key, value in items if plain_key(key) == name), None)


def _is_random(kind: object) -> bool:
    return isinstance(kind, str) and fold(kind) == "random"
