"""The record of a run's circuits and jobs, and of every attempt to send one.

``ledger.json`` is written before anything is sent, and later only gains jobs that replace others.
Each job's attempts have a file of their own, so that recording one costs the same however many
jobs there are.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from filelock import FileLock, Timeout
from pydantic import (
    AliasChoices,
    AwareDatetime,
    BaseModel,
    Field,
    NonNegativeInt,
    PositiveInt,
    StringConstraints,
    ValidationError,
    model_validator,
)

from xsff_qc._base import InputError, RunError, check_format, write_atomically

Route: TypeAlias = Literal["ibm", "simulator", "backend", "sampler", "export"]
RemoteState: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled", "overran"]
Name: TypeAlias = Annotated[str, StringConstraints(pattern=r"^\w[\w.,+=@-]*$")]


@dataclass(frozen=True)
class Suppression:
    """The error suppression that is added to the circuits as they are sent."""

    dynamical_decoupling: bool = False
    gate_twirling: bool = False

    def __bool__(self) -> bool:
        return self.dynamical_decoupling or self.gate_twirling


class PubRecord(BaseModel, frozen=True):
    """One Pub. ``template`` and ``values`` are digests of its circuit and of its table."""

    key: Name
    template: Name
    values: Name
    rows: PositiveInt
    shots: PositiveInt
    bits: PositiveInt


class Part(BaseModel, frozen=True):
    """Rows ``start`` to ``stop`` of the Pub at index ``pub``, from shot ``first_shot`` on."""

    pub: NonNegativeInt
    start: NonNegativeInt
    stop: PositiveInt
    first_shot: NonNegativeInt = 0

    @property
    def rows(self) -> int:
        return self.stop - self.start


class Job(BaseModel, frozen=True):
    """What is sent in one go. Numbers count from 1, and every row gets ``shots`` shots.

    Attributes:
        replaces: An earlier job that is never sent again, and whose missing shots this one shares.
    """

    number: PositiveInt
    shots: PositiveInt
    parts: Annotated[tuple[Part, ...], Field(min_length=1)]
    replaces: PositiveInt | None = None

    @property
    def circuits(self) -> int:
        return sum(part.rows for part in self.parts)

    @property
    def executions(self) -> int:
        return self.circuits * self.shots


class Ledger(BaseModel, frozen=True):
    """All that is to be run, and where. ``sampler`` names the class of a caller's own Sampler."""

    format: str = "xsff-ledger/2"
    route: Route
    backend: str
    sampler: str | None = None
    seed: NonNegativeInt = 0
    suppression: Suppression = Suppression()
    pubs: tuple[PubRecord, ...]
    jobs: tuple[Job, ...] = ()

    @cached_property
    def executions(self) -> int:
        return sum(entry.rows * entry.shots for entry in self.pubs)

    @cached_property
    def successors(self) -> dict[int, list[int]]:
        """For each job that was replaced, the numbers of those that took its place."""
        found: dict[int, list[int]] = {}
        for job in self.jobs:
            if job.replaces:
                found.setdefault(job.replaces, []).append(job.number)
        return found

    def with_jobs(self, jobs: Sequence[Job]) -> "Ledger":
        """Return the ledger with more jobs, in today's format."""
        kept = {name: getattr(self, name) for name in Ledger.model_fields if name != "format"}
        return Ledger.model_validate(kept | {"jobs": (*self.jobs, *jobs)})

    @model_validator(mode="after")
    def _jobs_lie_within_pubs(self) -> "Ledger":
        for number, job in enumerate(self.jobs, start=1):
            if job.number != number or (job.replaces or 0) >= number:
                raise ValueError(f"job {job.number} is out of order")
            for part in job.parts:
                if not (
                    part.pub < len(self.pubs)
                    and part.start < part.stop <= self.pubs[part.pub].rows
                    and part.first_shot + job.shots <= self.pubs[part.pub].shots
                ):
                    raise ValueError(f"job {job.number} reaches beyond its circuits")
        return self


class Attempt(BaseModel, frozen=True):
    """One try at a job.

    Attributes:
        state: ``sending`` is written before the send and ``sent`` after it. The others are endings,
            and ``refused`` says that the provider did not take the job.
        instance: A digest of the IBM instance that it was sent to.
        account: In version 1, a digest of some instance of the account that sent it.
        ended: For a send that broke off, a time by which it had stopped.
        duplicates: By id, the other jobs that the service queued for the same circuits.
        billed_seconds: What the provider charged once it had ended. 0 if it never arrived.
        duplicates_billed: The same for those of the duplicates that have ended.
        fetched: Its result could be read by its id alone, as a later process would read it.
    """

    tag: Name
    time: AwareDatetime
    state: Literal[
        "sending", "sent", "refused", "failed", "cancelled", "overran", "partial", "unusable"
    ] = "sending"
    job_id: str | None = None
    instance: str | None = None
    account: str | None = None
    message: str = ""
    ended: AwareDatetime | None = None
    # Version 2 calls them copies.
    duplicates: dict[str, RemoteState] = Field(
        default={}, validation_alias=AliasChoices("duplicates", "copies")
    )
    billed_seconds: float | None = None
    duplicates_billed: dict[str, float] = {}
    fetched: bool = False


class _History(BaseModel, frozen=True):
    format: str = "xsff-attempts/3"
    attempts: tuple[Attempt, ...]


class _Header(BaseModel):
    format: str


_Stored = TypeVar("_Stored", bound=BaseModel)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def circuit_prefixes(ledger: Ledger) -> list[str]:
    """Return what precedes the row number in the ids of each Pub's exported circuits.

    An id holds a digest of its circuits, so that counts cannot be taken for those of another run.
    """
    return [f"{e.key}_{digest((e.template + e.values).encode())[:8]}_" for e in ledger.pubs]


def has_ledger(folder: Path) -> bool:
    """Say whether circuits were submitted from this folder, or exported to it."""
    return (folder / "ledger.json").exists()


def check_unused(folder: Path) -> None:
    """Refuse to begin a run among the remains of another, whose shots would pass for its own."""
    if (folder / "jobs").exists() or (folder / "shots").exists():
        raise InputError(
            f"{folder} holds jobs or shots but has lost its ledger.json. Restore that from a "
            "copy, or choose a new --out folder."
        )


def read_ledger(folder: Path) -> Ledger:
    if not has_ledger(folder):
        raise InputError(
            f"{folder} has no ledger.json, so nothing was submitted or exported there. "
            "Give the --out folder of `xsff submit` or `xsff export`."
        )
    return read_record(folder / "ledger.json", Ledger)


def write_ledger(folder: Path, ledger: Ledger) -> None:
    write_atomically(folder / "ledger.json", ledger.model_dump_json(indent=1))


def read_attempts(folder: Path, job: Job) -> tuple[Attempt, ...]:
    """Return a job's attempts, oldest first."""
    path = _attempts_path(folder, job)
    return read_record(path, _History).attempts if path.exists() else ()


def record_attempt(folder: Path, job: Job, attempt: Attempt, **changes: object) -> Attempt:
    """Store an attempt, with some fields changed, as the job's latest. Return what was stored."""
    attempt = attempt.model_copy(update=changes)
    earlier = [old for old in read_attempts(folder, job) if old.tag != attempt.tag]
    history = _History(attempts=(*earlier, attempt))
    write_atomically(_attempts_path(folder, job), history.model_dump_json(indent=1))
    return attempt


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system drops the lock when a process dies."""
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise RunError(f"Another xsff process is working in {folder}. Let it finish.") from None
    except OSError as error:
        raise RunError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from error
    try:
        yield
    finally:
        lock.release()


def _attempts_path(folder: Path, job: Job) -> Path:
    return folder / "jobs" / f"{job.number:05}.json"


def read_record(path: Path, kind: type[_Stored]) -> _Stored:
    """Read a file in the format of its kind, or in an earlier version of that."""
    try:
        content = path.read_bytes()
        expected = kind.model_fields["format"].default
        found = _Header.model_validate_json(content).format
        name, _, version = expected.partition("/")
        # The defaults of later fields keep the meaning of the earlier versions.
        if found not in [f"{name}/{earlier}" for earlier in range(1, int(version))]:
            check_format(found, expected, path)
        return kind.model_validate_json(content)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValidationError as error:
        faults: list[Any] = error.errors()
        cause = " ".join([*map(str, faults[0]["loc"]), faults[0]["msg"]])
        raise InputError(
            f"{path} is damaged ({cause}). Restore it from a copy; do not delete it, as it is "
            "the record of what was paid for."
        ) from error
