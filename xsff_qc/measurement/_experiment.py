"""A randomized measurement as a value: all that it takes to turn its shots into correlators."""

from __future__ import annotations

import json
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xsff_qc._errors import InputError
from xsff_qc._files import Arrays, check_format
from xsff_qc._types import Complexes, Reals
from xsff_qc.analysis._average import in_window
from xsff_qc.measurement._blocks import Block
from xsff_qc.measurement._budget import choose_settings, probe_shares, steps_and_window
from xsff_qc.measurement._memory import local_memory
from xsff_qc.measurement._probes import Probe, plan_probes
from xsff_qc.measurement._schedule import (
    calibration_series,
    require_size,
    signal_series,
)
from xsff_qc.measurement._series import Series
from xsff_qc.protocol._protocol import Protocol
from xsff_qc.symmetry._group import Symmetry
from xsff_qc.symmetry._subgroup import Subgroup

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_FORMAT = "xsff-experiment/1"


@dataclass(frozen=True, eq=False)
class Experiment:
    """Every setting of a run, with the weights of its outcomes.

    Attributes:
        benchmark: R_λ.
        projection: z_λ = Σ_i projection[λ, i] tr[U_i U(t)] over the measured classes i.
        series: The calibrations, if any, and then the signals.
        decay_correction: Whether the echoes correct the signals, or only widen their errors.
        memory: The share of the signal that survives a local error, beyond the noise floor.
        notes: What was adjusted in the design.
    """

    subgroup: Subgroup
    benchmark: Reals
    times: Reals
    window: tuple[float, float]
    shots: int
    projection: Complexes
    series: tuple[Series, ...]
    decay_correction: bool = True
    memory: float = 0.0
    notes: tuple[str, ...] = ()

    @property
    def signals(self) -> list[Series]:
        """The series that measure C_nm."""
        return [series for series in self.series if series.probe.role == "signal"]

    @property
    def realizations(self) -> int:
        """The number of disorder realisations."""
        return len(self.series[0].counts)

    @property
    def settings(self) -> int:
        """The settings of the whole run, calibrations included."""
        return sum(len(series.choices) for series in self.series)

    @property
    def num_qubits(self) -> int:
        """The qubits of the widest circuit."""
        return max(series.probe.num_qubits for series in self.series)


def design_experiment(
    protocol: Protocol,
    symmetry: Symmetry,
    backend: BackendV2 | None = None,
    *,
    calibrate: bool | None = None,
) -> Experiment:
    """Draw the settings. Those of realisation k depend on the seed and k alone.

    Args:
        calibrate: Whether to add echoes and a readout calibration. By default they come with a
            backend.
    """
    steps, window = steps_and_window(protocol.evolution)
    inside, measurement = in_window(steps.astype(float), window), protocol.measurement
    settings = measurement.settings or choose_settings(protocol, symmetry, backend)
    require_size(settings, protocol)
    estimator = plan_probes(protocol.model, symmetry, measurement)
    shares = probe_shares(estimator, symmetry, measurement)
    notes: tuple[str, ...] = ()
    if settings < len(shares):
        notes = (
            f"measurement.settings was raised from {settings} to {len(shares)}, because each "
            "realisation needs a setting for each circuit that measures a part of C_nm.",
        )
        settings = len(shares)
        require_size(settings, protocol)
    series = signal_series(estimator.probes, shares, steps, inside, settings, protocol)
    calibrate = backend is not None if calibrate is None else calibrate
    if calibrate:
        series = calibration_series(series, steps[inside], settings, protocol)
    return Experiment(
        subgroup=symmetry.subgroup,
        benchmark=symmetry.benchmark,
        times=steps.astype(float),
        window=window,
        shots=measurement.shots,
        projection=estimator.projection,
        series=tuple(series),
        decay_correction=measurement.decay_correction,
        memory=local_memory(protocol, symmetry, steps[inside]) if calibrate else 0.0,
        notes=notes,
    )


def experiment_to_arrays(experiment: Experiment) -> Arrays:
    """Return a JSON description, and the counts and choices of all series end to end."""
    blocks = {_identity(b): b for series in experiment.series for b in series.probe.blocks}
    numbers = {identity: number for number, identity in enumerate(blocks)}
    description = _plain(replace(experiment, series=()))
    description["blocks"] = [_plain(block) for block in blocks.values()]
    for series in experiment.series:
        probe = _plain(replace(series.probe, blocks=()))
        probe["blocks"] = [numbers[_identity(block)] for block in series.probe.blocks]
        rest = {name: _plain(getattr(series, name)) for name in ("steps", "variance", "echoes")}
        description["series"].append({"probe": probe, **rest})
    text = json.dumps({"format": _FORMAT, **description})
    return {
        "description": np.frombuffer(text.encode(), dtype=np.uint8),
        "counts": np.hstack([series.counts for series in experiment.series]).astype(np.int32),
        "choices": np.concatenate([s.choices.ravel() for s in experiment.series]).astype(np.int32),
    }


def experiment_from_arrays(arrays: Arrays) -> Experiment:
    """Read what ``experiment_to_arrays`` gave."""
    try:
        stored = json.loads(arrays["description"].tobytes())
        check_format(stored.pop("format"), _FORMAT, "The stored experiment")
        blocks = [Block(**_restored(block, "weights")) for block in stored.pop("blocks")]
        counts, choices = (arrays[name].astype(np.int64) for name in ("counts", "choices"))
        series = []
        for item in stored.pop("series"):
            probe = _restored(item.pop("probe"))
            probe["blocks"] = tuple(blocks[number] for number in probe["blocks"])
            own_counts, counts = np.hsplit(counts, [len(item["steps"])])
            own, choices = np.split(choices, [own_counts.sum() * len(probe["blocks"])])
            own = own.reshape(own_counts.sum(), len(probe["blocks"]))
            own_counts = own_counts.reshape(len(counts), len(item["steps"]))
            rest = _restored(item, "steps")
            series.append(Series(Probe(**probe), counts=own_counts, choices=own, **rest))
        subgroup = Subgroup(**_restored(stored.pop("subgroup"), "characters", "class_sizes"))
        rest = _restored(stored, "benchmark", "times", "projection")
        return Experiment(subgroup=subgroup, series=tuple(series), **rest)
    except InputError:
        raise
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The stored experiment is damaged ({error!r}). Restore it from a copy."
        ) from error


def _identity(block: Block) -> tuple[object, ...]:
    return block.first, block.levels, block.kind, block.axis


def _plain(value: Any) -> Any:
    """Return JSON values. A complex number or array becomes ``{"re": …, "im": …}``."""
    if hasattr(value, "__dataclass_fields__"):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            return {"re": array.real.tolist(), "im": array.imag.tolist()}
        return array.tolist()
    return value


def _restored(stored: dict[str, Any], *arrays: str) -> dict[str, Any]:
    """Undo ``_plain`` for one dataclass, whose named fields are arrays."""

    def restore(value: Any) -> Any:
        if isinstance(value, dict):
            return np.array(value["re"]) + 1j * np.array(value["im"])
        return tuple(map(restore, value)) if isinstance(value, list) else value

    return {k: np.array(restore(v)) if k in arrays else restore(v) for k, v in stored.items()}
