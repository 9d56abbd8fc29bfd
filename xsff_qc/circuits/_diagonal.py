"""Diagonal unitaries as CX networks that pass through parities, with an Rz on each.

A parity is a bit mask s, standing for the product Z_s. Phases on unused levels are free, which
leaves a choice of parities. Up to four qubits the choice and the network are the shortest that
a line of qubits allows.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.circuits._encoding import qubits_for, used_indices
from xsff_qc.circuits._ops import TOLERANCE, Op, op, slot

_Network = tuple[tuple[int, int], ...]
"""CX gates, each as (control, target)."""

_SEARCH_WIDTH = 4
_SEARCH_LENGTH = 14


def diagonal_ops(dimensions: Sequence[int], functions: Reals) -> tuple[list[Op], Reals]:
    """Synthesise exp(−i Σ_m θ_m f_m) on adjacent registers.

    Args:
        dimensions: The levels of each register.
        functions: f_m, by m and by basis state in Kronecker order.

    Returns:
        The sequence, and the matrix ``weights`` for which its values are ``θ @ weights``.
    """
    width, used = qubits_for(*dimensions), used_indices(dimensions)
    scales = np.abs(functions).max(axis=1, keepdims=True)
    scales[scales == 0] = 1
    targets = (functions / scales).T
    found = _search_line(width, used, targets) if width <= _SEARCH_WIDTH else None
    # The parities with the used levels' own masks are a basis of the functions on those levels.
    network, parities = found or (None, used.tolist())
    signs = parity_signs(used, parities)
    if len(parities) != len(used):  # then by the normal equations
        signs, targets = signs.T @ signs, signs.T @ targets
    solution = np.linalg.solve(signs, targets)
    angles = {
        parity: 2 * row * scales[:, 0]
        for parity, row in zip(parities, solution, strict=True)
        if parity and np.abs(row).max() > TOLERANCE
    }
    if network is None:
        network = min(_ladders(list(angles)), _gray_stars(list(angles)), key=len)

    ops, weights = [], []
    held = [1 << qubit for qubit in range(width)]
    for control, target in (*((None, qubit) for qubit in range(width)), *network):
        if control is not None:
            held[target] ^= held[control]
            ops.append(op("cx", control, target))
        if held[target] in angles:
            ops.append(slot(target))
            weights.append(angles.pop(held[target]))
    return ops, np.reshape(weights, (-1, len(functions))).T


def parity_signs(states: Ints, parities: Sequence[int] | Ints) -> Reals:
    """Return the eigenvalue of Z_s, by state and parity s."""
    return 1.0 - 2.0 * (np.bitwise_count(states[:, None] & np.asarray(parities)) & 1)


def _search_line(width: int, used: Ints, targets: Reals) -> tuple[_Network, list[int]] | None:
    """Return the shortest network on a line that suffices, and independent parities of it."""

    def suffice(parities: list[int]) -> bool:
        signs = parity_signs(used, parities)
        return bool(np.abs(signs @ np.linalg.lstsq(signs, targets)[0] - targets).max() < TOLERANCE)

    for length in range(0, _SEARCH_LENGTH + 1):
        for visited, network in _round_trips(width, length).items():
            parities = [parity for parity in range(2**width) if visited >> parity & 1]
            if suffice(parities):
                for parity in parities[:0:-1]:
                    fewer = [other for other in parities if other != parity]
                    parities = fewer if suffice(fewer) else parities
                return network, parities
    return None


@cache
def _walks(width: int, length: int) -> dict[tuple[int, ...], dict[int, _Network]]:
    """Return networks on a line, by the parities that they end on and the set that they visit."""
    if length == 0:
        start = tuple(1 << qubit for qubit in range(width))
        return {start: {sum(1 << parity for parity in (0, *start)): ()}}
    moves = [move for k in range(width - 1) for move in ((k, k + 1), (k + 1, k))]
    walks: dict[tuple[int, ...], dict[int, _Network]] = {}
    for held, networks in _walks(width, length - 1).items():
        for control, target in moves:
            parity = held[target] ^ held[control]
            reached = walks.setdefault((*held[:target], parity, *held[target + 1 :]), {})
            for visited, network in networks.items():
                reached.setdefault(visited | 1 << parity, (*network, (control, target)))
    return walks


@cache
def _round_trips(width: int, length: int) -> dict[int, _Network]:
    """Return networks that restore every qubit, by the set visited: two walks that meet."""
    trips: dict[int, _Network] = {}
    back = _walks(width, length // 2)
    for held, networks in _walks(width, length - length // 2).items():
        for (first, out), (second, home) in itertools.product(
            networks.items(), back.get(held, {}).items()
        ):
            if first | second not in trips:
                trips[first | second] = out + home[::-1]
    return trips


def _bits(mask: int) -> Iterator[int]:
    return (bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _ladders(parities: list[int]) -> _Network:
    """Reach each parity by a ladder along its qubits, sharing the first rungs. Suits few."""
    network: list[tuple[int, int]] = []
    standing: list[tuple[int, int]] = []
    for rungs in (*sorted(list(itertools.pairwise(_bits(parity))) for parity in parities), []):
        while standing != rungs[: len(standing)]:
            network.append(standing.pop())
        network += rungs[len(standing) :]
        standing = rungs
    return tuple(network)


def _gray_stars(parities: list[int]) -> _Network:
    """Gather each parity on its highest qubit, in Gray-code order. Suits many."""
    network = []
    for target in sorted({parity.bit_length() - 1 for parity in parities}):
        wanted, held = {parity ^ 1 << target for parity in parities}, 0
        codes = [code for k in range(2**target) if (code := k ^ k >> 1) in wanted]
        for code in (*codes, 0):
            network += [(control, target) for control in _bits(held ^ code)]
            held = code
    return tuple(network)
