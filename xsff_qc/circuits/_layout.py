"""Choosing a device's qubits, and describing those alone."""

import math
from collections.abc import Sequence

from qiskit.circuit import Delay, Gate, Measure
from qiskit.transpiler import Target

from xsff_qc._base import InputError

_BEAM = 500
# A typical circuit's two-qubit gates on one bond, and its other gates on one qubit.
_BOND_GATES, _QUBIT_GATES = 30, 60
_SWAP_GATES = 3


def choose_qubits(target: Target, system: int, *, ancilla: bool) -> tuple[int, ...]:
    """Return a good line of qubits for the sites, then a neighbour of it for the ancilla."""
    needed = system + ancilla
    if target.num_qubits and target.num_qubits < needed:
        raise InputError(
            f"The circuits need {needed} qubits, and the backend has {target.num_qubits}. "
            "Use fewer sites or a larger device."
        )
    if target.build_coupling_map() is None:
        return tuple(range(needed))
    qubits, bonds = _losses(target)
    losses = sorted(loss for neighbours in bonds.values() for loss in neighbours.values())
    hop = _SWAP_GATES * (losses[len(losses) // 2] if losses else 0) + 1e-6
    beam: list[tuple[float, tuple[int, ...]]] = sorted(
        (loss, (qubit,)) for qubit, loss in qubits.items()
    )
    for size in range(1, needed):
        grown = []
        for loss, chosen in beam:
            for place, qubit in enumerate(chosen):
                if size < system:  # a branch off the line costs swaps in every step
                    uses, detour = _BOND_GATES, _BOND_GATES * (size - 1 - place)
                else:
                    uses, detour = system, 2 * max(place, size - 1 - place)
                grown += [
                    (loss + qubits[other] + uses * bond + detour * hop, (*chosen, other))
                    for other, bond in bonds.get(qubit, {}).items()
                    if other in qubits and other not in chosen
                ]
        beam = sorted(grown)[:_BEAM]
    if not beam:
        raise InputError(f"The backend has no {needed} connected qubits that work. Use another.")
    return beam[0][1]


def restrict_target(
    target: Target, qubits: Sequence[int], names: Sequence[str] | None = None
) -> Target:
    """Return the gates, errors and coherence times of these qubits, renumbered from 0.

    Args:
        names: The instructions to keep; by default all gates, measurements and delays.
    """
    places = {qubit: place for place, qubit in enumerate(qubits)}
    known = target.qubit_properties
    properties = known and [known[qubit] for qubit in qubits]
    small = Target(num_qubits=len(qubits), dt=target.dt, qubit_properties=properties)
    for name in sorted(names or target.operation_names):
        operation = target.operation_from_name(name)
        if not isinstance(operation, Gate | Measure | Delay):
            continue
        if None in target[name]:
            if operation.num_qubits <= len(qubits):
                small.add_instruction(operation, name=name)
            continue
        kept = {
            tuple(places[qubit] for qubit in where): details
            for where, details in target[name].items()
            if set(where) <= places.keys()
        }
        if kept:
            small.add_instruction(operation, kept, name=name)
    return small


def log_infidelity(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    """Return −ln of an instruction's process fidelity, from its average error."""
    details = target[name].get(qubits) if name in target else None
    error = (details and details.error) or 0.0
    loss = error * (1 if name == "measure" else 1 + 0.5 ** len(qubits))
    return -math.log1p(-loss) if loss < 1 else math.inf


def _losses(target: Target) -> tuple[dict[int, float], dict[int, dict[int, float]]]:
    """Return the loss of each working qubit, and that of one gate on each working bond."""
    gates = dict.fromkeys(range(target.num_qubits), 0.0)
    bonds: dict[int, dict[int, float]] = {}
    for name in target.operation_names:
        if not isinstance(target.operation_from_name(name), Gate):
            continue
        for where in filter(None, target[name]):
            loss = log_infidelity(target, name, where)
            if len(where) == 1:
                gates[where[0]] = max(gates[where[0]], loss)
            elif len(where) == 2 and loss < math.inf:
                for one, other in (where, where[::-1]):
                    bonds.setdefault(one, {})[other] = min(
                        loss, bonds.get(one, {}).get(other, loss)
                    )
    qubits = {
        qubit: _QUBIT_GATES * loss + log_infidelity(target, "measure", (qubit,))
        for qubit, loss in gates.items()
    }
    return {qubit: loss for qubit, loss in qubits.items() if loss < math.inf}, bonds
