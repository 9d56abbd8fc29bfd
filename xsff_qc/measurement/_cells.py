"""The mean of each probe in each realisation and at each time, and the error of those means.

The independent unit is the setting. The shots of one setting are not independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import InputError, Reals, stream
from xsff_qc.measurement._tally import Tally

_PRIOR_SETTINGS = 2  # the weight of the predicted variance beside the measured one
_ENOUGH_CELLS = 16


@dataclass(frozen=True, eq=False)
class Cells:
    """The probes' x, for the realisations and times that have enough data.

    Attributes:
        times: Which of the schedule's times those are.
        late: Which of those lie in the window.
        means: By (realisation, time, probe).
        variances: Of the mean over realisations, by (time, probe).
        errors: Independent errors of its mean over the window, by (error, probe).
    """

    times: NDArray[np.bool_]
    late: NDArray[np.bool_]
    means: Reals
    variances: Reals
    errors: Reals

    def replicas(self, count: int) -> Reals:
        """Return zero-mean draws of the error, by (replica, time, probe).

        With more replicas than probes, their means over the window have exactly the estimated
        covariance.
        """
        rng, factor = stream(0, "replicas"), np.linalg.qr(self.errors, mode="r")
        draws = rng.normal(size=(count, *self.variances.shape))
        draws[:, self.late] = draws[:, self.late] @ (factor / np.linalg.norm(factor, axis=0))
        draws = (draws - draws.mean(axis=0)) * np.sqrt(self.variances)
        window = rng.normal(size=(count, len(factor)))
        window -= window.mean(axis=0)
        if len(factor) < count:
            window = np.linalg.qr(window)[0] * np.sqrt(count)
        draws[:, self.late] += (window @ factor - draws[:, self.late].mean(axis=1))[:, None]
        return draws


def average_cells(
    tallies: Sequence[Tally],
    inside: NDArray[np.bool_],
    values: Sequence[Reals],
    correction: tuple[Reals, Reals] | None = None,
) -> Cells:
    """Average the settings of each cell.

    Args:
        inside: Which times lie in the window.
        values: For each tally, the x of its settings.
        correction: A gain and an offset for x, each by (time, probe).
    """
    counts, means, spreads, repeated = (
        np.stack(part, axis=-1)
        for part in zip(*map(partial(_moments, inside), tallies, values), strict=True)
    )
    priors = np.tile([tally.series.variance for tally in tallies], (len(inside), 1))
    if correction is not None:
        gains, offsets = correction
        means, spreads, priors = means * gains + offsets, spreads * gains**2, priors * gains**2
    complete = counts[:, inside].sum(axis=1).min(axis=1) > 0
    if not complete.any():
        lacking = np.count_nonzero(~counts[:, inside].any(axis=(0, 1)))
        raise InputError(
            "There are too few shots to analyse: no realisation has data in the window for every "
            f"pair of elements of N ({lacking} of {len(tallies)} circuits have none at all). "
            "Wait for more jobs and collect again, or finish the run."
        )
    seen = counts[complete].sum(axis=0)
    times = np.where(inside, seen.max(axis=1), seen.min(axis=1)) > 0
    counts, means, late = counts[complete][:, times], means[complete][:, times], inside[times]
    visited = counts > 0
    variances = visited * spreads[times] / np.maximum(counts, 1)

    # A cell without settings gets the mean of its realisation's window, or of its time's cells.
    visits, visitors = visited[:, late].sum(axis=1), np.maximum(visited.sum(axis=0), 1)
    window_means = (means * visited)[:, late].sum(axis=1) / visits
    stand_ins = np.where(late[:, None], window_means[:, None], (means * visited).sum(0) / visitors)
    errors = np.diag(np.sqrt((variances[:, late].sum(axis=1) / visits**2).sum(axis=0)))
    cells = visits.sum(axis=0)
    if not repeated[inside].all() and len(counts) * late.sum() >= _ENOUGH_CELLS:
        # One setting a cell cannot tell its error from the fluctuation of C_nm, most of which
        # cancels between the probes in K. Whole cells, as units, keep that cancellation.
        residuals = (visited * (means - window_means.mean(axis=0)))[:, late]
        residuals *= np.sqrt(cells / (cells - 1 + _PRIOR_SETTINGS))
        settings = counts[:, late].sum(axis=(0, 1))
        prior = _PRIOR_SETTINGS * priors[inside].mean(axis=0) * cells / settings
        prior /= cells - 1 + _PRIOR_SETTINGS
        errors = (residuals / visits[:, None]).reshape(-1, len(tallies))
        errors = np.vstack([errors, np.diag(np.sqrt(prior * (1 / visits).sum(axis=0)))])
        variances[:, late] = visited[:, late] * ((residuals**2).sum(axis=(0, 1)) / cells + prior)
    return Cells(
        times=times,
        late=late,
        means=np.where(visited, means, stand_ins),
        variances=variances.sum(axis=0) / np.where(late[:, None], len(counts), visitors) ** 2,
        errors=errors / len(counts),
    )


def _moments(inside: NDArray[np.bool_], tally: Tally, values: Reals) -> tuple[np.ndarray, ...]:
    """Return the count and mean of each cell, and one setting's variance at each time.

    The window's times share one variance. The last array says where the cells held enough repeats
    to give it. Elsewhere it is taken about the overall mean, and includes the disorder's scatter.
    """
    shape = tally.series.counts.shape
    cells = np.ravel_multi_index(tally.cells, shape)
    counts = np.bincount(cells, minlength=shape[0] * shape[1])
    means = np.bincount(cells, values, counts.size) / np.maximum(counts, 1)
    group_of_time = np.where(inside, inside.argmax(), np.arange(shape[1]))
    groups = group_of_time[tally.cells[1]]

    def total(terms: Reals) -> Reals:
        return np.bincount(groups, terms, shape[1]).astype(float)

    sizes = total(np.ones(len(values)))
    within, freedom = total((values - means[cells]) ** 2), total(1 - 1 / counts[cells])
    overall = total((values - (total(values) / np.maximum(sizes, 1))[groups]) ** 2)
    repeated = freedom >= sizes / 4
    squares = np.where(repeated, within, overall) + _PRIOR_SETTINGS * tally.series.variance
    spreads = squares / (np.where(repeated, freedom, sizes - 1) + _PRIOR_SETTINGS)
    return (
        counts.reshape(shape),
        means.reshape(shape),
        spreads[group_of_time],
        repeated[group_of_time],
    )
