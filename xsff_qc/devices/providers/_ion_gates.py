"""Bound circuits in the form that trapped-ion devices take, with no compiler on their side."""

from collections import Counter, defaultdict
from functools import reduce
from math import pi

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Qubit
from qiskit.circuit.library import RGate
from qiskit.synthesis import OneQubitEulerDecomposer

_PULSES = {"gpi": pi, "gpi2": pi / 2}  # IonQ's rotations, about an axis given in turns
_LONGEST_RUN = 3


def shorten_for_ionq(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with at most three pulses in a row on a qubit, and phases in [0, 1].

    Qiskit does not merge these gates, and each costs time, fidelity and money.
    """
    short, euler = circuit.copy_empty_like(), OneQubitEulerDecomposer("U")
    runs: dict[Qubit, list[tuple[str, float]]] = defaultdict(list)

    def flush(qubit: Qubit) -> None:
        run = runs.pop(qubit, [])
        if len(run) > _LONGEST_RUN:
            matrices = (RGate(_PULSES[name], 2 * pi * phase).to_matrix() for name, phase in run)
            theta, phi, lam = (
                a / (2 * pi) for a in euler.angles(reduce(lambda a, b: b @ a, matrices))
            )
            run = [("gpi2", 0.5 - lam), ("gpi", (theta + phi - lam) / 2), ("gpi2", 0.5 + phi)]
        for name, phase in run:
            short.append(Gate(name, 1, [phase % 1]), [qubit], copy=False)

    for item in circuit.data:
        if item.name in _PULSES:
            runs[item.qubits[0]].append((item.name, float(item.params[0])))
            continue
        for qubit in item.qubits:
            flush(qubit)
        if item.name == "ms":
            first, second, angle = map(float, item.params)
            item = item.replace(operation=Gate("ms", 2, [first % 1, second % 1, angle]))
        short.append(item, copy=False)
    for qubit in list(runs):
        flush(qubit)
    return short


def gates_for_ionq(circuit: QuantumCircuit) -> tuple[int, int]:
    """Count the one- and two-qubit gates that ``shorten_for_ionq`` leaves, whatever the angles."""
    counts, run = Counter[int](), Counter[Qubit]()
    for item in circuit.data:
        if item.name in _PULSES:
            run[item.qubits[0]] += 1
            counts[1] += run[item.qubits[0]] <= _LONGEST_RUN
            continue
        for qubit in item.qubits:
            run[qubit] = 0
        counts[min(len(item.qubits), 2)] += item.name not in ("barrier", "measure")
    return counts[1], counts[2]


def wrap_for_aqt(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit with θ ≤ π and φ ≤ 2π in each r, θ ≤ π/2 in each rxx, and none negative.

    The provider's own passes do the same, but take seconds for one deep circuit.
    """
    wrapped = circuit.copy_empty_like()
    for item in circuit.data:
        if item.name == "r":
            theta, phi = float(item.params[0]) % (2 * pi), float(item.params[1])
            wrapped.r(min(theta, 2 * pi - theta), (phi + pi * (theta > pi)) % (2 * pi), item.qubits)
        elif item.name == "rxx":
            half_turns = round(float(item.params[0]) / pi)
            theta = float(item.params[0]) - pi * half_turns
            if half_turns % 2:
                wrapped.r(pi, 0, item.qubits)
            if theta < 0:
                wrapped.rz(pi, item.qubits[0])
            wrapped.rxx(min(abs(theta), pi / 2), *item.qubits)
            if theta < 0:
                wrapped.rz(pi, item.qubits[0])
        else:
            wrapped.append(item, copy=False)
    return wrapped
