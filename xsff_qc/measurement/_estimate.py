"""From shots to correlators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import Complexes, Reals
from xsff_qc.analysis import Correlators, in_window, to_classes, to_sectors
from xsff_qc.circuits import Shots
from xsff_qc.measurement._cells import Cells, average_cells
from xsff_qc.measurement._mitigation import mitigate
from xsff_qc.measurement._probes import gradient
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._tally import Tally, tally_shots
from xsff_qc.symmetry import holds_states

_REPLICAS, _FEWEST_REPLICAS, _REPLICA_ENTRIES = 256, 32, 2**22


@dataclass(frozen=True, eq=False)
class Estimate:
    """The correlators of a run. Parts of C_nm that no K_ab depends on are zero.

    Attributes:
        uncorrected: For a run with calibrations, the correlators before any correction.
        degrees_of_freedom: Of the settings' variance in the window, for the K_ab with the fewest.
        fidelity: For a run with calibrations, the process fidelity at each time.
    """

    correlators: Correlators
    uncorrected: Correlators | None
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    degrees_of_freedom: float
    fidelity: Reals | None = None


def estimate(schedule: Schedule, shots: Mapping[str, Shots]) -> Estimate:
    """Return C_nm(t) with its errors, from all the shots or from a part of them.

    A Pub may be missing, or have fewer shots, or only its first settings. A time is left out if it
    has too few data; a probe that missed a time of the window gets its mean over the others.
    """
    tallies = tally_shots(schedule, shots)
    signals = [tallies[series.probe.name] for series in schedule.signals]
    inside = in_window(schedule.times, schedule.window)
    cells = average_cells(signals, inside, [tally.values() for tally in signals])
    taken = sum(int(tally.shots.sum()) for tally in tallies.values())
    leaked = sum(tally.leaked.sum() for tally in signals) / sum(t.shots.sum() for t in signals)
    diagnostics = {
        "qubits": float(schedule.num_qubits),
        "settings": float(sum(len(tally.rows) for tally in tallies.values())),
        "shots": float(taken),
    }
    if any(patch.dimension < 2 ** len(patch.qubits) for patch in signals[0].series.probe.patches):
        diagnostics["leakage"] = float(leaked)
    warnings = [*schedule.notes, *_partial_warning(schedule, taken)]
    raw, freedom = _correlators(schedule, cells), _degrees_of_freedom(schedule, signals)
    if len(signals) == len(tallies):
        if leaked:
            warnings.append(
                f"{leaked:.2%} of the shots ended in unused levels, so the circuits met noise, "
                "but the run has no echoes to correct for it. Design it for the backend."
            )
        return Estimate(raw, None, diagnostics, tuple(warnings), freedom)
    mitigated = mitigate(schedule, tallies)
    floors = to_classes(schedule.subgroup, mitigated.floors)
    shifts = _assemble(schedule, mitigated.shifts), floors
    corrected = _correlators(schedule, mitigated.cells, np.concatenate(shifts))
    if schedule.copies > 1:
        diagnostics["copies"] = float(schedule.copies)
    device = mitigated.device
    if device.drifted:
        lasting = np.concatenate(shifts)[mitigated.sampled :]
        drift = _window_variance(corrected, _assemble(schedule, mitigated.drift_shifts))
        limited = (2 * drift > _window_variance(corrected, lasting)).any()
        device = replace(device, limited_by_drift=bool(limited))
    return Estimate(
        replace(corrected, sampled_shifts=mitigated.sampled, device=device),
        raw,
        diagnostics | mitigated.diagnostics,
        (*warnings, *mitigated.warnings),
        freedom,
        mitigated.fidelity,
    )


def _window_variance(correlators: Correlators, shifts: Complexes) -> Reals:
    """Return the variance that some independent shifts of C_nm leave in each plateau."""
    late = shifts[:, in_window(correlators.times, correlators.window)].mean(axis=1)
    return np.asarray((to_sectors(correlators.subgroup, late) ** 2).sum(axis=0))


def _degrees_of_freedom(schedule: Schedule, signals: Sequence[Tally]) -> float:
    """Return Satterthwaite's 2v²/var(v) for an estimated variance v, from the fourth moments."""
    inside, occupied = in_window(schedule.times, schedule.window), holds_states(schedule.benchmark)
    variance, scatter = np.zeros((2, occupied.sum(), occupied.sum()))
    for tally in signals:
        values = tally.values()[inside[tally.cells[1]]]
        squares = (values - values.mean()) ** 2 / len(values) ** 2
        slopes = gradient(tally.series.probe, schedule.projection[occupied])
        variance += slopes**2 * squares.sum()
        scatter += slopes**4 * (squares**2).sum()
    return float(np.min(2 * variance**2 / np.where(scatter > 0, scatter, 1)).clip(1))


def _partial_warning(schedule: Schedule, taken: int) -> list[str]:
    planned = schedule.settings * schedule.shots
    if taken >= planned:
        return []
    return [f"The data are partial: {taken:,} of {planned:,} shots. The errors allow for that."]


def _correlators(schedule: Schedule, cells: Cells, shifts: Complexes | None = None) -> Correlators:
    entries = np.count_nonzero(cells.times) * len(schedule.benchmark) ** 2
    replicas = int(np.clip(_REPLICA_ENTRIES // entries, _FEWEST_REPLICAS, _REPLICAS))
    realizations = _assemble(schedule, cells.means)
    return Correlators(
        subgroup=schedule.subgroup,
        benchmark=schedule.benchmark,
        times=schedule.times[cells.times],
        window=schedule.window,
        values=realizations.mean(axis=0),
        realizations=realizations,
        noise=_assemble(schedule, cells.replicas(replicas)),
        shifts=shifts,
    )


def _assemble(schedule: Schedule, values: Reals) -> Complexes:
    """Turn the probes' x, on the last axis, into C_nm between all the classes."""
    probes = [series.probe for series in schedule.signals]
    size = schedule.projection.shape[1]
    entries = [np.ravel_multi_index(probe.entry, (size, size)) for probe in probes]
    coefficients = [complex(probe.coefficient) for probe in probes]
    placing = csr_array((coefficients, (range(len(probes)), entries)), (len(probes), size**2))
    half = (values.reshape(-1, len(probes)) @ placing).reshape(*values.shape[:-1], size, size)
    expansion = schedule.subgroup.characters.T @ schedule.projection
    half = expansion @ half @ expansion.conj().T
    return np.asarray(half + half.conj().swapaxes(-1, -2))
