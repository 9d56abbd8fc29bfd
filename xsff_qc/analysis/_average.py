"""From correlators to curves and plateaus, with error bars."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import ROUNDING, InputError, Reals
from xsff_qc.analysis._correlators import Correlators, Curves, to_sectors
from xsff_qc.analysis._depths import measure_gram
from xsff_qc.analysis._derive import distances, twins
from xsff_qc.analysis._faults import set_against_exact
from xsff_qc.analysis._plateaus import Plateaus
from xsff_qc.symmetry import Subgroup

# Fewer realisations than this say too little about their own scatter. Each is then cut into
# stretches of time, as many as prove independent.
_ENOUGH_REALIZATIONS = 16
_UNITS = 48
# Neighbouring times of one curve are correlated, so its errors come from this many stretches.
_STRETCHES = 24
_LARGEST_CORRELATION = 0.8
_WANDERING = 4  # standard deviations of one realisation's window mean


def measure_plateaus(correlators: Correlators) -> tuple[Curves, Plateaus]:
    """Return K_ab(t) and its mean over the window.

    The error of sampled data is the scatter over realisations, or over the settings of a single
    one, with the errors common to all realisations added in quadrature. Their bias is what the
    data alone cannot exclude; ``with_known_bias`` gives a closer bound.
    """
    subgroup = correlators.subgroup
    inside = in_window(correlators.times, correlators.window)
    if correlators.random:
        return measure_gram(correlators, inside)
    values = to_sectors(subgroup, correlators.values)
    curves = Curves(correlators.times, values, correlators.window)
    late = values[inside]
    plateaus = Plateaus(subgroup, correlators.benchmark, late.mean(axis=0))
    if correlators.noise is None:
        return curves, plateaus

    realizations, noise, shifts = (
        np.zeros((0, *values.shape)) if part is None else to_sectors(subgroup, part)
        for part in (correlators.realizations, correlators.noise, correlators.shifts)
    )
    units, freedom = _independent_units(realizations[:, inside])
    noises, common = noise[:, inside].mean(axis=1), shifts[:, inside].mean(axis=1)
    errors = units, noises, common
    plateaus = _with_errors(
        plateaus, late, _stderr(*errors), _stderr(*map(distances, errors)), freedom
    )
    statistical = _stderr(units, noises, common[:0])
    tail = _unexcluded_tail(correlators.times[inside], late, statistical, plateaus.benchmark)
    if freedom is None:
        tail = tail + _WANDERING * _wandering(late, statistical)
    bias = np.maximum(np.asarray(plateaus.bias), np.minimum(tail, _excess(plateaus)))
    plateaus = replace(plateaus, bias=bias, device=correlators.device)
    if len(lasting := common[correlators.sampled_shifts :]):
        plateaus = replace(
            plateaus,
            correction_stderr=np.linalg.norm(lasting, axis=0),
            distance_correction_stderr=np.linalg.norm(distances(lasting), axis=0),
        )
    # A realisation that skips a time has a stand-in there, so the scatter at one time can be far
    # too low, and the settings' error counts in full.
    by_time = np.maximum(_stderr(realizations, noise, shifts), _stderr(noise[:0], noise, shifts))
    return replace(curves, stderr=by_time), plateaus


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
    offset = np.asarray(baseline.plateau) - np.asarray(infinite_time.plateau)
    plateaus = replace(plateaus, bias=np.abs(offset), distance_bias=np.abs(distances(offset)))
    return replace(plateaus, device=set_against_exact(plateaus, baseline))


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
    """Return the error of a window's mean, from the means of its stretches.

    A correlation ρ between neighbouring stretches multiplies the variance by (1 + ρ)/(1 − ρ).
    """
    means = _stretch_means(late[None], min(len(late), _STRETCHES))
    correlation = np.clip(_neighbour_correlation(means), 0, _LARGEST_CORRELATION)
    variance = means[0].var(axis=0, ddof=1) / means.shape[1]
    return np.asarray(np.sqrt(variance * (1 + correlation) / (1 - correlation)))


def degrees_of_freedom(realizations: int, times: int) -> int | None:
    """Return those of the errors of a run whose times in the window prove independent."""
    return (realizations - 1) * _most_stretches(realizations, times) or None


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


def _unexcluded_tail(steps: Reals, late: Reals, stderr: Reals, benchmark: Reals) -> Reals:
    """Return the largest mean of a 1/t tail that the window's drift allows, at two errors.

    A single time shows no drift. Nor does flatness prove anything before the Heisenberg time,
    which is R_λ steps at the least.
    """
    if len(steps) < 2 or steps[0] < 1:
        return np.full(stderr.shape, np.inf)
    lever = (1 / steps).mean() / drift(1 / steps)
    tail = lever * np.maximum(drift(late) + 4 * stderr, 0)
    return np.where(steps.mean() < np.maximum.outer(benchmark, benchmark), np.inf, tail)


def _wandering(late: Reals, stderr: Reals) -> Reals:
    """Return how far one realisation's window mean strays from its plateau, as a deviation.

    At each time, Gaussian traces give K_ab the variance (K_aa K_bb + K_ab²)/2.
    """
    mean = late.mean(axis=0)
    diagonal = np.abs(np.diag(mean))
    variance = (np.outer(diagonal, diagonal) + mean**2) / 2 / len(late)
    if len(late) > 1:
        variance = np.maximum(variance, scatter(late) ** 2 - stderr**2)
    return np.asarray(np.sqrt(variance))


def _excess(plateaus: Plateaus) -> Reals:
    """Return how far each K_ab lies above its least possible plateau, which bounds any tail.

    That is R_a on the diagonal and 0 off it, unless the two sectors move as one.
    """
    plateau = np.asarray(plateaus.plateau)
    sizes, distance = plateaus.benchmark, distances(plateau)
    as_one = twins(sizes, plateaus.subgroup.dimensions) & (
        distance + 2 * np.asarray(plateaus.distance_stderr) < sizes / 2
    )
    return np.asarray((plateau - as_one * (sizes - distance / 2)).clip(0))


def _most_stretches(realizations: int, times: int) -> int:
    few = 1 < realizations < _ENOUGH_REALIZATIONS
    # At least two times each, since a small Floquet circuit alternates between even and odd steps.
    return max(1, min(times // 2, -(-_UNITS // realizations))) if few else 1


def _independent_units(realizations: Reals) -> tuple[Reals, int | None]:
    """Return the means of stretches of time, doubled in length until neighbours are unrelated.

    Each is taken from its stretch's mean over the realisations, since the ensemble's own curve
    is no error. The second value is the degrees of freedom that this leaves.
    """
    count = len(realizations)
    if count < 2:
        return realizations.mean(axis=1), None
    stretches = _most_stretches(*realizations.shape[:2])
    while True:
        means = _stretch_means(realizations, stretches)
        means -= means.mean(axis=0)
        pairs = count * (stretches - 1)
        # A negative correlation only overstates the error, so it must be plainer to count.
        if not pairs or -2 < _neighbour_correlation(means) * np.sqrt(pairs) < 1:
            freedom = (count - 1) * stretches
            units = means.reshape(-1, *means.shape[2:])
            return units * np.sqrt((len(units) - 1) / freedom), freedom
        stretches //= 2


def _stretch_means(curves: Reals, stretches: int) -> Reals:
    """Return the means by (curve, stretch, a, b)."""
    return np.stack([part.mean(axis=1) for part in np.array_split(curves, stretches, axis=1)], 1)


def _neighbour_correlation(means: Reals) -> float:
    """Return the correlation of neighbouring stretches, pooled over all entries that vary."""
    deviations = means - means.mean(axis=(0, 1))
    variance = (deviations**2).mean(axis=(0, 1))
    covariance = (deviations[:, 1:] * deviations[:, :-1]).mean(axis=(0, 1))
    varies = variance > ROUNDING**2 * variance.max()
    return float((covariance[varies] / variance[varies]).mean()) if varies.any() else 0.0


def _stderr(units: Reals, noise: Reals, shifts: Reals) -> Reals:
    variance = (noise**2).mean(axis=0)
    if len(units) > 1:
        # Student's t already allows for a scatter that is low by chance. The whole of the settings'
        # variance as a floor would allow for it twice, and half still catches a freak.
        variance = np.maximum(variance / 2, units.var(axis=0, ddof=1) / len(units))
    return np.asarray(np.sqrt(variance + (shifts**2).sum(axis=0)))
