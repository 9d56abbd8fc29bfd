"""The one-call forms: a protocol, a run directory or a curve file to a result."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from xsff_qc._base import Execution, InputError, Progress, load_arrays, save_arrays
from xsff_qc.protocol import Protocol, ProtocolSource, as_protocol, dump_protocol
from xsff_qc.storage import RunDirectory, installed_versions, read_curves
from xsff_qc.verdict import Observations, Provenance, Result, conclude
from xsff_qc.workflow._join import StoredRun, in_order, joined
from xsff_qc.workflow._random_route import exact_random_observations, sampled_random_observations
from xsff_qc.workflow._routes import (
    baseline_data,
    exact_data,
    exact_observations,
    result_of,
    sampled_observations,
)
from xsff_qc.workflow._save import save_result
from xsff_qc.workflow._setup import Setup, set_up
from xsff_qc.workflow._stages import (
    Design,
    design_for,
    earlier_schedule,
    measured_on,
    named_backend,
    sample_with,
)

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

    from xsff_qc.circuits import Shots
    from xsff_qc.measurement import Schedule


def run(
    protocol: ProtocolSource,
    *,
    backend: BackendV2 | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run the whole pipeline by the protocol's method.

    Args:
        protocol: A protocol, a model, a protocol file, or the name of a shipped one.
        backend: Sample on Aer with this backend's gates, layout and noise, in place of the one
            that the protocol names.
        out: A run directory for the data and the report. A killed run resumes from it, and a
            longer ensemble extends it. None writes nothing.
        workers: Local processes. None uses every core that the work and the memory justify.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with a stage's name, the pieces done and the pieces in all.

    Returns:
        The verdict with its evidence.

    Examples:
        >>> import xsff_qc as xq
        >>> xq.run("ising-chain").solutions[0].groups[0].name
        'Z2'
    """
    protocol = as_protocol(protocol)
    if backend is not None:
        protocol = measured_on(protocol, backend)
    folder = None if out is None else RunDirectory(Path(out))
    execution = Execution(None, workers, scheduler, progress)
    setup = set_up(protocol, folder.earlier_choices(protocol) if folder else None, execution)
    if protocol.method == "exact":
        if folder:
            folder.claim(protocol, setup.stored)
        seen = _exact(setup, _storing(execution, folder, "spectra"))
    else:
        design = design_for(
            setup, backend or named_backend(protocol), earlier=earlier_schedule(folder)
        )
        setup, seen = design._setup, _run_on_aer(design, folder, execution)
    result = replace(result_of(setup, seen), provenance=_provenance(setup, folder))
    if folder:
        save_result(result, folder.path)
    return result


def analyze(
    path: str | Path,
    other: str | Path | None = None,
    *,
    protocol: ProtocolSource | None = None,
    progress: Progress | None = None,
) -> Result:
    """Analyse stored data again. Nothing is sampled or sent, and no stored result is changed.

    Args:
        path: A run directory, or an .npz file of xSFF curves.
        other: A second run directory of the same model and N, to join to the first. One holds
            plateaus and the other random circuits, in either order. Together they say which
            degeneracies are unitary.
        protocol: For an .npz file, the protocol that gives N and the sectors' names.
        progress: Called with a stage's name, the pieces done and the pieces in all.

    Returns:
        The verdict with its evidence.

    Examples:
        >>> import tempfile
        >>> import xsff_qc as xq
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = xq.run("ising-chain", out=folder)
        ...     xq.analyze(folder).solutions[0].order
        2
    """
    paths = [Path(each) for each in (path, other) if each is not None]
    if missing := [each for each in paths if not each.exists()]:
        raise InputError(
            f"{missing[0]} does not exist. Give a run directory or an .npz file of curves."
        )
    if other is None and not paths[0].is_dir():
        if protocol is None:
            raise InputError(f"{path} does not say what N is. Name its protocol with --protocol.")
        return _analyze_curves(paths[0], as_protocol(protocol))
    runs = [_stored_run(each) for each in paths]
    if protocol is not None:
        raise InputError("A run directory holds its own protocol. Leave out --protocol.")
    if other is not None:
        return _join(*in_order(*runs), progress)
    setup, seen = runs[0].setup, _stored_observations(runs[0], progress)
    return replace(result_of(setup, seen), provenance=_provenance(setup, runs[0].folder))


def save_design(folder: RunDirectory, design: Design) -> None:
    """Claim the folder for this measurement, before any shot is taken."""
    from xsff_qc.storage import schedule_to_arrays

    folder.claim(design._setup.request, design.protocol)
    save_arrays(folder.schedule, schedule_to_arrays(design._schedule))


def _stored_run(path: Path) -> StoredRun:
    folder = RunDirectory.open(path)
    return StoredRun(
        folder, set_up(folder.request(), folder.protocol(), Execution(stored_only=True))
    )


def _stored_observations(stored: StoredRun, progress: Progress | None) -> Observations:
    folder, setup = stored.folder, stored.setup
    if setup.protocol.method == "exact":
        return _exact(setup, Execution(folder.spectra, progress=progress, stored_only=True))
    from xsff_qc.storage import schedule_from_arrays

    schedule = schedule_from_arrays(load_arrays(folder.schedule))
    shots, notes = _stored_shots(folder, schedule, setup.protocol)
    return _sampled(setup, schedule, shots, Execution(progress=progress), notes)


def _join(plateaus: StoredRun, random: StoredRun, progress: Progress | None) -> Result:
    runs = plateaus, random
    halves = [_stored_observations(each, progress) for each in runs]
    own, other = (_provenance(each.setup, each.folder) for each in runs)
    provenance = replace(
        own,
        source=f"{own.source}; joined to {other.source}",
        command=shlex.join(
            ["xsff", "analyze", *(each.folder.path.resolve().name for each in runs)]
        ),
    )
    alone = replace(conclude(halves[1], random.setup.protocol.search), provenance=other)
    result = result_of(plateaus.setup, joined(plateaus.setup, *halves))
    return replace(result, provenance=provenance, random_run=alone)


def _exact(setup: Setup, spectra: Execution) -> Observations:
    if setup.is_random:
        return exact_random_observations(setup)
    return exact_observations(setup, exact_data(setup, spectra))


def _sampled(
    setup: Setup,
    schedule: Schedule,
    shots: Mapping[str, Shots],
    spectra: Execution,
    notes: tuple[str, ...],
) -> Observations:
    """Return what the shots show. ``notes`` are warnings on how they were taken."""
    if setup.is_random:
        seen = sampled_random_observations(setup, schedule, shots)
    else:
        seen = sampled_observations(setup, schedule, shots, baseline_data(setup, spectra))
    return replace(seen, notes=(*notes, *seen.notes))


def _run_on_aer(design: Design, folder: RunDirectory | None, execution: Execution) -> Observations:
    if folder:
        save_design(folder, design)
    shots = sample_with(design, _storing(execution, folder, "shots"))
    spectra = _storing(execution, folder, "spectra")
    return _sampled(design._setup, design._schedule, shots, spectra, _aer_warnings(design.protocol))


def _aer_warnings(protocol: Protocol) -> tuple[str, ...]:
    if protocol.measurement.dynamical_decoupling or protocol.measurement.gate_twirling:
        return ("Decoupling and twirling apply on a device only. Aer ran without them.",)
    return ()


def _stored_shots(
    folder: RunDirectory, schedule: Schedule, protocol: Protocol
) -> tuple[Mapping[str, Shots], tuple[str, ...]]:
    """Return the shots, and any warnings about how they were taken."""
    if folder.device:
        from xsff_qc.devices import read_shots

        collected = read_shots(folder.jobs)
        return collected.shots, collected.warnings
    from xsff_qc.simulators import stored_aer_shots

    return stored_aer_shots(schedule, folder.shots), _aer_warnings(protocol)


def _analyze_curves(path: Path, protocol: Protocol) -> Result:
    setup = set_up(replace(protocol, method="exact"), execution=Execution(stored_only=True))
    curves, plateaus = read_curves(path, setup.symmetry.subgroup)
    seen = Observations(replace(plateaus, time_reversal=setup.time_reversal), curves=curves)
    provenance = Provenance(
        title=path.name,
        source=f"the curves in {path.name}",
        command=f"xsff analyze {shlex.quote(path.name)} --protocol protocol.toml",
        protocol=dump_protocol(protocol),
        versions=installed_versions(),
    )
    return replace(conclude(seen, protocol.search), provenance=provenance)


def _storing(execution: Execution, folder: RunDirectory | None, what: str) -> Execution:
    return replace(execution, store=getattr(folder, what) if folder else None)


def _provenance(setup: Setup, folder: RunDirectory | None) -> Provenance:
    protocol = setup.stored
    on_device = bool(folder and folder.device)
    if protocol.method == "exact":
        source = "the exact mean of random circuits" if setup.is_random else "exact diagonalisation"
    elif on_device:
        source = f"randomized measurements on {protocol.backend or 'other hardware'}"
    else:
        noise = f"with the noise of {protocol.backend}" if protocol.backend else "without noise"
        source = f"randomized measurements on Aer, {noise}"
    if setup.is_random and protocol.method != "exact":
        source = source.replace("measurements", "measurements of random circuits", 1)
    if protocol.evolution.kind != setup.request.evolution.kind:
        source += f", in second-order Trotter steps of {protocol.evolution.step:g}"
    return Provenance(
        title=protocol.title,
        source=source,
        command="xsff analyze ." if on_device else "xsff run protocol.toml --out again",
        protocol=dump_protocol(protocol),
        seed=protocol.ensemble.seed,
        versions=folder.versions() if folder else installed_versions(),
    )
