"""Fetching finished jobs, from any process and at any later time."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from qiskit.providers import BackendV2

from xsff_qc._base import Progress
from xsff_qc.devices._connect import reconnect
from xsff_qc.devices._download import download
from xsff_qc.devices._ledger import locked, read_ledger
from xsff_qc.devices._shots import Collected, read_shots
from xsff_qc.devices._status import status_of
from xsff_qc.devices._tracking import locate, remember


def collect_jobs(
    folder: Path, *, backend: BackendV2 | None = None, progress: Progress | None = None
) -> Collected:
    """Store the shots of every job that is done, and return all that the folder holds.

    It waits for no job, sends none, and downloads none twice.
    """
    ledger = read_ledger(folder)
    connect = cache(partial(reconnect, ledger, backend))
    sightings = {}
    with locked(folder):
        for job in ledger.jobs:
            sighting = remember(folder, job, locate(folder, ledger, job, connect), connect)
            if sighting.state == "done":
                sighting = download(folder, ledger, job, connect(), sighting)
            sightings[job.number] = replace(sighting, handle=None)
            if progress:
                progress("Collecting jobs", job.number, len(ledger.jobs))
    collected = read_shots(folder)
    status = status_of(folder, ledger, sightings)
    costs = tuple(f"Job {job.number}: {job.extra_cost}." for job in status.jobs if job.extra_cost)
    if collected.complete or not ledger.jobs:
        return replace(collected, outstanding="\n".join(costs))
    return replace(collected, outstanding=status.summary())
