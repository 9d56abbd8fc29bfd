"""What is particular to a protocol whose model is a circuit."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from xsff_qc._base import InputError, fold, read_toml
from xsff_qc.models import Evolution, Model, is_qasm_file, is_qasm_text


def file_tables(path: Path) -> dict[str, Any]:
    """Return the tables of a protocol or OpenQASM file. A circuit's path starts from its folder."""
    if is_qasm_file(path):
        return {"title": path.name, "model": {"circuit": path}}
    tables = read_toml(path)
    for name, table in tables.items():
        for key, value in (
            table.items() if fold(name) == "model" and isinstance(table, dict) else ()
        ):
            if fold(key) == "circuit" and isinstance(value, str) and not is_qasm_text(value):
                table[key] = value if value.startswith("~") else path.parent / value
    return tables


def circuit_evolution(model: Model, evolution: Evolution, table: Mapping[str, Any]) -> Evolution:
    """Return the evolution, which for a circuit repeats the period as it was written.

    Args:
        table: ``[evolution]`` as it was given.
    """
    if model.period is None:
        return evolution
    if "kind" not in map(fold, table):
        evolution = replace(evolution, kind="floquet")
    if evolution.kind not in ("floquet", "random"):
        raise InputError(
            f'evolution.kind: A circuit is one Floquet period, so it cannot be "{evolution.kind}". '
            'Leave it out, or set it to "floquet" or "random".'
        )
    if evolution.kind == "random" and not model.period.parameters:
        raise InputError(
            "evolution.kind: Random layers draw the circuit's parameters afresh in each period, "
            'and it has none. Leave some angles unbound, or set the kind to "floquet".'
        )
    for key in ("order", "layers"):
        if getattr(evolution, key) != 1:
            raise InputError(
                f"evolution.{key}: A circuit runs as it is written, so {key} must be 1. Write the "
                "gates that you want into the period."
            )
    return evolution
