"""What the plots share: colours, markers, and labels that are never read as mathematics."""

from collections.abc import Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from xsff_qc.report._words import one_line, respell

# Okabe and Ito's colours, without the yellow. Each has its own marker too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, GREY, PALE = "#222222", "#8a8a8a", "#e9edf2"

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties for anything that holds a user's words."""

_MOST_TICKS = 90


def new_axes(size: tuple[float, float]) -> Axes:
    """Open a pyplot figure, for a caller who gave no axes."""
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def label(text: str, limit: int = 18) -> str:
    """Return a user's text, short and in characters that the font has."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return respell(one_line(text, limit), lambda c: bool(font.get_char_index(ord(c))))


def short_names(names: Sequence[str], limit: int = 18) -> list[str]:
    """Return short names. Where cutting their ends would make two alike, cut their middles."""
    short = [label(name, limit) for name in names]
    if len(set(short)) == len(short):
        return short
    tail = limit // 3
    return [
        label(name[: limit - tail - 1] + "…" + name[-tail:] if len(name) > limit else name, limit)
        for name in names
    ]


def say_empty(ax: Axes, text: str = "Only one sector holds states.") -> None:
    """Write why there is nothing to draw."""
    ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def label_size(count: int) -> float:
    """Return a font size at which ``count`` labels fit along a side."""
    return 9 if count <= 16 else 7.5 if count <= 40 else 6


def name_ticks(axis: Axis, names: Sequence[str]) -> None:
    """Name the rows or the columns of a matrix: all of them, or evenly spaced ones if too many."""
    places = range(0, len(names), -(-len(names) // _MOST_TICKS))
    texts = short_names([names[place] for place in places])
    upright = isinstance(axis, XAxis) and len(texts) * max(map(len, texts)) > 36
    axis.set_ticks(
        places, texts, fontsize=label_size(len(texts)), rotation=90 if upright else 0, **LITERAL
    )
    axis.set_tick_params(length=0)


def key(text: str, **style: Any) -> Line2D:
    """Return a legend entry."""
    return Line2D([], [], label=text, **style)


def add_legend(ax: Axes, keys: Sequence[Line2D], **options: Any) -> Legend:
    """Add a compact legend whose text is literal."""
    # The words go in afterwards: Matplotlib drops an entry that starts with an underscore.
    legend = ax.legend(
        keys, [""] * len(keys), fontsize=8, columnspacing=1.2, handletextpad=0.5, framealpha=1,
        edgecolor="none", **options,
    )  # fmt: skip
    for text, entry in zip(legend.get_texts(), keys, strict=True):
        text.set(text=entry.get_label(), **LITERAL)
    return legend
