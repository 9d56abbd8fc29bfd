"""What the plots by time and by depth share: their marks, legend, scales and limits."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from xsff_qc._base import ROUNDING, Reals, counted
from xsff_qc.analysis import Curves
from xsff_qc.report._words import number
from xsff_qc.report.plots._style import COLOURS, GREY, MARKERS, PALE, add_legend, key
from xsff_qc.verdict import Result

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_GREY_CURVES = 100
_HOLLOW: dict[str, Any] = {"mfc": "none", "ms": 4.5, "ls": ""}
_Item = TypeVar("_Item")


def draw_quantity(
    ax: Axes,
    run: Result,
    curves: Curves,
    pick: Callable[[Curves], Reals],
    stderr: Reals | None,
    place: tuple[int, int],
    *,
    dense: bool = False,
) -> list[Reals]:
    """Draw one quantity with its raw and exact versions, and return what the axes must hold.

    Args:
        place: Its index among the quantities that are drawn, and their number.
        dense: Whether the times are too many for points, so that errors are a band.
    """
    colour, times, values = COLOURS[place[0]], curves.times, pick(curves)
    look: dict[str, Any] = {"color": colour, "marker": MARKERS[place[0]]}
    held = [values]
    if dense or stderr is None:
        # Equivalent sectors have the same curve; staggered markers show that both are there.
        stops = np.searchsorted(_along(ax, times), (np.arange(5) + (place[0] + 0.5) / place[1]) / 5)
        marked = np.unique(stops.clip(max=len(times) - 1)).tolist()
        ax.plot(times, values, lw=1.3, ms=4.5, markevery=marked, **look)
        if stderr is not None:
            ax.fill_between(times, values - stderr, values + stderr, color=colour, alpha=0.15, lw=0)
    else:
        shifted = _dodged(ax, times, *place)
        ax.errorbar(shifted, values, stderr, ms=4.5, ls="", lw=1, zorder=3, **look)
        held += [values - stderr, values + stderr]
    if raw := run.uncorrected_curves:
        ax.plot(_dodged(ax, raw.times, *place), pick(raw), mew=0.7, alpha=0.7, **look, **_HOLLOW)
    if exact := run.baseline_curves:
        ax.plot(exact.times, pick(exact), ":" if dense else "_-", color=colour, lw=1, alpha=0.7)
    return held + [np.interp(times, other.times, pick(other)) for other in (raw, exact) if other]


def thinned(others: list[_Item]) -> tuple[list[_Item], list[Line2D]]:
    """Return those of the unnamed curves that are drawn in grey, and their legend entry if any."""
    grey = others[:: len(others) // _MOST_GREY_CURVES + 1]
    text = f"{len(grey)} of " * (len(grey) < len(others)) + counted(len(others), "other")
    return grey, [key(text, color=GREY, lw=0.6)] if others else []


def version_keys(run: Result, *, dense: bool = False) -> list[Line2D]:
    """Return the legend entries of the exact and the raw curves, for a run that has them."""
    exact = key("exact", color=GREY, lw=1, ls=":" if dense else "-")
    raw = key("uncorrected", color=GREY, marker="o", **_HOLLOW)
    return [exact] * bool(run.baseline_curves) + [raw] * bool(run.uncorrected_curves)


def shade_window(ax: Axes, curves: Curves, margin: float) -> Line2D:
    """Shade the window, widened so that the points at its ends lie inside; return its entry."""
    ax.axvspan(curves.window[0] - margin, curves.window[1] + margin, color=PALE, lw=0, zorder=0)
    return key("window", color=PALE, lw=7, solid_capstyle="butt")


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


def _along(ax: Axes, times: Reals) -> Reals:
    """Return each time's place across the axes, from 0 to 1."""
    return np.asarray((ax.transScale + ax.transLimits).transform(np.c_[times, times])[:, 0])


def _dodged(ax: Axes, times: Reals, place: int, count: int) -> Reals:
    """Shift the times a little for each curve, so that equal values do not hide each other."""
    gap = np.median(np.diff(_along(ax, times))) if len(times) > 1 else 1.0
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
