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
    """A simply connected group, such as SU(3) or E6, and its nodes in the Dynkin diagram."""

    nodes: tuple[int, ...]
    family: str
    size: int

    @property
    def cover(self) -> str:
        exceptional = self.family in ("E", "F", "G")
        return f"{self.family}{self.size}" if exceptional else f"{self.family}({self.size})"

    def quotient(self, order: int) -> str:
        if order == 1:
            return self.cover
        if (self.family, self.size) == ("SU", 2):
            return "SO(3)"
        if self.family == "Spin" and self.size % 2:
            return f"SO({self.size})"
        return f"{self.cover}/{_subgroup_name(order, cyclic=self.family == 'SU')}"


def classify(system: RootSystem) -> tuple[str, str, str]:
    """Return the algebra, the global form, and the global form up to overall phases."""
    rank, points, labels = len(system.simple), system.data.points, system.labels
    circles = int(np.linalg.matrix_rank(points - points[0])) - rank
    if not rank:
        name = " x ".join(["U(1)"] * max(circles, 1))
        return "+".join(["u(1)"] * max(circles, 1)), name, name
    cartan = np.array([[system.pairing(a.step, b) for b in system.simple] for a in system.simple])
    if not circles:
        algebra, name, _ = global_form(cartan, labels[0], labels, labels, 0)
        gaps = labels - labels[0]
        return algebra, name, global_form(cartan, labels[0], gaps, gaps, 0)[1]
    steps = np.array([root.step for root in system.simple])
    gaps = (points[:, None] - points).reshape(-1, points.shape[1])
    along_roots = np.isclose(gaps @ np.linalg.pinv(steps) @ steps, gaps).all(axis=1)
    neutral = (labels[:, None] - labels).reshape(-1, rank)[along_roots]
    algebra, name, _ = global_form(cartan, labels[0], labels, neutral, circles)
    return algebra, name, name


def _factors(cartan: Ints) -> list[_SimpleFactor]:
    components = sorted(map(sorted, nx.connected_components(nx.from_numpy_array(cartan))))
    return [
        _SimpleFactor(tuple(nodes), *_cover(cartan[np.ix_(nodes, nodes)])) for nodes in components
    ]


def _cover(cartan: Ints) -> tuple[str, int]:
    """Name the simply connected group of a connected Dynkin diagram."""
    rank, determinant = len(cartan), round(np.linalg.det(cartan))
    if (cartan == cartan.T).all():
        if determinant == rank + 1:
            return "SU", rank + 1
        return ("Spin", 2 * rank) if determinant == 4 else ("E", rank)
    if determinant == 1:
        return "G" if rank == 2 else "F", rank
    # ⟨long, short^∨⟩ = −2, and in B_n the short root ends the diagram.
    short = np.argwhere(cartan == -2)[0, 1]
    return ("Spin", 2 * rank + 1) if np.count_nonzero(cartan[short]) == 2 else ("Sp", rank)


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
        return " x ".join(map(_SimpleFactor.quotient, factors, map(len, parts)))
    covers = " x ".join(factor.cover for factor in factors)
    return "SO(4)" if covers == "SU(2) x SU(2)" else f"({covers})/{_subgroup_name(len(kernel))}"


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
        steps: Rows that span the differences of all states' labels. The labels themselves give
            the group with its phases.
        neutral_steps: The same, between states that the circles do not tell apart.
        circles: The number of U(1) factors.
    """
    factors = _factors(cartan)
    simple = [factor.cover.lower().replace("spin", "so") for factor in factors]
    algebra = "+".join(simple + ["u(1)"] * circles)
    centre = _centre(cartan)
    phases = _acting_trivially(centre, np.unique(steps, axis=0))
    name = " x ".join([_quotient(factors, phases)] + ["U(1)"] * circles)
    # A central element lies in the circles too if their charges alone fix its value.
    shared = len(_acting_trivially(centre, np.unique(neutral_steps, axis=0))) // len(phases)
    if name == f"SU({shared}) x U(1)":
        name = f"U({shared})"
    elif shared > 1:
        name = f"({name})/{_subgroup_name(shared)}"
    return algebra, name, _acting_trivially(phases, weight[None]) != phases
