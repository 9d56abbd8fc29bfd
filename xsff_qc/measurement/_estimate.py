"""From shots to correlators."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._types import Complexes, Reals
from xsff_qc.analysis._average import in_window
from xsff_qc.analysis._correlators import Correlators
from xsff_qc.analysis._xsff import to_classes
from xsff_qc.measurement._cells import Cells, average_cells
from xsff_qc.measurement._experiment import Experiment
from xsff_qc.measurement._mitigation import mitigate
from xsff_qc.measurement._tally import tally_shots
from xsff_qc.measurement._workload import Shots

_REPLICAS, _FEWEST_REPLICAS, _REPLICA_ENTRIES = 256, 32, 2**22


@dataclass(frozen=True, eq=False)
class Estimate:
    """The correlators of a run. Parts of C_nm that no K_ab depends on are zero.

    Attributes:
        uncorrected: For a run with calibrations, the correlators before any correction.
    """

    correlators: Correlators
    uncorrected: Correlators | None
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]


def estimate(experiment: Experiment, shots: Mapping[str, Shots]) -> Estimate:
    """Return C_nm(t) with its errors, from all the shots or from a part of them.

    A Pub may be missing, or have fewer shots, or only its first settings. A time is left out if it
    has too few data; a probe that missed a time of the window gets its mean over the others.
    """
    tallies = tally_shots(experiment, shots)
    signals = [tallies[series.probe.name] for series in experiment.signals]
    cells = average_cells(signals, in_window(experiment.times, experiment.window))
    taken = sum(int(tally.shots.sum()) for tally in tallies.values())
    leaked = sum(tally.leaked.sum() for tally in signals) / sum(t.shots.sum() for t in signals)
    diagnostics = {
        "qubits": float(experiment.num_qubits),
        "settings": float(sum(len(tally.rows) for tally in tallies.values())),
        "shots": float(taken),
    }
    if any(block.levels < 2 ** len(block.qubits) for block in signals[0].series.probe.blocks):
        diagnostics["leakage"] = float(leaked)
    warnings = [*experiment.notes, *_partial_warning(experiment, taken)]
    raw = _correlators(experiment, cells)
    if len(signals) == len(tallies):
        if leaked:
            warnings.append(
                f"{leaked:.2%} of the shots ended in unused levels, so the circuits met noise, "
                "but the run has no echoes to correct for it. Design it for the backend."
            )
        return Estimate(raw, None, diagnostics, tuple(warnings))
    mitigated = mitigate(experiment, tallies)
    floors = to_classes(experiment.subgroup, mitigated.floors)
    shifts = _assemble(experiment, mitigated.shifts), floors
    return Estimate(
        _correlators(experiment, mitigated.cells, np.concatenate(shifts)),
        raw,
        diagnostics | mitigated.diagnostics,
        (*warnings, *mitigated.warnings),
    )


def _partial_warning(experiment: Experiment, taken: int) -> list[str]:
    planned = experiment.settings * experiment.shots
    if taken >= planned:
        return []
    return [f"The data are partial: {taken:,} of {planned:,} shots. The errors allow for that."]


def _correlators(
    experiment: Experiment, cells: Cells, shifts: Complexes | None = None
) -> Correlators:
    entries = np.count_nonzero(cells.times) * len(experiment.benchmark) ** 2
    replicas = int(np.clip(_REPLICA_ENTRIES // entries, _FEWEST_REPLICAS, _REPLICAS))
    realizations = _assemble(experiment, cells.means)
    return Correlators(
        subgroup=experiment.subgroup,
        benchmark=experiment.benchmark,
        times=experiment.times[cells.times],
        window=experiment.window,
        values=realizations.mean(axis=0),
        realizations=realizations,
        noise=_assemble(experiment, cells.replicas(replicas)),
        shifts=shifts,
    )


def _assemble(experiment: Experiment, values: Reals) -> Complexes:
    """Turn the probes' x, on the last axis, into C_nm between all the classes."""
    probes = [series.probe for series in experiment.signals]
    size = experiment.projection.shape[1]
    entries = [np.ravel_multi_index(probe.entry, (size, size)) for probe in probes]
    coefficients = [complex(probe.coefficient) for probe in probes]
    placing = csr_array((coefficients, (range(len(probes)), entries)), (len(probes), size**2))
    half = (values.reshape(-1, len(probes)) @ placing).reshape(*values.shape[:-1], size, size)
    expansion = experiment.subgroup.characters.T @ experiment.projection
    half = expansion @ half @ expansion.conj().T
    return np.asarray(half + half.conj().swapaxes(-1, -2))
