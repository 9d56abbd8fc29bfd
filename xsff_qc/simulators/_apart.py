"""Taking a wide circuit apart into its copies, which are simulated one by one."""

from dataclasses import dataclass

import networkx as nx
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2


@dataclass(frozen=True, eq=False)
class Island:
    """The part of a circuit on qubits that no gate or bond joins to the others in use.

    Attributes:
        circuit: On those qubits and their classical bits alone.
        qubits: Their numbers on the device.
        bits: The numbers of its classical bits in the whole circuit.
        columns: The numbers of its parameters in the whole circuit.
    """

    circuit: QuantumCircuit
    qubits: tuple[int, ...]
    bits: list[int]
    columns: list[int]


def islands(circuit: QuantumCircuit, backend: BackendV2) -> list[Island]:
    """Return the parts of a circuit, without its idle qubits."""
    groups = _connected_qubits(circuit, backend)
    homes = {circuit.qubits[q]: k for k, group in enumerate(groups) for q in group}
    read = {i.clbits[0]: homes[i.qubits[0]] for i in circuit.data if i.clbits}
    bits = [
        [b for b, bit in enumerate(circuit.clbits) if read.get(bit, 0) == k]
        for k in range(len(groups))
    ]
    parts = [
        QuantumCircuit([circuit.qubits[q] for q in group], [circuit.clbits[b] for b in own])
        for group, own in zip(groups, bits, strict=True)
    ]
    for instruction in circuit.data:
        if instruction.name == "barrier":
            for part in parts:
                part.barrier()
        elif (home := homes.get(instruction.qubits[0])) is not None:
            parts[home]._append(instruction)  # Qiskit's documented way to skip the checks
    columns = {parameter: k for k, parameter in enumerate(circuit.parameters)}
    return [
        Island(part, group, own, [columns[parameter] for parameter in part.parameters])
        for part, group, own in zip(parts, groups, bits, strict=True)
    ]


def simulated_qubits(circuit: QuantumCircuit, backend: BackendV2) -> int:
    """Return the most qubits of a circuit that must be simulated together."""
    return max(map(len, _connected_qubits(circuit, backend)))


def _connected_qubits(circuit: QuantumCircuit, backend: BackendV2) -> list[tuple[int, ...]]:
    numbers = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    graph = nx.Graph()
    for qubits in {i.qubits for i in circuit.data if i.name not in ("barrier", "delay")}:
        nx.add_path(graph, [numbers[qubit] for qubit in qubits])
    if (bonds := backend.target.build_coupling_map()) is None:
        return [tuple(sorted(graph))]
    graph.add_edges_from([(a, b) for a, b in bonds if a in graph and b in graph])
    return sorted(tuple(sorted(group)) for group in nx.connected_components(graph))
