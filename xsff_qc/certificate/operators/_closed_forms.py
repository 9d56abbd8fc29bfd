"""Numbers that are exactly a root of a small fraction times a root of unity."""

import cmath
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from xsff_qc._base import DUST, ROUNDING, Complexes
from xsff_qc.bootstrap import square_factor, times

_MAX_DENOMINATOR = 240
"""A random number is this close to such a fraction once in about 30,000 times."""


def as_fraction(value: float) -> Fraction | None:
    """Return the small fraction that a number is, up to rounding."""
    fraction = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
    return fraction if abs(fraction - value) < ROUNDING else None


@lru_cache(maxsize=4096)
def _polar(value: complex) -> tuple[Fraction, Fraction] | None:
    """Return the squared modulus and the phase in turns."""
    if abs(value) < ROUNDING:
        return Fraction(0), Fraction(0)
    square, turns = as_fraction(abs(value) ** 2), as_fraction(cmath.phase(value) / (2 * math.pi))
    return None if not square or turns is None else (square, turns % 1)


def _value(square: Fraction, turns: Fraction) -> complex:
    quarters = 4 * turns
    phase = 1j ** int(quarters) if quarters.denominator == 1 else cmath.exp(2j * math.pi * turns)
    return math.sqrt(square) * phase


def snapped(matrix: Complexes) -> Complexes:
    """Return a matrix with exact entries if all have them, and otherwise with exact zeros."""
    if abs(matrix).max() < DUST:  # as on most sites of a local charge
        return np.zeros(matrix.shape, dtype=np.complex128)
    found = []
    for entry in matrix.round(11).ravel().tolist():
        if (polar := _polar(entry)) is None:
            real, imag = (part * (abs(part) > DUST) for part in (matrix.real, matrix.imag))
            return np.asarray(real + 1j * imag + 0.0)
        found.append(_value(*polar))
    return np.array(found, dtype=np.complex128).reshape(matrix.shape) + 0.0


def _root(square: Fraction) -> str:
    outside, inside = square_factor(square.numerator * square.denominator)
    factor = Fraction(outside, square.denominator)
    if inside == 1:
        return str(factor)
    return f"1/√{inside}" if square.numerator == outside == 1 else times(factor, f"√{inside}")


def times_pi(multiple: Fraction) -> str:
    """Return a multiple of π, such as ``-2π/3``."""
    return times(multiple, "π")


def spelled(value: complex) -> str:
    """Return a number in closed form if it has one, and otherwise to four digits."""
    value = complex(round(value.real, 11), round(value.imag, 11))
    if abs(value) > 1e3 or (polar := _polar(value)) is None:
        if abs(value.imag) < ROUNDING:
            return f"{value.real:.4g}"
        return f"{value.real:.4g}{value.imag:+.4g}i" if value.real else f"{value.imag:.4g}i"
    square, turns = polar
    if not square:
        return "0"
    size = _root(square)
    if turns.denominator <= 2:
        return f"-{size}" if turns else size
    phase = f"e^({times(2 * (turns - round(turns)), 'πi')})"
    phase = {Fraction(1, 4): "i", Fraction(3, 4): "-i"}.get(turns, phase)
    return phase + size[1:] if size == "1" or size.startswith("1/") else f"{phase}·{size}"
