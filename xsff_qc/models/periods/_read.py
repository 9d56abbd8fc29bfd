"""From a Qiskit circuit to a period."""

import math
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xsff_qc._base import FINE_ROUNDING, ROUNDING, InputError, counted, located
from xsff_qc.models.hilbert._space import MAX_SITES
from xsff_qc.models.paulis._sum import PauliSum
from xsff_qc.models.periods._gates import (
    require_narrow,
    reversed_qubits,
    standard_gate,
    standard_gates,
    unitary_gate,
)
from xsff_qc.models.periods._period import MAX_GATES, Angle, Period, PeriodGate

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_NESTING = 40
"""How deep gates may be defined by other gates."""

MAX_INSTRUCTIONS = 5 * MAX_GATES  # with the barriers, and the composite gates themselves


def is_circuit(value: object) -> bool:
    """Tell whether this is a ``QuantumCircuit``, without importing Qiskit to find out."""
    return "qiskit" in sys.modules and isinstance(value, sys.modules["qiskit"].QuantumCircuit)


def read_circuit(circuit: "QuantumCircuit") -> tuple[Period, list[str]]:
    """Return the period on the circuit's active qubits, and notes on what was left out or added."""
    if len(circuit) > MAX_INSTRUCTIONS:
        raise too_many_gates()
    reader = _Reader(circuit)
    reader.read(circuit, range(circuit.num_qubits))
    gates, notes = reader.gates, reader.notes()
    if not gates:
        raise InputError("The circuit has no gates. A period needs at least one.")
    order, swaps = _undone_layout(circuit)
    gates += [standard_gate("swap", pair) for pair in swaps]
    active = {qubit for gate in gates for qubit in gate.qubits}
    qubits = tuple(qubit for qubit in order if qubit in active)
    if len(qubits) > MAX_SITES:
        raise InputError(f"The circuit acts on {len(qubits)} qubits; the limit is {MAX_SITES}.")
    if len(gates) > MAX_GATES:
        raise too_many_gates()
    site = {qubit: k for k, qubit in enumerate(qubits)}
    placed = tuple(replace(gate, qubits=tuple(site[q] for q in gate.qubits)) for gate in gates)
    names = tuple(parameter.name for parameter in circuit.parameters)
    period = Period(placed, qubits, circuit.num_qubits, names, Angle.combined(reader.phases))
    return period, notes + _placement_notes(circuit, period, len(swaps))


def too_many_gates() -> InputError:
    """Return the refusal of a period that is too long."""
    return InputError(
        f"With its composite gates written out, the circuit has more than {MAX_GATES:,} gates, "
        "which is the limit. Give one period, not many."
    )


def _undone_layout(circuit: "QuantumCircuit") -> tuple[list[int], list[tuple[int, int]]]:
    """Return the qubits in their order before transpiling, and the swaps that bring each home.

    The transpiler may leave the qubits permuted, and the gates alone are then another period.
    """
    if circuit.layout is None:
        return list(range(circuit.num_qubits)), []
    order = circuit.layout.initial_index_layout(filter_ancillas=False)
    order += sorted(set(range(circuit.num_qubits)).difference(order))
    routed = circuit.layout.routing_permutation() if circuit.layout.final_layout else ()
    homes = {end: start for start, end in enumerate(routed)}
    swaps = []
    for place in homes:
        while (home := homes[place]) != place:
            swaps.append((place, home))
            homes[place], homes[home] = homes[home], home
    return order, swaps


def _spare_qubits(circuit: "QuantumCircuit") -> set[int]:
    """Return the qubits that the transpiler added to the circuit."""
    try:
        own = circuit.layout.initial_index_layout(filter_ancillas=True)
    except (AttributeError, TypeError):  # no layout, or the half of one that OpenQASM's $0 makes
        return set()
    return set(range(circuit.num_qubits)).difference(own)


def _placement_notes(circuit: "QuantumCircuit", period: Period, swaps: int) -> list[str]:
    notes, listed = [], ", ".join(map(str, period.qubits))
    if period.qubits != tuple(range(period.width)):
        in_order = list(period.qubits) == sorted(period.qubits)
        why = "which are the active ones" if in_order else "in their order before transpiling"
        notes.append(f"The sites, from 0, are the circuit's qubits {listed}, {why}.")
    if swaps:
        notes.append(
            f"The transpiler left the qubits permuted, so the period ends with "
            f"{counted(swaps, 'added swap')}, which makes it the circuit that was transpiled."
        )
    if borrowed := len(_spare_qubits(circuit).intersection(period.qubits)):
        notes.append(
            f"Routing passes through {counted(borrowed, 'spare qubit')}, last among the sites. The "
            "period does nothing to a spare qubit, so each doubles every level and adds a "
            "symmetry. Give the circuit as it was before routing to avoid that."
        )
    return notes


class _Reader:
    """Writes out a circuit's composite gates, and collects the rest."""

    def __init__(self, circuit: "QuantumCircuit") -> None:
        self.gates: list[PeriodGate] = []
        self.phases: list[tuple[float, Angle]] = []
        self._indices = {parameter: k for k, parameter in enumerate(circuit.parameters)}
        self._measured: dict[int, str] = {}
        self._dropped: Counter[str] = Counter()
        self._trotterised = False
        self._instructions = 0

    def notes(self) -> list[str]:
        notes = []
        if dropped := [counted(count, kind) for kind, count in sorted(self._dropped.items())]:
            notes.append(f"Dropped from the circuit: {', '.join(dropped)}.")
        if self._trotterised:
            notes.append(
                "A PauliEvolutionGate whose strings do not commute is taken as the product formula "
                "that Qiskit runs for it, not as the exact exponential."
            )
        return notes

    def read(
        self, circuit: "QuantumCircuit", qubits: Sequence[int], within: tuple[str, ...] = ()
    ) -> None:
        """Add a circuit on these qubits. ``within`` names the gates that it is the body of."""
        if len(within) > MAX_NESTING:
            raise InputError(f"{within[0]}: Its definitions nest more than {MAX_NESTING} deep.")
        with located("The global phase"):
            self.phases.append((1, self._angle(circuit.global_phase)))
        for position, item in enumerate(circuit.data):
            self._instructions += 1
            if self._instructions > MAX_INSTRUCTIONS or len(self.gates) > MAX_GATES:
                raise too_many_gates()
            own = [qubits[circuit.find_bit(qubit).index] for qubit in item.qubits]
            on = f"qubit{'s' * (len(own) != 1)} {', '.join(map(str, own))}"
            name = f"{item.name!r} on {on}" if own else repr(item.name)
            place = f"{within[0]} holds {name}" if within else f"Instruction {position}, {name}"
            if not self._drops(item.operation, own, place):
                with located(place):
                    body = self._add(item.operation, own)
                if body is not None:
                    self.read(body, own, (*within, f"{place},"))

    def _drops(self, operation: Any, qubits: list[int], place: str) -> bool:
        """Tell whether this is no gate and harmless. Refuse a gate after a measurement."""
        from qiskit.circuit import Barrier, Delay, Measure

        for kind, word in ((Barrier, "barrier"), (Delay, "delay"), (Measure, "final measurement")):
            if isinstance(operation, kind):
                self._dropped[word] += 1
                if kind is Measure:
                    self._measured.setdefault(qubits[0], place)
                return True
        if measured := [self._measured[qubit] for qubit in qubits if qubit in self._measured]:
            raise InputError(
                f"{measured[0]}: This measurement is in the middle, since {operation.name!r} "
                "follows it. A period must be unitary, so take it out."
            )
        return False

    def _add(self, operation: Any, qubits: list[int]) -> "QuantumCircuit | None":
        """Add a gate, or else return the circuit that defines it."""
        from qiskit.circuit import ControlFlowOp, Reset, Store
        from qiskit.circuit.library import GlobalPhaseGate, PauliEvolutionGate, UnitaryGate

        known = standard_gates().get(operation.name)
        if known is not None and getattr(operation, "base_class", None) is known.base_class:
            angles = [self._angle(value) for value in operation.params]
            self.gates.append(standard_gate(operation.name, qubits, angles))
        elif isinstance(operation, UnitaryGate):
            self.gates.append(unitary_gate(reversed_qubits(operation.to_matrix()), qubits))
        elif isinstance(operation, GlobalPhaseGate):
            self.phases.append((1, self._angle(operation.params[0])))
        elif isinstance(operation, Reset):
            raise InputError("A reset is not unitary, and a period must be. Take it out.")
        elif isinstance(operation, ControlFlowOp | Store):
            raise InputError("A period cannot hold control flow. Write its gates out.")
        else:
            if isinstance(operation, PauliEvolutionGate):
                self._trotterised |= not _strings_commute(operation.operator)
            if (body := _definition(operation)) is not None:
                return body
            self.gates.append(unitary_gate(_matrix(operation), qubits))
        return None

    def _angle(self, value: Any) -> Angle:
        from qiskit.circuit import Parameter

        parameters = sorted(getattr(value, "parameters", ()), key=self._indices.__getitem__)
        if not parameters:
            return Angle(_real(value))
        slopes = [value.gradient(parameter) for parameter in parameters]
        if not any(getattr(slope, "parameters", ()) for slope in slopes):
            pairs = zip(map(self._indices.__getitem__, parameters), map(_real, slopes), strict=True)
            offset = _real(value.bind(dict.fromkeys(parameters, 0.0)))
            angle = Angle(offset, tuple(pair for pair in pairs if pair[1]))
        else:
            names = {each: Parameter(f"p{self._indices[each]}") for each in parameters}
            angle = Angle(formulas=((str(value.subs(names)), 1.0),))
        self._compare(angle, value, parameters)
        return angle

    def _compare(self, angle: Angle, value: Any, parameters: list[Any]) -> None:
        """Refuse an expression that was not read as Qiskit computes it."""
        point = 0.1 + 0.8 * np.random.default_rng(0).random((1, len(self._indices)))
        try:
            theirs = _real(value.bind({each: point[0, self._indices[each]] for each in parameters}))
            alike = math.isclose(angle.at(point)[0], theirs, rel_tol=ROUNDING, abs_tol=ROUNDING)
        except (InputError, ArithmeticError):
            alike = False
        if not alike:
            raise InputError(
                f"Cannot read the angle {value}. Use arithmetic, powers, sin, cos, tan, exp and "
                "log, with a real value; or make it a parameter of its own."
            )


def _real(value: Any) -> float:
    try:
        number = complex(value)
    except (TypeError, ValueError):
        number = complex(math.nan)
    if not math.isfinite(number.real) or not abs(number.imag) <= FINE_ROUNDING:
        raise InputError(f"An angle must be a finite real number, not {value}.")
    return number.real


def _strings_commute(operators: Any) -> bool:
    from qiskit.quantum_info import SparsePauliOp

    strings = PauliSum.joined(
        PauliSum.from_qiskit(
            each if isinstance(each, SparsePauliOp) else SparsePauliOp.from_sparse_observable(each)
        )
        for each in (operators if isinstance(operators, list) else [operators])
    )
    return not strings.anticommutes(strings).nnz


def _definition(operation: Any) -> "QuantumCircuit | None":
    """Return the gates that Qiskit would run for a composite one; None if it knows none."""
    from qiskit import QiskitError, QuantumCircuit, transpile

    if (body := getattr(operation, "definition", None)) is not None:
        return body
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    alone.append(operation, alone.qubits, alone.clbits)
    basis = ["u", "cx"] if operation.name != "permutation" else ["swap"]
    try:
        return transpile(
            alone, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError:
        return None


def _matrix(operation: Any) -> np.ndarray:
    if not hasattr(operation, "__array__"):
        raise InputError(
            "It is opaque: it has neither a definition nor a matrix. Define it by other gates, or "
            "give it as a UnitaryGate."
        )
    require_narrow(operation.num_qubits)
    try:
        return reversed_qubits(np.asarray(operation, dtype=np.complex128))
    except TypeError:
        raise InputError(
            "It has unbound parameters but no definition. Define it by other gates."
        ) from None
