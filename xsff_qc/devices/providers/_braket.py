"""Devices on Amazon Braket, where a job is one program set or a task for each circuit."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, stream
from xsff_qc.circuits import Pub, Shots, shots_from_bits
from xsff_qc.devices._ledger import Job, RemoteState, Suppression
from xsff_qc.devices._sender import Handle, Outcomes
from xsff_qc.devices.providers._backend import BackendSender, whole_counts
from xsff_qc.devices.providers._ion_gates import shorten_for_ionq

_ENDED = {"COMPLETED", "FAILED", "CANCELLED"}


@dataclass(frozen=True, eq=False)
class _Tasks:
    tasks: list[Any]

    def job_id(self) -> str:
        return ";".join(task.id for task in self.tasks)


class BraketSender(BackendSender):
    """Sends circuits verbatim, and reads the tasks itself.

    The provider's ``retrieve_job`` cannot read a program set, and its result fails whole if one
    task has failed.
    """

    def __init__(self, backend: BackendV2, sampler: Any = None) -> None:
        super().__init__(backend, sampler)
        self._device = backend._device
        # Braket's simulators have no noise for the echoes to measure.
        self._verbatim = self._device.type == "QPU"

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

        return _Tasks([AwsQuantumTask(arn, self._device.aws_session) for arn in job_id.split(";")])

    def _native(self, circuit: QuantumCircuit) -> QuantumCircuit:
        circuit.global_phase = 0
        return shorten_for_ionq(circuit) if "gpi2" in circuit.count_ops() else circuit

    def _rehearse(self, circuits: list[QuantumCircuit]) -> None:
        from qiskit_braket_provider import to_braket
        from qiskit_braket_provider.providers.target import native_angle_restrictions

        if self._verbatim:
            with _dropping_barriers():
                to_braket(
                    circuits,
                    target=self.backend.target,
                    qubit_labels=self.backend.qubit_labels,
                    angle_restrictions=native_angle_restrictions(self._device.properties),
                    verbatim=True,
                )

    def _run(self, circuits: list[QuantumCircuit], tag: str, options: dict[str, Any]) -> Handle:
        # Braket drops the circuits' names, so the tag goes on the tasks.
        ours = {"verbatim": self._verbatim, "tags": options.get("tags", {}) | {"xsff": tag}}
        with _dropping_barriers():
            return self.fetch(self.backend.run(circuits, **options | ours).job_id())


@contextmanager
def _dropping_barriers() -> Iterator[None]:
    """Verbatim circuits are not compiled, so they do not miss their barriers."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Barrier is not included")
        yield


def _entries(handle: _Tasks) -> list[Any]:
    """Return the SDK's result for each circuit, or None for one that has no measurements."""
    entries = []
    for result in map(_result, handle.tasks):
        entries += [program[0] for program in result] if hasattr(result, "entries") else [result]
    return [None if getattr(e, "measurements", None) is None else e for e in entries]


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
