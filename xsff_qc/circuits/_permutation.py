"""Permutations of the states of n qubits, as 2n − 1 flips of one qubit each (a Beneš network)."""

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.circuits._diagonal import diagonal_ops
from xsff_qc.circuits._ops import Op, filled, op


def permutation_ops(images: Ints, *, controlled: bool) -> tuple[list[Op], Complexes]:
    """Synthesise |k⟩ → phases[k] |images[k]⟩, and return the phases, which are chosen here.

    If controlled, it acts where one more qubit, the last, is 1.
    """
    states = np.arange(len(images))
    ops, phases, places = [], np.ones(len(images), dtype=np.complex128), states
    for qubit, flips in _flips(images, 0):
        if flips.any():
            # exp(−iπX/2) = −iX needs half the gates of X.
            signs = flips * (1.0 - 2 * (states >> qubit & 1))
            signs = np.concatenate([0 * signs, signs]) if controlled else signs
            core, weights = diagonal_ops([len(signs)], signs[None])
            ops += [op("h", qubit), *filled(core, np.pi / 2 * weights[0]), op("h", qubit)]
            phases *= (-1j) ** flips[places]
            places = places ^ flips[places] << qubit
    return ops, phases


def _flips(images: Ints, qubit: int) -> list[tuple[int, Ints]]:
    """Return each qubit to flip, and on which states. The lower qubits are already in place."""
    states, bit = np.arange(len(images)), 1 << qubit
    if 2 * bit == len(images):
        return [(qubit, (states ^ images) >> qubit)]
    # Send states that differ in this qubit alone, before or after, through different halves.
    sources, halves = np.argsort(images), np.full(len(images), -1)
    for start in states:
        state = start
        while halves[state] < 0:
            halves[state], halves[state ^ bit] = 0, 1
            state = sources[images[state ^ bit] ^ bit]
    first, last = halves ^ states >> qubit & 1, halves ^ images >> qubit & 1
    middle = np.empty_like(images)
    middle[states ^ first << qubit] = images ^ last << qubit
    return [(qubit, first), *_flips(middle, qubit + 1), (qubit, last[sources])]
