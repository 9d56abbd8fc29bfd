"""What the calibrations of one copy say of its noise, and how well they say it.

The model is x_measured = F x + (p − F) x_floor, where F is the circuit's process fidelity, p the
share of shots that stay in the used levels, and x_floor the value for a fully depolarised system.
It is exact for global depolarising noise. Real noise is local, which the systematic errors cover.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import InputError, Reals
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._tally import Tally
from xsff_qc.symmetry import total_dimension

_SMALLEST_FIDELITY = 1e-3  # keeps the arithmetic finite
_WORST_READOUT = 0.4  # of P(1|0) + P(0|1)

# The systematic errors, each one standard deviation. benchmarks/noise_model.py measures them.
DECAY_ERROR = 0.05  # of ln F, common to all probes
INSERTION_ERROR = 0.15  # of ln F of one probe's insertions


class TooFewEchoesError(InputError):
    """Some echo that a correction needs has no results."""


class Calibration:
    """The echoes of a schedule, as one vector, and the corrections that follow from them.

    Attributes:
        flips: P(1|0) and P(0|1) for each bit.
        drift: The signals' fidelity over that which the echoes met, by (time, probe).
    """

    def __init__(self, schedule: Schedule, tallies: Mapping[str, Tally]) -> None:
        self.steps = schedule.times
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
            raise TooFewEchoesError(
                "The echo circuits, which measure the noise, have too few results to analyse the "
                "rest. Wait for their jobs and collect again, or submit again if they failed."
            )
        self.links = np.array([[labels.index((name, 0)) for name in pair] for pair in names])
        self.labels, self.drift = labels, np.ones_like(self.valid)
        self.flips, self.flip_errors, self.warnings = _readout(tallies)
        self.measured, self.echo_errors = self.echoes(self.flips)

    @property
    def fidelity(self) -> Reals:
        """The signals' F, by (time, probe)."""
        return self.fidelities(self.measured)[0]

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
        return np.maximum(np.exp(total) * self.drift, _SMALLEST_FIDELITY), np.exp(insertions)

    def correction(self, fidelity: Reals) -> tuple[Reals, Reals]:
        """Return the gain and the offset that turn a measured x into the noiseless one."""
        return 1 / fidelity, -(self.valid / fidelity - 1) * self.floors

    def corrected(self, flips: Reals, fidelity: Reals | None) -> list[Reals]:
        """Return each signal's x by setting, free of readout errors and, given F, of the decay."""
        values = [tally.values(flips) for tally in self.signals]
        if fidelity is None:
            return values
        gains, offsets = self.correction(fidelity)
        return [
            x * gains[tally.cells[1], probe] + offsets[tally.cells[1], probe]
            for probe, (tally, x) in enumerate(zip(self.signals, values, strict=True))
        ]

    def shifts(
        self, mean: Callable[[Reals, Reals], Reals], kept: NDArray[np.bool_], drifts: Reals
    ) -> tuple[Reals, Reals]:
        """Return the errors from the calibrations' own shots, and the systematic ones.

        Each is by (error, kept time, probe).

        Args:
            mean: From the flips and F to the corrected x, by (kept time, probe).
            drifts: Relative errors of F, by (error, time, probe).
        """
        fidelity, insertions = self.fidelities(self.measured)
        values, (gains, offsets) = mean(self.flips, fidelity), self.correction(fidelity)
        measured = (values - offsets[kept]) / gains[kept]

        def change(other: Reals) -> Reals:
            other_gains, other_offsets = self.correction(other)
            return np.asarray(measured * other_gains[kept] + other_offsets[kept] - values)

        own = [change(self.fidelities(self.measured + e)[0]) for e in np.diag(self.echo_errors)]
        for flips in self.flips + self.flip_errors:
            own.append(mean(flips, self.fidelities(self.echoes(flips)[0])[0]) - values)
        groups = self.links[:, 1]
        others = [
            fidelity ** (1 - DECAY_ERROR),
            *(
                fidelity / insertions ** (INSERTION_ERROR * (groups == g))
                for g in np.unique(groups)
            ),
            *(fidelity * (1 + drifts)),
        ]
        return np.array(own), np.array([change(other) for other in others])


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
