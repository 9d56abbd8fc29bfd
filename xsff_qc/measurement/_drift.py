"""How the fidelity changes from round to round, and what that does to the signals.

The rounds spread echoes and signals alike, so a correction by the echoes' mean is nearly right.
Left to correct is the difference between when the two ran, which matters most for a part of a run.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from xsff_qc._base import Reals
from xsff_qc.analysis import in_window
from xsff_qc.measurement._calibration import Calibration, TooFewEchoesError
from xsff_qc.measurement._schedule import Schedule
from xsff_qc.measurement._series import Series
from xsff_qc.measurement._tally import Tally

FALSE_ALARM = 1e-3
"""The chance that a sound device is said to drift, to scatter or to have a copy that disagrees."""


@dataclass(frozen=True, eq=False)
class Drift:
    """The drift of a run, the same on all copies.

    Attributes:
        factor: The fidelity that the signals met over that of the echoes, by (time, probe).
        errors: Its independent relative errors, by (error, time, probe).
        fidelities: The mean in the window, for each round that has its echoes.
        seen: Whether those differ by more than chance.
    """

    factor: Reals
    errors: Reals
    fidelities: tuple[float, ...] = ()
    seen: bool = False


def measure_drift(schedule: Schedule, tallies: Mapping[str, Tally], whole: Calibration) -> Drift:
    """Follow the echoes through the rounds. ``whole`` is the calibration by all of them."""
    moments, shape = _moments(schedule), whole.valid.shape
    when, fidelities, variances = [], [], []
    for number in range(schedule.rounds if schedule.rounds > 1 else 0):
        part = {name: tally.only(tally.rounds == number) for name, tally in tallies.items()}
        with suppress(TooFewEchoesError):
            if (own := Calibration(schedule, part)).labels == whole.labels:
                # With the whole run's flips, a drift of the readout shows in the fidelity too.
                echoes, errors = own.echoes(whole.flips)
                fidelities.append(whole.fidelities(echoes)[0])
                moved = [whole.fidelities(echoes + error)[0] for error in np.diag(errors)]
                variances.append(np.square(moved - fidelities[-1]))
                when.append(np.mean([moments[t.series][t.rows].mean() for t, _ in own.points]))
    if len(when) < 2:
        return Drift(np.ones(shape), np.zeros((0, *shape)))

    by_round, met = np.array(fidelities), whole.fidelity
    for probe, tally in enumerate(whole.signals):
        for time in np.unique(tally.cells[1]):
            ran = moments[tally.series][tally.rows[tally.cells[1] == time]]
            met[time, probe] = np.interp(ran, when, by_round[:, time, probe]).mean()
    noise, inside = np.sum(variances, axis=1), in_window(schedule.times, schedule.window)
    # A change between two rounds' echoes may have come at any moment, evenly likely. That leaves
    # all signals one error, and each its own, since they ran one after another.
    changes = (np.diff(by_round, axis=0) ** 2 - noise[1:] - noise[:-1]).sum(axis=0).clip(0)
    error = np.sqrt(changes / 12) / len(when) / by_round.mean(axis=0)
    affected = np.vstack([np.ones(shape[1]), np.eye(shape[1])])

    means = by_round[:, inside].mean(axis=(1, 2))
    spread = np.square(np.sqrt(variances)[:, :, inside].mean(axis=(2, 3))).sum(axis=1).mean()
    seen = chdtrc(len(means) - 1, len(means) * means.var() / spread) < FALSE_ALARM
    return Drift(met / whole.fidelity, affected[:, None] * error, tuple(means.tolist()), bool(seen))


def _moments(schedule: Schedule) -> dict[Series, Reals]:
    """Return, for each row of each series, how many settings come before it in the run."""
    moments, done = {series: np.empty(len(series.choices)) for series in schedule.series}, 0
    for _, series, _, rows in schedule.pubs:
        moments[series][rows], done = done + np.arange(len(rows)), done + len(rows)
    return moments
