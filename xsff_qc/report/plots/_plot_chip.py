"""The map of a chip, with the place and the fidelity of each copy."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.typing import ColorType

from xsff_qc._base import Reals
from xsff_qc.report._chip import REASONS
from xsff_qc.report.plots._style import COLOURS, GREY, INK, PALE, add_legend, key
from xsff_qc.verdict import Result

CHIP_SIZE = (8.0, 4.8)
_LEFT_OUT = {"uncalibrated": GREY, "noisy": COLOURS[1], "disagrees": COLOURS[3]}


def plot_chip(result: Result, *, ax: Axes) -> Axes:
    """Draw the qubits and their bonds, each copy in the colour of its fidelity or of its fate."""
    device = result.plateaus.device
    assert device is not None
    graph = nx.Graph(device.bonds)
    for copy in device.copies if not device.bonds else ():
        nx.add_path(graph, copy.qubits)
    where = _positions(graph)
    area = min(190, 30_000 / len(graph))
    fidelities = [copy.fidelity or 0 for copy in device.copies if not copy.left_out]
    low, high = min(fidelities) - 0.01, max(fidelities) + 0.01
    shades = ScalarMappable(Normalize(low, high), "viridis")

    def draw(part: nx.Graph, fill: ColorType, ink: str, width: float, layer: int) -> None:
        bonds = [(where[a], where[b]) for a, b in part.edges]
        ax.add_collection(LineCollection(bonds, colors=[fill], linewidths=width, zorder=layer))
        xs, ys = np.transpose([where[qubit] for qubit in part])
        ax.scatter(xs, ys, area, color=fill, zorder=layer)
        for qubit, x, y in zip(part, xs, ys, strict=True) if ink else ():
            ax.text(x, y, str(qubit), color=ink, size=6, ha="center", va="center_baseline")

    draw(graph, PALE, "", 2, 1)
    for copy in device.copies:
        shade = 0.0 if copy.left_out else ((copy.fidelity or 0) - low) / (high - low)
        fill = _LEFT_OUT[copy.left_out] if copy.left_out else shades.get_cmap()(shade)
        draw(graph.subgraph(copy.qubits), fill, INK if shade > 0.6 else "white", 5, 2)
    keys = [key("idle", color=PALE, marker="o", linestyle="")] + [
        key(REASONS[reason], color=_LEFT_OUT[reason], marker="o", linestyle="")
        for reason in sorted({copy.left_out for copy in device.copies if copy.left_out})
    ]
    add_legend(ax, keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(keys))
    ax.figure.colorbar(shades, ax=ax, shrink=0.8, label="Fidelity in the window")
    ax.set(aspect="equal", title=f"{len(fidelities)} of {len(device.copies)} copies kept")
    ax.set_axis_off()
    return ax


def _positions(graph: nx.Graph) -> dict[int, Reals]:
    """Lay a chip out by its bonds, since a backend gives no coordinates. Its long side is level."""
    if not nx.is_connected(graph):
        side = int(np.ceil(np.sqrt(len(graph))))
        return {q: np.array([k % side, -(k // side)]) for k, q in enumerate(sorted(graph))}
    # From the classical scaling of the distances, the springs settle without folding the chip.
    squares = nx.floyd_warshall_numpy(graph) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    sizes, axes = np.linalg.eigh(-centred)
    start = (axes * np.sqrt(sizes.clip(0)))[:, :-3:-1]
    return dict(nx.kamada_kawai_layout(graph, pos=dict(zip(graph, start, strict=True))))
