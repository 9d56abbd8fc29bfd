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

# Fewer realisations than this say too little about their own scatter. Each is then cut into
# stretches of time, which are independent in a late window.
_ENOUGH_REALIZATIONS = 16
_STRETCHES = 48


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
    stderr, distance_stderr = _stderr(*errors), _stderr(*map(distances, errors))
    late = values[inside]
    return replace(curves, stderr=_stderr(realizations, noise, shifts)), replace(
        plateaus,
        stderr=stderr,
        distance_stderr=distance_stderr,
        degrees_of_freedom=len(units) - 1 if len(units) > 1 else None,
        bias=bias_from_drift(late, stderr),
        distance_bias=bias_from_drift(distances(late), distance_stderr),
    )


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


def bias_from_drift(late: Reals, stderr: Reals) -> Reals:
    """Estimate the window bias from a drift that the errors do not explain.

    The drift's error is twice the mean's. A 1/t tail over (T, 2T) has a mean of three drifts.
    """
    return np.asarray(3 * np.maximum(np.abs(drift(late)) - 4 * stderr, 0))


def _independent_units(realizations: Reals) -> Reals:
    count, times = realizations.shape[:2]
    stretches = min(times, -(-_STRETCHES // count)) if 1 < count < _ENOUGH_REALIZATIONS else 1
    parts = np.array_split(realizations, stretches, axis=1)
    return np.concatenate([part.mean(axis=1) for part in parts])


def _stderr(units: Reals, noise: Reals, shifts: Reals) -> Reals:
    variance = (noise**2).mean(axis=0)
    if len(units) > 1:
        variance = np.maximum(variance, units.var(axis=0, ddof=1) / len(units))
    return np.asarray(np.sqrt(variance + (shifts**2).sum(axis=0)))
