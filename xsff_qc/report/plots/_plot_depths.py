"""Random circuits by depth: K_ab settling on its integers, and ⟨|tr U|²⟩ on the group's order."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from xsff_qc._base import Reals
from xsff_qc.analysis import Curves
from xsff_qc.report._gram import commutant_dimension, ranked_entries, trace_curve
from xsff_qc.report._standing import answer_index
from xsff_qc.report._words import number
from xsff_qc.report.plots._curve_axes import (
    draw_quantity,
    place_legend,
    scale_times,
    shade_window,
    thinned,
    version_keys,
)
from xsff_qc.report.plots._style import COLOURS, GREY, INK, MARKERS, key, say_empty, short_names
from xsff_qc.verdict import Result

_DASHES = (0, (5, 3))


def draw_entries(ax: Axes, run: Result, curves: Curves, panel: str) -> None:
    """Draw the ``diagonal`` entries of a random-circuit run, the ``cross`` ones, or else all."""
    title = {"diagonal": "Within sectors", "cross": "Between sectors"}.get(panel, "Gram matrix")
    _start(ax, curves, title, "$K_{aa}$" if panel == "diagonal" else "$K_{ab}$")
    unwanted = {"diagonal": 2, "cross": 1}.get(panel)
    entries = [item for item in ranked_entries(run) if len(set(item.sectors)) != unwanted]
    if not entries:
        say_empty(ax)
        return
    # One entry of each height is named before a second of any.
    heights = [item.integer for item in entries]
    firsts = {heights.index(height) for height in set(heights)}
    entries = [entries[i] for i in sorted(range(len(entries)), key=lambda i: i not in firsts)]
    named, (grey, grey_keys) = entries[: len(COLOURS)], thinned(entries[len(COLOURS) :])
    names, keys, extent = short_names(run.plateaus.subgroup.sectors, 12), [], []
    for place, item in enumerate(named):
        a, b = item.sectors
        stderr = None if curves.stderr is None else curves.stderr[:, a, b]
        extent += draw_quantity(ax, run, curves, partial(_entry, a, b), stderr, (place, len(named)))
        text = f"{names[a]} & {names[b]}"
        keys.append(key(text, color=COLOURS[place], marker=MARKERS[place], ms=4.5, ls=""))
    for item in grey:
        extent.append(curves.values[:, item.sectors[0], item.sectors[1]])
        ax.plot(curves.times, extent[-1], ".-", color=GREY, lw=0.5, ms=2, alpha=0.45, zorder=1.2)
    integers = sorted({height for height in heights if height is not None})
    top = max(max(item.value for item in entries), 1)
    _finish(ax, run, curves, keys + grey_keys, extent, top, integers, "decided integer")
    _name_integers(ax, integers)


def draw_trace(ax: Axes, run: Result, curves: Curves) -> None:
    """Draw ⟨|tr U|²⟩, with its decided limit and the value that N alone would give."""
    _start(ax, curves, "Dimension of the commutant", r"$\langle|\mathrm{tr}\,U|^2\rangle$")
    extent = draw_quantity(ax, run, curves, partial(trace_curve, run), curves.trace_stderr, (0, 1))
    sizes = run.plateaus.subgroup.dimensions
    filled = [item.sectors[0] for item in ranked_entries(run) if len(set(item.sectors)) == 1]
    known, limit = int((sizes[filled] ** 2).sum()), commutant_dimension(run)
    ax.axhline(known, color=COLOURS[1], ls=":", lw=1.4, zorder=2.6)
    keys = [key(f"N alone: {known:,}", color=COLOURS[1], ls=":", lw=1.4)]
    top = max(float(sizes @ np.nan_to_num(np.asarray(run.plateaus.gram)) @ sizes), known)
    index = answer_index(run)
    group = None if index is None else run.solutions[index]
    is_order = group is not None and group.kind != "lie" and group.order == limit
    meaning = f"{'order of G' if is_order else 'decided limit'}: {limit or 0:,}"
    _finish(ax, run, curves, keys, extent, top, [] if limit is None else [limit], meaning)


def _entry(a: int, b: int, curves: Curves) -> Reals:
    return curves.values[:, a, b]


def _start(ax: Axes, curves: Curves, title: str, quantity: str) -> None:
    ax.set_title(title, loc="left", fontsize=11)
    ax.set(xlabel="depth in layers", ylabel=quantity)
    scale_times(ax, curves.times)


def _finish(
    ax: Axes,
    run: Result,
    curves: Curves,
    keys: list[Line2D],
    extent: list[Reals],
    top: float,
    integers: list[int],
    meaning: str,
) -> None:
    """Add the decided integers, the window, the vertical scale and the legend."""
    for integer in integers:
        ax.axhline(integer, color=INK, ls=_DASHES, lw=0.9, zorder=2.5)
    if integers:
        keys.append(key(meaning, color=INK, ls=_DASHES, lw=0.9))
    keys += version_keys(run)
    if curves.stderr is not None:  # the exact method's verdict rests on the limit itself
        keys.append(shade_window(ax, curves, 0.4))
    values = np.nan_to_num(np.stack(extent, axis=1), posinf=0, neginf=0)
    top = max([top, *integers])
    _scale(ax, values, top)
    place_legend(ax, keys, curves.times, np.maximum(values.max(axis=1), top))


def _name_integers(ax: Axes, integers: list[int]) -> None:
    """Write each at the right edge, unless it would touch the one below."""
    below = -1.0
    for integer in integers:
        height = (ax.transScale + ax.transLimits).transform((1, integer))[1]
        if height - below > 0.045:
            below = height
            ax.text(
                1.012, integer, number(integer), transform=ax.get_yaxis_transform(),
                va="center", fontsize=8, color=INK,
            )  # fmt: skip


def _scale(ax: Axes, values: Reals, top: float) -> None:
    """Set a linear axis, logarithmic above the limits if the first layers dwarf them."""
    low, high = min(values.min(), 0), max(values.max(), top)
    ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10])
    if high <= 12 * top:
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        ax.yaxis.set_major_locator(ticks)
        return
    ticks.set_params(nbins=4)
    linear = ticks.tick_values(0, top)
    knee, decades = linear[-1], np.log10(high / linear[-1])
    powers = [10**n for n in range(int(np.log10(high)) + 2) if 10**n > 1.9 * knee]
    ax.set_yscale("symlog", linthresh=knee, linscale=max(decades, 1))
    ax.set_yticks([*linear, *powers], [number(tick) for tick in (*linear, *powers)])
    ax.set_ylim(1.1 * low - 0.08 * knee, 1.4 * high)
    ax.minorticks_off()
    ax.set_ylabel(f"{ax.get_ylabel()}  (logarithmic above {number(knee)})")
