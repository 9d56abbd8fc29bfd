"""The sizes below which a computed number is the rounding error of a zero."""

DUST = 1e-14
"""Relative to the largest entry, after a few products of exact entries."""

ROUNDING = 1e-9
"""For numbers of order one, after long sums."""

COARSE_ROUNDING = 1e-6
"""For numbers of order one, after an eigenproblem or a fit."""
