"""Consecutive gates on the same registers, synthesised as one block of a fixed shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._seeds import stream
from xsff_qc._types import Complexes, Reals
from xsff_qc.circuits._diagonal import diagonal_ops
from xsff_qc.circuits._encoding import pad, qubits_for
from xsff_qc.circuits._frames import exponential_ops
from xsff_qc.circuits._ops import TOLERANCE, Op, count_cz, is_diagonal
from xsff_qc.circuits._small import (
    euler_ops,
    euler_values,
    exchange_ops,
    exchange_weights,
    pair_ops,
    pair_values,
    weyl_decomposition,
    with_free_phase,
)


@dataclass(frozen=True, eq=False)
class Block:
    """Π_k exp(−iθ_k H_k) on adjacent registers, the first k acting first.

    Attributes:
        levels: The levels of each register.
        terms: H_k, in Kronecker order.
        ops: The shape, on the registers' qubits counted from 0.
        weights: If the values are linear in the angles, they are ``θ @ weights``.
    """

    levels: tuple[int, ...]
    terms: Complexes
    ops: Sequence[Op]
    weights: Reals | None = None


def synthesise_block(levels: tuple[int, ...], terms: Complexes, name: str) -> Block:
    """Return the cheapest shape. Past two qubits the terms must be all diagonal or all equal."""
    if all(is_diagonal(term) for term in terms):
        return Block(levels, terms, *diagonal_ops(levels, terms.diagonal(0, 1, 2).real))
    options = []
    if (terms == terms[0]).all():
        ops, weights = exponential_ops(levels, terms[0], name)
        options.append(Block(levels, terms, ops, weights.repeat(len(terms), axis=0)))
    if levels == (2, 2) and (linear := exchange_weights(terms)) is not None:
        options.append(Block(levels, terms, exchange_ops(), linear))
    if qubits_for(*levels) == 1:
        options.append(Block(levels, terms, euler_ops(0)))
    elif qubits_for(*levels) == 2:
        block = Block(levels, terms, pair_ops(2))
        # The coordinate c is analytic in the angles: it vanishes for all, or for next to none.
        angles = stream(0, "probe").normal(size=(8, len(terms))) / np.abs(terms).max(axis=(1, 2))
        c = weyl_decomposition(_cheapest_unitaries(block, angles))[0][2]
        options.append(block if np.abs(c).max() < TOLERANCE else replace(block, ops=pair_ops(3)))
    # Among equals the first wins, which has the fewest parameters.
    return min(options, key=lambda option: count_cz(option.ops))


def block_unitaries(block: Block, angles: Reals) -> Complexes:
    """Return the block in Qiskit's basis, for each row of angles."""
    product = np.eye(block.terms.shape[1], dtype=np.complex128)
    for energies, states, column in zip(*np.linalg.eigh(block.terms), angles.T, strict=True):
        phases = np.exp(-1j * column[:, None, None] * energies)
        product = (states * phases) @ states.conj().T @ product
    return pad(block.levels, product)


def block_values(block: Block, angles: Reals) -> Reals:
    """Return the values of the block's slots, for each row of angles."""
    if block.weights is not None:
        return angles @ block.weights
    if qubits_for(*block.levels) == 1:
        return euler_values(block_unitaries(block, angles))
    return pair_values(_cheapest_unitaries(block, angles), count_cz(block.ops))


def _cheapest_unitaries(block: Block, angles: Reals) -> Complexes:
    """Return a two-qubit block, with the phase of a qutrit's unused level chosen to save a CZ."""
    unitaries = block_unitaries(block, angles)
    return with_free_phase(unitaries) if block.levels == (3,) else unitaries
