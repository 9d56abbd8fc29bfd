"""Sending jobs so that a crash at any step loses none and pays for none twice."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, Progress, RunError
from xsff_qc.circuits import Pub
from xsff_qc.devices._connect import make_sender, reconnect
from xsff_qc.devices._dispatch import Dispatch
from xsff_qc.devices._ledger import (
    Job,
    Ledger,
    Suppression,
    check_unused,
    has_ledger,
    locked,
    read_ledger,
    record_attempt,
    write_ledger,
)
from xsff_qc.devices._limits import Demand, Limits, split_jobs
from xsff_qc.devices._redact import redact
from xsff_qc.devices._round import plan_round
from xsff_qc.devices._sender import Sender, request_for
from xsff_qc.devices._status import SAFE_TO_SEND, Status, locate_all, locate_and_keep, status_of
from xsff_qc.devices._stored_circuits import (
    Workload,
    check_same_pubs,
    describe_pubs,
    pub_loader,
    store_pubs,
)
from xsff_qc.devices._tracking import Sighting, locate, remember
from xsff_qc.devices.costs._caps import Caps, given_caps, read_caps, write_caps
from xsff_qc.devices.costs._cost import Cost


def submit_jobs(
    folder: Path,
    pubs: Sequence[Pub] | None = None,
    *,
    backend: BackendV2 | None = None,
    sampler: BaseSamplerV2 | None = None,
    seed: int = 0,
    suppression: Suppression = Suppression(),
    limits: Limits | None = None,
    confirm: Callable[[Cost], bool] | None = None,
    resend: Collection[int] = (),
    job_ids: Mapping[int, str] | None = None,
    max_price: float | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
) -> Status:
    """Send the shots that are neither stored nor on their way, as far as the quota allows.

    Jobs that a later process could not fetch are waited for and stored here, one at a time.

    Args:
        pubs: Needed the first time, when ``seed`` and ``suppression`` are fixed too.
            Later they may be left out, and must otherwise be the same.
        limits: In place of the backend's own.
        confirm: Shown the cost of what is about to be sent, and returns whether to go on. Only a
            simulator is run without it.
        resend: Numbers of jobs whose fate is unknown, to send again although they may have run.
        job_ids: By job number, ids that the user found at the provider for such jobs.
        max_price, max_seconds: Caps on the whole run, which hold until others are given.
    """
    given = given_caps(max_price, max_seconds)
    if pubs is None:
        read_ledger(folder)
    workload = None if pubs is None else describe_pubs(pubs)
    with locked(folder):
        fresh = None if has_ledger(folder) else workload
        if fresh:
            check_unused(folder)
            sender = make_sender(backend, sampler)
            ledger = _new_ledger(fresh, sender, seed, suppression, limits)
        else:
            ledger, sender = _resume(folder, workload, suppression, backend, sampler)
        load = workload.pubs.__getitem__ if workload else pub_loader(folder, ledger)
        caps = (Caps() if fresh else read_caps(folder)).model_copy(update=given)
        sightings = locate_all(folder, ledger, sender)
        _check_in_doubt([*resend, *(job_ids or {})], sightings)
        for job in ledger.jobs:
            if job_ids and job.number in job_ids:
                _adopt(folder, ledger, job, job_ids[job.number], sender, load, sightings)
                sightings[job.number] = locate_and_keep(folder, ledger, job, sender)
            sightings[job.number] = remember(folder, job, sightings[job.number], lambda: sender)
        due = [
            job
            for job in ledger.jobs
            if sightings[job.number].state in SAFE_TO_SEND or job.number in resend
        ]
        if not due:
            write_caps(folder, caps)
            return status_of(folder, ledger, sightings)
        _check_sampler(ledger, sender)
        planned = plan_round(folder, ledger, due, sightings, load, sender, limits, caps)
        _approve(planned.cost, confirm)
        write_caps(folder, caps)
        if fresh:
            store_pubs(folder, fresh)
        if fresh or planned.ledger is not ledger:
            ledger = planned.ledger
            write_ledger(folder, ledger)
            for job in ledger.jobs:
                if job.number in ledger.successors or job.number not in sightings:
                    sightings[job.number] = locate(folder, ledger, job, lambda: sender)
        with closing(sender):
            Dispatch(folder, planned, sender, load, sightings, progress).send_all()
    return status_of(folder, ledger, sightings)


def _new_ledger(
    workload: Workload, sender: Sender, seed: int, suppression: Suppression, limits: Limits | None
) -> Ledger:
    if suppression and not sender.suppresses:
        raise InputError(
            f"Decoupling and twirling cannot be added through a {sender.sampler_name}. Turn off "
            "measurement.dynamical_decoupling and gate_twirling, and use the Sampler's own options."
        )
    demands = [Demand(pub.circuit, len(pub.values), pub.shots) for pub in workload.pubs]
    return Ledger(
        route=sender.route,
        backend=sender.name,
        sampler=sender.sampler_name,
        seed=seed,
        suppression=suppression,
        pubs=workload.entries,
        jobs=split_jobs(
            demands, sender.backend, limits or sender.limits(), sender.overheads(suppression)
        ),
    )


def _resume(
    folder: Path,
    workload: Workload | None,
    suppression: Suppression,
    backend: BackendV2 | None,
    sampler: BaseSamplerV2 | None,
) -> tuple[Ledger, Sender]:
    ledger = read_ledger(folder)
    if ledger.route == "export":
        raise InputError(
            f"{folder} holds exported circuits. Add their counts with `xsff import`, or submit "
            "to a new --out folder."
        )
    if workload:
        check_same_pubs(ledger, workload, folder)
        if suppression != ledger.suppression:
            raise InputError(
                f"The run in {folder} began with other choices of decoupling and twirling. "
                "Keep those, or choose a new --out folder."
            )
    return ledger, reconnect(ledger, backend, sampler)


def _check_in_doubt(numbers: Sequence[int], sightings: Mapping[int, Sighting]) -> None:
    for number in numbers:
        if number not in sightings:
            raise InputError(f"There is no job {number}; they run from 1 to {len(sightings)}.")
        if not sightings[number].in_doubt:
            raise InputError(
                f"Job {number} is {sightings[number].state}; --resend and --job-id are only for "
                "jobs whose shots may be lost. Leave it out."
            )
        if numbers.count(number) > 1:
            raise InputError(f"Job {number} is named twice. Give it one --resend or one --job-id.")


def _adopt(
    folder: Path,
    ledger: Ledger,
    job: Job,
    job_id: str,
    sender: Sender,
    load: Callable[[int], Pub],
    sightings: Mapping[int, Sighting],
) -> None:
    """Record the id that the user gave for a job, unless it is seen to be that of another."""
    attempt, job_id = sightings[job.number].attempt, job_id.strip()
    assert attempt is not None
    owners = {seen.attempt.job_id: number for number, seen in sightings.items() if seen.attempt}
    try:
        if sender.anonymous and owners.get(job_id.lower(), job.number) != job.number:
            raise LookupError(f"it is the id of job {owners[job_id.lower()]}")
        job_id = sender.adopt(job_id, job, request_for(ledger, job, load, attempt.tag))
    except Exception as error:
        raise InputError(
            f"Cannot fetch {job_id!r} for job {job.number} ({redact(error)}). Check the id, or "
            f"pay for the job again with --resend {job.number}."
        ) from None
    record_attempt(folder, job, attempt, state="sent", job_id=job_id, message="")


def _check_sampler(ledger: Ledger, sender: Sender) -> None:
    if sender.sampler_name != ledger.sampler:
        raise InputError(
            f"This run began with {f'a {ledger.sampler}' if ledger.sampler else 'no Sampler'} "
            "given from Python. Send the rest in the same way, so that all jobs have its options."
        )


def _approve(cost: Cost, confirm: Callable[[Cost], bool] | None) -> None:
    if confirm is None and not cost.simulated:
        raise InputError(
            f"{cost.summary()} Nothing was sent: pass confirm, a function that is given this "
            "cost and returns True to send."
        )
    if confirm is not None and not confirm(cost):
        raise RunError("Not confirmed, so nothing was sent.")
