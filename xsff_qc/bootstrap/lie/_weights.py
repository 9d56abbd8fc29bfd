"""The plateaus, regrouped from sectors of N to points of the charge lattice."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import COARSE_ROUNDING, Ints, Reals
from xsff_qc.analysis import Constraints, Reply
from xsff_qc.symmetry import as_fraction


@dataclass(frozen=True, eq=False)
class WeightData:
    """What is known of n_E(q), the number of states with charges q at level E.

    Attributes:
        points: The charges q that occur, times ``denominator`` so that they are integers.
        content: By (point, sector), how many states of one multiplet of N have that charge.
        states: Σ_E n_E(q).
        heights: Σ_E n_E(q) n_E(q'), within ``tolerance``.
        distinct: Where two points are known to have different spectra.
        columns: Each n_E that exact spectra show.
    """

    points: Ints
    denominator: int
    content: Ints
    states: Reals
    plateau: Reals
    tolerance: Reals
    distinct: NDArray[np.bool_]
    columns: Ints

    @cached_property
    def _places(self) -> dict[tuple[int, ...], int]:
        return {tuple(point): place for place, point in enumerate(self.points.tolist())}

    def locate(self, points: Ints) -> Ints:
        """Return the index of each point, or −1 where no state has those charges."""
        return np.array([self._places.get(tuple(point), -1) for point in points.tolist()])

    def shift(self, step: Ints) -> Ints:
        """Return the matrix that takes n(q) to n(q + step)."""
        return (self.locate(self.points + step)[:, None] == np.arange(len(self.points))).astype(int)

    def stays_nonnegative(self, counting: Ints) -> bool:
        """Return whether ``counting`` @ n_E can be free of negative entries at every level."""
        products, slack = counting @ self.plateau, np.abs(counting) @ self.tolerance
        return bool(
            (counting @ self.columns.T >= 0).all()
            and (counting @ self.states >= -COARSE_ROUNDING).all()
            and (products >= -slack).all()
            and (products @ counting.T >= -slack @ np.abs(counting).T).all()
        )


def weight_data(constraints: Constraints) -> WeightData:
    """Sum the sectors that share a charge."""
    weights = [
        [tuple(map(as_fraction, weight)) for weight in sector]
        for sector in constraints.subgroup.weights
    ]
    vectors = np.array([column.multiplicities for column in constraints.columns], dtype=np.int64)
    vectors = vectors.reshape(-1, len(weights))
    benchmark, plateau = constraints.benchmark, constraints.plateau
    if constraints.columns:
        # Accidents only merge whole multiplets, which misleads no test here, so keep them.
        levels = np.array([column.levels for column in constraints.columns])
        benchmark, plateau = levels @ vectors, (vectors.T * levels) @ vectors
    charges = sorted({q for sector, r in zip(weights, benchmark, strict=True) if r for q in sector})
    denominator = math.lcm(*(value.denominator for q in charges for value in q))
    content = np.array([[sector.count(q) for sector in weights] for q in charges])

    alone = content * (content.sum(axis=1, keepdims=True) == 1)
    return WeightData(
        points=np.array([[int(value * denominator) for value in q] for q in charges]),
        denominator=denominator,
        content=content,
        states=content @ benchmark,
        plateau=content @ plateau @ content.T,
        tolerance=content @ constraints.tolerance @ content.T,
        distinct=alone @ (constraints.equivalent == Reply.NO) @ alone.T > 0,
        columns=vectors @ content.T,
    )
