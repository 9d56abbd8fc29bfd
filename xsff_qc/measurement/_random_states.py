"""A finite 2-design of states for any number of levels q.

The states are the q basis states, of total weight 1/(q + 1), and the p² states
Σ_j exp(2πi (aj + bj²)/p) |j⟩ / √q, with p the smallest odd prime that is at least q. A qutrit
gets its four mutually unbiased bases, and a qubit its six stabiliser states.
"""

import math
from functools import cache
from itertools import count

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals, stream

AXES = "XYZ"
"""Qubit state k has the axis ``AXES[k // 2]`` and the eigenvalue (−1)^k."""

_ROOT = math.sqrt(0.5)
_STABILISER_STATES = np.array(
    [[_ROOT, phase * _ROOT] for phase in (1, -1, 1j, -1j)] + [[1, 0], [0, 1]], dtype=np.complex128
)


@cache
def design_probabilities(dimension: int) -> Reals:
    """Return the probability of each state."""
    if dimension == 2:
        return np.full(6, 1 / 6)
    flat = _odd_prime(dimension) ** 2
    return np.repeat([1 / dimension, dimension / flat], [dimension, flat]) / (dimension + 1)


def design_states(dimension: int, choices: Ints) -> Complexes:
    """Return the chosen states, one a row."""
    if dimension == 2:
        return _STABILISER_STATES[choices]
    prime, j = _odd_prime(dimension), np.arange(dimension)
    a, b = np.divmod(choices[:, None] - dimension, prime)
    roots = np.exp(2j * np.pi * np.arange(prime) / prime) / math.sqrt(dimension)
    states = np.where(
        choices[:, None] < dimension, choices[:, None] == j, roots[(a + b * j) * j % prime]
    )
    return states if dimension == 3 else states @ _generic_frame(dimension)


@cache
def _odd_prime(dimension: int) -> int:
    return next(n for n in count(max(dimension, 3)) if all(n % k for k in range(2, n)))


@cache
def _generic_frame(dimension: int) -> Complexes:
    """Return a fixed unitary, under which a design stays one.

    Basis states often lie in one sector of N and return far more often than the rest, so that
    their rare draws would dominate the variance.
    """
    real, imaginary = stream(0, "frame", dimension).normal(size=(2, dimension, dimension))
    frame, triangle = np.linalg.qr(real + 1j * imaginary)
    return np.asarray(frame * np.sign(np.diag(triangle)))
