"""Where a run's jobs stand, and what to do next."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from qiskit.providers import BackendV2

from xsff_qc.devices._connect import reconnect
from xsff_qc.devices._ledger import Ledger, read_ledger
from xsff_qc.devices._sender import Sender
from xsff_qc.devices._shots import Collected, read_shots
from xsff_qc.devices._tracking import Sighting, State, extra_cost, locate

SAFE_TO_SEND: tuple[State, ...] = ("unsent", "failed", "cancelled", "overran", "partial")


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
        """Return a header and a row for each job."""
        return ["job", "state", "id", "circuits", "executions", "note"], [
            [
                str(j.number),
                j.state,
                re.sub(";.*", ";…", j.job_id or ""),  # Braket has an id for each circuit
                f"{j.circuits:,}",
                f"{j.executions:,}",
                j.message,
            ]
            for j in self.jobs
        ]

    def summary(self) -> str:
        """Count the jobs by state, and say what to do next."""
        if self.imported:
            advice = (
                "Run `xsff collect DIR`." if self.complete else "Add counts with `xsff import`."
            )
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
                "If the provider lists job N, give its id with `xsff submit DIR --job-id N=ID`; "
                "to pay for it again, use `--resend N`."
            )
        lines += [f"Job {job.number}: {job.extra_cost}." for job in self.jobs if job.extra_cost]
        if states["unsent"] or states["failed"] or states["cancelled"]:
            lines.append("`xsff submit DIR` sends the unsent, failed and cancelled jobs.")
        if states["overran"]:
            lines.append("`xsff submit DIR` cuts a job that ran too long into smaller ones.")
        if states["partial"]:
            lines.append("`xsff submit DIR` sends only the circuits that a partial job lacks.")
        if states["queued"] or states["running"]:
            lines.append("`xsff status DIR` follows the jobs that are waiting.")
        if states["done"] or states["collected"] or states["partial"]:
            lines.append("`xsff collect DIR` stores and analyses what is finished.")
        return "\n".join(lines)


def job_status(folder: Path, *, backend: BackendV2 | None = None) -> Status:
    """Ask where each job stands. This writes nothing, so it is safe beside a running submit."""
    ledger = read_ledger(folder)
    if ledger.route == "export":
        return Status(ledger.backend, (), read_shots(folder))
    connect = cache(partial(reconnect, ledger, backend))
    return status_of(ledger, locate_all(folder, ledger, connect))


def locate_all(folder: Path, ledger: Ledger, connect: Callable[[], Sender]) -> dict[int, Sighting]:
    return {job.number: locate(folder, ledger, job, connect) for job in ledger.jobs}


def status_of(ledger: Ledger, sightings: Mapping[int, Sighting]) -> Status:
    jobs = []
    for job in ledger.jobs:
        seen = sightings[job.number]
        job_id, tag = (seen.attempt.job_id, seen.attempt.tag) if seen.attempt else (None, None)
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
                extra_cost(seen),
            )
        )
    return Status(ledger.backend, tuple(jobs))
