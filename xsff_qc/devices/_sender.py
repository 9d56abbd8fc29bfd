"""The little that the job ledger needs from whatever runs circuits."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, Progress, stream
from xsff_qc.circuits import Pub, Shots
from xsff_qc.devices._ledger import Attempt, Job, Ledger, RemoteState, Route, Suppression
from xsff_qc.devices._limits import Limits, Overheads, backend_limits, overheads_on
from xsff_qc.devices._redact import redact
from xsff_qc.devices._stored_circuits import check_target
from xsff_qc.devices.costs._cost import Quote

Handle: TypeAlias = Any
"""A provider's own job object."""

Outcomes: TypeAlias = list[Shots | None]
"""The shots of each circuit of a job in the order sent, or None for a circuit that failed.

Counts do not say how wide an outcome is, so its highest words may be left out if they are zero.
"""

TWIRLED_GATES = {"cx", "cz", "ecr", "iswap"}  # Qiskit passes over any other without a word
WAITING: tuple[RemoteState, ...] = ("queued", "running")
LOST: tuple[RemoteState, ...] = ("failed", "cancelled", "overran")

# The estimate of QPU time leaves out loading and twirling, so a job must fit with room to spare.
TIME_MARGIN = 1.2

_TAG_PREFIX = "xsff-"
_STATES: dict[str, RemoteState] = {
    "RUNNING": "running",
    "DONE": "done",
    "ERROR": "failed",
    "CANCELLED": "cancelled",
}


class JobFailedError(Exception):
    """A job ended without data, so it is safe to send it again."""


class UnusableResultError(Exception):
    """A job ran, but its result cannot be matched to the circuits that were sent."""


@dataclass(frozen=True, eq=False)
class Request:
    """One attempt at a job: a Pub for each of its parts, all with the same shots.

    Attributes:
        qpu_seconds: What it is expected to take, or 0 if that is unknown.
        time_limit: The seconds after which the provider may stop it.
    """

    tag: str
    pubs: Sequence[Pub]
    suppression: Suppression
    rng: np.random.Generator
    progress: Progress | None = None
    qpu_seconds: float = 0.0
    time_limit: int | None = None


@dataclass(frozen=True)
class Allowance:
    """Who pays, and how much QPU time may still be sent.

    Attributes:
        remaining_seconds: The account's, if it has a limit.
        batch_seconds: What is left of a caller's own Batch or Session.
    """

    account: str = ""
    remaining_seconds: float | None = None
    batch_seconds: float | None = None
    notes: tuple[str, ...] = ()


class Sender(ABC):
    """Runs jobs on one backend or Sampler.

    Attributes:
        local: Jobs run in this process, so they cost nothing and die with it.
        fetchable: ``fetch`` should work, from any process. Others are collected as they are sent.
        searchable: ``find`` works.
        expires: Asking for a job's state reads its result, which the provider then soon deletes.
        losses_free: The provider bills nothing for a job that fails or is cancelled.
        anonymous: Nothing at the provider says which of our jobs an id is.
        suppresses: It accepts a ``Suppression``.
        instance: A digest of where its jobs go, if the account has several such places.
    """

    route: Route
    local = False
    fetchable = False
    searchable = False
    expires = False
    losses_free = False
    anonymous = False
    suppresses = True
    instance: str | None = None

    def __init__(self, backend: BackendV2 | None, sampler: Any = None) -> None:
        self.backend = backend
        self.sampler_name = None if sampler is None else type(sampler).__name__
        self.name = str(self.sampler_name if backend is None else backend.name)

    def limits(self) -> Limits:
        return backend_limits(self.backend)

    def overheads(self, suppression: Suppression) -> Overheads:
        return overheads_on(self.backend, suppression.gate_twirling)

    def allowance(self) -> Allowance:
        return Allowance()

    def quote(self, job: Job, template: Callable[[int], QuantumCircuit]) -> Quote:
        """Return the provider's own estimate for a job, given the circuit of each Pub."""
        return Quote()

    def notes(self, time_limits: Sequence[int | None]) -> list[str]:
        """Return what else to know before sending jobs with these time limits."""
        return []

    def check(self, pubs: Sequence[Pub], suppression: Suppression) -> None:
        """Refuse all that can be seen to fail, before the cost is confirmed."""
        if self.backend is not None:
            check_target(pubs, self.backend.target, self.name)

    def check_jobs(self, jobs: Sequence[Job]) -> None:  # noqa: B027
        """Refuse a job that is too small for the provider."""

    @abstractmethod
    def prepare(self, request: Request) -> Callable[[], Handle]:
        """Do all that can fail at no cost, and return the call that sends the job."""

    def refused(self, error: Exception) -> bool:
        """Say whether the error of a send proves that the provider did not take the job."""
        return False

    @abstractmethod
    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        """Wait for a job's result."""

    def state(self, handle: Handle) -> RemoteState:
        return remote_state(handle.status())

    def reason(self, handle: Handle) -> str:
        """Return the provider's words on a job that failed."""
        return str(handle.error_message() or "") if hasattr(handle, "error_message") else ""

    def billed_seconds(self, handle: Handle) -> float | None:
        """Return the final bill of a job that has ended, if the provider states it."""
        return None

    def fetch(self, job_id: str) -> Handle:
        raise LookupError(f"{self.name} cannot fetch a job by its id")

    def adopt(self, job_id: str, job: Job, request: Request) -> str:
        """See that ``fetch`` gives a job whose id the user found, and return the id to keep."""
        self.state(self.fetch(job_id))
        return job_id

    def find(self, attempt: Attempt) -> list[Handle]:
        """Return every job with the attempt's tag."""
        raise LookupError(f"{self.name} cannot be searched")

    def can_see(self, attempt: Attempt) -> bool:
        """Say whether ``find`` looks in the place where the attempt went."""
        return False

    def close(self) -> None:  # noqa: B027
        """End a round of sending."""


def request_for(ledger: Ledger, job: Job, load: Callable[[int], Pub], tag: str) -> Request:
    """Return a job's circuits. Every attempt at it draws the same random numbers."""
    pubs = [
        replace(
            load(part.pub), values=load(part.pub).values[part.start : part.stop], shots=job.shots
        )
        for part in job.parts
    ]
    return Request(tag, pubs, ledger.suppression, stream(ledger.seed, "job", job.number))


def is_refusal(status: object) -> bool:
    """Say whether an HTTP status turns a request down. A timeout or a conflict leaves doubt."""
    return isinstance(status, int) and 400 <= status < 500 and status not in (408, 409, 499)


def remote_state(status: object) -> RemoteState:
    """Translate Qiskit's status. One that we do not know is never taken as leave to pay again."""
    return _STATES.get(str(getattr(status, "name", status)).upper(), "queued")


def new_tag(job: Job) -> str:
    """Return a tag that no other attempt, of this run or another, will have."""
    return f"{_TAG_PREFIX}{job.number}-{uuid.uuid4().hex[:12]}"


def is_tag_of(tag: str, job: Job) -> bool:
    return tag.startswith(f"{_TAG_PREFIX}{job.number}-")


def label(tag: str, position: int) -> str:
    """Name a circuit by its attempt and its place in the job."""
    return f"{tag}-{position}"


def in_sent_order(results: list[Any], labels: list[Any], tag: str, count: int) -> list[Any]:
    """Sort results by their labels. A provider that drops the labels can only keep the order.

    A result of None is a circuit that failed, and needs no label.
    """
    given = [(str(name), r) for name, r in zip(labels, results, strict=False) if r is not None]
    if not any(name.startswith(_TAG_PREFIX) for name, _ in given):
        return results
    expected, by_label = [label(tag, position) for position in range(count)], dict(given)
    if len(results) != count or len(by_label) != len(given) or by_label.keys() - set(expected):
        raise UnusableResultError("it holds other circuits than those of this job")
    return [by_label.get(name) for name in expected]


@contextmanager
def refusing(backend: str) -> Iterator[None]:
    """Turn a failure in a rehearsal, which sends nothing, into a refusal."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{backend} cannot take these circuits ({redact(error)}). Nothing was sent. Turn off "
            "decoupling and twirling, use earlier times or another device, or use `xsff export`."
        ) from None
