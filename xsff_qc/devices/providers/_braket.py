"""Devices on Amazon Braket, where a job is one task: a program set, or a single circuit."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, stream
from xsff_qc.circuits import Pub, Shots, shots_from_bits
from xsff_qc.devices._ledger import Job, RemoteState, Suppression
from xsff_qc.devices._sender import Handle, Outcomes, Request, is_refusal, is_tag_of
from xsff_qc.devices.costs._cost import Quote
from xsff_qc.devices.providers._backend import BackendSender, whole_counts
from xsff_qc.devices.providers._ion_gates import shorten_for_ionq

_ENDED = {"COMPLETED", "FAILED", "CANCELLED"}
_TASK_FEE = 0.30  # US dollars on every QPU, which `deviceCost` leaves out
_GATE = re.compile(r"^(\w+(?:\(.*\))?) ((?:\$|q\[).*);", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class _Tasks:
    """A job. One of release 0.2.0 may have a task for each circuit, or None where it lacks one."""

    places: list[Any]

    @property
    def tasks(self) -> list[Any]:
        return [task for task in self.places if task is not None]

    def job_id(self) -> str:
        return ";".join("" if task is None else task.id for task in self.places)


class BraketSender(BackendSender):
    """Sends circuits verbatim, and reads the tasks itself.

    The provider's ``retrieve_job`` cannot read a program set, and its result fails whole if one
    task has failed.
    """

    losses_free = True

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._device = backend._device
        # Braket's simulators have no noise for the echoes to measure.
        self._verbatim = self._device.type == "QPU"

    def quote(self, job: Job, template: Callable[[int], QuantumCircuit]) -> Quote:
        rate = self._device.properties.service.deviceCost
        # A job of release 0.2.0 may be several tasks.
        tasks = job.circuits if self.limits().circuits == 1 else 1
        if rate and rate.unit == "shot":
            return Quote(rate.price * job.executions, "USD", _TASK_FEE * tasks)
        return Quote(rate.price * tasks, "USD") if rate and rate.unit == "task" else Quote()

    def notes(self, time_limits: Sequence[int | None]) -> list[str]:
        rate, notes = self._device.properties.service.deviceCost, []
        if rate:
            notes.append(f"Braket asks {rate.price:g} USD a {rate.unit}.")
        if rate and rate.unit == "shot":
            notes.append(
                f"The fees are its list price of {_TASK_FEE:.2f} USD a task, which the device does "
                "not state."
            )
        return [*notes, *super().notes(time_limits)]

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        actions = self._device.properties.action.values()
        pragmas = {name for a in actions for name in getattr(a, "supportedPragmas", None) or ()}
        if self._verbatim and "verbatim" not in pragmas:
            raise InputError(
                f"{self.name} has no verbatim mode, so its compiler may merge the steps and cancel "
                "the echoes. Nothing was sent. Choose a device that has one."
            )
        super().check(pubs, suppression)

    def check_jobs(self, jobs: Sequence[Job]) -> None:
        super().check_jobs(jobs)
        actions = self._device.properties.action.values()
        least = max(getattr(action, "minimumTotalShots", None) or 0 for action in actions)
        if any(job.circuits > 1 and job.executions < least for job in jobs):
            raise InputError(
                f"{self.name} takes no program set of fewer than {least:,} shots in all. Nothing "
                f"was sent. Make measurement.shots at least {-(-least // 2):,}."
            )

    def refused(self, error: Exception) -> bool:
        if getattr(error, "operation_name", None) != "CreateQuantumTask":
            return False
        about = getattr(error, "response", {}).get("ResponseMetadata", {})
        # boto3 repeats a request after a server error, and the first may have arrived.
        return is_refusal(about.get("HTTPStatusCode")) and not about.get("RetryAttempts")

    def state(self, handle: Handle) -> RemoteState:
        states = {task.state() for task in handle.tasks}
        if states - _ENDED:
            return "queued" if states <= {"CREATED", "QUEUED"} else "running"
        if "COMPLETED" in states or any(entry is not None for entry in _entries(handle)):
            return "done"
        return "failed" if "FAILED" in states else "cancelled"

    def reason(self, handle: Handle) -> str:
        return str(handle.tasks[0].metadata(use_cached_value=True).get("failureReason", ""))

    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        rng = stream(0, "rounding", job.number)
        rows = [None if e is None else _shots(e, job.shots, rng) for e in _entries(handle)]
        return rows if any(row is not None for row in rows) else [None] * job.circuits

    def fetch(self, job_id: str) -> Handle:
        from braket.aws import AwsQuantumTask

        session = self._device.aws_session
        return _Tasks([AwsQuantumTask(arn, session) if arn else None for arn in job_id.split(";")])

    def adopt(self, job_id: str, job: Job, request: Request) -> str:
        """Know a task by its tag, or else by its circuit, and put several in their order."""
        found = self.fetch(";".join(dict.fromkeys(re.split(r"[;,\s]+", job_id))))
        tags = [(task.metadata().get("tags") or {}).get("xsff") for task in found.tasks]
        if foreign := [tag for tag in tags if tag and not is_tag_of(tag, job)]:
            raise LookupError(f"its tag is {foreign[0]}, and that of this job is {request.tag}")
        whole = job.circuits == 1 or self.limits().circuits > 1
        if whole and tags == [request.tag]:
            return found.tasks[0].id
        if any(task.state() not in _ENDED for task in found.tasks):
            raise LookupError("a task can be told by its circuit only once it has ended: wait")
        sent = [
            _gates(c.to_ir("OPENQASM").source) for c in self._converted(self._circuits(request))
        ]
        if whole and len(found.tasks) == 1 and _programs(found.tasks[0]) == sent:
            return found.tasks[0].id
        places: list[Any] = [None] * job.circuits
        for task in found.tasks:
            programs = _programs(task)
            free = [k for k, gates in enumerate(sent) if [gates] == programs and not places[k]]
            if free:
                places[free[0]] = task
            elif programs:
                raise LookupError(f"{task.id} ran none of the circuits that this job lacks")
        if not any(places):
            raise LookupError("no task has a result")
        return _Tasks(places).job_id()

    def _native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        circuit.global_phase = 0
        return shorten_for_ionq(circuit) if "gpi2" in circuit.count_ops() else circuit

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        from qiskit_braket_provider.providers.target import native_angle_restrictions

        if self._verbatim:
            restrictions = native_angle_restrictions(self._device.properties)
            self._converted(circuits, angle_restrictions=restrictions)

    def _converted(self, circuits: list[QuantumCircuit], **options: Any) -> list[Any]:
        from qiskit_braket_provider import to_braket

        where = {"target": self.backend.target, "qubit_labels": self.backend.qubit_labels}
        with _dropping_barriers():
            return list(to_braket(circuits, verbatim=self._verbatim, **where, **options))

    def _run(self, circuits: list[QuantumCircuit], tag: str, options: dict[str, Any]) -> Handle:
        # Braket drops the circuits' names, so the tag goes on the tasks.
        options = options | {"tags": options.get("tags", {}) | {"xsff": tag}}
        if len(circuits) == 1 and self._verbatim and not self._options:
            # The provider would open a new session for each, which takes longer than the send.
            return _Tasks([self._device.run(self._converted(circuits)[0], **options)])
        with _dropping_barriers():
            sent = self.backend.run(circuits, **options | {"verbatim": self._verbatim})
        return self.fetch(sent.job_id())


@contextmanager
def _dropping_barriers() -> Iterator[None]:
    """Verbatim circuits are not compiled, so they do not miss their barriers."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Barrier is not included")
        yield


def _entries(handle: _Tasks) -> list[Any]:
    """Return the SDK's result for each circuit, or None for one that has no measurements."""
    entries = []
    for task in handle.places:
        result: Any = None if task is None else _result(task)
        entries += [program[0] for program in result] if hasattr(result, "entries") else [result]
    return [None if getattr(e, "measurements", None) is None else e for e in entries]


def _programs(task: Any) -> list[list[tuple[str, list[str]]]]:
    """Return the gates of each circuit that a task ran, if it has a result."""
    result = _result(task)
    if result is None:
        return []
    if hasattr(result, "entries"):
        return [_gates(entry.program.source) for entry in result]
    return [_gates(result.additional_metadata.action.source)]


def _gates(source: str) -> list[tuple[str, list[str]]]:
    """Return each gate of an OpenQASM program with its angles, and the numbers of its qubits."""
    return [(gate, re.findall(r"\d+", qubits)) for gate, qubits in _GATE.findall(source)]


def _result(task: Any) -> Any:
    """Wait for a task. Return None only if it is sure to have no data."""
    from botocore.exceptions import ClientError

    try:
        result = task.result()
    except ClientError as error:
        # A program set that failed may or may not have left results.
        if error.response["Error"]["Code"] == "NoSuchKey" and task.state() == "FAILED":
            return None
        raise
    if result is None and task.state() not in ("FAILED", "CANCELLED"):
        raise TimeoutError("the task has no result yet")
    return result


def _shots(entry: Any, shots: int, rng: np.random.Generator) -> Shots:
    """Column k of Braket's measurements is classical bit k, and so is character k of its keys."""
    table = np.asarray(entry.measurements, np.uint8)
    # From a device that gives only probabilities, the SDK makes up shots by rounding each.
    if len(table) != shots and not (
        getattr(entry, "measurements_copied_from_device", False)
        or getattr(entry, "measurements_from_device", False)
    ):
        shares = getattr(entry, "measurement_probabilities", None) or entry.probabilities
        return whole_counts({int(bits[::-1], 2): p for bits, p in shares.items()}, shots, rng)
    return shots_from_bits(table)
