"""Sending jobs so that a crash at any step loses none and pays for none twice."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from xsff_qc._base import InputError, Progress, RunError, stream
from xsff_qc.circuits import Pub
from xsff_qc.devices._connect import make_sender, reconnect
from xsff_qc.devices._cost import Cost, cost_of_jobs
from xsff_qc.devices._ledger import (
    Attempt,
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
from xsff_qc.devices._limits import Demand, Limits, shot_seconds, split_jobs
from xsff_qc.devices._redact import redact
from xsff_qc.devices._sender import Request, Sender, new_tag
from xsff_qc.devices._status import SAFE_TO_SEND, Status, locate_all, status_of
from xsff_qc.devices._stored_circuits import (
    Workload,
    check_same_pubs,
    describe_pubs,
    pub_loader,
    store_pubs,
)
from xsff_qc.devices._tracking import Sighting, download, locate, remember

# Seconds between tries at a result that no later process could fetch.
_RETRY_PAUSES = (1, 10, 60)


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
    progress: Progress | None = None,
) -> Status:
    """Send the jobs that are unsent, failed or cancelled, and no others.

    Jobs that a later process could not fetch are waited for and stored here, one at a time.

    Args:
        pubs: Needed the first time, when ``seed``, ``suppression`` and ``limits`` are fixed too.
            Later they may be left out, and must otherwise be the same.
        limits: In place of the backend's own.
        confirm: Shown the cost of what is about to be sent, and returns whether to go on. Only a
            simulator is run without it.
        resend: Numbers of jobs whose fate is unknown, to send again although they may have run.
        job_ids: By job number, ids that the user found at the provider for such jobs.
    """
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
        sightings = locate_all(folder, ledger, lambda: sender)
        _check_in_doubt([*resend, *(job_ids or {})], sightings)
        for job in ledger.jobs:
            if job_ids and job.number in job_ids:
                seen = sightings[job.number]
                sightings[job.number] = _adopt(
                    folder, ledger, job, sender, seen, job_ids[job.number]
                )
            remember(folder, job, sightings[job.number])
        due = [
            job
            for job in ledger.jobs
            if sightings[job.number].state in SAFE_TO_SEND or job.number in resend
        ]
        if due:
            _approve(ledger, due, load, sender, confirm)
        if fresh:
            store_pubs(folder, fresh)
            write_ledger(folder, ledger)
        with closing(sender):
            for done, job in enumerate(due):
                if progress:
                    progress("Sending jobs", done, len(due))
                sightings[job.number] = _send(folder, ledger, job, load, sender, progress)
        if progress and due:
            progress("Sending jobs", len(due), len(due))
    return status_of(ledger, sightings)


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
        jobs=split_jobs(demands, sender.backend, limits or sender.limits()),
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
    folder: Path, ledger: Ledger, job: Job, sender: Sender, seen: Sighting, job_id: str
) -> Sighting:
    assert seen.attempt is not None
    try:
        sender.state(sender.fetch(job_id))
    except Exception as error:
        raise InputError(
            f"Cannot fetch {job_id!r} for job {job.number} ({redact(error)}). Check the id, or "
            f"pay for the job again with --resend {job.number}."
        ) from None
    record_attempt(folder, job, seen.attempt, state="sent", job_id=job_id, message="")
    return locate(folder, ledger, job, lambda: sender)


def _approve(
    ledger: Ledger,
    due: Sequence[Job],
    load: Callable[[int], Pub],
    sender: Sender,
    confirm: Callable[[Cost], bool] | None,
) -> None:
    """Check what is due against the backend, and have its cost confirmed."""
    if sender.sampler_name != ledger.sampler:
        raise InputError(
            f"This run began with {f'a {ledger.sampler}' if ledger.sampler else 'no Sampler'} "
            "given from Python. Send the rest in the same way, so that all jobs have its options."
        )
    pubs = {part.pub: load(part.pub) for job in due for part in job.parts}
    sender.check(list(pubs.values()))
    demands = [Demand(pub.circuit, len(pub.values), pub.shots) for pub in pubs.values()]
    seconds = dict(zip(pubs, shot_seconds(demands, sender.backend), strict=True))
    cost = cost_of_jobs(due, seconds, sender.name, simulated=sender.local)
    if confirm is None and not sender.local:
        raise InputError(
            f"{cost.summary()} Nothing was sent: pass confirm, a function that is given this "
            "cost and returns True to send."
        )
    if confirm is not None and not confirm(cost):
        raise RunError("Not confirmed, so nothing was sent.")


def _send(
    folder: Path,
    ledger: Ledger,
    job: Job,
    load: Callable[[int], Pub],
    sender: Sender,
    progress: Progress | None,
) -> Sighting:
    pubs = [
        replace(
            load(part.pub), values=load(part.pub).values[part.start : part.stop], shots=job.shots
        )
        for part in job.parts
    ]
    request = Request(
        new_tag(job), pubs, ledger.suppression, stream(ledger.seed, "job", job.number), progress
    )
    try:
        send = sender.prepare(request)
    except Exception as error:
        raise RunError(
            f"Job {job.number} could not be made ready for {sender.name}, and was not sent "
            f"({redact(error)}). `xsff submit DIR` carries on from there."
        ) from None
    attempt = Attempt(tag=request.tag, time=datetime.now(UTC), account=sender.account)
    record_attempt(folder, job, attempt)
    try:
        handle = send()
        job_id = None if sender.local else str(handle.job_id())
    except Exception as error:
        # The request may have arrived all the same, so the attempt stays open.
        raise RunError(
            f"Sending job {job.number} to {sender.name} broke off ({redact(error)}). Earlier jobs "
            "are safe. `xsff submit DIR` carries on without sending anything twice."
        ) from None
    attempt = record_attempt(folder, job, attempt, state="sent", job_id=job_id)
    if sender.fetchable:
        return Sighting("queued", attempt)
    sighting = download(folder, ledger, job, sender, Sighting("running", attempt, handle))
    for pause in _RETRY_PAUSES:
        if sighting.state == "unknown":
            time.sleep(pause)
            sighting = download(folder, ledger, job, sender, sighting)
    if sighting.in_doubt:
        raise RunError(
            f"Job {job.number} was sent but gave no usable result: {sighting.message}. No more "
            "jobs were sent, lest they end the same way. See `xsff status DIR`."
        )
    return replace(sighting, handle=None)
