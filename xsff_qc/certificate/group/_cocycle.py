"""The global phases by which product operations fail to multiply as their group does."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes, Ints, Reals
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.search._congruences import PhaseEquations
from xsff_qc.certificate.search._site_map import stacked
from xsff_qc.certificate.terms._invariants import KeptStates, digit_starts
from xsff_qc.models import Operation, Space, parities


def _no_turn(tolerance: Tolerance) -> float:
    return max(COARSE_ROUNDING, tolerance.entry)


class ProductStates:
    """Applies operations to one kept state. It stays a product, so any size will do."""

    def __init__(
        self,
        space: Space,
        states: KeptStates,
        operations: Sequence[Operation],
        tolerance: Tolerance = Tolerance(),
    ) -> None:
        self._zero = _no_turn(tolerance)
        digits = np.flatnonzero(states.first) - digit_starts(space.dimensions)[:-1]
        self._start = np.eye(max(space.dimensions), dtype=np.complex128)[digits]
        odd = stacked([np.diag(parities(space, j)) for j in range(len(digits))], 0)
        self._odd = odd.real.sum(axis=2)
        factored = (operation.factored() for operation in operations)
        self._factors = [(stacked(local), np.array(images)) for local, images in factored]

    def _apply(self, index: int, state: Complexes) -> Complexes:
        stack, permutation = self._factors[index]
        turned = (stack @ state[:, :, None])[:, :, 0]
        targets = permutation[(abs(turned) ** 2 * self._odd).sum(axis=1) > 0.5]
        turned[0] *= (-1) ** np.triu(targets[:, None] > targets).sum()
        return np.asarray(turned[np.argsort(permutation)])

    @staticmethod
    def _turns(bra: Complexes, ket: Complexes) -> float:
        return float(np.angle((bra.conj() * ket).sum(axis=1).prod()) / (2 * np.pi))

    def commute(self, first: int, second: int) -> bool:
        """Return whether two operations, which commute up to a phase, do so exactly."""
        one, other = (
            self._apply(a, self._apply(b, self._start))
            for a, b in itertools.permutations((first, second))
        )
        return abs(self._turns(one, other)) < self._zero

    def relations(self, steps: Ints) -> tuple[Ints, Reals]:
        """Return how often each generator occurs in each relation, and the phase that it leaves.

        ``steps`` is the index of g·x by (x, g), with the elements in the order of their discovery.
        """
        unit = np.eye(steps.shape[1], dtype=np.int64)
        states, counts, rows, turns = [self._start], [0 * unit[0]], [], []
        for (element, generator), product in np.ndenumerate(steps):
            state = self._apply(generator, states[element])
            count = counts[element] + unit[generator]
            if product == len(states):
                states.append(state)
                counts.append(count)
            else:
                rows.append(count - counts[product])
                turns.append(self._turns(states[product], state))
        return np.array(rows), np.array(turns)


def closing_phases(
    rows: Ints, turns: Reals, orders: Iterable[int] = (1,), tolerance: Tolerance = Tolerance()
) -> Reals | None:
    """Return generators' phases that leave only n-th roots of 1, for the first n that has any."""
    equations = None
    for n in orders:
        if abs(n * turns - np.rint(n * turns)).max() < ROUNDING:
            return np.zeros(rows.shape[1])
        signs = np.zeros(rows.shape[1], dtype=np.bool_)
        equations = equations or PhaseEquations(rows, signs, np.ones(len(rows)))
        phases = equations.solve(-n * turns % 1) / n
        left = n * (rows @ phases + turns)
        if abs(left - np.rint(left)).max() < _no_turn(tolerance):
            return phases
    return None
