"""The two panels of the xSFF: within sectors, and between them."""

from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from xsff_qc._base import InputError, Reals, counted
from xsff_qc.analysis import Curves, Reply
from xsff_qc.report._curve_axes import along, dodged, place_legend, scale_heights, scale_times
from xsff_qc.report._evidence import filled_sectors, limits, ranked_pairs
from xsff_qc.report._gram import random_part
from xsff_qc.report._plot_depths import draw_entries, draw_trace
from xsff_qc.report._style import COLOURS, GREY, INK, MARKERS, PALE, key, label, new_axes
from xsff_qc.verdict import Result

PANEL_SIZE = (5.4, 4.3)

_FEW_TIMES = 40
_MOST_GREY_CURVES = 100
_MOST_GREY_POINTS = 200

_Pair = tuple[int, int]
Panel = Literal["diagonal", "cross", "gram", "trace"]


def plot_xsff(result: Result, *, panel: Panel = "diagonal", ax: Axes | None = None) -> Axes:
    """Draw K_ab(t) with its plateau window, error bars and exact baseline, where there are any.

    Up to seven curves are named, and the others are grey. Long curves are drawn as a running mean.
    For random circuits it draws K_ab by depth, with the integers that it settles on.

    Args:
        result: A result with time curves.
        panel: ``diagonal`` for K_aa with the benchmark lines R_a, or ``cross`` for a ≠ b.
            Random circuits, alone or joined to a plateau run, also have ``gram`` for all their
            entries, and ``trace`` for ⟨|tr U|²⟩.
        ax: Where to draw. None opens a new figure.

    Returns:
        The axes.

    Examples:
        >>> import xsff_qc as xq
        >>> from matplotlib.figure import Figure
        >>> result = xq.run("ising-chain")
        >>> xq.plot_xsff(result, panel="trace", ax=Figure().add_subplot()).get_xlabel()
        'depth in layers'
    """
    if panel not in get_args(Panel):
        raise InputError(
            'The panel must be "diagonal" or "cross", or for random circuits "gram" or "trace", '
            f"not {panel!r}."
        )
    run = random_part(result) if panel in ("gram", "trace") else result
    if run is None:
        raise InputError(
            f'The "{panel}" panel needs a run of random circuits. Set evolution.kind = "random".'
        )
    if run.curves is None:
        raise InputError("This result has no time curves, only their limits. Use plot_plateaus.")
    ax = ax or new_axes(PANEL_SIZE)
    if panel == "trace":
        draw_trace(ax, run, run.curves)
    elif run.plateaus.plateau is None:
        draw_entries(ax, run, run.curves, panel)
    else:
        _draw_times(ax, run, run.curves, diagonal=panel == "diagonal")
    return ax


def _draw_times(ax: Axes, result: Result, curves: Curves, *, diagonal: bool) -> None:
    ax.set_title("Within sectors" if diagonal else "Between sectors", loc="left", fontsize=11)
    ax.set_xlabel("time $t$")
    ax.set_ylabel("$K_{aa}(t)$" if diagonal else "$K_{ab}(t)$")
    pairs = _diagonal_pairs(result) if diagonal else _cross_pairs(result)
    if not pairs:
        ax.text(0.5, 0.5, "Only one sector holds states.", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return

    scale_times(ax, curves.times)
    named, others = pairs[: len(COLOURS)], pairs[len(COLOURS) :]
    grey = others[:: len(others) // _MOST_GREY_CURVES + 1]
    keys = [_draw_pair(ax, result, curves, pair, i, len(named)) for i, pair in enumerate(named)]
    if others:
        _draw_grey(ax, curves, grey)
        text = counted(len(others), "other")
        keys.append(key(text if grey == others else f"{len(grey)} of {text}", color=GREY, lw=0.6))
    if diagonal:
        _draw_benchmarks(ax, result.plateaus.benchmark, [a for a, _ in named])
    else:
        ax.axhline(0, color=INK, lw=0.6, zorder=1)
    ax.axvspan(*_shaded(curves), color=PALE, lw=0, zorder=0)
    keys += _conventions(result, curves, diagonal)

    visible = (curves.times > 0) | (ax.get_xscale() == "linear")
    extent = _extent(result, curves, named + grey)[visible]
    plateau = _plateau_cells(result, named)
    scale_heights(ax, extent, plateau, diagonal=diagonal, dense=is_dense(curves))
    tops = np.maximum(extent.max(axis=1), plateau.max())
    place_legend(ax, keys, curves.times[visible], tops)


def running_mean(values: Reals) -> Reals:
    """Smooth a curve over a span that starts at one point, which keeps the early fall."""
    count, known = len(values), np.isfinite(values)
    index = np.arange(count)
    half = np.minimum(index // 8, max(count // 25, 2))
    first, last = index - half, np.minimum(index + half + 1, count)
    sums, weights = (np.r_[0, np.cumsum(terms)] for terms in (np.where(known, values, 0), known))
    means = (sums[last] - sums[first]) / np.maximum(weights[last] - weights[first], 1)
    return np.where(known, means, np.nan)


def is_dense(curves: Curves) -> bool:
    """Whether there are too many times to draw as points, so that a running mean is drawn."""
    return len(curves.times) > _FEW_TIMES


def _line(curves: Curves, pair: _Pair) -> Reals:
    values = curves.values[:, pair[0], pair[1]]
    return running_mean(values) if is_dense(curves) else values


def _diagonal_pairs(result: Result) -> list[_Pair]:
    pairs = [(a, a) for a in filled_sectors(result)]
    if len(pairs) > len(COLOURS):
        pairs.sort(key=lambda pair: -limits(result.plateaus)[0][pair])
    named, others = _spread(pairs, len(COLOURS))
    return named + others


def _cross_pairs(result: Result) -> list[_Pair]:
    """Put first a range of pairs that may share levels, and then one that does not."""
    pairs = ranked_pairs(result)
    count = sum(result.constraints.overlap[pair] != Reply.NO for pair in pairs)
    linked, apart = pairs[:count], pairs[count:]
    named, others = _spread(linked, len(COLOURS) - bool(apart))
    return named + apart[:1] + others + apart[1:]


def _spread(pairs: list[_Pair], count: int) -> tuple[list[_Pair], list[_Pair]]:
    """Return up to ``count`` pairs evenly spaced along the list, and the others."""
    places = np.linspace(0, len(pairs) - 1, min(count, len(pairs))).round().astype(int)
    chosen = [pairs[place] for place in places]
    return chosen, [pair for pair in pairs if pair not in chosen]


def _draw_pair(
    ax: Axes, result: Result, curves: Curves, pair: _Pair, place: int, count: int
) -> Line2D:
    """Draw all that belongs to one pair of sectors, and return its legend entry."""
    colour, marker = COLOURS[place], MARKERS[place]
    a, b = pair
    times, values = curves.times, _line(curves, pair)
    stderr = None if curves.stderr is None else curves.stderr[:, a, b]
    dense, joined = is_dense(curves), is_dense(curves) or stderr is None
    if dense:
        ax.plot(times, curves.values[:, a, b], color=colour, lw=0.5, alpha=0.16, zorder=1.5)
    if joined:
        # Equivalent sectors have the same curve; staggered markers show that both are there.
        marked = _evenly_spaced(ax, times, (place + 0.5) / count)
        ax.plot(times, values, color=colour, lw=1.3, marker=marker, ms=4.5, markevery=marked)
        if stderr is not None:
            band = running_mean(stderr)
            ax.fill_between(times, values - band, values + band, color=colour, alpha=0.15, lw=0)
    else:
        ax.errorbar(
            dodged(ax, times, place, count), values, stderr,
            color=colour, marker=marker, ms=4.5, ls="", lw=1, zorder=3,
        )  # fmt: skip
    if (raw := result.uncorrected_curves) is not None:
        ax.plot(
            dodged(ax, raw.times, place, count), _line(raw, pair),
            color=colour, marker=marker, mfc="none", ms=4.5, mew=0.7, ls="", alpha=0.7,
        )  # fmt: skip
    if (exact := result.baseline_curves) is not None:
        ax.plot(
            exact.times, _line(exact, pair),
            color=colour, lw=1, ls=":" if dense else "-", marker="" if dense else "_", alpha=0.7,
        )  # fmt: skip
    ax.plot(
        [1.012], [limits(result.plateaus)[0][a, b]], transform=ax.get_yaxis_transform(),
        color=colour, marker="<", ms=5, ls="", clip_on=False,
    )  # fmt: skip
    names = result.plateaus.subgroup.sectors
    text = f"a = {label(names[a])}" if a == b else f"{label(names[a], 12)} & {label(names[b], 12)}"
    return key(text, color=colour, marker=marker, ms=4.5, ls="-" if joined else "")


def _evenly_spaced(ax: Axes, times: Reals, offset: float) -> list[int]:
    places = np.searchsorted(along(ax, times), (np.arange(5) + offset) / 5)
    return sorted({min(int(place), len(times) - 1) for place in places})


def _draw_grey(ax: Axes, curves: Curves, pairs: list[_Pair]) -> None:
    # Every early point is kept: a logarithmic axis spreads them out.
    index = np.arange(len(curves.times))
    stride = -(-len(index) // _MOST_GREY_POINTS)
    kept = (index < _FEW_TIMES) | (index % stride == 0)
    lines = [np.c_[curves.times, _line(curves, pair)][kept] for pair in pairs]
    ax.add_collection(LineCollection(lines, colors=GREY, lw=0.5, alpha=0.45, zorder=1.2))
    if len(index) == 1:
        ax.plot(*np.concatenate(lines).T, ".", color=GREY, ms=3, zorder=1.2)


def _draw_benchmarks(ax: Axes, benchmark: Reals, sectors: list[int]) -> None:
    plateau = benchmark[sectors]
    for height in np.unique(plateau):
        owners = np.flatnonzero(plateau == height)
        colour = COLOURS[owners[0]] if len(owners) == 1 else INK
        ax.axhline(height, color=colour, ls=(0, (5, 3)), lw=0.9, zorder=2.5)


def _shaded(curves: Curves) -> tuple[float, float]:
    """Return the window, widened so that the points at its ends lie inside it."""
    first, last = curves.window
    if is_dense(curves):
        return first, last
    margin = 0.4 * float(np.diff(curves.times).min() if len(curves.times) > 1 else 1)
    return first - margin, last + margin


def _conventions(result: Result, curves: Curves, diagonal: bool) -> list[Line2D]:
    keys = [key("benchmark R", color=INK, ls=(0, (5, 3)), lw=0.9)] if diagonal else []
    if result.baseline_curves is not None:
        keys.append(key("exact", color=GREY, lw=1, ls=":" if is_dense(curves) else "-"))
    if result.uncorrected_curves is not None:
        keys.append(key("uncorrected", color=GREY, marker="o", mfc="none", ms=4.5, ls=""))
    keys.append(key("plateau", color=GREY, marker="<", ms=5, ls=""))
    return [*keys, key("window", color=PALE, lw=7, solid_capstyle="butt")]


def _plateau_cells(result: Result, pairs: list[_Pair]) -> Reals:
    """Return the plateau heights that these pairs have, or would have if they shared all levels."""
    benchmark, plateau = result.plateaus.benchmark, limits(result.plateaus)[0]
    expected = [min(benchmark[a], benchmark[b]) for a, b in pairs]
    return np.array([*expected, *(plateau[a, b] for a, b in pairs if plateau[a, b] > benchmark[a])])


def _extent(result: Result, curves: Curves, pairs: list[_Pair]) -> Reals:
    """Return, by time, the values that the axes must hold."""
    rows, columns = np.array(pairs).T
    lines = np.stack([_line(curves, pair) for pair in pairs], axis=1)
    parts = [lines, np.broadcast_to(limits(result.plateaus)[0][rows, columns], lines.shape)]
    if curves.stderr is not None and not is_dense(curves):
        stderr = curves.stderr[:, rows, columns]
        parts += [lines - stderr, lines + stderr]
    for other in (result.baseline_curves, result.uncorrected_curves):
        if other is not None:
            parts += [np.interp(curves.times, other.times, _line(other, p))[:, None] for p in pairs]
    values = np.concatenate(parts, axis=1)
    return np.where(np.isfinite(values), values, limits(result.plateaus)[0][pairs[0]])
