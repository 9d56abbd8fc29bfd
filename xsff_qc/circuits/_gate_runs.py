"""Consecutive gates on the same registers, synthesised as one run of a fixed shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xsff_qc._base import Complexes, Reals, stream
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
class GateRun:
    """Π_k exp(−iθ_k H_k) on adjacent registers, the first k acting first.

    Attributes:
        dimensions: The levels of each register.
        terms: H_k, in Kronecker order.
        ops: The shape, on the registers' qubits counted from 0.
        weights: If the values are linear in the angles, they are ``θ @ weights``.
    """

    dimensions: tuple[int, ...]
    terms: Complexes
    ops: Sequence[Op]
    weights: Reals | None = None


def synthesise_gate_run(dimensions: tuple[int, ...], terms: Complexes, name: str) -> GateRun:
    """Return the cheapest shape. Past two qubits the terms must be all diagonal or all equal."""
    if all(is_diagonal(term) for term in terms):
        return GateRun(dimensions, terms, *diagonal_ops(dimensions, terms.diagonal(0, 1, 2).real))
    options = []
    if (terms == terms[0]).all():
        ops, weights = exponential_ops(dimensions, terms[0], name)
        options.append(GateRun(dimensions, terms, ops, weights.repeat(len(terms), axis=0)))
    if dimensions == (2, 2) and (linear := exchange_weights(terms)) is not None:
        options.append(GateRun(dimensions, terms, exchange_ops(), linear))
    if qubits_for(*dimensions) == 1:
        options.append(GateRun(dimensions, terms, euler_ops(0)))
    elif qubits_for(*dimensions) == 2:
        gate_run = GateRun(dimensions, terms, pair_ops(2))
        # The coordinate c is analytic in the angles: it vanishes for all, or for next to none.
        angles = stream(0, "probe").normal(size=(8, len(terms))) / np.abs(terms).max(axis=(1, 2))
        c = weyl_decomposition(_cheapest_unitaries(gate_run, angles))[0][2]
        options.append(
            gate_run if np.abs(c).max() < TOLERANCE else replace(gate_run, ops=pair_ops(3))
        )
    # Among equals the first wins, which has the fewest parameters.
    return min(options, key=lambda option: count_cz(option.ops))


def gate_run_unitaries(gate_run: GateRun, angles: Reals) -> Complexes:
    """Return the run in Qiskit's basis, for each row of angles."""
    product = np.eye(gate_run.terms.shape[1], dtype=np.complex128)
    for energies, states, column in zip(*np.linalg.eigh(gate_run.terms), angles.T, strict=True):
        phases = np.exp(-1j * column[:, None, None] * energies)
        product = (states * phases) @ states.conj().T @ product
    return pad(gate_run.dimensions, product)


def gate_run_values(gate_run: GateRun, angles: Reals) -> Reals:
    """Return the values of the run's slots, for each row of angles."""
    if gate_run.weights is not None:
        return angles @ gate_run.weights
    if qubits_for(*gate_run.dimensions) == 1:
        return euler_values(gate_run_unitaries(gate_run, angles))
    return pair_values(_cheapest_unitaries(gate_run, angles), count_cz(gate_run.ops))


def _cheapest_unitaries(gate_run: GateRun, angles: Reals) -> Complexes:
    """Return a two-qubit run, with the phase of a qutrit's unused level chosen to save a CZ."""
    unitaries = gate_run_unitaries(gate_run, angles)
    return with_free_phase(unitaries) if gate_run.dimensions == (3,) else unitaries
