"""Entries typed to a few digits. Left alone, 0.7071 for 1/√2 would split a degeneracy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Literal

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals

NumberKind = Literal["entry", "angle", "either"]

_FULL = 15
"""A float with this many significant digits is taken to be exact."""

_TWO_DIGIT_SUSPECTS = (0.33, 0.58, 0.67, 0.71, 0.87, 1.41, 1.73)
_ANGLE_SUSPECTS = (0.52, 0.78, 0.79, 1.05, 1.57, 3.14)


def _multiples(
    value: float, name: str, numerators: range, denominators: Sequence[int]
) -> dict[float, str]:
    spelled = {}
    for top, bottom in sorted({(p, q) for p in numerators for q in denominators}):
        if math.gcd(top, bottom) == 1:
            above = "*".join(filter(None, [str(top) if top > 1 else "", name])) or "1"
            spelled[top * value / bottom] = above + (f"/{bottom}" if bottom > 1 else "")
    return spelled


@cache
def _simple_values(kind: NumberKind, many: bool) -> dict[float, str]:
    """The values that people round. Few are allowed for three digits, where chance hits abound."""
    tops, bottoms = (range(1, 9), range(1, 13)) if many else (range(1, 4), (1, 2, 3, 4, 6))
    values: dict[float, str] = {}
    if kind != "entry":
        values |= _multiples(math.pi, "pi", range(1, 12), range(1, 13 if many else 7))
    if kind != "angle":
        values |= _multiples(1.0, "", range(1, 25), bottoms)
        for square in (2, 3, 5, 6, 7, 10) if many else (2, 3, 6):
            values |= _multiples(math.sqrt(square), f"sqrt({square})", tops, bottoms)
        for n in (5, 7, 8, 9, 10, 12, 14, 16, 18) if many else (5, 10):
            for k in (k for k in range(1, (n + 1) // 2) if math.gcd(k, n) == 1):
                cosine = math.cos(k * math.pi / n)
                name = f"cos({k}*pi/{n})" if k > 1 else f"cos(pi/{n})"
                values |= {cosine: name, 2 * cosine: f"2*{name}"}
    return values


def _decimals(values: Reals) -> Ints:
    """Count the decimals that each positive value needs."""
    decimals = np.full(len(values), 40)
    for count in range(22, -1, -1):
        decimals[np.round(np.minimum(values, 1e15), count) == values] = count
    return np.where(values >= 1e15, 0, decimals)


def _exact_value(
    value: float, decimals: int, digits: int, kind: NumberKind
) -> tuple[float, str] | None:
    """Return the one simple value that rounds, or is cut off, to ``value``."""
    unit = 10.0**-decimals
    for many in (False, True)[: 1 + (digits > 3)]:
        simple = _simple_values(kind, many).items()
        matches = [(exact, name) for exact, name in simple if -0.51 < (exact - value) / unit < 1]
        if matches:
            return matches[0] if len(matches) == 1 else None
    return None


@dataclass
class Rounding:
    """Makes rounded entries exact where that is unambiguous, and keeps a note of each doubt.

    Attributes:
        error: The largest relative error of entries that look rounded and were left as written.
    """

    enabled: bool = True
    notes: list[str] = field(default_factory=list)
    error: float = 0.0

    def note(self, text: str) -> None:
        """Keep a note, once."""
        if text not in self.notes:
            self.notes.append(text)

    def scalar(self, value: float, place: str, kind: NumberKind = "entry") -> float:
        """Restore a parameter. One that is near no simple value is the user's free choice."""
        return float(self.restore(np.array([value], complex), place, kind, free=True)[0].real)

    def restore(
        self, entries: Complexes, place: str, kind: NumberKind = "entry", *, free: bool = False
    ) -> Complexes:
        """Return the entries made exact, if each that looks rounded is near one simple value.

        If only some are, those are likely chance hits, and nothing changes.
        """
        parts = np.stack([entries.real, entries.imag])
        sizes = np.unique(np.abs(parts))
        sizes = sizes[sizes > 1e-14 * sizes.max(initial=0)]
        if not self.enabled or not sizes.size:
            return entries
        decimals = _decimals(sizes)
        digits = decimals + np.floor(np.log10(sizes)).astype(int) + 1
        # Among many full-length floats, a few end early by chance.
        longest = 8 if (digits >= _FULL).any() else _FULL - 1
        looks_rounded = (decimals >= 3) & (digits >= 3) & (digits <= longest)
        rounded = [
            i for i in np.flatnonzero(looks_rounded) if Fraction(sizes[i]).denominator > 1024
        ]
        suspects = _ANGLE_SUSPECTS if kind == "angle" else _TWO_DIGIT_SUSPECTS
        doubtful = [str(size) for size in suspects if size in sizes]
        if doubtful and not rounded:
            self.note(
                f"{place}: {', '.join(doubtful)} is taken as written. If it is rounded, it can "
                'split a degeneracy: write the exact value, such as "1/sqrt(2)" or "pi/4".'
            )
        found: dict[float, tuple[float, str]] = {}
        for i in rounded:
            if match := _exact_value(sizes[i], decimals[i], digits[i], kind):
                found[float(sizes[i])] = match
                continue
            if not free:
                self._leave(place, int(np.median(decimals[rounded])), sizes[-1])
            return entries
        if not found:
            return entries
        for size, (exact, _) in found.items():
            parts = np.where(np.abs(parts) == size, np.sign(parts) * exact, parts)
        readings = ", ".join(f"{size} as {name}" for size, (_, name) in found.items())
        change = max(abs(exact - size) for size, (exact, _) in found.items())
        self.note(f"{place}: read the rounded {readings}, a change of at most {change:.1e}.")
        return np.asarray(parts[0] + 1j * parts[1], dtype=np.complex128)

    def _leave(self, place: str, decimals: int, largest: float) -> None:
        error = 0.5 * 10.0**-decimals
        self.error = max(self.error, float(error / largest))
        self.note(
            f"{place}: the entries have {decimals} decimals and are taken as written. If they are "
            f"rounded, errors of {error:.0e} can split a degeneracy and so hide a symmetry: "
            "give 16 digits, or exact expressions."
        )
