"""Undoing readout errors, decay, drift and the noise floor, with the uncertainty of doing so."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from xsff_qc._base import Reals
from xsff_qc.analysis import DeviceRecord, in_window
from xsff_qc.measurement._allocation import LOWEST_FIDELITY
from xsff_qc.measurement._bit_order import reversed_bits_warning
from xsff_qc.measurement._calibration import Calibration
from xsff_qc.measurement._cells import Cells, average_cells
from xsff_qc.measurement._copies import Corrected, combine_copies
from xsff_qc.measurement._drift import Drift, measure_drift
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._tally import Tally
from xsff_qc.symmetry import Subgroup, holds_states, total_dimension

# The systematic errors, each one standard deviation. benchmarks/noise_model.py measures them.
_FLOOR_ERROR = 0.25  # of the floor, in each K_aa
_MEMORY_ERROR = 0.02  # of √(R_a R_b) (p − F)/F, or the model's local memory if that is more


@dataclass(frozen=True, eq=False)
class Mitigated:
    """Corrected values, with independent errors of one standard deviation.

    Attributes:
        shifts: Errors of the probes' x, by (error, time, probe).
        sampled: How many of those, from the first on, more samples reduce.
        drift_shifts: Those of them that the drift leaves.
        floors: Errors of K, by (error, time, a, b).
        fidelity: The mean over the probes, at each time.
    """

    cells: Cells
    shifts: Reals
    sampled: int
    drift_shifts: Reals
    floors: Reals
    fidelity: Reals
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    device: DeviceRecord


def mitigate(schedule: Schedule, tallies: Mapping[str, Tally]) -> Mitigated:
    """Correct the signals by the calibrations among ``tallies``."""
    whole = Calibration(schedule, tallies)
    drift = measure_drift(schedule, tallies, whole)
    if schedule.copies > 1:
        found = combine_copies(schedule, tallies, drift)
    else:
        found = _correct_one_copy(schedule, whole, drift)
    cells, fidelity, kept = found.cells, found.fidelity, found.cells.times
    shifts = [*found.sampled, *found.systematic]
    device = DeviceRecord(
        copies=found.copies,
        bonds=schedule.bonds,
        round_fidelities=drift.fidelities,
        drifted=drift.seen,
        scattered=found.scattered,
        untwirled=schedule.untwirled,
    )
    warnings = [*whole.warnings, *_device_warnings(device)]

    late = in_window(schedule.times, schedule.window) & kept
    lowest = float(fidelity[late].min())
    lost = ((whole.valid - fidelity).clip(0) / fidelity)[kept].mean(axis=1)
    backwards = reversed_bits_warning(tallies)
    floors = floor_errors(
        schedule.subgroup,
        schedule.benchmark,
        lost,
        hopeless=lowest < LOWEST_FIDELITY or bool(backwards),
        memory=schedule.memory,
    )
    if lowest < LOWEST_FIDELITY:
        warnings.append(
            f"The echoes give a fidelity as low as {lowest:.2g} in the window, too low to correct "
            f"(below {LOWEST_FIDELITY}). The errors are widened to say so. Use an earlier window, "
            "fewer layers or sites, or a better device."
        )
    if found.damped:
        cells = found.damped
        shifts.append(found.cells.means.mean(axis=0) - cells.means.mean(axis=0))
        warnings.append(
            "The decay correction is off, so the whole correction counts as an error. "
            "Set measurement.decay_correction = true to apply it."
        )
    diagnostics = {
        "mean_fidelity_in_window": float(fidelity[late].mean()),
        "lowest_fidelity_in_window": lowest,
    }
    if len(whole.flip_errors):
        diagnostics["mean_readout_error"] = float(whole.flips.mean())
    if backwards:  # then the other warnings would mislead
        warnings = [backwards]
    by_time = fidelity[kept].mean(axis=1)
    return Mitigated(
        cells,
        np.array(shifts),
        len(found.sampled),
        found.systematic[len(found.systematic) - len(drift.errors) :],
        floors,
        by_time,
        diagnostics,
        tuple(warnings),
        device,
    )


def _correct_one_copy(schedule: Schedule, calibration: Calibration, drift: Drift) -> Corrected:
    inside, calibration.drift = in_window(schedule.times, schedule.window), drift.factor

    def average(flips: Reals, fidelity: Reals | None) -> Cells:
        correction = None if fidelity is None else calibration.correction(fidelity)
        values = calibration.corrected(flips, None)
        return average_cells(calibration.signals, inside, values, correction)

    cells = average(calibration.flips, calibration.fidelity)
    damped = None if schedule.decay_correction else average(calibration.flips, None)
    errors = calibration.shifts(
        lambda flips, fidelity: average(flips, fidelity).means.mean(axis=0),
        cells.times,
        drift.errors,
    )
    return Corrected(cells, damped, *errors, calibration.fidelity)


def _device_warnings(device: DeviceRecord) -> list[str]:
    warnings = []
    if left_out := [copy for copy in device.copies if copy.left_out]:
        places = "; ".join(", ".join(map(str, copy.qubits)) for copy in left_out)
        warnings.append(
            f"The result leaves out {len(left_out)} of the {len(device.copies)} copies, on qubits "
            f"{places}. The report's map of the chip says why."
        )
    if device.scattered:
        warnings.append(
            "The copies disagree by more than their errors, so their noise is not fully "
            "corrected. Their scatter is in the errors, but a bias that they share is not."
        )
    if device.drifted:
        warnings.append(
            f"The device drifted: the fidelity in the window ranged from "
            f"{min(device.round_fidelities):.2f} to {max(device.round_fidelities):.2f} over the "
            "run. That is corrected, and what the echoes could not follow is in the errors."
        )
    return warnings


def floor_errors(
    subgroup: Subgroup, benchmark: Reals, lost: Reals, *, hopeless: bool, memory: float = 0.0
) -> Reals:
    """Return an independent error for each K_ab, given (p − F)/F at each time."""
    sizes, dimensions = benchmark, subgroup.dimensions
    floors = sizes / dimensions / total_dimension(subgroup, sizes)
    pairs = list(combinations_with_replacement(np.flatnonzero(holds_states(sizes)), 2))
    errors = np.zeros((len(pairs), len(lost), len(sizes), len(sizes)))
    for error, (a, b) in zip(errors, pairs, strict=True):
        height = np.sqrt(sizes[a] * sizes[b])
        size = np.hypot(_FLOOR_ERROR * floors[a] * (a == b), max(_MEMORY_ERROR, memory) * height)
        error[:, a, b] = error[:, b, a] = size * lost + 2 * height * hopeless
    return errors
