"""The plateau matrix, or the Gram matrix, as a picture."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from xsff_qc._base import counted
from xsff_qc.report._evidence import filled_sectors, limits
from xsff_qc.report._words import number
from xsff_qc.report.plots._style import INK, LITERAL, name_ticks, new_axes
from xsff_qc.verdict import Result

_MOST_WRITTEN = 9


def plateau_size(result: Result) -> tuple[float, float]:
    """Return a figure size, in inches, at which the sectors' names can be read."""
    count = len(filled_sectors(result))
    side = 4.0 if count <= 4 else 5.2 if count <= 25 else 6.5 if count <= 50 else 8.6
    return side + 0.9, side


def plot_plateaus(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the plateau matrix, shaded by K_ab / √(R_a R_b). Empty sectors are left out.

    With up to nine sectors, each cell also gives K_ab and its error. For random circuits it draws
    the Gram matrix, shaded by its entries.

    Args:
        result: Any result.
        ax: Where to draw. None opens a new figure.

    Returns:
        The axes.

    Examples:
        >>> import xsff_qc as xq
        >>> from matplotlib.figure import Figure
        >>> xq.plot_plateaus(xq.run("ising-chain"), ax=Figure().add_subplot()).get_title("left")
        'Gram matrix'
    """
    ax = ax or new_axes(plateau_size(result))
    plateaus, sectors = result.plateaus, filled_sectors(result)
    values, errors = limits(plateaus)
    is_gram = plateaus.plateau is None
    roots = np.ones(len(sectors)) if is_gram else np.sqrt(plateaus.benchmark[sectors])
    ratios = values[np.ix_(sectors, sectors)] / np.outer(roots, roots)
    top = max(float(ratios.max()), 1.0)
    image = ax.imshow(ratios, cmap=colormaps["Blues"], vmin=0, vmax=top, interpolation="none")
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.75, aspect=25)
    bar.set_label(r"$(BB^T)_{ab}$" if is_gram else r"$K_{ab}\,/\,\sqrt{R_a R_b}$")
    bar.ax.tick_params(labelsize=8)
    for axis in (ax.xaxis, ax.yaxis):
        name_ticks(axis, [plateaus.subgroup.sectors[a] for a in sectors])
    empty = len(plateaus.benchmark) - len(sectors)
    left_out = f" ({counted(empty, 'empty sector')} left out)" if empty else ""
    ax.set_title(f"{'Gram' if is_gram else 'Plateau'} matrix{left_out}", loc="left", fontsize=11)
    ax.set(xlabel="sector $b$", ylabel="sector $a$")
    if len(sectors) <= _MOST_WRITTEN:
        for (row, column), ratio in np.ndenumerate(ratios):
            pair = sectors[row], sectors[column]
            stderr = None if errors is None else errors[pair]
            ax.text(
                column, row, number(values[pair], stderr).replace(" ± ", "\n±"),
                color="white" if ratio > 0.6 * top else INK, ha="center", va="center",
                fontsize=10 if len(sectors) <= 6 else 7.5, in_layout=False, **LITERAL,
            )  # fmt: skip
    return ax
