"""A run on a device, from the protocol to the result, across processes and days."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from xsff_qc._base import InputError, Progress, RunError
from xsff_qc.devices import (
    Suppression,
    collect_jobs,
    export_circuits,
    has_ledger,
    job_status,
    locked,
    store_counts,
    submit_jobs,
)
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol
from xsff_qc.storage import RunDirectory
from xsff_qc.verdict import Result
from xsff_qc.workflow._pipeline import analyze, save_design
from xsff_qc.workflow._save import save_result
from xsff_qc.workflow._setup import Setup, set_up
from xsff_qc.workflow._stages import (
    build_circuits,
    design_for,
    earlier_schedule,
    for_export,
    measured_on,
    named_backend,
    twirled_if_allowed,
)

if TYPE_CHECKING:
    from qiskit.primitives import BaseSamplerV2
    from qiskit.providers import BackendV2

    from xsff_qc.circuits import Pub
    from xsff_qc.devices import Collected, Cost, Status


def submit(
    protocol: ProtocolSource | None = None,
    *,
    out: str | Path,
    backend: BackendV2 | None = None,
    sampler: BaseSamplerV2 | None = None,
    confirm: Callable[[Cost], bool] | None = None,
    resend: Collection[int] = (),
    job_ids: Mapping[int, str] | None = None,
    max_price: float | None = None,
    max_seconds: float | None = None,
    progress: Progress | None = None,
) -> Status:
    """Send the shots that are neither stored nor on their way, and record each job in ``out``.

    At IBM it sends what fits in the account's remaining time. Elsewhere it waits for the first
    job, to prove that the others can be collected.

    Args:
        protocol: May be left out to carry on with the run in ``out``.
        backend: In place of the one that the protocol names.
        sampler: Any ``SamplerV2``, to run the circuits in the backend's place.
        confirm: Given the cost, returns whether to send. Only a simulator runs without it.
        resend: Numbers of jobs whose fate is unknown, to send again although they may have run.
        job_ids: By job number, the provider's ids for such jobs.
        max_price: The most that the whole run may cost, in the provider's currency. Past it, or if
            the provider gives no price, nothing is sent. It holds for later calls too, until
            another is given; ``math.inf`` lifts it.
        max_seconds: The same, for its QPU time.

    Returns:
        Where each job stands.

    Examples:
        >>> import tempfile, xsff_qc as xq
        >>> from qiskit_aer import AerSimulator
        >>> small = {"ensemble.realizations": 2, "measurement.settings": 4}
        >>> protocol = xq.make_protocol("first-device", small)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     xq.submit(protocol, out=out, backend=AerSimulator()).complete
        True
    """
    fresh: AbstractContextManager[list[Pub] | None] = nullcontext()
    if protocol is None:
        folder = _device_folder(out)
        protocol = folder.protocol()
    else:
        folder = RunDirectory(Path(out), device=True)
        protocol = measured_on(as_protocol(protocol), backend)
        if sampler is None and protocol.backend is None:
            raise InputError("Name the device with --backend, such as --backend fake_boston.")
        backend = backend or named_backend(protocol)
        chosen = folder.earlier_choices(protocol)
        # Stored circuits stand, however the calibration has drifted since.
        if not (chosen and has_ledger(folder.jobs)):
            setup = set_up(protocol, chosen or twirled_if_allowed(protocol, backend, sampler))
            protocol, fresh = setup.protocol, _circuits_for(folder, setup, backend, sampler)
    options, notes = protocol.measurement, protocol.model.notes
    with fresh as pubs:
        return submit_jobs(
            folder.jobs,
            pubs,
            backend=backend,
            sampler=sampler,
            seed=protocol.ensemble.seed,
            suppression=Suppression(options.dynamical_decoupling, bool(options.gate_twirling)),
            confirm=confirm and (lambda cost: confirm(replace(cost, notes=(*notes, *cost.notes)))),
            resend=resend,
            job_ids=job_ids,
            max_price=max_price,
            max_seconds=max_seconds,
            progress=progress,
        )


def status(folder: str | Path, *, backend: BackendV2 | None = None) -> Status:
    """Ask where each job stands. At AQT, which then soon deletes them, it also stores results.

    Args:
        backend: Needed only if the run's backend cannot be found by its name.

    Returns:
        Each job's state in ``jobs``, and what to do next in ``summary()``.

    Examples:
        >>> import tempfile, xsff_qc as xq
        >>> from qiskit_aer import AerSimulator
        >>> small = {"ensemble.realizations": 2, "measurement.settings": 4}
        >>> protocol = xq.make_protocol("first-device", small)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = xq.submit(protocol, out=out, backend=AerSimulator())
        ...     xq.status(out).jobs[0].state
        'collected'
    """
    return job_status(_device_folder(folder).jobs, backend=backend)


def collect(
    folder: str | Path, *, backend: BackendV2 | None = None, progress: Progress | None = None
) -> Result:
    """Store the shots of the finished jobs, analyse all that is in, and write the report.

    Args:
        backend: Needed only if the run's backend cannot be found by its name.

    Returns:
        The result, whose advice says if shots are still missing.

    Examples:
        >>> import tempfile, xsff_qc as xq
        >>> from qiskit_aer import AerSimulator
        >>> small = {"ensemble.realizations": 2, "measurement.settings": 4}
        >>> protocol = xq.make_protocol("first-device", small)
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = xq.submit(protocol, out=out, backend=AerSimulator())
        ...     xq.collect(out).verdict
        'inconclusive'
    """
    run = _device_folder(folder)
    return _conclude(run, collect_jobs(run.jobs, backend=backend, progress=progress), progress)


def export(protocol: Protocol, out: Path, backend: BackendV2 | None, *, bound: bool) -> Path:
    """Write the circuits as OpenQASM 3, and return the path of their manifest."""
    folder = RunDirectory(out, device=True)
    setup = set_up(protocol, folder.earlier_choices(protocol) or for_export(protocol))
    with _circuits_for(folder, setup, backend) as pubs:
        return export_circuits(folder.jobs, pubs, backend=backend, bound=bound)


def import_counts(folder: Path, counts: Path) -> Collected:
    """Store the counts of exported circuits."""
    return store_counts(_device_folder(folder).jobs, counts)


@contextmanager
def _circuits_for(
    folder: RunDirectory,
    setup: Setup,
    backend: BackendV2 | None,
    sampler: BaseSamplerV2 | None = None,
) -> Iterator[list[Pub]]:
    """Build the circuits, and hold the folder so that no other design is paired with them."""
    design = design_for(
        setup, backend, calibrate=True, sampler=sampler, earlier=earlier_schedule(folder)
    )
    pubs = build_circuits(design)
    with locked(folder.path):
        if not has_ledger(folder.jobs):
            save_design(folder, design)
        yield pubs


def _device_folder(path: str | Path) -> RunDirectory:
    folder = RunDirectory.open(Path(path))
    if not folder.device:
        raise InputError(f"{path} comes from `xsff run`, and has no jobs. Use `xsff analyze`.")
    return folder


def _conclude(folder: RunDirectory, collected: Collected, progress: Progress | None) -> Result:
    try:
        result = analyze(folder.path, progress=progress)
    except InputError as error:
        if collected.complete:
            raise
        raise RunError(f"Too few shots are in to analyse. {collected.summary()}") from error
    if not collected.complete or collected.outstanding:
        result = replace(result, advice=(collected.summary(), *result.advice))
    save_result(result, folder.path)
    return result
