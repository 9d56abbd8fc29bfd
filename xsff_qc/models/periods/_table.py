"""A period as a table of a protocol file, which reads back to the very same numbers."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from xsff_qc._base import (
    InputError,
    Listed,
    Schema,
    Text,
    between,
    check_format,
    located,
    parse_bounded,
    parse_list,
    parse_number,
    parse_real,
    parse_text,
    validate,
)
from xsff_qc.models.hilbert._space import MAX_SITES
from xsff_qc.models.periods._gates import require_narrow, standard_gate, unitary_gate
from xsff_qc.models.periods._period import MAX_GATES, Angle, Period, PeriodGate
from xsff_qc.models.periods._read import too_many_gates

_FORMAT = "xsff-period/1"
_MAX_WIDTH = 10**6


class _PeriodTable(Schema):
    format: Text
    qubits: Listed[Annotated[int, between(0, _MAX_WIDTH - 1)]]
    width: Annotated[int, between(1, _MAX_WIDTH)]
    parameters: Listed[Text] = Field(default_factory=list)
    phase: Any = 0.0
    gates: Listed[Any]


def period_table(period: Period) -> dict[str, Any]:
    """Return the table. A gate is its name, its sites, and then its angles or its matrix."""
    gates = []
    for gate in period.gates:
        rest = [gate.matrix] if gate.name == "unitary" else map(_written_angle, gate.angles)
        gates.append([gate.name, list(gate.qubits), *rest])
    return {
        "format": _FORMAT,
        "qubits": list(period.qubits),
        "width": period.width,
        "parameters": list(period.parameters),
        "phase": _written_angle(period.phase),
        "gates": gates,
    }


def _written_angle(angle: Angle) -> Any:
    if angle.is_fixed:
        return angle.offset
    return [angle.offset, *map(list, angle.slopes), *map(list, angle.formulas)]


def read_period_table(written: Mapping[str, Any]) -> Period:
    """The inverse of `period_table`."""
    check_format(written.get("format"), _FORMAT, "The table")
    table = validate(_PeriodTable, written)
    sites, count = len(table.qubits), len(table.parameters)
    if not 0 < len(set(table.qubits)) == sites <= MAX_SITES or max(table.qubits) >= table.width:
        raise InputError(f"qubits: Expected 1 to {MAX_SITES} different ones, all below the width.")
    if len(table.gates) > MAX_GATES:
        raise too_many_gates()
    if not table.gates:
        raise InputError("gates: A period needs at least one.")
    gates = []
    for index, row in enumerate(table.gates):
        with located(f"gates[{index}]"):
            gates.append(_gate(parse_list(row), sites, count))
    with located("phase"):
        phase = _angle(table.phase, count)
    return Period(tuple(gates), tuple(table.qubits), table.width, tuple(table.parameters), phase)


def _gate(row: list[Any], sites: int, parameters: int) -> PeriodGate:
    if len(row) < 2 or (row[0] == "unitary" and len(row) != 3):
        raise InputError(f'Expected a gate such as ["rzz", [0, 1], 0.5], not {reprlib.repr(row)}.')
    name, qubits = parse_text(row[0]), [parse_bounded(q, 0, sites - 1) for q in parse_list(row[1])]
    if not 0 < len(set(qubits)) == len(qubits):
        raise InputError(f"A gate needs different sites, not {qubits}.")
    if name != "unitary":
        return standard_gate(name, qubits, [_angle(value, parameters) for value in row[2:]])
    require_narrow(len(qubits))
    entries = [[parse_number(entry) for entry in parse_list(line)] for line in parse_list(row[2])]
    if any(len(line) != len(entries) for line in entries):
        raise InputError("Its matrix must be square.")
    return unitary_gate(np.array(entries, dtype=np.complex128), qubits)


def _angle(value: object, parameters: int) -> Angle:
    if not isinstance(value, list | tuple) or not value:
        return Angle(parse_real(value))
    parts = [(1.0, Angle(parse_real(value[0])))]
    for pair in map(parse_list, value[1:]):
        if len(pair) != 2 or not parameters:
            raise InputError(
                f"Expected [a parameter's number, its slope], not {reprlib.repr(pair)}."
            )
        if isinstance(pair[0], str):
            part = Angle(formulas=((pair[0], 1.0),))
        else:
            part = Angle(slopes=((parse_bounded(pair[0], 0, parameters - 1), 1.0),))
        parts.append((parse_real(pair[1]), part))
    return Angle.combined(parts)
