"""A protocol's circuits in a device's gates.

Each segment is transpiled once, and ends with every qubit back in its place. So the step can be
repeated, and all circuits meet the same gates and the same readout on the same qubits.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target, TranspilerError

from xsff_qc._base import InputError, Reals
from xsff_qc.circuits import (
    Recipe,
    Step,
    choose_places,
    compile_step,
    log_infidelity,
    renamed_segment,
    restrict_target,
    segment_loss,
    step_angles,
    step_circuit,
    step_values,
    transpile_in_place,
)
from xsff_qc.measurement._probes import Probe
from xsff_qc.measurement._segments import (
    ancilla_segment,
    basis_segment,
    insert_segment,
    prepare_segment,
    segment_shape,
    setting_values,
)
from xsff_qc.measurement._series import SeriesRows, setting_angles
from xsff_qc.models import layer_terms
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

_STANDARD_GATES = ["rz", "sx", "x", "cz", "measure"]


@dataclass(frozen=True, eq=False)
class LayerValues:
    """The parameter vectors of random layers, made on use: a whole run's can take gigabytes."""

    protocol: Protocol
    step: Step
    part: SeriesRows
    names: tuple[str, ...]

    def items(self) -> Iterator[tuple[str, Reals]]:
        """Yield each vector's name, and its values by setting."""
        angles = setting_angles(self.protocol, self.part)[..., layer_terms(self.protocol.model)]
        for name, (layer, table) in product(self.names, enumerate(angles)):
            yield _layer_name(name, layer), step_values(self.step, table, inverse=name == "back")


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
        place: tuple[int, ...] = (),
    ) -> None:
        self._protocol, self._elements = protocol, symmetry.elements
        self._step = compile_step(protocol.model, protocol.evolution)
        system, ancilla = self._step.encoding.num_qubits, any(p.has_ancilla for p in probes)
        device = backend.target if backend else Target.from_configuration(_STANDARD_GATES)
        # A simulator offers any gate on any qubits, but not every one under every method.
        anywhere = device.build_coupling_map() is None and {*_STANDARD_GATES} <= device.keys()
        self._restrict = partial(
            restrict_target, device, names=_STANDARD_GATES if anywhere else None
        )
        self._free_places = partial(choose_places, device, system, ancilla=ancilla)
        self._compiled: dict[object, dict[object, QuantumCircuit]] = {}
        self._settle(place or next(self._free_places()))

    def moved(self, place: tuple[int, ...]) -> "Templates":
        """Return the segments on other qubits. Places with the same gates share them."""
        other = copy(self)
        other._settle(place)
        return other

    def everywhere(self) -> list["Templates"]:
        """Return the segments at each place that the device has room for."""
        return [self.moved(place) for place in self._free_places()]

    def recipe(self, probe: Probe, steps: int) -> Recipe:
        """Return the segments of a probe's circuit at a time."""
        return [(part, repeats) for part, repeats in self.outline(probe, steps) if len(part)]

    def outline(self, probe: Probe, steps: int) -> Recipe:
        """Return the same with any empty segments, so that it is as long at every place."""
        form, elements = (
            segment_shape(probe),
            (probe.inserted, probe.controlled, probe.has_ancilla),
        )
        prepare = self._segment(("prepare", form), lambda: prepare_segment(probe))
        if probe.role == "readout":
            return [(prepare, 1)]
        start = self._segment(("ancilla", probe.has_ancilla), lambda: ancilla_segment(probe))
        insert = self._segment(
            elements, lambda: insert_segment(probe, self._step.encoding, self._elements)
        )
        recipe = [(prepare, 1), *self._evolution("step", steps), (start, 1), (insert, 1)]
        if probe.role == "echo":
            recipe.append((self._segment(("undo", elements), insert.inverse), 1))
            recipe += reversed(self._evolution("back", steps))
        recipe.append((self._segment(("basis", form), lambda: basis_segment(probe)), 1))
        return [(segment, repeats) for segment, repeats in recipe if repeats]

    def gates(self, probe: Probe, steps: int) -> int:
        """Return the gates of any kind in a circuit, without building it."""
        return sum(len(segment) * repeats for segment, repeats in self.recipe(probe, steps))

    def fidelity(self, probe: Probe, steps: int) -> float:
        """Return the process fidelity that the device's gate and readout errors let one expect."""
        return math.exp(-self.loss(probe, steps))

    def loss(self, probe: Probe, steps: int) -> float:
        """Return −ln of that fidelity."""
        loss = sum(log_infidelity(self.target, "measure", (k,)) for k in range(probe.num_qubits))
        for segment, repeats in self.recipe(probe, steps):
            if id(segment) not in self._losses:
                self._losses[id(segment)] = segment_loss(segment, self.target)
            loss += repeats * self._losses[id(segment)]
        return loss

    def step_values(self, part: SeriesRows) -> dict[str, Reals] | LayerValues:
        """Return the parameter vectors of the steps, for each distinct realisation of a part.

        Those of random layers are for each setting.
        """
        names = ("step", "back")[: 1 + (part.probe.role == "echo")]
        if self._protocol.evolution.kind != "random":
            return {name: self._step_values[name][np.unique(part.realizations)] for name in names}
        return LayerValues(self._protocol, self._step, part, names)

    def _settle(self, place: tuple[int, ...]) -> None:
        self.qubits, self.target = place, self._restrict(place)
        gates = frozenset((name, where) for name in self.target for where in self.target[name])
        self._segments = self._compiled.setdefault(gates, {})
        self._losses: dict[int, float] = {}

    def _evolution(self, name: str, steps: int) -> Recipe:
        """Return the steps, or their inverses. Each random layer is a segment of its own."""
        step = self._segment(name, lambda: step_circuit(self._step, name, inverse=name == "back"))
        if self._protocol.evolution.kind != "random":
            return [(step, steps)]
        names = [_layer_name(name, layer) for layer in range(steps)]
        for new in set(names).difference(self._segments):
            self._segments[new] = renamed_segment(step, new)
        return [(self._segments[each], 1) for each in names]

    @cached_property
    def _step_values(self) -> dict[str, Reals]:
        model, ensemble = self._protocol.model, self._protocol.ensemble
        every = range(ensemble.realizations)
        angles = step_angles(model, self._protocol.evolution, ensemble.seed, every)
        return {n: step_values(self._step, angles, inverse=n == "back") for n in ("step", "back")}

    def _segment(self, key: object, build: Callable[[], QuantumCircuit]) -> QuantumCircuit:
        if key not in self._segments:
            try:
                self._segments[key] = transpile_in_place(build(), self.target)
            except TranspilerError as error:
                raise InputError(
                    f"The circuits cannot be put in this backend's gates: {error.message}"
                ) from error
        return self._segments[key]


def parameter_vectors(part: SeriesRows, steps: dict[str, Reals] | LayerValues) -> dict[str, Reals]:
    """Return each parameter vector of a part by (setting, element), given its ``step_values``."""
    owners = np.unique(part.realizations, return_inverse=True)[1]
    values = {n: table[owners] if n in ("step", "back") else table for n, table in steps.items()}
    return values | setting_values(part.probe, part.choices)


def _layer_name(name: str, layer: int) -> str:
    return f"{'layer' if name == 'step' else name}{layer}"
