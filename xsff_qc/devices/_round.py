"""What one call of submit sends: the due jobs, checked, and cut to fit today's limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from xsff_qc._base import ROUNDING, InputError
from xsff_qc.circuits import Pub
from xsff_qc.devices._ledger import Job, Ledger, Part, has_ledger
from xsff_qc.devices._limits import Demand, Limits, shot_seconds, split_jobs
from xsff_qc.devices._sender import TIME_MARGIN, WAITING, Allowance, Sender
from xsff_qc.devices._shots import missing_parts
from xsff_qc.devices._tracking import Sighting, attempts_at
from xsff_qc.devices.costs._bills import bills_of, extra_cost
from xsff_qc.devices.costs._caps import Caps, enforce_caps
from xsff_qc.devices.costs._cost import (
    SECONDS_PER_JOB,
    Cost,
    Quote,
    cost_of_jobs,
    counted_seconds,
    total_quote,
)

# Every job has a fixed price, so none is cut into much more than this many at once.
_MOST_PIECES = 16
_SHORTEST_PIECE = 5 * SECONDS_PER_JOB
# A job that is stopped is billed and lost, so its time limit only catches one that runs away.
_LIMIT_FACTOR, _LIMIT_SECONDS = 2, 60


@dataclass(frozen=True, eq=False)
class Round:
    """The jobs to send now, and the ledger that lists them.

    Attributes:
        seconds: The QPU time of each, by number, or 0 where it is unknown.
        time_limits: When each may be stopped, if that is known.
    """

    ledger: Ledger
    jobs: Sequence[Job]
    seconds: Mapping[int, float]
    time_limits: Mapping[int, int | None]
    cost: Cost


def plan_round(
    folder: Path,
    ledger: Ledger,
    due: Sequence[Job],
    sightings: Mapping[int, Sighting],
    load: Callable[[int], Pub],
    sender: Sender,
    limits: Limits | None,
    caps: Caps,
) -> Round:
    """Refuse what would fail or pass a cap, and price the rest. Nothing is sent or written."""
    sender.check(
        [load(k) for k in sorted({p.pub for job in due for p in job.parts})], ledger.suppression
    )
    waiting = [job for job in ledger.jobs if sightings[job.number].state in WAITING]
    cutter = _Cutter(ledger, load, sender, limits or sender.limits())
    # Any long enough start of the PUBs can be analysed, so they keep their order.
    jobs = sorted(due, key=lambda job: job.parts[0].pub)
    notes = [
        f"Job {job.number}: {bill}."
        + " It is cut into smaller jobs." * (sightings[job.number].state == "overran")
        for job in jobs
        if (bill := extra_cost(attempts_at(folder, job, sightings[job.number])))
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
    after = ledger.with_jobs(cutter.added) if cutter.added else ledger
    time_limits = {job.number: _time_limit(job, after, sightings, cutter) for job in jobs}
    quote = total_quote(map(cutter.quote, jobs))
    cost = replace(
        cost_of_jobs(jobs, cutter.shot_seconds(jobs), quote, sender.name, simulated=sender.local),
        account=allowance.account,
        remaining_seconds=allowance.remaining_seconds,
        notes=(*allowance.notes, *sender.notes(list(time_limits.values())), *notes),
    )
    if caps:
        spent = total_quote(
            bill
            for job in ledger.jobs
            if (attempts := attempts_at(folder, job, sightings[job.number]))
            for bill in bills_of(attempts, cutter.quote(job), losses_free=sender.losses_free)
        )
        cost = replace(cost, notes=(*cost.notes, *enforce_caps(caps, cost, spent)))
    return Round(after, jobs, {job.number: cutter.seconds(job) for job in jobs}, time_limits, cost)


class _Cutter:
    """Times jobs, and replaces them by smaller ones, which it keeps in ``added``."""

    def __init__(
        self,
        ledger: Ledger,
        load: Callable[[int], Pub],
        sender: Sender,
        limits: Limits,
    ) -> None:
        self._sender, self.overheads = sender, sender.overheads(ledger.suppression)
        self._backend = sender.backend
        self._load, self.limits, self._known = load, limits, len(ledger.jobs)
        self._by_template: dict[str, float | None] = {}
        self._templates = [entry.template for entry in ledger.pubs]
        self.added: list[Job] = []

    def shot_seconds(self, jobs: Sequence[Job]) -> dict[int, float | None]:
        """Return the time of one shot, for each Pub of these jobs."""
        templates = {part.pub: self._templates[part.pub] for job in jobs for part in job.parts}
        for pub, name in templates.items():
            if name not in self._by_template:
                demands = [Demand(self._load(pub).circuit, 1, 1)]
                (self._by_template[name],) = shot_seconds(demands, self._backend, self.overheads)
        return {pub: self._by_template[name] for pub, name in templates.items()}

    def seconds(self, job: Job) -> float:
        return counted_seconds(job, self.shot_seconds([job]), self.overheads) or 0

    def quote(self, job: Job) -> Quote:
        """Return the provider's quote, with the larger of its time and ours."""
        quote = self._sender.quote(job, lambda pub: self._load(pub).circuit)
        return replace(quote, seconds=max(quote.seconds or 0, self.seconds(job)) or None)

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
        longest = max(seconds or 0 for seconds in self.shot_seconds([job]).values())
        seconds = max(share * (self.seconds(job) - SECONDS_PER_JOB), longest) or math.inf
        smaller = replace(
            self.limits,
            executions=min(self.limits.executions, math.ceil(share * job.executions)),
            seconds=min(self.limits.seconds, seconds * (1 + ROUNDING)),
        )
        return self.cut(job, parts, smaller)

    def cut(self, job: Job, parts: tuple[Part, ...], limits: Limits) -> list[Job]:
        demands = [Demand(self._load(part.pub).circuit, part.rows, job.shots) for part in parts]
        pieces = split_jobs(demands, self._backend, limits, self.overheads)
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


def _time_limit(
    job: Job, ledger: Ledger, sightings: Mapping[int, Sighting], cutter: _Cutter
) -> int | None:
    """The pieces of a job that ran too long keep its limit, or they would be stopped in turn."""
    seconds = cutter.seconds(job)
    while job.replaces:
        job = ledger.jobs[job.replaces - 1]
        attempt = sightings[job.number].attempt if job.number in sightings else None
        if attempt and attempt.state == "overran":
            seconds = max(cutter.seconds(job), attempt.billed_seconds or 0)
    return math.ceil(_LIMIT_FACTOR * seconds + _LIMIT_SECONDS) if seconds else None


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
            limits = cutter.limits.within(left - SECONDS_PER_JOB, cutter.overheads.least_shot)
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
