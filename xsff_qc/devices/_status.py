"""Where a run's jobs stand, and what to do next."""

import re
import shlex
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from qiskit.providers import BackendV2

from xsff_qc._base import RunError
from xsff_qc.devices._connect import reconnect
from xsff_qc.devices._download import download
from xsff_qc.devices._ledger import Job, Ledger, locked, read_ledger
from xsff_qc.devices._sender import Sender
from xsff_qc.devices._shots import Collected, read_shots
from xsff_qc.devices._tracking import Sighting, State, attempts_at, locate
from xsff_qc.devices.costs._bills import extra_cost

SAFE_TO_SEND: tuple[State, ...] = ("unsent", "failed", "cancelled", "overran", "partial")
_LONGEST_TABLE = 100
_NO_BILL = {0.0: "it was not billed", None: "IBM has not yet said what it billed"}


@dataclass(frozen=True)
class JobStatus:
    """One job, with the id and the tag of its latest attempt.

    Attributes:
        extra_cost: What was or may be billed for it beyond the plan, in words.
    """

    number: int
    state: State
    job_id: str | None
    tag: str | None
    circuits: int
    executions: int
    message: str
    in_doubt: bool
    extra_cost: str = ""


@dataclass(frozen=True)
class Status:
    """Every job of a run. An exported run has no jobs, but has what was ``imported``."""

    backend: str
    jobs: tuple[JobStatus, ...]
    imported: Collected | None = None

    @property
    def complete(self) -> bool:
        """Whether every shot is stored."""
        if self.imported:
            return self.imported.complete
        return all(job.state in ("collected", "replaced") for job in self.jobs)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return a header and a row for each job. A long list has one for neighbours that agree."""
        folds = len(self.jobs) > _LONGEST_TABLE
        rows = []
        for _, group in groupby(self.jobs, lambda j: (j.state, j.message) if folds else j.number):
            first, *others = jobs = list(group)
            rows.append(
                [
                    f"{first.number} to {others[-1].number}" if others else str(first.number),
                    first.state,
                    # A job of several tasks on Braket has an id for each.
                    "" if others else re.sub(";.*", ";…", first.job_id or ""),
                    f"{sum(job.circuits for job in jobs):,}",
                    f"{sum(job.executions for job in jobs):,}",
                    first.message,
                ]
            )
        return ["job", "state", "id", "circuits", "executions", "note"], rows

    def summary(self, folder: str | Path = "DIR") -> str:
        """Count the jobs by state, and say what to do next.

        Args:
            folder: The run directory, as the commands are to name it.
        """
        submit, status, collect = (
            f"xsff {command} {shlex.quote(str(folder))}"
            for command in ("submit", "status", "collect")
        )
        if self.imported:
            advice = f"Run `{collect}`." if self.complete else "Add counts with `xsff import`."
            return f"Exported. {self.imported.summary()} {advice}"
        states = Counter(job.state for job in self.jobs)
        lines = [f"Jobs on {self.backend}: {', '.join(f'{n} {s}' for s, n in states.items())}."]
        lines += [
            f"Job {job.number} (tag {job.tag}) may have been paid for, but {job.message}."
            for job in self.jobs
            if job.in_doubt
        ]
        if any(job.in_doubt for job in self.jobs):
            lines.append(
                "Such a job is never sent again unasked. If the fault may pass, try again later. "
                f"If the provider lists job N, give its id with `{submit} --job-id N=ID`; "
                "to pay for it again, use `--resend N`."
            )
        lines += [f"Job {job.number}: {job.extra_cost}." for job in self.jobs if job.extra_cost]
        if states["unsent"] or states["failed"] or states["cancelled"]:
            lines.append(f"`{submit}` sends the unsent, failed and cancelled jobs.")
        if states["overran"]:
            lines.append(f"`{submit}` cuts a job that ran too long into smaller ones.")
        if states["partial"]:
            lines.append(f"`{submit}` sends only the circuits that a partial job lacks.")
        if states["queued"] or states["running"]:
            lines.append(f"`{status}` follows the jobs that are waiting.")
        if states["done"] or states["collected"] or states["partial"]:
            lines.append(f"`{collect}` stores and analyses what is finished.")
        return "\n".join(lines)


def job_status(folder: Path, *, backend: BackendV2 | None = None) -> Status:
    """Ask where each job stands. This is safe beside a running submit.

    It writes nothing, unless asking makes a result expire. Then that result is stored.
    """
    ledger = read_ledger(folder)
    if ledger.route == "export":
        return Status(ledger.backend, (), read_shots(folder))
    connect = cache(partial(reconnect, ledger, backend))
    direct = backend is not None and (ledger.route, ledger.backend) == ("backend", backend.name)
    if not (direct and connect().expires):
        sightings = {job.number: locate(folder, ledger, job, connect) for job in ledger.jobs}
        return status_of(folder, ledger, sightings)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder))
        except RunError as error:
            raise RunError(
                f"{error} Until then {ledger.backend} is not asked: it deletes a result a day "
                "after it is first read, so what is read must be stored."
            ) from None
        ledger = read_ledger(folder)
        return status_of(folder, ledger, locate_all(folder, ledger, connect()))


def locate_all(folder: Path, ledger: Ledger, sender: Sender) -> dict[int, Sighting]:
    """Locate each job, as ``locate_and_keep`` does."""
    return {job.number: locate_and_keep(folder, ledger, job, sender) for job in ledger.jobs}


def locate_and_keep(folder: Path, ledger: Ledger, job: Job, sender: Sender) -> Sighting:
    """Locate a job, and store a result that now expires. The caller holds the folder's lock."""
    sighting = locate(folder, ledger, job, lambda: sender)
    if sender.expires and sighting.state == "done":
        return download(folder, ledger, job, sender, sighting)
    return sighting


def status_of(folder: Path, ledger: Ledger, sightings: Mapping[int, Sighting]) -> Status:
    jobs = []
    for job in ledger.jobs:
        seen = sightings[job.number]
        job_id, tag = (seen.attempt.job_id, seen.attempt.tag) if seen.attempt else (None, None)
        bills = [extra_cost(attempts_at(folder, job, seen))]
        if ledger.route == "ibm" and seen.attempt and seen.state in ("failed", "cancelled"):
            bills.append(_NO_BILL.get(seen.attempt.billed_seconds, ""))
        jobs.append(
            JobStatus(
                job.number,
                seen.state,
                job_id,
                tag,
                job.circuits,
                job.executions,
                seen.message,
                seen.in_doubt,
                "; ".join(filter(None, bills)),
            )
        )
    return Status(ledger.backend, tuple(jobs))
