"""A run's figures as PDF and PNG, drawn without pyplot."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from xsff_qc._result import Result
from xsff_qc.report._plot_curves import PANEL_SIZE, plot_xsff
from xsff_qc.report._plot_graphs import (
    branching_size,
    plot_branching,
    plot_quotient_graph,
    quotient_size,
)
from xsff_qc.report._plot_matrices import plateau_size, plot_plateaus
from xsff_qc.report._style import LITERAL, label

_DPI = 160
# Journals ask for TrueType fonts in place of Matplotlib's Type 3.
_SETTINGS = {"pdf.fonttype": 42, "xtick.labelsize": 9, "ytick.labelsize": 9}


@dataclass(frozen=True)
class Picture:
    """A figure's files, and its size in inches."""

    pdf: bytes
    png: bytes
    size: tuple[float, float]


def draw_figures(result: Result) -> dict[str, Picture]:
    """Return, by file stem, each figure that the result has the data for."""
    with matplotlib.style.context(["default", _SETTINGS]):
        pictures = {
            "plateaus": _single(plot_plateaus, result, plateau_size(result)),
            "quotient-graph": _single(plot_quotient_graph, result, quotient_size(result)),
        }
        if result.curves is not None:
            pictures["xsff"] = _two_panels(result)
        if result.solutions:
            pictures["branching"] = _single(plot_branching, result, branching_size(result))
    return pictures


def _figure(size: tuple[float, float], layout: str | None = None) -> Figure:
    figure = Figure(size, dpi=_DPI, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def _single(plot: Callable[..., Axes], result: Result, size: tuple[float, float]) -> Picture:
    figure = _figure(size, "constrained")
    plot(result, ax=figure.add_subplot())
    return _save(figure)


def _two_panels(result: Result) -> Picture:
    """Give each panel exactly half of the width, so that a narrow page can stack the halves."""
    figure = _figure((2 * PANEL_SIZE[0], PANEL_SIZE[1]))
    for place, panel in enumerate(("diagonal", "cross")):
        corner = place / 2 + 0.075
        ax = figure.add_axes(Bbox.from_bounds(corner, 0.115, 0.405, 0.765).bounds)
        plot_xsff(result, panel=panel, ax=ax)  # type: ignore[arg-type]
    figure.text(
        0.075, 0.962, label(result.provenance.title, 64), fontsize=9, color="0.35", **LITERAL
    )
    return _save(figure)


def _save(figure: Figure) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png")
    # The layout is settled, and working it out is half of the cost.
    figure.set_layout_engine(None)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    width, height = figure.get_size_inches()
    return Picture(pdf.getvalue(), png.getvalue(), (float(width), float(height)))
