"""The little that the job ledger needs from whatever runs circuits."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.providers import BackendV2

from xsff_qc._base import Progress
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Job, Route, Suppression
from xsff_qc.devices._limits import Limits, backend_limits
from xsff_qc.devices._stored_circuits import check_target

Handle: TypeAlias = Any
"""A provider's own job object."""

Outcomes: TypeAlias = list[NDArray[np.uint64]]
"""The shots of each circuit of a job, in the order sent. Bit k is classical bit k."""

RemoteState: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]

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
    """One attempt at a job: a Pub for each of its parts, all with the same shots."""

    tag: str
    pubs: Sequence[Pub]
    suppression: Suppression
    rng: np.random.Generator
    progress: Progress | None


class Sender(ABC):
    """Runs jobs on one backend or Sampler.

    Attributes:
        local: Jobs run in this process, so they cost nothing and die with it.
        fetchable: ``fetch`` works, from any process. Other jobs are collected as they are sent.
        searchable: ``find`` works.
        suppresses: It accepts a ``Suppression``.
        account: Tells apart the accounts whose jobs ``find`` can see.
    """

    route: Route
    local = False
    fetchable = False
    searchable = False
    suppresses = True
    account: str | None = None

    def __init__(self, backend: BackendV2 | None, sampler: Any = None) -> None:
        self.backend = backend
        self.sampler_name = None if sampler is None else type(sampler).__name__
        self.name = str(self.sampler_name if backend is None else backend.name)

    def limits(self) -> Limits:
        return backend_limits(self.backend)

    def check(self, pubs: Sequence[Pub]) -> None:
        """Refuse circuits that could not run here."""
        if self.backend is not None:
            check_target(pubs, self.backend.target, self.name)

    @abstractmethod
    def prepare(self, request: Request) -> Callable[[], Handle]:
        """Do all that can fail at no cost, and return the call that sends the job."""

    @abstractmethod
    def outcomes(self, handle: Handle, job: Job, tag: str) -> Outcomes:
        """Wait for a job's result."""

    def state(self, handle: Handle) -> RemoteState:
        status = handle.status()
        # A state that we do not know is never taken as leave to pay again.
        return _STATES.get(str(getattr(status, "name", status)).upper(), "queued")

    def fetch(self, job_id: str) -> Handle:
        raise LookupError(f"{self.name} cannot fetch a job by its id")

    def find(self, tag: str) -> Handle | None:
        """Return the job with this tag, or None if there is none."""
        raise LookupError(f"{self.name} cannot be searched")

    def close(self) -> None:  # noqa: B027
        """End a round of sending."""


def new_tag(job: Job) -> str:
    """Return a tag that no other attempt, of this run or another, will have."""
    return f"{_TAG_PREFIX}{job.number}-{uuid.uuid4().hex[:12]}"


def label(tag: str, position: int) -> str:
    """Name a circuit by its attempt and its place in the job."""
    return f"{tag}-{position}"


def in_sent_order(results: list[Any], labels: list[Any], tag: str, count: int) -> list[Any]:
    """Sort results by their labels. A provider that drops the labels can only keep the order."""
    if not any(str(found).startswith(_TAG_PREFIX) for found in labels):
        return results
    expected = [label(tag, position) for position in range(count)]
    if sorted(map(str, labels)) != sorted(expected):
        raise UnusableResultError("it holds other circuits than those of this job")
    by_label = dict(zip(labels, results, strict=True))
    return [by_label[name] for name in expected]
