"""From the key ``circuit`` of ``[model]`` to a period, and from its qubits to the sites."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xsff_qc._base import InputError, counted, located, read_text
from xsff_qc.models.periods._period import Period
from xsff_qc.models.periods._qasm import MAX_BYTES, is_qasm_text, read_qasm
from xsff_qc.models.periods._read import is_circuit, read_circuit
from xsff_qc.models.periods._rounded import rounding_of
from xsff_qc.models.periods._table import period_table, read_period_table
from xsff_qc.models.tables._schema import ChargeTable, ModelTable, SideTables

_NO_CIRCUIT_KEYS = ("terms", "fixed", "constraints", "particles")


def with_period(table: ModelTable, side: SideTables) -> tuple[Period | None, Any, SideTables]:
    """Return the period if there is one, and the tables as they are stored: with its gates."""
    if (source := getattr(table, "circuit", None)) is None:
        return None, table, side
    for key in _NO_CIRCUIT_KEYS:
        if getattr(table, key):
            raise InputError(
                f"model.{key}: A circuit is the whole model, on all its qubits' states. Leave out "
                f"{key}. A conserved sum goes under symmetry.charges."
            )
    for key, value in (("dimension", 2), ("statistics", "spin")):
        given = getattr(table, key) or value
        if set(given if isinstance(given, list) else [given]) != {value}:
            raise InputError(f"model.{key}: A circuit's sites are qubits, so it cannot be {given}.")
    period, notes = _read(source)
    if table.sites not in (None, period.sites):
        raise InputError(
            f"model.sites: The circuit acts on {counted(period.sites, 'qubit')}, not "
            f"{table.sites}. Leave sites out. An identity gate keeps an idle qubit."
        )
    keys = {"circuit": period_table(period), "sites": period.sites, "dimension": 2}
    error, doubts = rounding_of(period)
    keys["notes"] = [*dict.fromkeys([*table.notes, *notes, *doubts])]
    table = table.model_copy(update=keys | ({"rounding": error} if error > table.rounding else {}))
    if side.symmetry is not None and period.width != period.sites:
        lists = {
            key: [_on_sites(e, period, f"symmetry.{key}[{k}]") for k, e in enumerate(entries)]
            for key in ("generators", "charges")
            if (entries := getattr(side.symmetry, key))
        }
        side = side.model_copy(update={"symmetry": side.symmetry.model_copy(update=lists)})
    return period, table, side


def _read(source: object) -> tuple[Period, list[str]]:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and not is_qasm_text(source)):
        path = Path(os.path.expanduser(source))  # noqa: PTH111 (pathlib raises on some names)
        text = read_text(path, max_bytes=MAX_BYTES, comments="//")
        with located(path):
            return read_circuit(read_qasm(text))
    with located("model.circuit"):
        if isinstance(source, Mapping):
            return read_period_table(source), []
        circuit: Any = read_qasm(source) if isinstance(source, str) else source
        if not is_circuit(circuit):
            raise InputError(
                f"Expected a QuantumCircuit or an OpenQASM file, not {type(source).__name__}."
            )
        return read_circuit(circuit)


def _on_sites(entry: ChargeTable, period: Period, place: str) -> ChargeTable:
    """Cut a list that runs over all the circuit's qubits down to the active ones."""
    update: dict[str, Any] = {}
    if entry.operators is not None and len(entry.operators) == period.width:
        update["operators"] = [entry.operators[qubit] for qubit in period.qubits]
    images = getattr(entry, "permutation", None)
    if isinstance(images, list) and len(images) == period.width:
        if idle := [qubit for qubit in period.qubits if images[qubit] not in period.qubits]:
            raise InputError(
                f"{place}: It moves qubit {idle[0]} to {images[idle[0]]}, where the circuit has no "
                "gate. Permute the active qubits among themselves."
            )
        update["permutation"] = [period.qubits.index(images[qubit]) for qubit in period.qubits]
    return entry.model_copy(update=update)
