"""A run's figures as PDF and PNG, drawn without pyplot."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from xsff_qc.report._chip import copies_of
from xsff_qc.report._gram import depth_figure, random_part
from xsff_qc.report._standing import featured_index
from xsff_qc.report.plots._plot_chip import CHIP_SIZE, plot_chip
from xsff_qc.report.plots._plot_curves import PANEL_SIZE, Panel, is_dense, plot_xsff
from xsff_qc.report.plots._plot_graphs import (
    branching_size,
    plot_branching,
    plot_quotient_graph,
    quotient_size,
)
from xsff_qc.report.plots._plot_matrices import plateau_size, plot_plateaus
from xsff_qc.report.plots._style import LITERAL, label
from xsff_qc.verdict import Result

_DPI = 160
_SETTINGS = {"xtick.labelsize": 9, "ytick.labelsize": 9}


@dataclass(frozen=True)
class Picture:
    """A figure's files, its size in inches, and whether it shows running means."""

    pdf: bytes
    png: bytes
    size: tuple[float, float]
    smoothed: bool = False


def draw_figures(result: Result) -> dict[str, Picture]:
    """Return, by file stem, each figure that the result has the data for."""
    pictures, run = {}, random_part(result)
    with matplotlib.style.context(["default", _SETTINGS]):
        if result.plateaus.plateau is not None:
            pictures["plateaus"] = _single(plot_plateaus, result, plateau_size(result))
            pictures["quotient-graph"] = _single(plot_quotient_graph, result, quotient_size(result))
            if result.curves is not None:
                picture = _two_panels(result, "diagonal", "cross")
                pictures["xsff"] = replace(picture, smoothed=is_dense(result.curves))
        if run and run.curves is not None:
            pictures[depth_figure(result)] = _two_panels(run, "gram", "trace")
        if copies_of(result):
            pictures["chip"] = _single(plot_chip, result, CHIP_SIZE)
        index = featured_index(result)
        if result.solutions and result.solutions[index].dimensions:
            plot = partial(plot_branching, solution=index)
            pictures["branching"] = _single(plot, result, branching_size(result, index))
    return pictures


def _single(plot: Callable[..., Axes], result: Result, size: tuple[float, float]) -> Picture:
    figure = Figure(size, dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    plot(result, ax=figure.add_subplot())
    return _save(figure)


def _two_panels(result: Result, left: Panel, right: Panel) -> Picture:
    """Give each panel exactly half of the width, so that a narrow page can stack the halves."""
    figure = Figure((2 * PANEL_SIZE[0], PANEL_SIZE[1]), dpi=_DPI)
    FigureCanvasAgg(figure)
    plot_xsff(result, panel=left, ax=figure.add_axes((0.075, 0.115, 0.405, 0.765)))
    plot_xsff(result, panel=right, ax=figure.add_axes((0.575, 0.115, 0.405, 0.765)))
    title = label(result.provenance.title, 110)
    figure.text(0.075, 0.962, title, fontsize=9, color="0.35", **LITERAL)
    return _save(figure)


def _save(figure: Figure) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png")
    # The layout is settled, and working it out is half of the cost.
    figure.set_layout_engine(None)
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    width, height = figure.get_size_inches()
    return Picture(pdf.getvalue(), png.getvalue(), (float(width), float(height)))
