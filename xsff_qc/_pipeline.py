"""The one-call forms: a protocol, a run directory or a curve file to a result."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from xsff_qc._errors import InputError
from xsff_qc._files import load_arrays, save_arrays
from xsff_qc._result import Provenance, Result
from xsff_qc._routes import diagonalize, exact_result, sampled_result
from xsff_qc._setup import Setup, choose_sampling, set_up
from xsff_qc._storage import RunDirectory, installed_versions, save_result
from xsff_qc._tasks import Execution
from xsff_qc._types import Progress
from xsff_qc._verdict import conclude
from xsff_qc.analysis._published import read_curves
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._protocol import Protocol

if TYPE_CHECKING:
    from xsff_qc.measurement._experiment import Experiment
    from xsff_qc.measurement._workload import Shots


def run(
    protocol: Protocol,
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run the whole pipeline by the protocol's method.

    Args:
        out: A run directory for the data and the report. A killed run resumes from it, and a
            longer ensemble extends it. None writes nothing.
        workers: Local processes. None uses every core that the work and the memory justify.
        scheduler: The address of a Dask scheduler to use in their place.
        progress: Called with a stage's name, the pieces done and the pieces in all.
    """
    folder = None if out is None else RunDirectory(Path(out))
    setup = set_up(protocol, folder and folder.earlier_choices(protocol))
    execution = Execution(None, workers, scheduler, progress)
    if protocol.method == "exact":
        if folder:
            folder.claim(protocol, setup.stored)
        result = exact_result(setup, diagonalize(setup, _storing(execution, folder, "spectra")))
    else:
        setup, result = _run_on_aer(setup, folder, execution)
    result = replace(result, provenance=_provenance(setup, folder))
    if folder:
        save_result(result, folder.path)
    return result


def analyze(
    path: str | Path, *, protocol: Protocol | None = None, progress: Progress | None = None
) -> Result:
    """Analyse stored data again. Nothing is sampled or sent, and no stored result is changed.

    Args:
        path: A run directory, or an .npz file of xSFF curves.
        protocol: For an .npz file, the protocol that gives N and the sectors' names.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a run directory or an .npz file of curves.")
    if not path.is_dir():
        if protocol is None:
            raise InputError(f"{path} does not say what N is. Name its protocol with --protocol.")
        return _analyze_curves(path, protocol)
    if protocol is not None:
        raise InputError("A run directory holds its own protocol. Leave out --protocol.")
    folder = RunDirectory.open(path)
    setup = set_up(folder.request(), folder.protocol())
    execution = Execution(progress=progress, stored_only=True)
    if setup.protocol.method == "exact":
        result = exact_result(setup, diagonalize(setup, _storing(execution, folder, "spectra")))
    else:
        experiment = load_experiment(folder)
        shots, partial = _stored_shots(folder, experiment)
        result = sampled_result(
            setup, experiment, shots, diagonalize(setup, Execution(progress=progress))
        )
        result = replace(result, warnings=(*partial, *result.warnings))
    return replace(result, provenance=_provenance(setup, folder))


def load_experiment(folder: RunDirectory) -> Experiment:
    """Return what each of the folder's shots measured."""
    from xsff_qc.measurement._experiment import experiment_from_arrays

    return experiment_from_arrays(load_arrays(folder.experiment))


def save_experiment(folder: RunDirectory, setup: Setup, experiment: Experiment) -> None:
    """Claim the folder for this experiment, before any shot is taken."""
    from xsff_qc.measurement._experiment import experiment_to_arrays

    folder.claim(setup.request, setup.stored)
    save_arrays(folder.experiment, experiment_to_arrays(experiment))


def _run_on_aer(
    setup: Setup, folder: RunDirectory | None, execution: Execution
) -> tuple[Setup, Result]:
    # Qiskit is slow to import, and the exact route does without it.
    from xsff_qc.measurement._aer import sample_aer
    from xsff_qc.measurement._experiment import design_experiment
    from xsff_qc.measurement.devices._backends import get_backend

    backend = get_backend(setup.protocol.backend) if setup.protocol.backend else None
    setup = choose_sampling(setup, backend)
    experiment = design_experiment(setup.protocol, setup.symmetry, backend)
    if folder:
        save_experiment(folder, setup, experiment)
    shots = sample_aer(
        experiment, setup.protocol, setup.symmetry, backend, _storing(execution, folder, "shots")
    )
    exact = diagonalize(setup, _storing(execution, folder, "spectra"))
    return setup, sampled_result(setup, experiment, shots, exact)


def _stored_shots(
    folder: RunDirectory, experiment: Experiment
) -> tuple[Mapping[str, Shots], tuple[str, ...]]:
    """Return the shots, and a warning if some are missing."""
    if folder.device:
        from xsff_qc.measurement.devices._shots import read_shots

        collected = read_shots(folder.jobs)
        return collected.shots, collected.warnings
    from xsff_qc.measurement._aer import stored_shots

    return stored_shots(experiment, folder.shots), ()


def _analyze_curves(path: Path, protocol: Protocol) -> Result:
    setup = set_up(replace(protocol, method="exact"))
    curves, plateaus = read_curves(path, setup.symmetry.subgroup)
    result = conclude(replace(plateaus, time_reversal=setup.time_reversal), protocol.search)
    provenance = Provenance(
        title=path.name,
        source=f"the curves in {path.name}",
        command=f"xsff analyze {shlex.quote(path.name)} --protocol protocol.toml",
        protocol=dump_protocol(protocol),
        versions=installed_versions(),
    )
    return replace(result, curves=curves, provenance=provenance)


def _storing(execution: Execution, folder: RunDirectory | None, what: str) -> Execution:
    return replace(execution, store=getattr(folder, what) if folder else None)


def _provenance(setup: Setup, folder: RunDirectory | None) -> Provenance:
    protocol = setup.stored
    on_device = bool(folder and folder.device)
    if protocol.method == "exact":
        source = "exact diagonalisation"
    elif on_device:
        source = f"randomized measurements on {protocol.backend or 'other hardware'}"
    else:
        noise = f"with the noise of {protocol.backend}" if protocol.backend else "without noise"
        source = f"randomized measurements on Aer, {noise}"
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
