"""What one call of submit sends: the due jobs, checked, and cut to fit today's limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from xsff_qc._base import ROUNDING, InputError
from xsff_qc.circuits import Pub
from xsff_qc.devices._cost import SECONDS_PER_JOB, Cost, cost_of_jobs
from xsff_qc.devices._ledger import Job, Ledger, Part, has_ledger
from xsff_qc.devices._limits import Demand, Limits, shot_seconds, split_jobs
from xsff_qc.devices._sender import TIME_MARGIN, WAITING, Allowance, Sender
from xsff_qc.devices._shots import missing_parts
from xsff_qc.devices._tracking import Sighting, extra_cost

# Every job has a fixed price, so none is cut into much more than this many at once.
_MOST_PIECES = 16
_SHORTEST_PIECE = 5 * SECONDS_PER_JOB


@dataclass(frozen=True, eq=False)
class Round:
    """The jobs to send now, and the ledger that lists them.

    Attributes:
        seconds: The QPU time of each, by number, or 0 where it is unknown.
    """

    ledger: Ledger
    jobs: Sequence[Job]
    seconds: Mapping[int, float]
    cost: Cost


def plan_round(
    folder: Path,
    ledger: Ledger,
    due: Sequence[Job],
    sightings: Mapping[int, Sighting],
    load: Callable[[int], Pub],
    sender: Sender,
    limits: Limits | None,
) -> Round:
    """Refuse all that can be seen to fail, and price the rest. Nothing is sent or written."""
    sender.check(
        [load(k) for k in sorted({p.pub for job in due for p in job.parts})], ledger.suppression
    )
    waiting = [job for job in ledger.jobs if sightings[job.number].state in WAITING]
    cutter = _Cutter(ledger, [*due, *waiting], load, sender, limits or sender.limits())
    # Any long enough start of the PUBs can be analysed, so they keep their order.
    jobs = sorted(due, key=lambda job: job.parts[0].pub)
    notes = [
        f"Job {job.number}: {extra_cost(sightings[job.number])}. It is cut into smaller jobs."
        for job in jobs
        if sightings[job.number].state == "overran"
    ]
    if has_ledger(folder) and not sender.local:
        jobs = [
            piece
            for job in jobs
            for piece in cutter.refit(
                job, missing_parts(folder, ledger, job), sightings[job.number]
            )
        ]
    allowance = sender.allowance()
    jobs, held = _affordable(jobs, waiting, cutter, allowance)
    if held:
        notes.append(
            f"{len(held):,} more job{'s' * (len(held) != 1)}, of about "
            f"{sum(map(cutter.seconds, held)):,.0f} s, would not fit in the time that is left, and "
            "must wait for a later `xsff submit`. Until then the result is partial."
        )
    sender.check_jobs(jobs)
    cost = replace(
        cost_of_jobs(jobs, cutter.shot_seconds, sender.name, simulated=sender.local),
        account=allowance.account,
        remaining_seconds=allowance.remaining_seconds,
        notes=(*allowance.notes, *notes),
    )
    seconds = {job.number: cutter.seconds(job) for job in jobs}
    return Round(ledger.with_jobs(cutter.added) if cutter.added else ledger, jobs, seconds, cost)


class _Cutter:
    """Times jobs, and replaces them by smaller ones, which it keeps in ``added``."""

    def __init__(
        self,
        ledger: Ledger,
        jobs: Sequence[Job],
        load: Callable[[int], Pub],
        sender: Sender,
        limits: Limits,
    ) -> None:
        self._backend, self._overheads = sender.backend, sender.overheads(ledger.suppression)
        self._load, self.limits, self._known = load, limits, len(ledger.jobs)
        pubs = sorted({part.pub for job in jobs for part in job.parts})
        demands = [Demand(load(pub).circuit, 1, 1) for pub in pubs]
        times = shot_seconds(demands, self._backend, self._overheads)
        self.shot_seconds = dict(zip(pubs, times, strict=True))
        self.added: list[Job] = []

    def seconds(self, job: Job) -> float:
        busy = job.shots * sum(p.rows * (self.shot_seconds[p.pub] or 0) for p in job.parts)
        return busy and SECONDS_PER_JOB + busy

    def refit(self, job: Job, parts: tuple[Part, ...], sighting: Sighting) -> list[Job]:
        """Return the jobs for what a job still lacks. One that ran too long is at least halved."""
        if sighting.state != "overran":
            return self.cut(job, parts, self.limits)
        if job.executions == 1:
            raise InputError(
                f"Job {job.number} ran too long with a single shot. Use earlier times."
            )
        share, billed = 0.5, sighting.attempt and sighting.attempt.billed_seconds
        if billed and self.seconds(job):
            share = max(min(share, share * billed / self.seconds(job)), 1 / _MOST_PIECES)
        longest = max(self.shot_seconds[part.pub] or 0 for part in job.parts)
        seconds = max(share * (self.seconds(job) - SECONDS_PER_JOB), longest) or math.inf
        smaller = replace(
            self.limits,
            executions=min(self.limits.executions, math.ceil(share * job.executions)),
            seconds=min(self.limits.seconds, seconds * (1 + ROUNDING)),
        )
        return self.cut(job, parts, smaller)

    def cut(self, job: Job, parts: tuple[Part, ...], limits: Limits) -> list[Job]:
        demands = [Demand(self._load(part.pub).circuit, part.rows, job.shots) for part in parts]
        pieces = split_jobs(demands, self._backend, limits, self._overheads)
        if len(pieces) == 1 and parts == job.parts:
            return [job]
        for piece in pieces:
            placed = tuple(
                Part(
                    pub=parts[p.pub].pub,
                    start=parts[p.pub].start + p.start,
                    stop=parts[p.pub].start + p.stop,
                    first_shot=parts[p.pub].first_shot + p.first_shot,
                )
                for p in piece.parts
            )
            number = self._known + len(self.added) + 1
            self.added.append(
                Job(number=number, shots=piece.shots, parts=placed, replaces=job.number)
            )
        return self.added[-len(pieces) :]


def _affordable(
    jobs: list[Job], waiting: Sequence[Job], cutter: _Cutter, allowance: Allowance
) -> tuple[list[Job], list[Job]]:
    """Part the jobs into those that fit in the time that is left, and the rest.

    A job that runs when the time ends is stopped, billed and lost.
    """
    known = [s for s in (allowance.remaining_seconds, allowance.batch_seconds) if s is not None]
    if not known:
        return jobs, []
    promised = sum(map(cutter.seconds, waiting))
    left, jobs, count = min(known) / TIME_MARGIN - promised, jobs.copy(), 0
    while count < len(jobs) and left > 0:
        job = jobs[count]
        if cutter.seconds(job) > left >= max(_SHORTEST_PIECE, cutter.seconds(job) / _MOST_PIECES):
            limits = replace(cutter.limits, seconds=left - SECONDS_PER_JOB)
            jobs[count : count + 1] = cutter.cut(job, job.parts, limits)
        if cutter.seconds(jobs[count]) > left:
            break
        left -= cutter.seconds(jobs[count])
        count += 1
    if not count:
        holder = allowance.account if min(known) == allowance.remaining_seconds else "your Batch"
        taken = f", and the waiting jobs need about {promised:,.0f} s" * bool(promised)
        raise InputError(
            f"The next job needs about {cutter.seconds(jobs[0]):,.0f} s of QPU time, but {holder} "
            f"has {min(known):,.0f} s left{taken}. Nothing was sent. Submit again when there is "
            "more time, or use another instance."
        )
    return jobs[:count], jobs[count:]
