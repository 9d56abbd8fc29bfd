"""Characters written exactly: −1, i, ω, (1+√5)/2, 2cos(2π/7)."""

import cmath
import math
from fractions import Fraction
from itertools import combinations, islice

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, ROUNDING, Complexes

_MOST_SUBSETS = 20_000


def character_text(characters: Complexes, order: int) -> tuple[tuple[str, ...], ...]:
    """Each value of the table of a ring with |G| = order. ω is exp(2πi/3), and ζn exp(2πi/n)."""
    known: dict[complex, str] = {}
    table = []
    for row in characters.tolist():
        keys = np.round(row, 6).tolist()
        for key, value in zip(keys, row, strict=True):
            if key not in known:
                conjugates = list(dict(zip(keys, row, strict=True)).values())
                known[key] = _exact(value, conjugates, order).replace("-", "−")
        table.append(tuple(known[key] for key in keys))
    return tuple(table)


def _exact(value: complex, row: list[complex], order: int) -> str:
    """``row`` holds the value's Galois conjugates, which are eigenvalues of the same matrix."""
    if _whole(value):
        return str(round(value.real))
    others = [other for other in row if abs(other - value) > COARSE_ROUNDING and not _whole(other)]
    return (
        _root_of_unity(value, order)
        or _quadratic(value, others)
        or _two_roots(value, order)
        or _sum_of_roots(value, order)
        or _polynomial_root(value, others)
    )


def _whole(value: complex) -> bool:
    return abs(value - round(value.real)) < COARSE_ROUNDING


def times(multiple: Fraction | int, symbol: str) -> str:
    """A multiple of a symbol, such as ``-2π/3``."""
    top = {1: "", -1: "-"}.get(multiple.numerator, str(multiple.numerator))
    return f"{top}{symbol}" + (f"/{multiple.denominator}" if multiple.denominator > 1 else "")


def square_factor(whole: int) -> tuple[int, int]:
    """The largest k and its r, with √whole = k√r."""
    outside = max(k for k in range(1, math.isqrt(whole) + 1) if whole % (k * k) == 0)
    return outside, whole // outside**2


def _turn(value: complex, order: int) -> Fraction | None:
    """The argument over 2π, in [0, 1), if it is a multiple of 1/order."""
    steps = cmath.phase(value) / math.tau * order
    return (
        Fraction(round(steps) % order, order)
        if abs(steps - round(steps)) < COARSE_ROUNDING
        else None
    )


def _root(count: int, turn: Fraction) -> str:
    """count × exp(2πi turn)."""
    if turn.denominator % 4 == 2 or turn == Fraction(3, 4):
        count, turn = -count, (turn + Fraction(1, 2)) % 1
    if not turn:
        return str(count)
    base = {3: "ω", 4: "i"}.get(turn.denominator, f"ζ{turn.denominator}")
    power = str(turn.numerator).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return times(count, base if turn.numerator == 1 else base + power)


def _root_of_unity(value: complex, order: int) -> str | None:
    turn = _turn(value, 2 * order)
    return _root(round(abs(value)), turn) if turn is not None and _whole(abs(value)) else None


def _quadratic(value: complex, others: list[complex]) -> str | None:
    other = next((x for x in others if _whole(value + x) and _whole(value * x)), None)
    if other is None:
        return None
    trace, square = round((value + other).real), round(((value - other) ** 2).real)
    factor, radicand = square_factor(abs(square))
    symbol = ("i" if square < 0 else "") + (f"√{radicand}" if radicand > 1 else "")
    if (value - other).real + (value - other).imag < 0:
        factor = -factor
    if trace % 2 or factor % 2:
        return f"({_sum([str(trace), times(factor, symbol)])})/2"
    return _sum([str(trace // 2), times(factor // 2, symbol)])


def _two_roots(value: complex, order: int) -> str | None:
    """k(ζ^a + ζ^b), which is a cosine if it is real."""
    for count in range(1, 5):
        if abs(value) >= 2 * count:
            continue
        spread = math.acos(abs(value) / (2 * count))
        first, second = (_turn(value * cmath.exp(s * 1j * spread), order) for s in (1, -1))
        if first is None or second is None:
            continue
        if abs(value.imag) > COARSE_ROUNDING:
            return _sum([_root(count, turn) for turn in sorted((first, second))])
        return f"{2 * count}cos({times(2 * min(first, second), 'π')})"
    return None


def _sum_of_roots(value: complex, order: int) -> str | None:
    """A sum of three or four roots of unity of small order, found by meeting in the middle."""
    for size in (size for size in range(5, 41) if order % size == 0):
        roots = np.append(np.exp(2j * np.pi * np.arange(size) / size), 0)
        a, b = np.triu_indices(size + 1)
        pairs = roots[a] + roots[b]
        for first, second in np.argwhere(np.abs(pairs[:, None] + pairs - value) < ROUNDING):
            picks = [a[first], b[first], a[second], b[second]]
            counts = np.bincount(picks)[:size].tolist()
            return _sum([_root(n, Fraction(k, size)) for k, n in enumerate(counts) if n])
    return None


def _polynomial_root(value: complex, others: list[complex]) -> str:
    subsets = (s for size in range(2, len(others) + 1) for s in combinations(others, size))
    near = f"{value.real:.4f}" + (
        f"{value.imag:+.4f}i" if abs(value.imag) > COARSE_ROUNDING else ""
    )
    for subset in islice(subsets, _MOST_SUBSETS):
        if _whole(value + sum(subset)):
            coefficients = np.poly([value, *subset])
            if np.abs(coefficients - coefficients.real.round()).max() < 10 * COARSE_ROUNDING:
                terms = [
                    times(c, "x" if power == 1 else f"x^{power}") if power else str(c)
                    for power, c in enumerate(np.rint(coefficients.real[::-1]).astype(int).tolist())
                    if c
                ]
                return f"root of {_sum(terms[::-1])} near {near}"
    return f"≈{near}"


def _sum(terms: list[str]) -> str:
    return "+".join(term for term in terms if term != "0").replace("+-", "-")
