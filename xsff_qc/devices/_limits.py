"""What one job may hold, and how a workload is cut to fit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace
from math import inf
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, Reals
from xsff_qc.devices._backends import is_fake_device, is_ibm_device, is_local_simulator, provider_of
from xsff_qc.devices._ledger import Job, Part
from xsff_qc.devices.providers._ion_gates import gates_for_ionq

# Beyond 2,113 shots, Aer's random stream for one circuit runs into that of the next.
SIMULATED_SHOTS = 2048

_MAX_JOBS = 100_000
# Generous sizes of a value and of an instruction in a request.
_VALUE_BYTES = 11
_GATE_BYTES = 64
# IBM's twirling puts rz sx rz sx rz on every qubit before each layer of two-qubit gates, and
# sends a graph that draws their angles. The sizes bound those of the encoded requests.
_LAYER_GATES, _LAYER_BYTES, _LAYER_QUBIT_BYTES = 6, 5500, 80
_TWIRLED_PAIR_BYTES, _TWIRLED_ANGLE_BYTES = 1000, 220
_SHOTS_PER_TWIRL = 64
# The longest JSON of IonQ's one- and two-qubit gates, and of the rest of a circuit.
_IONQ_BYTES = 68, 128, 1000


@dataclass(frozen=True, eq=False)
class Demand:
    """A transpiled template with its number of rows and shots a row: a Pub without its values."""

    circuit: QuantumCircuit
    rows: int
    shots: int


@dataclass(frozen=True)
class Limits:
    """The most that one job may hold. Every row of values counts as a circuit."""

    circuits: float = inf
    executions: float = inf
    seconds: float = inf
    payload_bytes: float = inf
    two_qubit_gates: float = inf
    gates_on_one_qubit: float = inf
    gates: float = inf
    shots: float = inf

    def within(self, seconds: float, least_shot: float) -> "Limits":
        """Keep a job's shots to so many seconds, by our estimate and at ``least_shot`` each."""
        executions = max(1, seconds // least_shot) if least_shot else inf
        return replace(
            self, seconds=min(self.seconds, seconds), executions=min(self.executions, executions)
        )


@dataclass(frozen=True)
class Overheads:
    """Choices made in sending that change a job's size or time.

    Attributes:
        rep_delay: Seconds between shots, in place of the backend's default.
        twirled: IBM's Sampler twirls the circuits. Other backends get them twirled already.
        least_shot: The seconds that the provider's own estimate gives any shot.
        ionq: Each row is sent as a circuit of its own, in IonQ's format.
    """

    rep_delay: float | None = None
    twirled: bool = False
    least_shot: float = 0.0
    ionq: bool = False


# IBM allows 26.8 million control instructions a qubit, at up to 5 for a gate. It allows three
# hours too, but a job that is stopped is billed and lost, and an Open Plan Batch lasts ten
# minutes. Five minutes fit every plan, and the 2 s for each job add under 1% to the price.
_IBM_LIMITS = Limits(
    executions=10_000_000,
    seconds=300,
    payload_bytes=32_000_000,
    two_qubit_gates=5_000_000,
    gates_on_one_qubit=5_000_000,
)
_IBM_SHOT_SECONDS = 0.35e-3  # in IBM's rule of thumb for a job's usage
_IONQ_LIMITS = {"gates": 150_000, "payload_bytes": 10_000_000}
# Gates in one circuit. Braket's client states no limit, so its figures are cautious ones.
_TRAP_GATES, _BRAKET_GATES = 2000, 20_000
_LIMITED_CIRCUITS = ("qiskit_aqt_provider", "qiskit_braket_provider")


def backend_limits(backend: BackendV2 | None) -> Limits:
    """Return IBM's limits for its devices and their snapshots, and otherwise those declared."""
    if backend is None or is_ibm_device(backend) or is_fake_device(backend):
        return _IBM_LIMITS
    limits = Limits(
        circuits=backend.max_circuits or 300,
        executions=_IBM_LIMITS.executions,
        shots=min(shot_range(backend)[1], SIMULATED_SHOTS if is_local_simulator(backend) else inf),
    )
    if provider_of(backend) == "qiskit_ionq":
        return replace(limits, **_IONQ_LIMITS)
    actions = _braket_properties(backend, "action") or {}
    if sets := next((a for a in actions.values() if hasattr(a, "maximumExecutables")), None):
        return replace(limits, circuits=sets.maximumExecutables, executions=sets.maximumTotalShots)
    # Each circuit is then a task, and is sent and paid for alone. So it has a record of its own.
    return replace(limits, circuits=1) if actions and hasattr(backend, "retrieve_job") else limits


def overheads_on(backend: BackendV2 | None, twirled: bool) -> Overheads:
    """Return a backend's overheads. A snapshot is given the jobs that its device would get."""
    ibm = backend is not None and (is_ibm_device(backend) or is_fake_device(backend))
    if ibm:
        return Overheads(twirled=twirled, least_shot=_IBM_SHOT_SECONDS)
    return Overheads(ionq=provider_of(backend) == "qiskit_ionq")


def copies_that_fit(circuit: QuantumCircuit, backend: BackendV2 | None, twirled: bool) -> float:
    """Return how many copies of a circuit, side by side, one circuit of a job may hold."""
    overheads, limits = overheads_on(backend, twirled), backend_limits(backend)
    template, row = _template_size(circuit, overheads)
    size = template + row
    rooms = [
        limits.payload_bytes / size[0],
        limits.two_qubit_gates / max(size[1], 1),
        limits.gates / max(size[3], 1),
    ]
    if backend is not None and provider_of(backend) in _LIMITED_CIRCUITS:
        trap = backend.coupling_map is None or provider_of(backend) == "qiskit_aqt_provider"
        # The most that twirling, or wrapping its angle for AQT, puts around a two-qubit gate.
        gates = size[3] + size[1] * (12 if twirled else 4)
        rooms.append((_TRAP_GATES if trap else _BRAKET_GATES) / max(gates, 1))
    return max(1.0, float(np.floor(min(rooms))))


def shot_range(backend: BackendV2) -> tuple[float, float]:
    """Return the fewest and the most shots of a circuit, from wherever the provider puts them."""
    allowed = getattr(backend.options, "validator", {}).get("shots")
    allowed = allowed or getattr(_braket_properties(backend, "service"), "shotsRange", None)
    if isinstance(allowed, tuple):
        return allowed[0], allowed[1] or inf
    most = _declared(backend, "max_shots") or getattr(backend, "MAX_SHOTS", None)
    # IonQ's simulator declares one shot, and takes any number.
    if provider_of(backend) == "qiskit_ionq" and not getattr(backend, "_simulator", False):
        most = getattr(backend, "_max_shots", None)
    return 1, most or inf


def shots_per_twirl(shots: int) -> int:
    """Return a divisor of the shots. Left to itself, IBM's twirling rounds their number up."""
    return next(n for n in range(min(_SHOTS_PER_TWIRL, shots), shots + 1) if shots % n == 0)


def shot_seconds(
    demands: Sequence[Demand], backend: BackendV2 | None, overheads: Overheads = Overheads()
) -> list[float | None]:
    """Return rep_delay + duration for each demand, or None where the backend gives no times."""
    if backend is None:
        return [None] * len(demands)
    delay = overheads.rep_delay
    if delay is None:
        delay = _declared(backend, "default_rep_delay") or 0.0
    seconds: dict[int, float | None] = {}
    for key, circuit in {id(demand.circuit): demand.circuit for demand in demands}.items():
        try:
            seconds[key] = delay + circuit.estimate_duration(backend.target)
        except QiskitError:
            seconds[key] = None
    return [seconds[id(demand.circuit)] for demand in demands]


def split_jobs(
    demands: Sequence[Demand],
    backend: BackendV2 | None,
    limits: Limits,
    overheads: Overheads = Overheads(),
) -> tuple[Job, ...]:
    """Pack the demands into jobs of equal shots, in their order.

    A demand is cut only if no job can hold it whole, so that each finished job completes as many
    as it can.
    """
    capacity = np.array(astuple(limits)[:-1])
    circuits = {id(demand.circuit): demand.circuit for demand in demands}
    sizes = {key: _template_size(circuit, overheads) for key, circuit in circuits.items()}
    jobs: list[tuple[int, list[Part]]] = []
    latest: dict[int, tuple[list[Part], Reals]] = {}
    for pub, seconds in enumerate(shot_seconds(demands, backend, overheads)):
        demand = demands[pub]
        most = min(demand.shots, limits.shots, limits.executions)
        step = max(1, int(min(most, limits.seconds / seconds) if seconds else most))
        once, (payload, *gates) = sizes[id(demand.circuit)]
        template = np.array([0, 0, 0, *once])
        for first_shot in range(0, demand.shots, step):
            shots = min(step, demand.shots - first_shot)
            twirls = shots // shots_per_twirl(shots) if overheads.twirled else 1
            row = np.array([1, shots, shots * (seconds or 0), payload, *np.multiply(gates, twirls)])
            _check_fits(template + row, capacity)
            most_rows = _rows_that_fit(capacity - template, row)
            for start in range(0, demand.rows, most_rows):
                stop = min(start + most_rows, demand.rows)
                size = template + row * (stop - start)
                if shots not in latest or (latest[shots][1] + size > capacity).any():
                    latest[shots] = ([], np.zeros(len(capacity)))
                    jobs.append((shots, latest[shots][0]))
                parts, used = latest[shots]
                parts.append(Part(pub=pub, start=start, stop=stop, first_shot=first_shot))
                used += size
                if len(jobs) > _MAX_JOBS:
                    raise InputError(
                        f"{sum(d.rows for d in demands):,} circuits need more than {_MAX_JOBS:,} "
                        "jobs on this backend. Lower measurement.settings or the realisations."
                    )
    return tuple(
        Job(number=number, shots=shots, parts=tuple(parts))
        for number, (shots, parts) in enumerate(jobs, start=1)
    )


def _declared(backend: BackendV2, name: str) -> float | None:
    """Read a figure that BackendV2 has no place for, from where providers put it."""
    holder = backend.configuration() if hasattr(backend, "configuration") else backend
    return getattr(holder, name, None)


def _braket_properties(backend: BackendV2, name: str) -> Any:
    if provider_of(backend) != "qiskit_braket_provider":
        return None
    return getattr(backend._device.properties, name, None)


def _template_size(circuit: QuantumCircuit, overheads: Overheads) -> Reals:
    """Return what a template adds to a job once, and what each of its rows adds.

    Each is the bytes in a request, the two-qubit gates, those on the busiest qubit, and all gates.
    """
    places = [item.qubits for item in circuit.data if item.name != "barrier"]
    by_qubit = Counter(qubit for qubits in places for qubit in qubits)
    pairs, busiest = sum(len(qubits) == 2 for qubits in places), max(by_qubit.values(), default=0)
    once, each = _GATE_BYTES * len(circuit.data), _VALUE_BYTES * circuit.num_parameters
    gates = len(places)
    if overheads.ionq:
        counts = gates_for_ionq(circuit)
        once, each, gates = 0, int(np.dot(_IONQ_BYTES, [*counts, 1])), sum(counts)
    if overheads.twirled:
        layers = 1 + circuit.depth(lambda item: len(item.qubits) > 1)
        angles = sum(item.is_parameterized() for item in circuit.data)
        once = layers * (_LAYER_BYTES + _LAYER_QUBIT_BYTES * len(by_qubit))
        once += _TWIRLED_PAIR_BYTES * pairs + _TWIRLED_ANGLE_BYTES * angles
        busiest = max(busiest, _LAYER_GATES * layers)
    return np.array([[once, 0, 0, 0], [each, pairs, busiest, gates]], float)


def _rows_that_fit(room: Reals, row: Reals) -> int:
    return int(min((room[row > 0] / row[row > 0]).min(), 2**53))


def _check_fits(size: Reals, capacity: Reals) -> None:
    for field, needed, allowed in zip(fields(Limits), size, capacity, strict=False):
        if needed > allowed:
            raise InputError(
                f"One circuit alone has {needed:,.0f} {field.name.replace('_', ' ')}, and a job "
                f"may have {allowed:,.0f}. Use earlier times or fewer sites."
            )
