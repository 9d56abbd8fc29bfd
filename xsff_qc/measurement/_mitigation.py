"""Undoing readout errors, decay and the noise floor, with the uncertainty of doing so.

The model is x_measured = F x + (p − F) x_floor, where F is the circuit's process fidelity, p the
share of shots that stay in the used levels, and x_floor the value for a fully depolarised system.
It is exact for global depolarising noise. Real noise is local, which the systematic errors cover.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from xsff_qc._base import InputError, Reals
from xsff_qc.analysis import in_window
from xsff_qc.measurement._allocation import LOWEST_FIDELITY
from xsff_qc.measurement._bit_order import reversed_bits_warning
from xsff_qc.measurement._cells import Cells, average_cells
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._tally import Tally
from xsff_qc.symmetry import Subgroup, holds_states, total_dimension

_SMALLEST_FIDELITY = 1e-3  # keeps the arithmetic finite
_WORST_READOUT = 0.4  # of P(1|0) + P(0|1)

# The systematic errors, each one standard deviation. benchmarks/noise_model.py measures them.
DECAY_ERROR = 0.05  # of ln F, common to all probes
INSERTION_ERROR = 0.15  # of ln F of one probe's insertions
_FLOOR_ERROR = 0.25  # of the floor, in each K_aa
_MEMORY_ERROR = 0.02  # of √(R_a R_b) (p − F)/F, or the model's local memory if that is more


@dataclass(frozen=True, eq=False)
class Mitigated:
    """Corrected values, with independent errors of one standard deviation.

    Attributes:
        shifts: Errors of the probes' x, by (error, time, probe).
        floors: Errors of K, by (error, time, a, b).
        fidelity: The mean over the probes, at each time.
    """

    cells: Cells
    shifts: Reals
    floors: Reals
    fidelity: Reals
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]


def mitigate(schedule: Schedule, tallies: Mapping[str, Tally]) -> Mitigated:
    """Correct the signals by the calibrations among ``tallies``."""
    model = _NoiseModel(schedule, tallies)
    flips, flip_errors, warnings = _readout(tallies)
    echoes, echo_errors = model.echoes(flips)
    fidelity, insertions = model.fidelities(echoes)
    gains, offsets = model.correction(fidelity)
    cells = model.cells(flips, fidelity)
    kept, values = cells.times, cells.means.mean(axis=0)
    measured = (values - offsets[kept]) / gains[kept]

    def change(other: Reals) -> Reals:
        other_gains, other_offsets = model.correction(other)
        return np.asarray(measured * other_gains[kept] + other_offsets[kept] - values)

    shifts = [change(model.fidelities(echoes + error)[0]) for error in np.diag(echo_errors)]
    for error in flip_errors:
        other = model.fidelities(model.echoes(flips + error)[0])[0]
        shifts.append(model.cells(flips + error, other).means.mean(axis=0) - values)
    shifts.append(change(fidelity ** (1 - DECAY_ERROR)))
    for group in np.unique(model.links[:, 1]):
        shifts.append(
            change(fidelity / insertions ** (INSERTION_ERROR * (model.links[:, 1] == group)))
        )

    late = in_window(schedule.times, schedule.window) & kept
    lowest = float(fidelity[late].min())
    lost = ((model.valid - fidelity).clip(0) / fidelity)[kept].mean(axis=1)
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
    if not schedule.decay_correction:
        cells = model.cells(flips, None)
        shifts.append(values - cells.means.mean(axis=0))
        warnings.append(
            "The decay correction is off, so the whole correction counts as an error. "
            "Set measurement.decay_correction = true to apply it."
        )
    diagnostics = {
        "mean_fidelity_in_window": float(fidelity[late].mean()),
        "lowest_fidelity_in_window": lowest,
    }
    if len(flip_errors):
        diagnostics["mean_readout_error"] = float(flips.mean())
    if backwards:  # then the other warnings would mislead
        warnings = [backwards]
    by_time = fidelity[kept].mean(axis=1)
    return Mitigated(cells, np.array(shifts), floors, by_time, diagnostics, tuple(warnings))


class _NoiseModel:
    """The echoes of a schedule, as one vector, and the corrections that follow from them."""

    def __init__(self, schedule: Schedule, tallies: Mapping[str, Tally]) -> None:
        self.steps, self.inside = schedule.times, in_window(schedule.times, schedule.window)
        self.signals = [tallies[series.probe.name] for series in schedule.signals]
        self.floors = np.array([tally.series.probe.floor for tally in self.signals])
        self.dimension = total_dimension(schedule.subgroup, schedule.benchmark)
        self.valid = np.column_stack([_valid_share(tally) for tally in self.signals])
        self.points = [
            (tally, time)
            for tally in tallies.values()
            if tally.series.probe.role == "echo"
            for time in np.unique(tally.cells[1])
        ]
        labels = [(t.series.probe.name, int(t.series.steps[time])) for t, time in self.points]
        names = [tally.series.echoes for tally in self.signals]
        self.decay = [k for k, (name, _) in enumerate(labels) if name == names[0][0]]
        self.depths = np.array([2 * labels[k][1] for k in self.decay])
        if len(self.decay) < 2 or any((n, 0) not in labels for pair in names for n in pair):
            raise InputError(
                "The echo circuits, which measure the noise, have too few results to analyse the "
                "rest. Wait for their jobs and collect again, or submit again if they failed."
            )
        self.links = np.array([[labels.index((name, 0)) for name in pair] for pair in names])

    def echoes(self, flips: Reals) -> tuple[Reals, Reals]:
        """Return each echo's fidelity, without its floor (p − F)/D², and its standard error."""
        fidelities, errors = [], []
        for tally, time in self.points:
            chosen = tally.cells[1] == time
            values, shots = tally.values(flips)[chosen], tally.shots[chosen].sum()
            floor = 1 / self.dimension**2
            mean = (values.mean() - floor * _valid_share(tally)[time]) / (1 - floor)
            # Few settings may agree by chance, but never beat the noise of their shots.
            variance = (max(mean * (1 - mean), 0) + 1 / shots) / shots
            if len(values) > 1:
                variance = max(variance, values.var(ddof=1) / len(values))
            fidelities.append(mean)
            errors.append(np.sqrt(variance))
        return np.array(fidelities), np.array(errors)

    def fidelities(self, echoes: Reals) -> tuple[Reals, Reals]:
        """Return F by (time, probe), and the factor in it that each probe's insertions make.

        ln F is interpolated between the echoes' depths, and extended at its mean rate.
        """
        logs = np.log(np.maximum(echoes, _SMALLEST_FIDELITY))
        decay = logs[self.decay] - logs[self.decay[0]]
        beyond = np.maximum(self.steps - self.depths[-1], 0) * min(decay[-1], 0) / self.depths[-1]
        plain, doubled = logs[self.links].T
        insertions = (doubled - plain) / 2  # the echo has them twice
        total = (np.interp(self.steps, self.depths, decay) + beyond)[:, None] + plain + insertions
        return np.maximum(np.exp(total), _SMALLEST_FIDELITY), np.exp(insertions)

    def correction(self, fidelity: Reals) -> tuple[Reals, Reals]:
        """Return the gain and the offset that turn a measured x into the noiseless one."""
        return 1 / fidelity, -(self.valid / fidelity - 1) * self.floors

    def cells(self, flips: Reals, fidelity: Reals | None) -> Cells:
        """Return the signals with the readout errors undone and, given a fidelity, the decay."""
        correction = None if fidelity is None else self.correction(fidelity)
        return average_cells(self.signals, self.inside, flips, correction)


def _valid_share(tally: Tally) -> Reals:
    """Return, for each time, the share of the shots that stayed in the used levels."""
    size = len(tally.series.steps)
    leaked, shots = (np.bincount(tally.cells[1], n, size) for n in (tally.leaked, tally.shots))
    return np.asarray(1 - leaked / np.maximum(shots, 1))


def _readout(tallies: Mapping[str, Tally]) -> tuple[Reals, Reals, list[str]]:
    """Return P(1|0) and P(0|1) for each bit, a shift of each by its error, and any warning."""
    bits = max(tally.series.probe.num_qubits for tally in tallies.values())
    nothing = np.zeros((bits, 2)), np.zeros((0, bits, 2))
    tally = next((t for t in tallies.values() if t.series.probe.role == "readout"), None)
    if tally is None:
        return *nothing, []
    prepared = tally.series.choices[tally.rows][tally.owners]
    wrong = (tally.outcomes[:, None] >> np.arange(bits) & 1) != prepared
    trials = np.stack([tally.repeats @ (prepared == bit) for bit in (0, 1)], axis=1)
    errors = np.stack([tally.repeats @ (wrong & (prepared == bit)) for bit in (0, 1)], axis=1)
    flips = errors / np.maximum(trials, 1)
    if not trials.all() or flips.sum(axis=1).max() > _WORST_READOUT:
        problem = "found errors too large to undo" if trials.all() else "has too few results"
        return *nothing, [f"The readout calibration {problem}. Only the echoes correct the data."]
    spread = np.sqrt((errors + 1) * (1 - flips)) / (trials + 1)
    return flips, np.diag(np.minimum(spread, 0.25).ravel()).reshape(-1, bits, 2), []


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
