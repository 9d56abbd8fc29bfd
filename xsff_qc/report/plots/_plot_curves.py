"""The two panels of the xSFF: within sectors, and between them."""

from functools import partial
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from xsff_qc._base import InputError, Reals
from xsff_qc.analysis import Curves, Reply
from xsff_qc.report._evidence import filled_sectors, limits, ranked_pairs
from xsff_qc.report._gram import random_part
from xsff_qc.report.plots._curve_axes import (
    draw_quantity,
    place_legend,
    scale_heights,
    scale_times,
    shade_window,
    thinned,
    version_keys,
)
from xsff_qc.report.plots._plot_depths import draw_entries, draw_trace
from xsff_qc.report.plots._style import (
    COLOURS,
    GREY,
    INK,
    MARKERS,
    key,
    new_axes,
    say_empty,
    short_names,
)
from xsff_qc.verdict import Result

PANEL_SIZE = (5.4, 4.3)

_FEW_TIMES = 40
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
        say_empty(ax)
        return

    scale_times(ax, curves.times)
    named, (grey, grey_keys) = pairs[: len(COLOURS)], thinned(pairs[len(COLOURS) :])
    names = short_names(result.plateaus.subgroup.sectors, 18 if diagonal else 12)
    dense, plateau = is_dense(curves), limits(result.plateaus)[0]
    keys, held = [], _draw_grey(ax, curves, grey)
    for place, (a, b) in enumerate(named):
        held += _draw_pair(ax, result, curves, (a, b), (place, len(named)))
        text = f"a = {names[a]}" if diagonal else f"{names[a]} & {names[b]}"
        line = "-" if dense or curves.stderr is None else ""
        keys.append(key(text, color=COLOURS[place], marker=MARKERS[place], ms=4.5, ls=line))
    keys += grey_keys
    if diagonal:
        _draw_benchmarks(ax, result.plateaus.benchmark, [a for a, _ in named])
        keys.append(key("benchmark R", color=INK, ls=(0, (5, 3)), lw=0.9))
    else:
        ax.axhline(0, color=INK, lw=0.6, zorder=1)
    step = float(np.diff(curves.times).min()) if len(curves.times) > 1 else 1
    keys += [
        *version_keys(result, dense=dense),
        key("plateau", color=GREY, marker="<", ms=5, ls=""),
    ]
    keys.append(shade_window(ax, curves, 0 if dense else 0.4 * step))

    visible = (curves.times > 0) | (ax.get_xscale() == "linear")
    held += [np.full(len(curves.times), plateau[pair]) for pair in named + grey]
    values = np.stack(held, axis=1)[visible]
    values = np.where(np.isfinite(values), values, plateau[named[0]])
    heights = _plateau_cells(result, named)
    scale_heights(ax, values, heights, diagonal=diagonal, dense=dense)
    place_legend(ax, keys, curves.times[visible], np.maximum(values.max(axis=1), heights.max()))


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
    ax: Axes, result: Result, curves: Curves, pair: _Pair, place: tuple[int, int]
) -> list[Reals]:
    """Draw all that belongs to one pair of sectors, and return what the axes must hold."""
    (a, b), colour = pair, COLOURS[place[0]]
    stderr = None if curves.stderr is None else curves.stderr[:, a, b]
    if dense := is_dense(curves):
        ax.plot(curves.times, curves.values[:, a, b], color=colour, lw=0.5, alpha=0.16, zorder=1.5)
        stderr = None if stderr is None else running_mean(stderr)
    held = draw_quantity(ax, result, curves, partial(_line, pair=pair), stderr, place, dense=dense)
    ax.plot(
        [1.012], [limits(result.plateaus)[0][a, b]], transform=ax.get_yaxis_transform(),
        color=colour, marker="<", ms=5, ls="", clip_on=False,
    )  # fmt: skip
    return held


def _draw_grey(ax: Axes, curves: Curves, pairs: list[_Pair]) -> list[Reals]:
    # Every early point is kept: a logarithmic axis spreads them out.
    index, held = np.arange(len(curves.times)), [_line(curves, pair) for pair in pairs]
    kept = (index < _FEW_TIMES) | (index % -(-len(index) // _MOST_GREY_POINTS) == 0)
    if lines := [np.c_[curves.times, values][kept] for values in held]:
        ax.add_collection(LineCollection(lines, colors=GREY, lw=0.5, alpha=0.45, zorder=1.2))
    if lines and len(index) == 1:
        ax.plot(*np.concatenate(lines).T, ".", color=GREY, ms=3, zorder=1.2)
    return held


def _draw_benchmarks(ax: Axes, benchmark: Reals, sectors: list[int]) -> None:
    plateau = benchmark[sectors]
    for height in np.unique(plateau):
        owners = np.flatnonzero(plateau == height)
        colour = COLOURS[owners[0]] if len(owners) == 1 else INK
        ax.axhline(height, color=colour, ls=(0, (5, 3)), lw=0.9, zorder=2.5)


def _plateau_cells(result: Result, pairs: list[_Pair]) -> Reals:
    """Return the plateau heights that these pairs have, or would have if they shared all levels."""
    benchmark, plateau = result.plateaus.benchmark, limits(result.plateaus)[0]
    expected = [min(benchmark[a], benchmark[b]) for a, b in pairs]
    return np.array([*expected, *(plateau[a, b] for a, b in pairs if plateau[a, b] > benchmark[a])])
