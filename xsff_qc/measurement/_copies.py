"""Combining the copies on a chip: each corrected by its own calibrations, weighed by its noise.

The rule that leaves a copy out looks at no exact value and at no verdict:

1. its calibrations are missing, or give it less than half of the median copy's fidelity;
2. or it lies further from the mean of the others than chance allows, by ``FALSE_ALARM`` over all
   copies. The furthest goes first, and at most a quarter go.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri, ndtri

from xsff_qc._base import DUST, Reals
from xsff_qc.analysis import Copy, LeftOut, in_window
from xsff_qc.measurement._allocation import setting_variance
from xsff_qc.measurement._calibration import Calibration, TooFewEchoesError
from xsff_qc.measurement._cells import Cells, average_cells
from xsff_qc.measurement._drift import FALSE_ALARM, Drift
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._tally import Tally

_LEAST_FIDELITY, _MOST_LEFT_OUT = 1 / 2, 1 / 4


@dataclass(frozen=True, eq=False)
class Corrected:
    """The signals after the correction, with errors by (error, kept time, probe).

    Attributes:
        damped: The same with the readout errors undone alone, if the decay correction is off.
        sampled: Errors that more samples reduce.
        systematic: Errors that they do not. Those of the drift come last.
        fidelity: By (time, probe).
        scattered: Whether the copies that were kept differ by more than chance.
    """

    cells: Cells
    damped: Cells | None
    sampled: Reals
    systematic: Reals
    fidelity: Reals
    copies: tuple[Copy, ...] = ()
    scattered: bool = False


class _CopyData:
    """One copy's corrected signals. Arrays are by (time, probe) unless they say otherwise."""

    def __init__(self, schedule: Schedule, tallies: Mapping[str, Tally], drift: Drift) -> None:
        self.calibration = calibration = Calibration(schedule, tallies)
        calibration.drift, self.inside = drift.factor, in_window(schedule.times, schedule.window)
        self.times, self.size = [t.cells[1] for t in calibration.signals], len(schedule.times)
        self.counts = np.column_stack([np.bincount(t, minlength=self.size) for t in self.times])
        self.fidelity = float(calibration.fidelity[self.inside].mean())
        self.weight = 1 / setting_variance(schedule.signals[0].probe, schedule.shots, self.fidelity)
        self.values = calibration.corrected(calibration.flips, calibration.fidelity)
        self.sampled, self.systematic = calibration.shifts(
            lambda flips, fidelity: self.means(calibration.corrected(flips, fidelity)),
            np.ones(self.size, dtype=bool),
            drift.errors,
        )

    def means(self, values: Sequence[Reals]) -> Reals:
        """Return the mean of each signal's values at each time, or 0 where it has none."""
        sums = [np.bincount(t, x, self.size) for t, x in zip(self.times, values, strict=True)]
        return np.asarray(np.column_stack(sums) / np.maximum(self.counts, 1))

    @cached_property
    def late_counts(self) -> Reals:
        """The settings in the window, by probe."""
        return np.asarray(self.counts[self.inside].sum(axis=0))

    def late(self, values: Reals) -> Reals:
        """Return the mean over its settings in the window, by (…, probe)."""
        total = (values * self.counts)[..., self.inside, :].sum(axis=-2)
        return np.asarray(total / np.maximum(self.late_counts, 1))


def combine_copies(schedule: Schedule, tallies: Mapping[str, Tally], drift: Drift) -> Corrected:
    """Return the weighted mean of the copies that the rule keeps. Their scatter is an error."""
    found = _calibrated_copies(schedule, tallies, drift)
    left_out: dict[int, LeftOut] = {
        c: "uncalibrated" for c in range(schedule.copies) if c not in found
    }
    typical = np.median([copy.fidelity for copy in found.values()])
    left_out |= {
        c: "noisy" for c, copy in found.items() if copy.fidelity < _LEAST_FIDELITY * typical
    }
    kept = {c: copy for c, copy in found.items() if c not in left_out}
    chances: dict[int, float] = {}
    for spare in range(int(_MOST_LEFT_OUT * len(kept)), -1, -1):
        comparison = _Comparison(list(kept.values()))
        chances |= dict(zip(kept, comparison.chances(), strict=True))
        worst = min(kept, key=chances.__getitem__)
        if not spare or chances[worst] * len(kept) > FALSE_ALARM:
            break
        left_out[worst] = "disagrees"
        del kept[worst]

    signals = [tallies[series.probe.name] for series in schedule.signals]
    signals = [tally.only(np.isin(tally.copies, list(kept))) for tally in signals]
    cells = _weighted_cells(signals, kept, decay=True)
    damped = None if schedule.decay_correction else _weighted_cells(signals, kept, decay=False)
    shares, (scatter, scattered) = comparison.shares[:, None], comparison.scatter()
    sampled = np.concatenate([c.sampled * s for c, s in zip(kept.values(), shares, strict=True)])
    systematic = (shares * [copy.systematic for copy in kept.values()]).sum(axis=0)
    sampled, systematic = comparison.filled(sampled), comparison.filled(systematic)
    if scattered:
        systematic = np.concatenate([scatter, systematic])
    else:
        sampled = np.concatenate([sampled, scatter])

    weights = np.array([copy.weight for copy in kept.values()])
    fidelity = np.average([c.calibration.fidelity for c in kept.values()], axis=0, weights=weights)
    share_of = dict(zip(kept, (weights / weights.sum()).tolist(), strict=True))
    copies = tuple(
        Copy(
            qubits=place,
            fidelity=found[c].fidelity if c in found else None,
            weight=share_of.get(c, 0.0),
            deviation=float(-ndtri(max(chances[c], DUST) / 2)) + 0.0 if c in chances else None,
            left_out=left_out.get(c),
        )
        for c, place in enumerate(schedule.places)
    )
    errors = sampled[:, cells.times], systematic[:, cells.times]
    return Corrected(cells, damped, *errors, fidelity, copies, scattered)


def _calibrated_copies(
    schedule: Schedule, tallies: Mapping[str, Tally], drift: Drift
) -> dict[int, _CopyData]:
    """Return the copies that have all their echoes, by number."""
    found = {}
    for copy in range(schedule.copies):
        own = {name: tally.only(tally.copies == copy) for name, tally in tallies.items()}
        try:
            found[copy] = _CopyData(schedule, own, drift)
        except TooFewEchoesError:
            if not found and copy == schedule.copies - 1:
                raise
    return found


def _weighted_cells(
    signals: Sequence[Tally], copies: Mapping[int, _CopyData], *, decay: bool
) -> Cells:
    """Return cells whose plain mean is the copies' weighted one, and whose scatter is its error.

    A weight multiplies only a setting's distance from that mean, lest the weights add scatter.
    """
    own = {
        c: copy.values if decay else copy.calibration.corrected(copy.calibration.flips, None)
        for c, copy in copies.items()
    }
    values, inside = [], next(iter(copies.values())).inside
    for probe, tally in enumerate(signals):
        x, weights = np.empty((2, len(tally.rows)))
        for c, copy in copies.items():
            x[tally.copies == c], weights[tally.copies == c] = own[c][probe], copy.weight
        # The window's times are weighed together, since one of them may have a single setting.
        groups = np.where(inside, inside.argmax(), np.arange(len(inside)))[tally.cells[1]]
        total = np.bincount(groups, weights)[groups]
        mean = np.bincount(groups, weights * x)[groups] / total
        values.append(mean + (x - mean) * weights * np.bincount(groups)[groups] / total)
    return average_cells(signals, inside, values)


class _Comparison:
    """Each copy's mean in the window against that of all, by (copy, probe).

    Attributes:
        shares: Each copy's part in the mean, by (copy, time, probe).
    """

    def __init__(self, copies: Sequence[_CopyData]) -> None:
        self.inside = copies[0].inside
        weights = np.array([copy.weight * copy.counts for copy in copies])
        self.shares, self.visited = _shares(weights), weights.sum(axis=0) > 0
        means = np.array([copy.means(copy.values) for copy in copies])
        centre = (self.shares * means).sum(axis=0)
        counts = np.array([copy.late_counts for copy in copies])
        self.late_shares, self.present = _shares(weights[:, self.inside].sum(axis=1)), counts > 0
        self.offsets = np.array([c.late(m - centre) for c, m in zip(copies, means, strict=True)])
        # One copy has too few settings to give its own variance, so all give it, scaled by weight.
        squares = np.zeros(centre.shape[1])
        for copy, mean in zip(copies, means, strict=True):
            level = centre + copy.late(mean - centre)
            rests = [
                x - level[t, p]
                for p, (x, t) in enumerate(zip(copy.values, copy.times, strict=True))
            ]
            squares += copy.weight * copy.late_counts * copy.late(copy.means([r**2 for r in rests]))
        freedom = (counts - 1).clip(0).sum(axis=0)
        self.present &= (freedom > 0) & (self.present.sum(axis=0) > 1)
        each = squares / np.maximum(freedom, 1) / np.array([[copy.weight] for copy in copies])
        variances = each / np.maximum(counts, 1)
        for row, copy in zip(variances, copies, strict=True):
            row += np.square(copy.late(np.concatenate([copy.sampled, copy.systematic]))).sum(axis=0)
        # A copy is part of the mean that it is set against.
        of_mean = (self.late_shares**2 * variances).sum(axis=0)
        self.variances = variances * (1 - 2 * self.late_shares) + of_mean
        self.squares = self.present * self.offsets**2 / np.maximum(self.variances, DUST)

    def chances(self) -> list[float]:
        """Return each copy's chance of lying so far off.

        If the median copy lies further off than its errors explain, that is the measure instead.
        """
        freedom = np.maximum(self.present.sum(axis=1), 1)
        squares = self.squares / max(np.median(self.squares.sum(axis=1) / chdtri(freedom, 0.5)), 1)
        return list(map(float, chdtrc(freedom, squares.sum(axis=1))))

    def scatter(self) -> tuple[Reals, bool]:
        """Return the scatter that the errors do not explain, as one error from each copy.

        The second value says whether it is more than chance.
        """
        found = (self.late_shares**2 * self.offsets**2 * self.present).sum(axis=0)
        expected = (self.late_shares**2 * self.variances * self.present).sum(axis=0)
        excess = np.sqrt((1 - expected / np.maximum(found, DUST)).clip(0, 1) * (found > 0))
        errors = self.late_shares * self.offsets * excess / np.sqrt(1 - self.late_shares**2 + DUST)
        freedom = (self.present.sum(axis=0) - 1).clip(0).sum()
        total = (self.squares * (1 - self.late_shares)).sum()
        scattered = freedom > 0 and chdtrc(freedom, total) < FALSE_ALARM
        return errors[:, None] * self.inside[:, None], bool(scattered)

    def filled(self, errors: Reals) -> Reals:
        """Give a time of the window that a probe missed its errors' mean over the others."""
        late = self.visited & self.inside[:, None]
        mean = (errors * late).sum(axis=1, keepdims=True) / np.maximum(late.sum(axis=0), 1)
        return np.where(self.visited, errors, mean)


def _shares(weights: Reals) -> Reals:
    total = weights.sum(axis=0)
    return np.asarray(weights / np.where(total > 0, total, 1))
