"""From correlators to curves and plateaus, with error bars."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xsff_qc._errors import InputError
from xsff_qc._types import Reals
from xsff_qc.analysis._correlators import Correlators
from xsff_qc.analysis._decide import distances
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.analysis._xsff import Curves, to_sectors
from xsff_qc.symmetry._subgroup import Subgroup

# Fewer realisations than this say too little about their own scatter. Each is then cut into
# stretches of time, which are independent in a late window.
_ENOUGH_REALIZATIONS = 16
_UNITS = 48
# Neighbouring times of one curve are correlated, so its errors come from this many stretches.
_STRETCHES = 24


def measure_plateaus(correlators: Correlators) -> tuple[Curves, Plateaus]:
    """Return K_ab(t) and its mean over the window.

    The error of sampled data is the scatter over realisations, never less than the error of the
    random settings alone, with the errors common to all realisations added in quadrature.
    """
    subgroup = correlators.subgroup
    inside = in_window(correlators.times, correlators.window)
    values = to_sectors(subgroup, correlators.values)
    curves = Curves(correlators.times, values, correlators.window)
    plateaus = Plateaus(subgroup, correlators.benchmark, values[inside].mean(axis=0))
    if correlators.noise is None:
        return curves, plateaus

    realizations, noise, shifts = (
        np.zeros((0, *values.shape)) if part is None else to_sectors(subgroup, part)
        for part in (correlators.realizations, correlators.noise, correlators.shifts)
    )
    units = _independent_units(realizations[:, inside])
    errors = units, noise[:, inside].mean(axis=1), shifts[:, inside].mean(axis=1)
    freedom = len(units) - 1 if len(units) > 1 else None
    return replace(curves, stderr=_stderr(realizations, noise, shifts)), _with_errors(
        plateaus, values[inside], _stderr(*errors), _stderr(*map(distances, errors)), freedom
    )


def plateaus_from_scatter(subgroup: Subgroup, benchmark: Reals, curves: Curves) -> Plateaus:
    """Return the window's mean of curves that have no error bars, with errors from its scatter."""
    late = curves.values[in_window(curves.times, curves.window)]
    if len(late) < 2:
        raise InputError("One time shows no scatter to take errors from. Widen evolution.window.")
    plateaus = Plateaus(subgroup, benchmark, late.mean(axis=0))
    freedom = min(len(late), _STRETCHES) - 1
    return _with_errors(plateaus, late, scatter(late), scatter(distances(late)), freedom)


def with_known_bias(plateaus: Plateaus, baseline: Plateaus, infinite_time: Plateaus) -> Plateaus:
    """Bound the window bias by simulation. That widens the intervals and moves no value."""
    offset = baseline.plateau - infinite_time.plateau
    return replace(plateaus, bias=np.abs(offset), distance_bias=np.abs(distances(offset)))


def in_window(times: Reals, window: tuple[float, float]) -> NDArray[np.bool_]:
    """Return which times lie in the window."""
    inside = (times >= window[0]) & (times <= window[1])
    if not inside.any():
        raise InputError(
            f"The window {window[0]:g} to {window[1]:g} holds none of the times, which run from "
            f"{times[0]:g} to {times[-1]:g}. Change evolution.window or evolution.times."
        )
    return inside


def drift(late: Reals) -> Reals:
    """Return the mean of a window's first half less that of its second half."""
    half = len(late) // 2
    return np.asarray(late[:half].mean(axis=0) - late[-half:].mean(axis=0)) if half else 0 * late[0]


def scatter(late: Reals) -> Reals:
    """Return the error of a window's mean, from the means of its stretches."""
    means = [part.mean(axis=0) for part in np.array_split(late, min(len(late), _STRETCHES))]
    return np.asarray(np.std(means, axis=0, ddof=1) / np.sqrt(len(means)))


def _with_errors(
    plateaus: Plateaus, late: Reals, stderr: Reals, distance_stderr: Reals, freedom: int | None
) -> Plateaus:
    def bias(values: Reals, error: Reals) -> Reals:
        # Only the drift beyond twice its own error, which is twice the mean's, counts.
        # A 1/t tail over (T, 2T) has a mean of three such drifts.
        return np.asarray(3 * np.maximum(np.abs(drift(values)) - 4 * error, 0))

    return replace(
        plateaus,
        stderr=stderr,
        distance_stderr=distance_stderr,
        degrees_of_freedom=freedom,
        bias=bias(late, stderr),
        distance_bias=bias(distances(late), distance_stderr),
    )


def _independent_units(realizations: Reals) -> Reals:
    count, times = realizations.shape[:2]
    stretches = min(times, -(-_UNITS // count)) if 1 < count < _ENOUGH_REALIZATIONS else 1
    parts = np.array_split(realizations, stretches, axis=1)
    return np.concatenate([part.mean(axis=1) for part in parts])


def _stderr(units: Reals, noise: Reals, shifts: Reals) -> Reals:
    variance = (noise**2).mean(axis=0)
    if len(units) > 1:
        variance = np.maximum(variance, units.var(axis=0, ddof=1) / len(units))
    return np.asarray(np.sqrt(variance + (shifts**2).sum(axis=0)))
