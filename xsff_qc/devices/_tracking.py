"""Finding out where one job stands, and storing its shots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from xsff_qc._base import save_arrays
from xsff_qc.devices._ledger import Attempt, Job, Ledger, read_attempts, record_attempt
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import (
    Handle,
    JobFailedError,
    Outcomes,
    RemoteState,
    Sender,
    UnusableResultError,
)
from xsff_qc.devices._shots import Chunk, job_path, save_chunks

State: TypeAlias = RemoteState | Literal["unsent", "collected", "unknown", "unusable"]

# A request that was cut off may still be on its way into the service's list of jobs.
_SETTLING_TIME = timedelta(seconds=60)


@dataclass(frozen=True, eq=False)
class Sighting:
    """A job's state, with its latest attempt and the provider's job where there are any."""

    state: State
    attempt: Attempt | None = None
    handle: Handle = None
    message: str = ""

    @property
    def in_doubt(self) -> bool:
        """Whether it may have been paid for and yet its shots may never come."""
        return self.state in ("unknown", "unusable") or (
            self.state == "done" and bool(self.message)
        )


def locate(folder: Path, ledger: Ledger, job: Job, connect: Callable[[], Sender]) -> Sighting:
    """Say where a job stands, connecting only if the record cannot. Nothing is written."""
    attempt = next(reversed(read_attempts(folder, job)), None)
    if job_path(folder, job).exists():
        return Sighting("collected", attempt)
    if attempt is None:
        return Sighting("unsent")
    if attempt.state != "sending" and attempt.state != "sent":
        return Sighting(attempt.state, attempt, message=attempt.message)
    if ledger.route == "simulator":
        return Sighting("unsent", attempt, message="its simulation has not finished")
    if ledger.route == "sampler":
        return Sighting("unknown", attempt, message="a Sampler cannot be asked about it")
    sender = connect()
    try:
        return _ask(sender, attempt)
    except Exception as error:
        return Sighting("unknown", attempt, message=f"it cannot be looked up ({redact(error)})")


def remember(folder: Path, job: Job, sighting: Sighting) -> None:
    """Record a job id that a search has found, and an ending without data."""
    attempt = sighting.attempt
    if attempt is None:
        return
    if sighting.state in ("failed", "cancelled"):
        attempt = attempt.model_copy(update={"state": sighting.state, "message": sighting.message})
    if attempt != read_attempts(folder, job)[-1]:
        record_attempt(folder, job, attempt)


def download(
    folder: Path, ledger: Ledger, job: Job, sender: Sender, sighting: Sighting
) -> Sighting:
    """Wait for a job, store its shots or what went wrong, and say where it then stands."""
    attempt = sighting.attempt
    assert attempt is not None
    try:
        outcomes = sender.outcomes(sighting.handle, job, attempt.tag)
    except UnusableResultError as error:
        after = Sighting("unusable", attempt, message=str(error))
    except Exception as error:
        after = replace(sighting, state=_ending(sender, sighting, error), message=redact(error))
    else:
        fault = _mismatch(ledger, job, outcomes)
        if not fault:
            save_chunks(job_path(folder, job), _chunks(ledger, job, outcomes))
            return Sighting("collected", attempt)
        kept = Path("unusable", f"{attempt.tag}.npz")
        save_arrays(folder / kept, {f"circuit_{k}": row for k, row in enumerate(outcomes)})
        after = Sighting("unusable", attempt, message=f"{fault}; its shots are kept in {kept}")
    if after.state != "unknown":
        record_attempt(folder, job, attempt, state=after.state, message=after.message)
        return after
    message = f"its download failed ({after.message})"
    record_attempt(folder, job, attempt, message=message)
    return replace(after, state="done" if sender.fetchable else "unknown", message=message)


def _ask(sender: Sender, attempt: Attempt) -> Sighting:
    if attempt.job_id is not None:
        handle = sender.fetch(attempt.job_id)
    elif not sender.searchable:
        message = f"its send was cut off, and {sender.name} cannot be searched for it"
        return Sighting("unknown", attempt, message=message)
    elif (handle := sender.find(attempt.tag)) is not None:
        attempt = attempt.model_copy(update={"state": "sent", "job_id": handle.job_id()})
    elif attempt.account != sender.account:
        return Sighting("unknown", attempt, message="it was sent from another account or instance")
    elif datetime.now(UTC) - attempt.time < _SETTLING_TIME:
        message = "it was cut off moments ago and may yet arrive; look again in a minute"
        return Sighting("unknown", attempt, message=message)
    else:
        return Sighting("unsent", attempt, message="it never reached the service")
    state = sender.state(handle)
    if state == "failed" and hasattr(handle, "error_message"):
        return Sighting(state, attempt, handle, redact(handle.error_message() or ""))
    return Sighting(state, attempt, handle, attempt.message)


def _ending(sender: Sender, sighting: Sighting, error: Exception) -> State:
    """Tell a job that failed from a download that failed."""
    if sender.local or isinstance(error, JobFailedError):
        return "failed"
    try:
        state = sender.state(sighting.handle)
    except Exception:
        return "unknown"
    return state if state in ("failed", "cancelled") else "unknown"


def _mismatch(ledger: Ledger, job: Job, outcomes: Outcomes) -> str | None:
    if len(outcomes) != job.circuits:
        return f"it has results for {len(outcomes)} circuits in place of {job.circuits}"
    widths = (ledger.pubs[part.pub].bits for part in job.parts for _ in range(part.rows))
    for row, bits in zip(outcomes, widths, strict=True):
        if len(row) != job.shots:
            return f"a circuit has {len(row)} shots in place of {job.shots}"
        if int(row.max()) >> bits:
            return f"an outcome has more than the {bits} bits that were measured"
    return None


def _chunks(ledger: Ledger, job: Job, outcomes: Outcomes) -> list[Chunk]:
    ends = np.cumsum([part.rows for part in job.parts])
    return [
        Chunk(ledger.pubs[part.pub].key, np.arange(part.start, part.stop), part.first_shot, shots)
        for part, shots in zip(job.parts, np.split(np.array(outcomes), ends[:-1]), strict=True)
    ]
