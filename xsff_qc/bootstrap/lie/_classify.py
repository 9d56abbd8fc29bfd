"""The names of a root system's Lie algebra, and of the group that acts faithfully."""

from dataclasses import dataclass
from fractions import Fraction
from math import prod

import networkx as nx
import numpy as np

from xsff_qc._base import Ints
from xsff_qc.bootstrap.lie._roots import RootSystem

_Central = tuple[Fraction, ...]
"""A central element x of the simply connected group. It acts as exp(2πi x · Dynkin labels)."""


@dataclass(frozen=True)
class _SimpleFactor:
    nodes: tuple[int, ...]
    cover: str

    @property
    def algebra(self) -> str:
        return self.cover.lower().replace("spin", "so")


def classify(system: RootSystem) -> tuple[str, str, str]:
    """Return the algebra, the global form, and the global form up to overall phases."""
    rank, points = len(system.simple), system.data.points
    cartan = np.array([[system.pairing(a.step, b) for b in system.simple] for a in system.simple])
    factors = _factors(cartan) if rank else []
    circles = int(np.linalg.matrix_rank(points - points[0])) - rank
    if not factors:
        circles = max(circles, 1)
    algebra = "+".join([factor.algebra for factor in factors] + ["u(1)"] * circles)
    if not factors:
        name = " x ".join(["U(1)"] * circles)
        return algebra, name, name

    centre, labels = _centre(cartan), system.labels
    kernel = _acting_trivially(centre, labels)
    phases = _acting_trivially(centre, labels - labels[0])
    semisimple = _quotient(factors, kernel)
    if not circles:
        return algebra, semisimple, _quotient(factors, phases)
    # A central element lies in the circles too if their charges alone fix its value.
    steps = np.array([root.step for root in system.simple])
    gaps = (points[:, None] - points).reshape(-1, points.shape[1])
    along_roots = np.isclose(gaps @ np.linalg.pinv(steps) @ steps, gaps).all(axis=1)
    label_gaps = np.unique((labels[:, None] - labels).reshape(-1, rank)[along_roots], axis=0)
    shared = len(_acting_trivially(centre, label_gaps)) // len(kernel)
    name = " x ".join([semisimple] + ["U(1)"] * circles)
    if name == f"SU({shared}) x U(1)":
        name = f"U({shared})"
    elif shared > 1:
        name = f"({name})/{_subgroup_name(shared)}"
    return algebra, name, name


def _factors(cartan: Ints) -> list[_SimpleFactor]:
    components = sorted(map(sorted, nx.connected_components(nx.from_numpy_array(cartan))))
    return [
        _SimpleFactor(tuple(nodes), _cover(cartan[np.ix_(nodes, nodes)])) for nodes in components
    ]


def _cover(cartan: Ints) -> str:
    """Name the simply connected group of a connected Dynkin diagram."""
    rank, determinant = len(cartan), round(np.linalg.det(cartan))
    if (cartan == cartan.T).all():
        if determinant == rank + 1:
            return f"SU({rank + 1})"
        return f"Spin({2 * rank})" if determinant == 4 else f"E{rank}"
    if determinant == 1:
        return "G2" if rank == 2 else "F4"
    # ⟨long, short^∨⟩ = −2, and in B_n the short root ends the diagram.
    short = np.argwhere(cartan == -2)[0, 1]
    return f"Spin({2 * rank + 1})" if np.count_nonzero(cartan[short]) == 2 else f"Sp({rank})"


def _centre(cartan: Ints) -> set[_Central]:
    determinant = round(np.linalg.det(cartan))
    adjugate = np.rint(np.linalg.inv(cartan) * determinant).astype(int)
    centre = {(Fraction(0),) * len(cartan)}
    for column in adjugate.T.tolist():
        centre = {
            tuple((x + Fraction(k * c, determinant)) % 1 for x, c in zip(old, column, strict=True))
            for old in centre
            for k in range(determinant)
        }
    return centre


def _acting_trivially(centre: set[_Central], labels: Ints) -> set[_Central]:
    return {x for x in centre if not (labels.astype(object) @ np.array(x) % 1).any()}


def _quotient(factors: list[_SimpleFactor], kernel: set[_Central]) -> str:
    parts = [{tuple(x[node] for node in factor.nodes) for x in kernel} for factor in factors]
    if prod(map(len, parts)) == len(kernel):
        return " x ".join(
            _simple_quotient(factor.cover, len(part))
            for factor, part in zip(factors, parts, strict=True)
        )
    covers = " x ".join(factor.cover for factor in factors)
    return "SO(4)" if covers == "SU(2) x SU(2)" else f"({covers})/{_subgroup_name(len(kernel))}"


def _simple_quotient(cover: str, order: int) -> str:
    if order == 1:
        return cover
    if cover == "SU(2)":
        return "SO(3)"
    if cover.startswith("Spin") and int(cover[5:-1]) % 2:
        return cover.replace("Spin", "SO")
    return f"{cover}/{_subgroup_name(order, cyclic=cover.startswith('SU'))}"


def _subgroup_name(order: int, *, cyclic: bool = False) -> str:
    squarefree = all(order % (p * p) for p in range(2, order))
    return f"Z{order}" if cyclic or squarefree else f"(a central subgroup of order {order})"


def global_form(
    cartan: Ints, weight: Ints, steps: Ints, neutral_steps: Ints, circles: int
) -> tuple[str, str, bool]:
    """Return the algebra, the group up to global phases, and whether it acts projectively.

    Args:
        cartan: The Cartan matrix of the semisimple part.
        weight: The Dynkin labels of one state.
        steps: Rows that span the differences of all states' labels.
        neutral_steps: The same, between states that the circles do not tell apart.
        circles: The number of U(1) factors.
    """
    factors = _factors(cartan)
    algebra = "+".join([factor.algebra for factor in factors] + ["u(1)"] * circles)
    centre = _centre(cartan)
    phases = _acting_trivially(centre, np.unique(steps, axis=0))
    name = " x ".join([_quotient(factors, phases)] + ["U(1)"] * circles)
    shared = len(_acting_trivially(centre, np.unique(neutral_steps, axis=0))) // len(phases)
    if name == f"SU({shared}) x U(1)":
        name = f"U({shared})"
    elif shared > 1:
        name = f"({name})/{_subgroup_name(shared)}"
    return algebra, name, _acting_trivially(phases, weight[None]) != phases
