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
from xsff_qc.devices._sender import LOST, WAITING, Handle, Sender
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
    if attempt.state == "refused":
        return Sighting("unsent", attempt, message=f"it was refused ({attempt.message})")
    if attempt.state != "sending" and attempt.state != "sent":
        overran = attempt.state == "failed" and _OVERRAN.search(attempt.message)
        state: State = "overran" if overran else attempt.state
        if ledger.route == "ibm" and state in LOST and attempt.billed_seconds is None:
            with suppress(Exception):  # IBM settles a bill some time after the job has ended
                billed = connect().billed_seconds(connect().fetch(str(attempt.job_id)))
                attempt = attempt.model_copy(update={"billed_seconds": billed})
        return Sighting(state, attempt, message=attempt.message)
    if ledger.route == "simulator":
        return _never_ran(attempt, "its simulation has not finished")
    if ledger.route == "sampler":
        return Sighting("unknown", attempt, message="a Sampler cannot be asked about it")
    sender = connect()
    try:
        return _ask(sender, attempts)
    except Exception as error:
        return Sighting("unknown", attempt, message=f"it cannot be looked up ({redact(error)})")


def remember(folder: Path, job: Job, sighting: Sighting, connect: Callable[[], Sender]) -> Sighting:
    """Record what was seen, and cancel any duplicate. The caller holds the folder's lock."""
    attempt = _latest_attempt(sighting)
    if attempt is None:
        return sighting
    if sighting.state == "unknown" and attempt.state == "sending" and attempt.ended is None:
        # Whoever sent it held the lock, so that send is over.
        attempt = attempt.model_copy(update={"ended": datetime.now(UTC)})
        if sighting.message == _unsettled(sighting.attempt):
            sighting = replace(sighting, message=_unsettled(attempt))
    # The job to keep is recorded before any other is cancelled.
    if attempt != read_attempts(folder, job)[-1]:
        record_attempt(folder, job, attempt)
    if live := [job_id for job_id, state in attempt.duplicates.items() if state in WAITING]:
        after = {job_id: _cancel(connect, job_id) or attempt.duplicates[job_id] for job_id in live}
        attempt = record_attempt(folder, job, attempt, duplicates=attempt.duplicates | after)
    return replace(sighting, attempt=attempt)


def attempts_at(folder: Path, job: Job, sighting: Sighting) -> list[Attempt]:
    """Return all of a job's attempts, the last as it was just seen."""
    latest = _latest_attempt(sighting)
    if latest is None:
        return []
    return [*(old for old in read_attempts(folder, job) if old.tag != latest.tag), latest]


def _latest_attempt(sighting: Sighting) -> Attempt | None:
    if sighting.attempt is None or sighting.state not in LOST:
        return sighting.attempt
    return sighting.attempt.model_copy(
        update={"state": sighting.state, "message": sighting.message}
    )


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
    bills = {k: sender.billed_seconds(found[k][1]) for k in found if states[k] not in WAITING}
    (attempt, handle), state = found[kept], states.pop(kept)
    changes = {
        "state": "sent",
        "job_id": kept,
        "billed_seconds": bills.pop(kept, None),
        "duplicates": states,
        "duplicates_billed": {k: billed for k, billed in bills.items() if billed is not None},
    }
    message = attempt.message if kept == attempt.job_id else ""
    if state == "failed":
        reason = sender.reason(handle)
        state, message = "overran" if _OVERRAN.search(reason) else state, redact(reason)
    return Sighting(state, attempt.model_copy(update=changes), handle, message)


def _candidates(sender: Sender, attempts: Sequence[Attempt]) -> dict[str, tuple[Attempt, Handle]]:
    """Return by id the provider's jobs that could give this job's shots.

    A client that repeats a request leaves several with one tag, and a send that was given up may
    still arrive. What an earlier attempt already knew of is not taken up again.
    """
    latest = attempts[-1]
    found = {}
    if sender.searchable:
        spent = {k for old in attempts[:-1] for k in (old.job_id, *old.duplicates)}
        for attempt in attempts:
            for handle in sender.find(attempt):
                job_id = str(handle.job_id())
                if attempt is latest or job_id not in spent or job_id in latest.duplicates:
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
        return _never_ran(attempt, "it never reached the service")
    return Sighting("unknown", attempt, message=message)


def _never_ran(attempt: Attempt, message: str) -> Sighting:
    unbilled = attempt.model_copy(update={"state": "sending", "billed_seconds": 0.0})
    return Sighting("unsent", unbilled, message=message)


def _settled(attempt: Attempt) -> datetime:
    return attempt.ended + _SETTLING_TIME if attempt.ended else attempt.time + _LONGEST_SEND


def _unsettled(attempt: Attempt | None) -> str:
    if attempt is None or attempt.ended is None:
        return "its send is under way or was cut off; `xsff submit` finds out"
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
