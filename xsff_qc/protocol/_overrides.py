"""Changing single keys of a protocol's tables, as ``--set table.key=value`` does."""

import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from xsff_qc._base import SPELLINGS, InputError, fold, located, parse_toml
from xsff_qc.protocol._settings import SETTINGS

Overrides: TypeAlias = Iterable[str] | Mapping[str, object]
Change: TypeAlias = tuple[list[str], object]

_MAX_DEPTH = 8


def _value(text: str) -> object:
    """Read a TOML value, a list without its brackets, or else plain text: shells eat quotes."""
    for attempt in (text, f"[{text}]")[: 1 + ("," in text)]:
        try:
            table = parse_toml(f"value = {attempt}", "The value")
        except InputError:
            continue
        if len(table) == 1 and "#" not in re.sub(r"\"[^\"]*\"|'[^']*'", "", text):
            return table["value"]
    if text.startswith(("[", "{")) and text.endswith(("]", "}")):
        quoted = re.sub(r"(?<=[\[,=])\s*([^\W\d][^\[\]{},=]*?)\s*(?=[\]},])", r'"\1"', text)
        return parse_toml(f"value = {quoted}", "The value")["value"]
    return text


def _path(key: object) -> list[str]:
    path = [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", str(key)).split(".")]
    if not all(path) or len(path) > _MAX_DEPTH:
        raise InputError(f"Cannot read the key {reprlib.repr(key)}. Write it as table.key.")
    return path


def parse_overrides(overrides: Overrides) -> list[Change]:
    """Return the path and the value of each ``table.key=value``, or of each item of a mapping."""
    changes: list[Change] = []
    if isinstance(overrides, Mapping):
        changes = [(_path(key), value) for key, value in overrides.items()]
    else:
        for text in [overrides] if isinstance(overrides, str) else overrides:
            key, equals, value = (part.strip() for part in text.partition("="))
            with located(f"--set {text[:60]}"):
                if not equals:
                    raise InputError("Write it as table.key=value, such as ensemble.seed=2.")
                words = fold(key) == "title" and not value.startswith(("'", '"'))
                changes.append((_path(key), value if words else _value(value)))
    flat: list[Change] = []
    for path, given in changes:
        if len(path) == 1 and fold(path[0]) in (*SETTINGS, "run") and isinstance(given, Mapping):
            flat += [([*path, key], item) for key, item in given.items()]
        else:
            flat.append((path, given))
    return flat


def plain_key(key: object) -> str:
    """Return what all the spellings of a key have in common."""
    return SPELLINGS.get(fold(key), fold(key))


def changed(node: Any, path: list[str], value: object, above: tuple[str, ...] = ()) -> Any:
    """Return a copy of the tables with the value at ``path`` replaced."""
    if not path:
        return value
    key, place = path[0], ".".join(above)
    if isinstance(node, list):
        if not key.isdecimal() or int(key[:9]) >= len(node):
            raise InputError(
                f"Cannot set {place}.{key}: {place} is a list of {len(node)}. "
                f"Name an entry by its number, from 0, as in {place}.0."
            )
        copy = list(node)
        copy[int(key)] = changed(node[int(key)], path[1:], value, (*above, key))
        return copy
    table = dict(node) if isinstance(node, Mapping) else {}
    # The names of operators and sectors are the user's own, and their case can matter.
    if key not in table and (not above or fold(above[-1]) not in ("operators", "sectors")):
        key = next((known for known in table if plain_key(known) == plain_key(key)), key)
    table[key] = changed(table.get(key), path[1:], value, (*above, key))
    return table
