"""Choosing a device's qubits, and describing those alone."""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations

from qiskit import QuantumCircuit
from qiskit.circuit import Delay, Gate, Measure
from qiskit.transpiler import Target

from xsff_qc._base import COARSE_ROUNDING, InputError, Reals

_BEAM = 500
# A typical circuit's two-qubit gates on one bond, and its other gates on one qubit.
_BOND_GATES, _QUBIT_GATES = 30, 60
_SWAP_GATES = 3
_UNKNOWN_FACTOR = 2  # times the worst stated loss, so that a tie never goes to an unknown one


def choose_places(target: Target, system: int, *, ancilla: bool) -> Iterator[tuple[int, ...]]:
    """Yield the qubits of one copy after another, the best first, with an idle qubit between.

    Each place is a good line of qubits for the sites, then a neighbour of it for the ancilla.
    """
    needed = system + ancilla
    if target.num_qubits and target.num_qubits < needed:
        raise InputError(
            f"The circuits need {needed} qubits, and the backend has {target.num_qubits}. "
            "Use fewer sites or a larger device."
        )
    if (coupling := target.build_coupling_map()) is None:
        for first in range(0, (target.num_qubits or needed) - needed + 1, needed + 1):
            yield tuple(range(first, first + needed))
        return
    qubits, bonds = _losses(target)
    if not (place := _best_place(qubits, bonds, system, needed)):
        raise InputError(f"The backend has no {needed} connected qubits that work. Use another.")
    while place:
        yield place
        # A dead bond still couples its qubits.
        near = {near for qubit in place for near in coupling.graph.neighbors_undirected(qubit)}
        qubits = {q: loss for q, loss in qubits.items() if q not in near and q not in place}
        place = _best_place(qubits, bonds, system, needed)


def _best_place(
    qubits: dict[int, float], bonds: dict[int, dict[int, float]], system: int, needed: int
) -> tuple[int, ...]:
    """Return the place with the least loss among these qubits, or none, by a beam search."""
    losses = sorted(loss for neighbours in bonds.values() for loss in neighbours.values())
    # Even without errors a hop must cost something, or any qubits would do.
    hop = _SWAP_GATES * (losses[len(losses) // 2] if losses else 0) + COARSE_ROUNDING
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
    return beam[0][1] if beam else ()


def restrict_target(
    target: Target, qubits: Sequence[int], names: Sequence[str] | None = None
) -> Target:
    """Return the gates, errors and coherence times of these qubits, renumbered from 0.

    Bounds on angles are kept, and dead bonds are left out.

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
        bounds = _angle_bounds(target, name)
        options = {"name": name} | ({"angle_bounds": bounds} if bounds else {})
        if None in target[name]:
            if operation.num_qubits <= len(qubits):
                small.add_instruction(operation, **options)
            continue
        kept = {
            tuple(places[qubit] for qubit in where): details
            for where, details in target[name].items()
            if set(where) <= places.keys() and not (len(where) > 1 and is_dead(target, name, where))
        }
        if kept:
            small.add_instruction(operation, kept, **options)
    return small


def log_infidelity(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    """Return −ln of an instruction's process fidelity, from its average error.

    Where the device gives an error for that instruction elsewhere but not here, its calibration
    here has failed, so it counts as worse than any that works.
    """
    loss = _stated_loss(target, name, qubits)
    return _unknown_loss(target, name) if loss is None else loss


def is_dead(target: Target, name: str, qubits: tuple[int, ...]) -> bool:
    """Say whether an instruction is no better than chance. IBM keeps such ones, with error 1."""
    loss = _stated_loss(target, name, qubits) or 0.0
    return loss >= (math.log(2) if name == "measure" else math.inf)


def gate_out_of_bounds(
    circuit: QuantumCircuit, target: Target, values: Reals | None = None
) -> str | None:
    """Return the name of a gate with an angle that the target forbids, if there is one.

    Args:
        values: Rows of the circuit's parameters. Without them, a free angle may be anything.
    """
    bounds = {name: _angle_bounds(target, name) for name in circuit.count_ops() if name in target}
    if not any(bounds.values()):
        return None
    columns = {parameter: k for k, parameter in enumerate(circuit.parameters)}
    for item in circuit.data:
        for angle, bound in zip(item.params, bounds.get(item.name, ()), strict=False):
            if bound is None:
                continue
            angles = [angle]
            if free := getattr(angle, "parameters", None):
                if values is None:
                    return str(item.name)
                angles = [angle.bind({p: row[columns[p]] for p in free}) for row in values]
            if not all(bound[0] <= float(value) <= bound[1] for value in angles):
                return str(item.name)
    return None


def _angle_bounds(target: Target, name: str) -> list[tuple[float, float] | None]:
    # Qiskit before 2.2 has no bounds, and later ones show them only in a target's state.
    if not (hasattr(target, "gate_has_angle_bounds") and target.gate_has_angle_bounds(name)):
        return []
    stated = target.__getstate__()["base"]["gate_map"][name]["angle_bounds"]
    return [bound and (bound[0], bound[1]) for bound in stated]


def _stated_loss(target: Target, name: str, qubits: tuple[int, ...]) -> float | None:
    details = target[name].get(qubits) if name in target else None
    if details is None or details.error is None or math.isnan(details.error):
        return None
    loss = details.error * (1 if name == "measure" else 1 + 0.5 ** len(qubits))
    return -math.log1p(-loss) if loss < 1 else math.inf


def _unknown_loss(target: Target, name: str) -> float:
    places = filter(None, target[name]) if name in target else ()
    working = (where for where in places if not is_dead(target, name, where))
    return _UNKNOWN_FACTOR * max((_stated_loss(target, name, w) or 0 for w in working), default=0)


def _losses(target: Target) -> tuple[dict[int, float], dict[int, dict[int, float]]]:
    """Return the loss of each working qubit, and that of one gate on each working bond."""
    names = [n for n in target.operation_names if isinstance(target.operation_from_name(n), Gate)]
    unknown = {name: _unknown_loss(target, name) for name in names}
    pairs = [name for name in names if target.operation_from_name(name).num_qubits == 2]
    # A gate with no errors at all is not better than one that has them.
    unknown |= dict.fromkeys(pairs, max((unknown[name] for name in pairs), default=0.0))
    gates: dict[int, float] = {}
    bonds: dict[int, dict[int, float]] = {}
    for name in names:
        everywhere = None in target[name] and name not in pairs
        for where in [(q,) for q in range(target.num_qubits)] if everywhere else target[name]:
            if where is None:
                continue
            stated = _stated_loss(target, name, where)
            loss = unknown[name] if stated is None else stated
            if len(where) == 1:
                gates[where[0]] = max(gates.get(where[0], 0.0), loss)
            elif len(where) == 2 and loss < math.inf:
                for one, other in permutations(where):
                    bonds.setdefault(one, {})[other] = min(
                        loss, bonds.get(one, {}).get(other, loss)
                    )
    qubits = {
        qubit: _QUBIT_GATES * loss + log_infidelity(target, "measure", (qubit,))
        for qubit, loss in gates.items()
        if target.instruction_supported("measure", (qubit,))
        and not is_dead(target, "measure", (qubit,))
    }
    return {qubit: loss for qubit, loss in qubits.items() if loss < math.inf}, bonds
