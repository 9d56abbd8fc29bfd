"""The quotient graph of the sectors, and the branching of a solution."""

import itertools
import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from xsff_qc._base import InputError, Ints, components, counted
from xsff_qc.analysis import Reply
from xsff_qc.report._evidence import filled_sectors
from xsff_qc.report._solutions import irrep_dimensions, irrep_labels, irrep_owner
from xsff_qc.report._standing import solution_title
from xsff_qc.report.plots._style import (
    COLOURS,
    GREY,
    INK,
    LITERAL,
    PALE,
    add_legend,
    key,
    label,
    label_size,
    name_ticks,
    new_axes,
    say_empty,
    short_names,
)
from xsff_qc.verdict import Result

_FEW_VERTICES = 10
_MOST_IN_A_DIAGRAM = 16
_EDGES = {
    "shared levels": (COLOURS[0], "-"),
    "perhaps shared levels": (COLOURS[1], "--"),
    "perhaps the same spectrum": (COLOURS[2], "-."),
}
# What a vertex's shape means for plateaus, and for a Gram matrix alone.
_VERTICES = {
    Reply.NO: ("K = R", "K = 1", "o"),
    Reply.YES: ("K > R", "K > 1", "s"),
    Reply.UNDETERMINED: ("perhaps K > R", "K undetermined", "^"),
}


def quotient_graph(result: Result) -> tuple[list[list[int]], dict[tuple[int, int], str]]:
    """Return the classes of sectors with the same spectrum, and each edge's meaning."""
    constraints = result.constraints
    vertex = components(constraints.equivalent == Reply.YES)
    island = components(constraints.overlap == Reply.YES)
    # Vertices that are joined stand next to each other.
    firsts = sorted(set(vertex[filled_sectors(result)]), key=lambda a: (island[a], a))
    classes = [np.flatnonzero(vertex == first).tolist() for first in firsts]
    edges = {}
    for i, j in itertools.combinations(range(len(classes)), 2):
        block = np.ix_(classes[i], classes[j])
        overlap = constraints.overlap[block].max()
        if overlap == Reply.YES:
            distinct = constraints.equivalent[block].min() == Reply.NO
            edges[i, j] = "shared levels" if distinct else "perhaps the same spectrum"
        elif overlap == Reply.UNDETERMINED:
            edges[i, j] = "perhaps shared levels"
    return classes, edges


def quotient_size(result: Result) -> tuple[float, float]:
    """Return a figure size, in inches, at which the vertices' names can be read."""
    count = len(quotient_graph(result)[0])
    side = 4.0 if count <= 5 else 5.2 if count <= 16 else 6.5 if count <= 40 else 8.6
    return side + 0.9, side


def plot_quotient_graph(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the quotient graph, whose cliques are the possible columns of the branching matrix.

    Sectors with the same spectrum form one vertex, and an edge joins vertices that share levels.
    Broken edges are undetermined. Empty sectors are left out.

    Args:
        result: Any result.
        ax: Where to draw. None opens a new figure.

    Returns:
        The axes.

    Examples:
        >>> import xsff_qc as xq
        >>> from matplotlib.figure import Figure
        >>> ax = xq.plot_quotient_graph(xq.run("s3-chain"), ax=Figure().add_subplot())
        >>> [name.get_text() for name in ax.texts]
        ['0', '1 = 2']
    """
    ax = ax or new_axes(quotient_size(result))
    classes, edges = quotient_graph(result)
    count = len(classes)
    few = count <= _FEW_VERTICES
    angles = np.pi * (1 if count == 2 else 0.5) - 2 * np.pi * np.arange(count) / count
    points = np.c_[np.cos(angles), np.sin(angles)] * (count > 1)
    keys = []
    for meaning, (colour, dashes) in _EDGES.items():
        if lines := [points[list(edge)] for edge, kind in edges.items() if kind == meaning]:
            width = 1.8 if few else 0.9 if len(edges) < 200 else 0.3
            ax.add_collection(LineCollection(lines, colors=colour, ls=dashes, lw=width, zorder=1))
            keys.append(key(meaning, color=colour, ls=dashes))
    repeats = np.array([_raised(result)[members].max() for members in classes])
    for answer, (*meanings, marker) in _VERTICES.items():
        if np.any(repeats == answer):
            look = {"marker": marker, "ls": "", "mec": INK, "mfc": INK if answer > 0 else "white"}
            ax.plot(*points[repeats == answer].T, ms=12 if few else 6, **look)  # type: ignore[arg-type]
            keys.append(key(meanings[result.plateaus.plateau is None], ms=6, **look))
    names = short_names(result.plateaus.subgroup.sectors, 14)
    labels = [
        _name_vertex(ax, [names[a] for a in members], angle, count)
        for members, angle in zip(classes, angles.tolist(), strict=True)
    ]
    _fit_circle(ax, labels)
    ax.set_axis_off()
    ax.set_title("Quotient graph", loc="left", fontsize=11)
    add_legend(ax, keys, loc="lower center", ncols=3 if len(keys) < 4 else 2, borderaxespad=0)
    return ax


def branching_size(result: Result, solution: int = 0) -> tuple[float, float]:
    """Return a figure size, in inches, at which the branching can be read."""
    sectors, irreps = _branching(result, solution)[1].shape
    if max(sectors, irreps) <= _MOST_IN_A_DIAGRAM:
        return 5.6, 1.3 + 0.36 * max(sectors, irreps, 3)
    return min(4.5 + 0.07 * sectors, 10.5), min(2.2 + 0.13 * irreps, 10.5)


def plot_branching(result: Result, *, solution: int = 0, ax: Axes | None = None) -> Axes:
    """Draw how each irrep of the hidden group G splits into sectors of the known group N.

    With more than sixteen of either, the branching matrix is drawn in place of the diagram.
    The title says whether the solution is proven, a candidate, or ruled out.

    Args:
        result: A result with solutions.
        solution: An index into ``result.solutions``.
        ax: Where to draw. None opens a new figure.

    Returns:
        The axes.

    Examples:
        >>> import xsff_qc as xq
        >>> from matplotlib.figure import Figure
        >>> xq.plot_branching(xq.run("s3-chain"), ax=Figure().add_subplot()).get_title("left")
        'Proven group: S3 (linear)'
    """
    count = len(result.solutions)
    if not -count <= solution < count:
        raise InputError(
            f"There is no solution with index {solution}: the result has "
            f"{counted(count, 'solution')}, counted from 0."
        )
    solution %= count
    ax = ax or new_axes(branching_size(result, solution))
    sectors, branching = _branching(result, solution)
    subgroup, chosen = result.plateaus.subgroup, result.solutions[solution]
    names = short_names([subgroup.sectors[a] for a in sectors])
    ax.set_title(label(solution_title(result, solution), 64), loc="left", fontsize=10, **LITERAL)
    if not branching.size:
        say_empty(ax, "Its irreps are not listed.")
        ax.set_axis_off()
        return ax
    heading = f"irreps of {label(irrep_owner(result, solution), 24)}"
    if max(branching.shape) > _MOST_IN_A_DIAGRAM:
        _draw_matrix(ax, branching, names, list(irrep_labels(chosen)), heading)
        return ax
    irreps = zip(short_names(irrep_labels(chosen)), irrep_dimensions(chosen), strict=True)
    rows = zip(names, subgroup.dimensions[sectors], strict=True)
    right, left = ([f"{name}  (d = {d})" for name, d in side] for side in (rows, irreps))
    _draw_diagram(ax, branching, right, left, heading)
    return ax


def _raised(result: Result) -> Ints:
    """Reply for each sector whether K_aa exceeds what N alone would give."""
    if result.plateaus.plateau is not None:
        return result.constraints.multiplicity
    entries = np.diag(np.asarray(result.constraints.gram))
    return np.select([entries > 1, entries == 1], [Reply.YES, Reply.NO], Reply.UNDETERMINED)


def _fit_circle(ax: Axes, labels: list[Annotation]) -> None:
    """Set the limits so that the unit circle is as large as its labels and the legend allow."""
    sizes = np.array([text.get_window_extent().size for text in labels])
    point = ax.figure.dpi / 72
    room = np.array(ax.bbox.size) / 2
    legend = 36 * point
    spare = room - sizes.max(axis=0) - 14 * point - (0, legend / 2)
    radius = np.clip(spare.min(), 0.3 * room.min(), (20 + 22 * len(labels)) * point)
    ax.set_xlim(-room[0] / radius, room[0] / radius)
    ax.set_ylim(-(room[1] + legend / 2) / radius, (room[1] - legend / 2) / radius)
    ax.set_aspect("equal")


def _name_vertex(ax: Axes, names: list[str], angle: float, count: int) -> Annotation:
    """Write a class's sectors outside the circle: level if there is room, else along the radius."""
    x, y = math.cos(angle), math.sin(angle)
    few = count <= _FEW_VERTICES
    shown = 4 if few else 2
    if len(names) > shown:
        names = [*names[: shown - 1], f"{len(names) - shown + 1} more…"]
    stacked = count <= 30 and sum(map(len, names)) >= 10
    across = "left" if x >= 0 else "right"
    if few:
        across = "center" if abs(x) < 0.3 else across
    upright = "center" if abs(y) < 0.3 or not few else "bottom" if y > 0 else "top"
    gap = 11 if few else 7
    return ax.annotate(
        ("\n= " if stacked else " = ").join(names), (x, y) if count > 1 else (0, 0),
        (gap * x, gap * y), textcoords="offset points", ha=across, va=upright,
        rotation=0 if few else math.degrees(angle) + 180 * (x < 0), rotation_mode="anchor",
        fontsize=label_size(count) + (count <= 5), **LITERAL,
    )  # fmt: skip


def _branching(result: Result, solution: int) -> tuple[list[int], Ints]:
    """Return the sectors that occur in some irrep, and their rows of the branching matrix."""
    branching = result.solutions[solution].branching
    sectors = np.flatnonzero(branching.any(axis=1)).tolist()
    return sectors, branching[sectors]


def _draw_matrix(
    ax: Axes, branching: Ints, sectors: list[str], irreps: list[str], heading: str
) -> None:
    top = int(branching.max())
    image = ax.imshow(
        branching.T, cmap=colormaps["Blues"].resampled(top + 1), vmin=-0.5, vmax=top + 0.5,
        aspect="auto", interpolation="none",
    )  # fmt: skip
    ticks = MaxNLocator(integer=True)
    ax.figure.colorbar(image, ax=ax, ticks=ticks, label="multiplicity", fraction=0.04, pad=0.02)
    name_ticks(ax.xaxis, sectors)
    name_ticks(ax.yaxis, irreps)
    ax.set_xlabel("sectors of N")
    ax.set_ylabel(heading, **LITERAL)


def _draw_diagram(
    ax: Axes, branching: Ints, sectors: list[str], irreps: list[str], heading: str
) -> None:
    # Each side is sorted by the mean place of its neighbours, which removes most crossings.
    links = branching > 0
    left = np.arange(len(irreps))
    for _ in range(3):
        right = (links @ left / links.sum(axis=1)).argsort(kind="stable").argsort()
        left = (right @ links / np.maximum(links.sum(axis=0), 1)).argsort(kind="stable").argsort()
    left_y, right_y = (left + 0.5) / len(left), (right + 0.5) / len(right)
    for a, alpha in zip(*np.nonzero(links), strict=True):
        count, ends = branching[a, alpha], (left_y[alpha], right_y[a])
        colour = COLOURS[0 if count == 1 else 1]
        ax.plot((0, 1), ends, color=colour, lw=1.3 if count == 1 else 2.8, zorder=1)
        if count > 1:
            ax.text(
                0.22, 0.78 * ends[0] + 0.22 * ends[1], f"×{count}", ha="center", va="center",
                fontsize=8.5, bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"},
            )  # fmt: skip
    box = {"boxstyle": "round,pad=0.35", "fc": PALE, "ec": GREY, "lw": 0.6}
    sides = (0, "right", heading, irreps, left_y), (1, "left", "sectors of N", sectors, right_y)
    for x, align, side, names, heights in sides:
        ax.annotate(side, (x, 0), ha=align, va="bottom", fontsize=9, color=GREY, **LITERAL)
        for name, y in zip(names, heights, strict=True):
            ax.text(x, y, name, ha=align, va="center", fontsize=9, bbox=box, **LITERAL)
    ax.set(xlim=(-0.75, 1.75), ylim=(1, -0.7 / max(*branching.shape, 3)))
    ax.set_axis_off()
