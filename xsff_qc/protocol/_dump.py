"""Writing a protocol as a file that reads back to the very same values."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from xsff_qc._base import plain, refuse_large_toml, write_atomically
from xsff_qc.models import Distribution, model_tables
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.protocol._settings import SETTINGS
from xsff_qc.protocol._times import compact_times

FORMAT = "xsff-protocol/3"
_WIDTH = 100


def protocol_tables(protocol: Protocol, *, with_model: bool = True) -> dict[str, Any]:
    """Return the tables of a protocol, with every default written out."""
    tables: dict[str, Any] = {"format": FORMAT, "title": protocol.title or None}
    if with_model:
        tables |= model_tables(protocol.model)
    if protocol.time_reversal is not None:
        tables["symmetry"] = tables.get("symmetry", {}) | {"time_reversal": protocol.time_reversal}
    for name in SETTINGS:
        settings = getattr(protocol, name)
        tables[name] = {f.name: getattr(settings, f.name) for f in dataclasses.fields(settings)}
    if protocol.evolution.times is not None:
        tables["evolution"]["times"] = compact_times(protocol.evolution.times)
    tables["run"] = {"method": protocol.method, "backend": protocol.backend}
    return plain(tables)


def dump_protocol(protocol: Protocol) -> str:
    """Return the text of a protocol file. Equal protocols give equal text."""
    return "\n".join(_lines(protocol_tables(protocol), "")) + "\n"


def write_protocol(path: Path, protocol: Protocol) -> None:
    """Write a protocol file, unless it would be too large to read again."""
    text = dump_protocol(protocol)
    refuse_large_toml(text, f"{path} is not written. As a protocol, this model")
    write_atomically(path, text)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: Any) -> str:
    """Write a value on one line. The TOML library would give each matrix entry its own."""
    if isinstance(value, Distribution):
        constant = value.kind == "constant"
        return _inline(value.parameters[0] if constant else {value.kind: value.parameters})
    if isinstance(value, np.ndarray | np.generic):
        return _inline(value.tolist())
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, complex):
        if value.imag == 0:
            return _inline(value.real)
        return f'"{value.real!r}{value.imag:+}j"' if value.real else f'"{value.imag!r}j"'
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _assignment(key: str, value: Any) -> str:
    line = f"{_key(key)} = {_inline(value)}"
    nested = isinstance(value, list | np.ndarray) and len(value) and not np.isscalar(value[0])
    if len(line) <= _WIDTH or not nested:
        return line
    return f"{_key(key)} = [\n" + "".join(f"    {_inline(row)},\n" for row in value) + "]"


def _lines(table: Mapping[str, Any], prefix: str) -> Iterator[str]:
    later = []
    for key, value in table.items():
        path = prefix + key
        if isinstance(value, Mapping) and (
            not prefix or path in ("symmetry.sectors", "model.circuit")
        ):
            later += ["", f"[{path}]", *_lines(value, f"{path}.")]
        elif path in ("model.terms", "model.constraints") and value:
            for term in value:
                later += ["", f"[[{path}]]", *_lines(term, f"{path}.")]
        else:
            yield _assignment(key, value)
    yield from later
