"""A schedule as circuits for a device."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.providers import BackendV2
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ApplyLayout, TrivialLayout

from xsff_qc._base import InputError, Ints, Reals
from xsff_qc.circuits import Pub, arrange_values, assemble, side_by_side
from xsff_qc.measurement._probes import Probe
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._series import Series, select
from xsff_qc.measurement._templates import Templates, parameter_vectors
from xsff_qc.protocol import Protocol
from xsff_qc.symmetry import Symmetry

MAX_GATES = 3 * 10**7
MAX_VALUES = 5 * 10**8


class WideTemplates:
    """The circuits of some copies side by side. Each segment starts on all of them at once."""

    def __init__(self, copies: Sequence[Templates]) -> None:
        self.copies, self.qubits = copies, [qubit for copy in copies for qubit in copy.qubits]
        self._segments: dict[tuple[int, ...], QuantumCircuit] = {}

    def circuit(self, probe: Probe, steps: int, width: int = 0) -> QuantumCircuit:
        """Return a probe's measured circuit at a time, on at least ``width`` qubits."""
        recipe = [
            (self._segment([segment for segment, _ in stage]), stage[0][1])
            for stage in zip(*(copy.outline(probe, steps) for copy in self.copies), strict=True)
            if any(len(segment) for segment, _ in stage)
        ]
        width = max(width, max(self.qubits) + 1)
        return assemble(recipe, probe.num_qubits, self.qubits, width, len(self.copies))

    def values(self, circuit: QuantumCircuit, series: Series, rows: Ints) -> Reals:
        """Return the parameter values that run these rows of a Pub."""
        part = select(series, rows)
        vectors = parameter_vectors(part, self.copies[0].step_values(part))
        if len(self.copies) > 1:
            vectors = {
                _own_name(name, copy): table[own]
                for copy, own in enumerate(series.grid(rows).T)
                for name, table in vectors.items()
            }
        return arrange_values(circuit, vectors)

    def _segment(self, segments: list[QuantumCircuit]) -> QuantumCircuit:
        if len(segments) == 1:
            return segments[0]
        if (key := tuple(map(id, segments))) not in self._segments:
            renamed = []
            for copy, segment in enumerate(segments):
                sizes = {p.vector.name: len(p.vector) for p in segment.parameters}
                own = {name: ParameterVector(_own_name(name, copy), n) for name, n in sizes.items()}
                renamed.append({p: own[p.vector.name][p.index] for p in segment.parameters})
            self._segments[key] = side_by_side(segments, renamed)
        return self._segments[key]


def place_templates(
    schedule: Schedule, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None
) -> list[Templates]:
    """Return the segments of each of a schedule's copies."""
    first, *others = schedule.places or [()]
    templates = Templates(protocol, symmetry, [s.probe for s in schedule.series], backend, first)
    return [templates, *map(templates.moved, others)]


def build_pubs(
    schedule: Schedule, protocol: Protocol, symmetry: Symmetry, backend: BackendV2 | None = None
) -> list[Pub]:
    """Return one Pub for each probe, time and round, which serves all realisations and copies.

    Any long enough start of the list can be analysed. Without a backend the gates are rz, sx, x
    and cz.
    """
    wide = WideTemplates(place_templates(schedule, protocol, symmetry, backend))
    _require_room(schedule, wide.copies[0])
    # The layout marks the qubits as physical ones, which OpenQASM then names as such.
    physical = PassManager([TrivialLayout(backend.target), ApplyLayout()] if backend else [])
    width, circuits = (backend and backend.num_qubits) or 0, {}
    for series in schedule.series:
        for name, time, _ in series.by_time():
            steps = int(series.steps[time])
            circuits[series, steps] = physical.run(wide.circuit(series.probe, steps, width))
            circuits[series, steps].name = name
    pubs = []
    for key, series, steps, rows in schedule.pubs:
        circuit = circuits[series, steps]
        pubs.append(Pub(key, circuit, wide.values(circuit, series, rows), schedule.shots))
    return pubs


def _require_room(schedule: Schedule, templates: Templates) -> None:
    shapes = [(s.probe, int(s.steps[time])) for s in schedule.series for _, time, _ in s.by_time()]
    gates = schedule.copies * sum(templates.gates(*shape) for shape in shapes)
    deepest = templates.recipe(shapes[-1][0], max(int(schedule.times[-1]), 1))
    values = schedule.settings * sum(part.num_parameters for part, _ in deepest)
    if gates > MAX_GATES or values > MAX_VALUES:
        raise InputError(
            f"The {len(shapes):,} circuits would hold {gates:.2g} gates and {values:.2g} parameter "
            f"values; the limits are {MAX_GATES:.0g} and {MAX_VALUES:.0g}. Use fewer and earlier "
            f"evolution.times, or fewer settings{' or measurement.copies' * (schedule.copies > 1)}."
        )


def _own_name(vector: str, copy: int) -> str:
    return f"copy{copy}_{vector}"
