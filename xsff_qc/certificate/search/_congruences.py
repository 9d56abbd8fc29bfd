"""Integer lattices, and linear equations for phases. A phase is in turns, so 1 is the same as 0."""

from collections.abc import Iterator
from fractions import Fraction
from math import lcm

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, FINE_ROUNDING, Ints, Reals
from xsff_qc.certificate._clock import CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.terms._site_basis import echelon

_LARGEST_ENTRY = 2**30


def _eliminate(
    rows: Ints, phases: Reals, columns: int, signs: np.ndarray | None = None
) -> tuple[list[tuple[int, Ints, float]], Ints]:
    """Run Euclid's algorithm down each of the first columns.

    Returns:
        Each pivot as (column, row, phase), and the rows that are left.
    """
    rows, phases, pivots = rows.copy(), phases.copy(), []
    for column in range(columns):
        live = np.flatnonzero(rows[:, column])
        if signs is not None and signs[column] and not len(live):
            pivots.append((column, 2 * np.eye(1, columns, column, dtype=np.int64)[0], 0.0))
        while len(live) > 1:
            best = live[abs(rows[live, column]).argmin()]
            others = live[live != best]
            times = np.rint(rows[others, column] / rows[best, column]).astype(np.int64)
            changed = rows[others] - np.outer(times, rows[best])
            if signs is not None:
                changed[:, signs] &= 1
            if abs(changed).max() > _LARGEST_ENTRY:
                raise CutShortError(
                    "precision-lost", "The phases' equations grew too large to solve exactly."
                )
            rows[others], phases[others] = changed, (phases[others] - times * phases[best]) % 1
            live = live[rows[live, column] != 0]
        for row in live:
            pivots.append((column, rows[row].copy(), float(phases[row])))
            rows[row] = 0
    return pivots, rows


def lattice_basis(vectors: Ints) -> Ints:
    """Return independent rows that span the same lattice."""
    pivots = _eliminate(vectors, np.zeros(len(vectors)), vectors.shape[1])[0]
    return np.array([row for _, row, _ in pivots], dtype=np.int64).reshape(-1, vectors.shape[1])


def split_lattice(basis: Ints, directions: Ints) -> tuple[Ints, Ints]:
    """Return a basis of a lattice in two parts. The second spans all orthogonal to some rows."""
    joined, count = np.hstack([basis @ directions.T, basis]), len(directions)
    pivots, rest = _eliminate(joined, np.zeros(len(joined)), count)
    along = np.array([row for _, row, _ in pivots], dtype=np.int64).reshape(-1, joined.shape[1])
    return along[:, count:], rest[rest.any(axis=1), count:]


def whole_rows(rows: Reals, tolerance: Tolerance = Tolerance()) -> Ints:
    """Return integer rows with the same span, which must be a rational one."""
    # Fractions with denominators up to n lie 1/n² apart, which must be well above the noise.
    result, most = [], max(4, round((10 * tolerance.entry) ** -0.5))
    for row in echelon(rows, tolerance)[0]:
        unit = lcm(*(Fraction(x).limit_denominator(most).denominator for x in set(row.round(9))))
        if unit > most**2 or abs(row - np.rint(row * unit) / unit).max() > tolerance.derived:
            raise CutShortError("precision-lost", "The charges' values could not be made exact.")
        result.append(np.rint(row * unit))
    return np.array(result, dtype=np.int64).reshape(-1, rows.shape[1])


class PhaseEquations:
    """The equations ``rows @ θ = φ`` modulo 1.

    The unknowns marked in ``signs`` are 0 or 1/2. They come last, so that the other unknowns are
    eliminated first and what is left is over GF(2).
    """

    def __init__(self, rows: Ints, signs: np.ndarray, weights: Reals) -> None:
        self._rows, self._signs, self._weights = np.where(signs, rows & 1, rows), signs, weights
        self._pivots = self._reduce(np.zeros(len(rows)))
        self._fit = np.linalg.pinv(self._rows[:, ~signs] * weights[:, None], FINE_ROUNDING)

    def _reduce(self, phases: Reals) -> list[tuple[int, Ints, float]]:
        return _eliminate(self._rows, phases, len(self._signs), self._signs)[0]

    def _substituted(
        self, pivots: list[tuple[int, Ints, float]], start: Reals, phases: Reals
    ) -> Reals:
        angles = start.copy()
        for column, row, phase in reversed(pivots):
            angles[column] = 0
            angles[column] = (phase - row @ angles) / row[column] % 1
            if self._signs[column]:
                angles[column] = round(2 * angles[column]) / 2
        # Elimination settles the whole turns. Least squares removes its rounding errors.
        misfit = (phases - self._rows @ angles + 0.5) % 1 - 0.5
        angles[~self._signs] += self._fit @ (self._weights * misfit)
        return angles

    def solve(self, phases: Reals) -> Reals:
        """Return a solution if there is any, and otherwise something else."""
        halves = np.rint(2 * phases) / 2
        exact = np.where(abs(phases - halves) < COARSE_ROUNDING, halves, phases)
        return self._substituted(self._reduce(exact), np.zeros(len(self._signs)), phases)

    def homogeneous(self) -> Iterator[Reals]:
        """For φ = 0, yield a generic solution connected to 0, then generators of the rest."""
        count, zeros = len(self._signs), np.zeros(len(self._rows))
        generic = np.random.default_rng(0).random(count) * ~self._signs
        yield self._substituted(self._pivots, generic, zeros)
        for index, (column, row, _) in enumerate(self._pivots):
            if abs(row[column]) > 1:
                start = np.eye(1, count, column)[0] / abs(row[column])
                yield self._substituted(self._pivots[:index], start, zeros)
