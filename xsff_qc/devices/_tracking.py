"""Finding out where one job stands, and seeing that it runs only once."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, TypeAlias

from xsff_qc.devices._ledger import (
    Attempt,
    Job,
    Ledger,
    RemoteState,
    read_attempts,
    record_attempt,
)
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import WAITING, Handle, Sender
from xsff_qc.devices._shots import job_path

State: TypeAlias = (
    RemoteState | Literal["unsent", "collected", "partial", "replaced", "unknown", "unusable"]
)

# IBM's client gives the service 900 s to take in a job, so one whose send has stopped may
# appear for that long.
_SETTLING_TIME = timedelta(minutes=16)
# If nobody saw it stop: six such requests take 90 minutes, and twirling comes before them.
_LONGEST_SEND = timedelta(hours=6)
_OVERRAN = re.compile(r"Error code 1305\b|ran longer than maximum execution time")
_FURTHEST: dict[RemoteState, int] = {"done": 0, "running": 1, "queued": 2}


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
    attempts = read_attempts(folder, job)
    attempt = attempts[-1] if attempts else None
    if job_path(folder, job).exists():
        return Sighting("collected", attempt)
    if successors := ledger.successors.get(job.number):
        span = " to ".join(map(str, sorted({successors[0], successors[-1]})))
        return Sighting("replaced", attempt, message=f"by job{'s' * (len(successors) > 1)} {span}")
    if attempt is None:
        return Sighting("unsent")
    if attempt.state != "sending" and attempt.state != "sent":
        overran = attempt.state == "failed" and _OVERRAN.search(attempt.message)
        return Sighting("overran" if overran else attempt.state, attempt, message=attempt.message)
    if ledger.route == "simulator":
        return Sighting("unsent", attempt, message="its simulation has not finished")
    if ledger.route == "sampler":
        return Sighting("unknown", attempt, message="a Sampler cannot be asked about it")
    sender = connect()
    try:
        return _ask(sender, attempts)
    except Exception as error:
        return Sighting("unknown", attempt, message=f"it cannot be looked up ({redact(error)})")


def remember(folder: Path, job: Job, sighting: Sighting, connect: Callable[[], Sender]) -> Sighting:
    """Record what was seen, and cancel any copy of the job. The caller holds the folder's lock."""
    attempt = sighting.attempt
    if attempt is None:
        return sighting
    if sighting.state in ("failed", "cancelled", "overran"):
        attempt = attempt.model_copy(update={"state": sighting.state, "message": sighting.message})
    if sighting.state == "unknown" and attempt.state == "sending" and attempt.ended is None:
        # Whoever sent it held the lock, so that send is over.
        attempt = attempt.model_copy(update={"ended": datetime.now(UTC)})
        if sighting.message == _unsettled(sighting.attempt):
            sighting = replace(sighting, message=_unsettled(attempt))
    # The job to keep is recorded before any other is cancelled.
    if attempt != read_attempts(folder, job)[-1]:
        record_attempt(folder, job, attempt)
    if live := [job_id for job_id, state in attempt.copies.items() if state in WAITING]:
        after = {job_id: _cancel(connect, job_id) or attempt.copies[job_id] for job_id in live}
        attempt = record_attempt(folder, job, attempt, copies=attempt.copies | after)
    return replace(sighting, attempt=attempt)


def extra_cost(sighting: Sighting) -> str:
    """Say what was or may be billed for a job beyond the plan."""
    attempt = sighting.attempt
    if attempt is None:
        return ""
    notes = []
    if "overran" in (sighting.state, attempt.state):
        amount = f" for {attempt.billed_seconds:,.0f} s" if attempt.billed_seconds else ""
        notes.append(f"it was stopped for running too long, and billed{amount} with no data")
    fates = {
        "queued": "is still live: `xsff collect DIR` cancels it",
        "running": "is running: `xsff collect DIR` cancels it",
        "done": "ran too, and was billed",
        "cancelled": "was cancelled",
        "failed": "failed",
        "overran": "ran too long, and was billed",
    }
    for job_id, state in attempt.copies.items():
        notes.append(f"the service queued a duplicate, {job_id}, which {fates[state]}")
    return "; ".join(notes)


def _ask(sender: Sender, attempts: Sequence[Attempt]) -> Sighting:
    latest = attempts[-1]
    found = _candidates(sender, attempts)
    states = {job_id: sender.state(handle) for job_id, (_, handle) in found.items()}
    alive = any(state in _FURTHEST for state in states.values())
    if not alive and not any(owner is latest for owner, _ in found.values()):
        return _untraced(sender, latest)
    kept = min(
        found,
        key=lambda k: (_FURTHEST.get(states[k], 3), found[k][0] is not latest, k != latest.job_id),
    )
    (attempt, handle), state = found[kept], states.pop(kept)
    changes: dict[str, object] = {"state": "sent", "job_id": kept, "copies": states}
    message = attempt.message if kept == attempt.job_id else ""
    if state == "failed":
        reason = sender.reason(handle)
        message = redact(reason)
        if _OVERRAN.search(reason):
            state, changes["billed_seconds"] = "overran", sender.billed_seconds(handle)
    return Sighting(state, attempt.model_copy(update=changes), handle, message)


def _candidates(sender: Sender, attempts: Sequence[Attempt]) -> dict[str, tuple[Attempt, Handle]]:
    """Return by id the provider's jobs that could give this job's shots.

    A client that repeats a request leaves several with one tag, and a send that was given up may
    still arrive. What an earlier attempt already knew of is not taken up again.
    """
    latest = attempts[-1]
    found = {}
    if sender.searchable:
        spent = {k for old in attempts[:-1] for k in (old.job_id, *old.copies)}
        for attempt in attempts:
            for handle in sender.find(attempt):
                job_id = str(handle.job_id())
                if attempt is latest or job_id not in spent or job_id in latest.copies:
                    found[job_id] = attempt, handle
    if latest.job_id is not None and latest.job_id not in found:
        found[latest.job_id] = latest, sender.fetch(latest.job_id)
    return found


def _untraced(sender: Sender, attempt: Attempt) -> Sighting:
    if not sender.searchable:
        message = f"its send was cut off, and {sender.name} cannot be searched for it"
    elif not sender.can_see(attempt):
        message = "it was sent from another account or instance"
    elif datetime.now(UTC) < _settled(attempt):
        message = _unsettled(attempt)
    else:
        return Sighting("unsent", attempt, message="it never reached the service")
    return Sighting("unknown", attempt, message=message)


def _settled(attempt: Attempt) -> datetime:
    return attempt.ended + _SETTLING_TIME if attempt.ended else attempt.time + _LONGEST_SEND


def _unsettled(attempt: Attempt | None) -> str:
    if attempt is None or attempt.ended is None:
        return "its send is under way or was cut off; `xsff submit DIR` finds out"
    return (
        "its send was cut off and may yet arrive; if it has not by "
        f"{_settled(attempt).astimezone():%H:%M %Z}, it counts as unsent"
    )


def _cancel(connect: Callable[[], Sender], job_id: str) -> RemoteState | None:
    """Return a job's state after trying to cancel it, or None if it cannot be reached."""
    try:
        handle = connect().fetch(job_id)
        with suppress(Exception):  # it may have ended meanwhile
            handle.cancel()
        return connect().state(handle)
    except Exception:
        return None
