"""A protocol's circuits in a device's gates.

Each segment is transpiled once, and ends with every qubit back in its place. So the step can be
repeated, and all circuits meet the same gates and the same readout on the same qubits.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Qubit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from xsff_qc._errors import InputError
from xsff_qc._types import Reals
from xsff_qc.circuits._dense import step_angles
from xsff_qc.circuits._parameters import arrange_values
from xsff_qc.circuits._step import compile_step, step_circuit, step_values
from xsff_qc.measurement import _segments as segments
from xsff_qc.measurement._layout import choose_qubits, log_infidelity, restrict_target
from xsff_qc.measurement._pieces import Part
from xsff_qc.measurement._probes import Probe
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.symmetry._group import Symmetry

_STANDARD_GATES = ["rz", "sx", "x", "cz", "measure"]
_ROUTING_TRIALS = 8

Recipe = list[tuple[QuantumCircuit, int]]
"""The segments of a circuit in order, each with its repeats."""


class Templates:
    """The transpiled segments, on the qubits in use only.

    Attributes:
        qubits: The device's qubit for each of those, the ancilla last.
        target: The device, cut down to them. Without one, rz, sx, x and cz between any qubits.
    """

    def __init__(
        self,
        protocol: Protocol,
        symmetry: Symmetry,
        probes: Sequence[Probe],
        backend: BackendV2 | None,
    ) -> None:
        self._protocol, self._elements = protocol, symmetry.elements
        self._step = compile_step(protocol.model, protocol.evolution)
        system, ancilla = self._step.encoding.num_qubits, any(p.has_ancilla for p in probes)
        device = backend.target if backend else Target.from_configuration(_STANDARD_GATES)
        self.qubits = choose_qubits(device, system, ancilla=ancilla)
        # A simulator offers any gate on any qubits, but not every one under every method.
        anywhere = device.build_coupling_map() is None and {*_STANDARD_GATES} <= device.keys()
        self.target = restrict_target(device, self.qubits, _STANDARD_GATES if anywhere else None)
        self._segments: dict[object, QuantumCircuit] = {}

    def recipe(self, probe: Probe, steps: int) -> Recipe:
        """Return the segments of a probe's circuit at a time."""
        form, elements = (
            segments.shape(probe),
            (probe.inserted, probe.controlled, probe.has_ancilla),
        )
        prepare = self._segment(("prepare", form), lambda: segments.preparation(probe))
        if probe.role == "readout":
            return [(prepare, 1)]
        forward = self._segment("step", lambda: step_circuit(self._step))
        start = self._segment(("ancilla", probe.has_ancilla), lambda: segments.ancilla_start(probe))
        insert = self._segment(
            elements, lambda: segments.insertion(probe, self._step.encoding, self._elements)
        )
        recipe = [(prepare, 1), (forward, steps), (start, 1), (insert, 1)]
        if probe.role == "echo":
            back = self._segment("back", lambda: step_circuit(self._step, "back", inverse=True))
            recipe += [(self._segment(("undo", elements), insert.inverse), 1), (back, steps)]
        recipe.append((self._segment(("basis", form), lambda: segments.basis_change(probe)), 1))
        return [(segment, repeats) for segment, repeats in recipe if repeats and len(segment)]

    def gates(self, probe: Probe, steps: int) -> int:
        """Return the gates of any kind in a circuit, without building it."""
        return sum(len(segment) * repeats for segment, repeats in self.recipe(probe, steps))

    def fidelity(self, probe: Probe, steps: int) -> float:
        """Return the process fidelity that the device's gate and readout errors let one expect."""
        loss = sum(log_infidelity(self.target, "measure", (k,)) for k in range(probe.num_qubits))
        for segment, repeats in self.recipe(probe, steps):
            loss += repeats * segment.metadata["loss"]
        return math.exp(-loss)

    def step_values(self, part: Part) -> dict[str, Reals]:
        """Return the parameter vectors of the steps, for each distinct realisation of a part."""
        names = ("step", "back")[: 1 + (part.probe.role == "echo")]
        return {name: self._step_values[name][np.unique(part.realizations)] for name in names}

    @cached_property
    def _step_values(self) -> dict[str, Reals]:
        model, ensemble = self._protocol.model, self._protocol.ensemble
        every = range(ensemble.realizations)
        angles = step_angles(model, self._protocol.evolution, ensemble.seed, every)
        return {n: step_values(self._step, angles, inverse=n == "back") for n in ("step", "back")}

    def _segment(self, key: object, build: Callable[[], QuantumCircuit]) -> QuantumCircuit:
        if key not in self._segments:
            try:
                self._segments[key] = _transpile_in_place(build(), self.target)
            except TranspilerError as error:
                raise InputError(
                    f"The circuits cannot be put in this backend's gates: {error.message}"
                ) from error
        return self._segments[key]


def assemble(recipe: Recipe, bits: int, qubits: Sequence[int], width: int) -> QuantumCircuit:
    """Return the measured circuit, on these qubits among ``width``."""
    circuit = QuantumCircuit(width, bits)
    for segment, repeats in recipe:
        for _ in range(repeats):
            circuit.compose(segment, qubits, inplace=True, copy=False)
            circuit.barrier(*qubits)  # lest a later pass merge steps or cancel an echo
    circuit.measure(qubits[:bits], range(bits))
    return circuit


def parameter_table(circuit: QuantumCircuit, part: Part, steps: dict[str, Reals]) -> Reals:
    """Return a part's values by (setting, parameter), given its ``step_values``."""
    owners = np.unique(part.realizations, return_inverse=True)[1]
    values = {name: table[owners] for name, table in steps.items()}
    return arrange_values(circuit, values | segments.setting_values(part.probe, part.choices))


def _transpile_in_place(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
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
    best = QuantumCircuit(width).compose(min(native, key=lambda c: _loss(c, target)))
    best.global_phase = 0
    best.metadata = {"loss": _loss(best, target)[0]}
    return best


def _loss(circuit: QuantumCircuit, target: Target) -> tuple[float, int]:
    losses = (log_infidelity(target, i.name, _places(circuit, i.qubits)) for i in circuit.data)
    return sum(losses), circuit.num_nonlocal_gates()


def _places(circuit: QuantumCircuit, qubits: Iterable[Qubit]) -> tuple[int, ...]:
    return tuple(circuit.find_bit(qubit).index for qubit in qubits)
