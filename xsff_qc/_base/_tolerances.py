"""The sizes below which a computed number is the rounding error of a zero."""

import math

DUST = 1e-14
"""Relative to the largest entry, after a few products of exact entries."""

FINE_ROUNDING = 1e-12
"""For numbers of order one, after products of small matrices whose entries were computed."""

INPUT_ROUNDING = 1e-10
"""How far a user's operators may be from Hermitian, unitary or commuting, relative to their size.

It forgives entries that another program computed, and is far below any breaking that is meant.
"""

ROUNDING = 1e-9
"""For numbers of order one, after long sums."""

COARSE_ROUNDING = 1e-6
"""For numbers of order one, after an eigenproblem or a fit."""


def decimals(tolerance: float) -> int:
    """Return the decimal places to round to, so that numbers this close become equal."""
    return round(-math.log10(tolerance))
