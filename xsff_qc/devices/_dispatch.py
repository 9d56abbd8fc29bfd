"""Sending jobs one by one, each recorded before and after it goes out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from xsff_qc._base import Progress, RunError
from xsff_qc.circuits import Pub
from xsff_qc.devices._download import download, mismatch
from xsff_qc.devices._ledger import Attempt, Job, record_attempt
from xsff_qc.devices._redact import redact
from xsff_qc.devices._round import Round
from xsff_qc.devices._sender import WAITING, Handle, Sender, new_tag, request_for
from xsff_qc.devices._tracking import Sighting, locate, remember

# Seconds between tries at a result that no later process might fetch.
_RETRY_PAUSES = (1, 10, 60)
# A wait that fails after so many seconds is a client's timeout in a long queue, and is repeated.
_SHORTEST_TIMEOUT = 10


@dataclass(eq=False)
class Dispatch:
    """Sends a round, and keeps ``sightings`` up to date.

    At IBM each job is looked up again by its tag. Elsewhere a job is waited for until one has
    been read by its id alone: only then can the others be left to a later process.
    """

    folder: Path
    planned: Round
    sender: Sender
    load: Callable[[int], Pub]
    sightings: dict[int, Sighting]
    progress: Progress | None
    # Providers return one circuit and several in different forms, so 1 proves less than 2.
    _proven_circuits: int = 0

    def send_all(self) -> None:
        jobs = self.planned.jobs
        if self.sender.fetchable and not self.sender.searchable:
            self._prove_with_earlier_jobs()
        for done, job in enumerate(jobs):
            if self.progress:
                self.progress("Sending jobs", done, len(jobs))
            self.sightings[job.number] = replace(self._send(job), handle=None)
        if self.progress:
            self.progress("Sending jobs", len(jobs), len(jobs))

    def _send(self, job: Job) -> Sighting:
        sender = self.sender
        request = replace(
            request_for(self.planned.ledger, job, self.load, new_tag(job)),
            progress=self.progress,
            qpu_seconds=self.planned.seconds[job.number],
            time_limit=self.planned.time_limits[job.number],
        )
        try:
            send = sender.prepare(request)
        except Exception as error:
            raise RunError(
                f"Job {job.number} could not be made ready for {sender.name}, and was not sent "
                f"({redact(error)}). `xsff submit DIR` carries on from there."
            ) from None
        attempt = Attempt(tag=request.tag, time=datetime.now(UTC), instance=sender.instance)
        record_attempt(self.folder, job, attempt)
        try:
            handle = send()
            job_id = None if sender.local else str(handle.job_id())
        except Exception as error:
            if sender.refused(error):
                record_attempt(self.folder, job, attempt, state="refused", message=redact(error))
                raise RunError(
                    f"{sender.name} refused job {job.number} ({redact(error)}), so it did not run. "
                    "Earlier jobs are safe. Once the cause is mended, `xsff submit DIR` carries on."
                ) from None
            # The request may have arrived all the same, so the attempt stays open.
            record_attempt(self.folder, job, attempt, ended=datetime.now(UTC))
            if sender.searchable:
                self._look_up(job)
            raise RunError(
                f"Sending job {job.number} to {sender.name} broke off ({redact(error)}). Earlier "
                "jobs are safe. `xsff submit DIR` carries on without sending anything twice."
            ) from None
        attempt = record_attempt(self.folder, job, attempt, state="sent", job_id=job_id)
        if sender.searchable:
            seen = self._look_up(job)
            unchecked = "not yet checked for duplicates, which `xsff collect` cancels"
            return Sighting("queued", attempt, None, unchecked) if seen.state == "unknown" else seen
        if self._proven_circuits >= min(job.circuits, 2):
            return Sighting("queued", attempt)
        return self._collect_now(job, attempt, handle)

    def _look_up(self, job: Job) -> Sighting:
        seen = locate(self.folder, self.planned.ledger, job, lambda: self.sender)
        return remember(self.folder, job, seen, lambda: self.sender)

    def _collect_now(self, job: Job, attempt: Attempt, handle: Handle) -> Sighting:
        """Store a job's shots through the handle that its send gave, and then try its id."""
        sighting = self._wait(job, Sighting("running", attempt, handle))
        if sighting.in_doubt:
            raise RunError(
                f"Job {job.number} was sent but gave no usable result: {sighting.message}. No more "
                "jobs were sent, lest they end the same way. See `xsff status DIR`."
            )
        if not self.sender.fetchable or sighting.state not in ("collected", "partial"):
            return sighting
        try:
            again = self.sender.outcomes(self.sender.fetch(str(attempt.job_id)), job, attempt.tag)
            fault = mismatch(self.planned.ledger, job, again)
            if not any(row is not None and len(row) == job.shots for row in again):
                fault = "it has no shots"
        except Exception as error:
            fault = redact(error)
        if fault:
            note = f"it cannot be read by its id ({fault}), so the next job is waited for too"
            return replace(sighting, message=sighting.message or note)
        return self._proven(job, sighting)

    def _prove_with_earlier_jobs(self) -> None:
        """Take the proof from the record, or else from a job that is already on its way."""
        seen = [(job, self.sightings[job.number]) for job in self.planned.ledger.jobs]
        fetched = [job.circuits for job, s in seen if s.attempt and s.attempt.fetched]
        self._proven_circuits = max(fetched, default=0)
        earlier = [(job, s) for job, s in seen if s.state in (*WAITING, "done") and not s.in_doubt]
        if earlier and not fetched:
            job, sighting = earlier[0][0], self._wait(*earlier[0])
            if sighting.state in ("collected", "partial"):
                sighting = self._proven(job, sighting)
            self.sightings[job.number] = sighting

    def _proven(self, job: Job, sighting: Sighting) -> Sighting:
        assert sighting.attempt is not None
        self._proven_circuits = max(self._proven_circuits, job.circuits)
        attempt = record_attempt(self.folder, job, sighting.attempt, fetched=True)
        return replace(sighting, attempt=attempt)

    def _wait(self, job: Job, sighting: Sighting) -> Sighting:
        pauses, stage = list(_RETRY_PAUSES), f"Waiting for job {job.number}"
        if self.progress and not self.sender.local:
            self.progress(stage, 0, 1)
        while True:
            started = time.monotonic()
            sighting = download(self.folder, self.planned.ledger, job, self.sender, sighting)
            if sighting.state in WAITING and time.monotonic() - started > _SHORTEST_TIMEOUT:
                continue
            if sighting.state not in (*WAITING, "unknown", "done") or not pauses:
                break
            time.sleep(pauses.pop(0))
        if sighting.state in WAITING:
            raise RunError(
                f"Job {job.number} is {sighting.state}, and {self.sender.name} does not wait for "
                f"it ({sighting.message}). No more jobs are sent until one has been collected. "
                "`xsff submit DIR` carries on from there."
            )
        if self.progress and not self.sender.local:
            self.progress(stage, 1, 1)
        return sighting
