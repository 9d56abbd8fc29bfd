"""Scales and limits that show both the early fall of an xSFF and its plateau."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from xsff_qc._base import ROUNDING, Reals
from xsff_qc.report._style import add_legend
from xsff_qc.report._words import number

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scale_times(ax: Axes, times: Reals) -> None:
    """Set the time axis, logarithmic if the times span decades."""
    positive = times[times > 0]
    if len(positive) > 4 and positive.max() > 60 * positive.min():
        ax.set_xscale("log")
        margin = (positive.max() / positive.min()) ** 0.02
        ax.set_xlim(positive.min() / margin, positive.max() * margin)
        ax.xaxis.set_major_formatter(FuncFormatter(_tick))
        ax.minorticks_off()
    else:
        margin = 0.06 * np.ptp(times) or 1.0
        ax.set_xlim(times.min() - margin, times.max() + margin)
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=bool(np.all(times == times.round()))))


def scale_heights(ax: Axes, values: Reals, plateaus: Reals, *, diagonal: bool, dense: bool) -> None:
    """Set the vertical axis to hold ``values``, for plateaus of about ``plateaus``.

    Where the values tower over the plateaus, it is logarithmic. If they also reach zero, it is
    linear up to the plateaus and logarithmic beyond.
    """
    low, high = values.min(), max(values.max(), plateaus.max())
    if diagonal and low > 0 and high > 12 * plateaus.min() > 0:
        ax.set_yscale("log")
        ax.set_ylim(max(min(low, plateaus.min()), plateaus.min() / 1e3) / 1.5, high * 1.5)
        narrow = high < 100 * min(low, plateaus.min())
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=9))
        ax.yaxis.set_major_formatter(FuncFormatter(_tick))
        ax.yaxis.set_minor_formatter(NullFormatter())
        return
    # A few large sectors must not flatten all the others.
    plateau = min(plateaus.max(), 2 * float(np.median(plateaus)))
    # Early cross terms can dip to −R², which says nothing about the plateau.
    low = min(max(low, -plateau) if dense else low, 0)
    if max(high, -low) <= 6 * plateau:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        return
    decade = 10.0 ** math.floor(math.log10(plateau))
    knee = next(step * decade for step in (1, 2, 4, 10) if step * decade >= plateau)
    decades = math.log10(max(high, -low) / knee)
    ax.set_yscale("symlog", linthresh=knee, linscale=max(0.6 * decades, 0.8))
    ax.set_ylim(low * 1.1 - 0.08 * knee, high * 1.4)
    powers = [10 * decade * 10**n for n in range(int(decades) + 3)]
    ticks = [knee / 2, knee, *(power for power in powers if power > 2.6 * knee)]
    ax.yaxis.set_major_locator(FixedLocator(sorted([0, *ticks, *(-tick for tick in ticks)])))
    ax.yaxis.set_major_formatter(FuncFormatter(_tick))
    ax.yaxis.minorticks_off()
    ax.set_ylabel(f"{ax.get_ylabel()}  (logarithmic above {_tick(knee)})")


def place_legend(ax: Axes, keys: Sequence[Line2D], times: Reals, tops: Reals) -> None:
    """Add the legend at the top right, and raise the limit until it clears ``tops`` beneath it."""
    for columns in (3, 2, 1):
        legend = add_legend(ax, keys, loc="upper right", ncols=columns)
        corner = legend.get_window_extent().transformed(ax.transAxes.inverted())
        if corner.x0 >= 0:
            break
    places = (ax.transScale + ax.transLimits).transform(np.c_[times, tops])
    beneath = places[places[:, 0] >= corner.x0 - 0.03, 1]
    stretch = beneath.max(initial=0) / max(corner.y0 - 0.03, 0.4)
    if stretch > 1:
        to_data = (ax.transScale + ax.transLimits).inverted()
        ax.set_ylim(top=to_data.transform((0, stretch))[1])


def along(ax: Axes, times: Reals) -> Reals:
    """Return each time's place across the axes, from 0 to 1."""
    return np.asarray((ax.transScale + ax.transLimits).transform(np.c_[times, times])[:, 0])


def dodged(ax: Axes, times: Reals, place: int, count: int) -> Reals:
    """Shift the times a little for each curve, so that equal values do not hide each other."""
    gap = np.median(np.diff(along(ax, times))) if len(times) > 1 else 1.0
    shift = (place - (count - 1) / 2) * min(0.6 * gap / count, 0.011)
    left, right = ax.get_xlim()
    if ax.get_xscale() == "log":
        return np.asarray(times * (right / left) ** shift)
    return np.asarray(times + shift * (right - left))


def _tick(value: float, _position: int | None = None) -> str:
    """Write a tick without mathtext, which is slow."""
    exponent = math.log10(abs(value)) if value else 0
    if abs(exponent) < 3.5 or abs(exponent - round(exponent)) > ROUNDING:
        return number(value)
    return ("−10" if value < 0 else "10") + str(round(exponent)).translate(_SUPERSCRIPTS)
