"""Segments in a device's gates, and whole circuits made of them."""

from collections.abc import Iterable, Mapping, Sequence

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, Qubit
from qiskit.transpiler import Target
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from xsff_qc.circuits._layout import gate_out_of_bounds, log_infidelity, restrict_target

_ROUTING_TRIALS = 8
Recipe = list[tuple[QuantumCircuit, int]]
"""The segments of a circuit in order, each with its repeats."""


def assemble(
    recipe: Recipe, bits: int, qubits: Sequence[int], width: int, copies: int = 1
) -> QuantumCircuit:
    """Return the measured circuit, on these qubits among ``width``.

    The qubits are those of one copy after another, and the first ``bits`` of each are measured.
    """
    circuit, size = QuantumCircuit(width, copies * bits), len(qubits) // copies
    for segment, repeats in recipe:
        for _ in range(repeats):
            circuit.compose(segment, qubits, inplace=True, copy=False)
            circuit.barrier(*qubits)  # lest a later pass merge steps or cancel an echo
    circuit.measure([q for k, q in enumerate(qubits) if k % size < bits], circuit.clbits)
    return circuit


def side_by_side(
    segments: Sequence[QuantumCircuit], renamed: Sequence[Mapping[Parameter, Parameter]]
) -> QuantumCircuit:
    """Return one segment of each copy as a single segment, each with its own parameters."""
    size = segments[0].num_qubits
    wide = QuantumCircuit(size * len(segments))
    for copy, (segment, names) in enumerate(zip(segments, renamed, strict=True)):
        qubits = range(copy * size, (copy + 1) * size)
        wide.compose(segment.assign_parameters(names), qubits, inplace=True, copy=False)
    return wide


def segment_loss(segment: QuantumCircuit, target: Target) -> float:
    """Return −ln of the process fidelity of a segment's gates."""
    return sum(log_infidelity(target, i.name, _places(segment, i.qubits)) for i in segment.data)


def transpile_in_place(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Return the best of a few routings that leave every qubit where it started."""
    width = target.num_qubits
    wide = QuantumCircuit(width)
    for instruction in circuit.data:
        if instruction.name != "barrier":
            wide.append(instruction.operation, _places(circuit, instruction.qubits), copy=False)
    options = {
        "target": target,
        "initial_layout": list(range(width)),
        "optimization_level": 2,
        "qubits_initially_zero": False,
    }
    coupling = target.build_coupling_map()
    bonds = coupling and {frozenset(edge) for edge in coupling.get_edges()}
    spans = {frozenset(i.qubits) for i in wide.data if len(i.qubits) > 1}
    candidates = [wide]
    if bonds and not {frozenset(_places(wide, span)) for span in spans} <= bonds:
        candidates, graph = [], coupling.graph.to_undirected(multigraph=False)
        for seed in range(_ROUTING_TRIALS):
            routed = transpile(wide, seed_transpiler=seed, **options)
            homes = {place: k for k, place in enumerate(routed.layout.final_index_layout())}
            candidates.append(QuantumCircuit(width).compose(routed))
            for pair in ApproximateTokenSwapper(graph, seed).map(homes):
                candidates[-1].swap(*pair)
    native = [transpile(c, routing_method="none", seed_transpiler=0, **options) for c in candidates]
    best = min(native, key=lambda c: (segment_loss(c, target), c.num_nonlocal_gates()))
    best = QuantumCircuit(width).compose(best)
    # Qiskit folds fixed angles into their bounds, but not free ones: those need other gates.
    if bounded := gate_out_of_bounds(best, target):
        others = [name for name in target.operation_names if name != bounded]
        return transpile_in_place(circuit, restrict_target(target, range(width), others))
    best.global_phase = 0
    best.metadata = {"loss": segment_loss(best, target)}
    return best


def _places(circuit: QuantumCircuit, qubits: Iterable[Qubit]) -> tuple[int, ...]:
    return tuple(circuit.find_bit(qubit).index for qubit in qubits)
