"""Entries typed to a few digits. Left alone, 0.7071 for 1/√2 would split a degeneracy.

Only a typed number is restored, only to a value that no decimal spells, and only if the model's
numbers stay equal or different as they were.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xsff_qc._base import DUST, Complexes, Ints, Reals

NumberKind = Literal["entry", "angle", "either"]

_FULL = 15
"""A float with this many significant digits is taken to be exact."""

_SINGLE_ROUNDING = 2.0**-24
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


def sizes_of(numbers: ArrayLike) -> Reals:
    """Return the distinct sizes of the real and imaginary parts, in increasing order."""
    values = np.asarray(numbers, dtype=np.complex128).ravel()
    return np.unique(np.abs([values.real, values.imag]))


def array_numbers(value: Any) -> Iterator[float]:
    """Yield the sizes of all that nested tables hold in arrays, and so was not typed."""
    if hasattr(value, "tocoo"):
        value = value.tocoo().data
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "fc":
        yield from sizes_of(value).tolist()
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from array_numbers(item)


class _Seen(NamedTuple):
    """The sizes of the numbers at one place, and the exact value of those that look rounded."""

    of_symmetry: bool
    sizes: Reals
    readings: dict[float, float]


def _of_symmetry(place: str) -> bool:
    """N is checked against the terms, so no number of its own can make them more symmetric."""
    return place.partition(".")[0] == "symmetry"


@dataclass
class Rounding:
    """Makes rounded entries exact where that is unambiguous, and keeps a note of each doubt.

    Attributes:
        error: The largest relative error of entries that look rounded and were left as written.
        as_written: Sizes that are never restored.
        disputed: What `disputes` gave on an earlier reading of the same tables.
        snap: Read 0.9999 as 1 too, as the formats 1 and 2 of a protocol do.
        changes: Each place and size that was restored, with its new value.
    """

    enabled: bool = True
    notes: list[str] = field(default_factory=list)
    error: float = 0.0
    as_written: set[float] = field(default_factory=set)
    disputed: frozenset[tuple[bool, float]] = frozenset()
    snap: bool = False
    changes: dict[tuple[str, float], float] = field(default_factory=dict)
    _seen: list[_Seen] = field(default_factory=list)

    def note(self, text: str) -> None:
        """Keep a note, once."""
        if text not in self.notes:
            self.notes.append(text)

    def see(self, numbers: ArrayLike, place: str) -> None:
        """Record computed numbers, onto which no other may be restored."""
        self._seen.append(_Seen(_of_symmetry(place), sizes_of(numbers), {}))

    def withheld(self) -> list[float]:
        """Return the sizes that only ``as_written`` keeps from being restored."""
        return sorted({size for seen in self._seen for size in seen.readings} & self.as_written)

    def disputes(self) -> frozenset[tuple[bool, float]]:
        """Return the sizes that must stay, because of another number in the model.

        That is a different number that is as near to the exact value, or an equal one that stays.
        """
        disputed = {
            (_of_symmetry(at), size) for at, size in self.changes if size in self.as_written
        }
        for side in {seen.of_symmetry for seen in self._seen if seen.readings}:
            places = [seen for seen in self._seen if seen.of_symmetry == side]
            pairs = {(s, seen.readings.get(s, s)) for seen in places for s in seen.sizes.tolist()}
            before, after = np.array(list(pairs)).T
            for size, exact in {pair for seen in places for pair in seen.readings.items()}:
                alike = np.abs(after - exact) < 10.0 ** -int(_decimals(np.array([size]))[0])
                if (alike & ((before != size) | (after != exact))).any():
                    disputed.add((side, size))
        return frozenset(disputed)

    def scalar(self, value: float, place: str, kind: NumberKind = "entry") -> float:
        """Restore a parameter. One that is near no simple value is the user's free choice."""
        return float(self.restore(np.array([value], complex), place, kind, free=True)[0].real)

    def restore(
        self, entries: Complexes, place: str, kind: NumberKind = "entry", *, free: bool = False
    ) -> Complexes:
        """Return the entries made exact, if each that looks rounded is near one simple value.

        If only some are, those are likely chance hits, and nothing changes.
        """
        if not self.enabled:
            return entries
        sizes, side = sizes_of(entries), _of_symmetry(place)
        sizes = sizes[sizes > DUST * sizes.max(initial=0)]
        found = self._readings(sizes, place, kind, free) if sizes.size else {}
        self._seen.append(_Seen(side, sizes, {size: exact for size, (exact, _) in found.items()}))
        held = [size for size in found if size in self.as_written or (side, size) in self.disputed]
        if held:
            self._hold({size: found.pop(size)[1] for size in held}, place, sizes[-1])
        if not found:
            return entries
        parts = np.stack([entries.real, entries.imag])
        for size, (exact, _) in found.items():
            parts = np.where(np.abs(parts) == size, np.sign(parts) * exact, parts)
            self.changes[place, size] = exact
        readings = ", ".join(f"{size} as {name}" for size, (_, name) in found.items())
        change = max(abs(exact - size) for size, (exact, _) in found.items())
        self.note(f"{place}: read the rounded {readings}, a change of at most {change:.1e}.")
        return np.asarray(parts[0] + 1j * parts[1], dtype=np.complex128)

    def _readings(
        self, sizes: Reals, place: str, kind: NumberKind, free: bool
    ) -> dict[float, tuple[float, str]]:
        """Return the value and the name that each rounded size stands for, or note the doubt."""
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
        if not free and _is_single_precision(sizes):
            self.error = max(self.error, _SINGLE_ROUNDING)
            self.note(
                f"{place}: the entries have single precision and are taken as given. Errors of "
                f"{_SINGLE_ROUNDING:.0e} can split a degeneracy: compute them in double precision."
            )
            return {}
        found = {}
        for i in rounded:
            if not (match := _exact_value(sizes[i], decimals[i], digits[i], kind)):
                if not free:
                    self._leave(place, int(np.median(decimals[rounded])), sizes[-1])
                return {}
            # Whoever means 1 types 1, so 0.9999 is meant too.
            if self.snap or round(match[0], 3) != match[0]:
                found[float(sizes[i])] = match
        return found

    def _hold(self, names: dict[float, str], place: str, largest: float) -> None:
        decimals = int(_decimals(np.array(list(names))).min())
        self.error = max(self.error, float(0.5 * 10.0**-decimals / largest))
        pairs = ", ".join(f"{size} (not {name})" for size, name in names.items())
        self.note(
            f"{place}: {pairs} is taken as written. If it is rounded, it can split a degeneracy "
            "and so hide a symmetry: give the exact value."
        )

    def _leave(self, place: str, decimals: int, largest: float) -> None:
        error = 0.5 * 10.0**-decimals
        self.error = max(self.error, float(error / largest))
        self.note(
            f"{place}: the entries have {decimals} decimals and are taken as written. If they are "
            f"rounded, errors of {error:.0e} can split a degeneracy and so hide a symmetry: "
            "give 16 digits, or exact expressions."
        )


def _is_single_precision(sizes: Reals) -> bool:
    """Whether all fit in the 24 bits of single precision, and some need nearly all of them."""
    fractions = np.frexp(sizes)[0]
    return not (fractions * 2**24 % 1).any() and bool((fractions * 2**20 % 1).any())
