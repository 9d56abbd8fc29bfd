"""Dense matrices built from Kronecker products alone, and random models to try them on."""

from functools import reduce

import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from xsff_qc.circuits._dense import step_angles
from xsff_qc.circuits._parameters import arrange_values
from xsff_qc.circuits._step import compile_step, step_circuit, step_values
from xsff_qc.models import Distribution, Factor, Product, Term
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models.dynamics._evolution import step_gates

BASIS = ["cz", "rz", "sx", "x"]
PAULI = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1 + 0j]),
}


def kron(matrices):
    return reduce(np.kron, matrices)


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return (matrix + matrix.conj().T) / 2


def term(sites, matrix, family="term"):
    product = Product(1, (Factor(tuple(sites), np.asarray(matrix, dtype=complex)),))
    return Term(family, (product,), Distribution("normal", (1.0, 0.25)))


def exact_step(model, evolution, seed=0, realization=0):
    matrices = [term_matrix(model.space, each).toarray() for each in model.terms]
    gates = step_gates(model, evolution, seed, realization)
    return reduce(np.matmul, [expm(-1j * angle * matrices[k]) for k, angle in reversed(gates)])


def on_used_levels(matrix, indices):
    """Return the block of the used levels, having checked that nothing leaves them."""
    assert np.abs(np.delete(matrix[:, indices], indices, axis=0)).max(initial=0) < 1e-9
    return matrix[np.ix_(indices, indices)]


def distance(first, second):
    """Return the largest difference once the global phases agree."""
    return np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second).max()


def transpiled_steps(model, evolution, realizations=(0,), *, routed=False):
    """Transpile one template, and return its unitary for each realisation."""
    step = compile_step(model, evolution)
    line = CouplingMap.from_line(step.encoding.num_qubits) if routed else None
    template = transpile(
        step_circuit(step), basis_gates=BASIS, coupling_map=line, seed_transpiler=1
    )
    values = step_values(step, step_angles(model, evolution, 0, realizations))
    rows = arrange_values(template, {"step": values})
    unitaries = [Operator.from_circuit(template.assign_parameters(row)).data for row in rows]
    return [on_used_levels(unitary, step.encoding.indices) for unitary in unitaries]
