"""Insertions against the operations' own matrices, phases included."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag
from scipy.stats import unitary_group

from tests.circuits.reference import BASIS, PAULI, kron, on_used_levels
from xsff_qc.circuits._encoding import encode
from xsff_qc.circuits._insertion import as_pauli, operation_circuit
from xsff_qc.models import Operation, Space
from xsff_qc.models import _builtin as builtin

SHIFT = np.roll(np.eye(3), 1, axis=0)
CLOCK = np.diag(np.exp(2j * np.pi * np.arange(3) / 3))
CONJUGATION = np.eye(3)[[0, 2, 1]]
CHARGE = np.diag(np.exp(0.7j * np.array([0, 1, 1, 2])))
BOSONS = builtin.bose_hubbard(3, particles=2)


def haar(size):
    return unitary_group.rvs(size, random_state=size)


def case(local, permutation=None, statistics="spin", particles=None):
    space = Space(tuple(map(len, local)), statistics, particles)
    matrices = tuple(np.asarray(matrix, dtype=complex) for matrix in local)
    return space, Operation("n", matrices, permutation or tuple(range(len(local))))


CASES = {
    "identity": case([np.eye(3), np.eye(2)]),
    "pauli": case([1j * PAULI["Y"], np.kron(PAULI["X"], PAULI["Z"])]),
    "shifts": case([SHIFT, SHIFT.T @ CLOCK * 1j]),
    "clock and conjugation": case([CLOCK, -CONJUGATION]),
    "mixed sites": case([haar(2), haar(3), np.eye(1) * 1j]),
    "four levels": case([haar(4), np.diag([1, 1, 1, -1j])]),
    "five levels": case([haar(5)]),
    "five-level shift": case([np.roll(np.diag(np.exp(1j * np.arange(5))), 1, axis=0)]),
    "shuffle": case([np.eye(16)[np.random.default_rng(0).permutation(16)]]),
    "translation": case([haar(2), PAULI["X"], PAULI["I"], PAULI["Z"]], (1, 2, 3, 0)),
    "qutrit reflection": case([SHIFT, CLOCK], (1, 0)),
    "fermion ring": case([PAULI["Z"], PAULI["X"], PAULI["I"], PAULI["I"]], (2, 3, 1, 0), "fermion"),
    "spinful fermions": case([CHARGE, np.eye(4)[[0, 2, 1, 3]]], (1, 0), "fermion"),
    "fixed fermions": case([PAULI["I"]] * 4, (1, 2, 3, 0), "fermion", 2),
    "boson phases": (BOSONS.space, BOSONS.generators[0]),
    "boson reflection": (
        BOSONS.space,
        BOSONS.generators[0].compose(BOSONS.space, BOSONS.generators[1]),
    ),
}


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_transpiled_circuit_is_the_operation(name, controlled):
    space, operation = CASES[name]
    encoding, expected = encode(space), operation.matrix(space).toarray()
    indices = encoding.indices
    if controlled:
        indices = np.concatenate([indices, indices + 2**encoding.num_qubits])
        expected = block_diag(np.eye(len(expected)), expected)
    circuit = operation_circuit(encoding, operation, controlled=controlled)
    unitary = Operator.from_circuit(transpile(circuit, basis_gates=BASIS)).data
    assert np.abs(on_used_levels(unitary, indices) - expected).max() < 1e-9


@pytest.mark.parametrize(
    ("matrix", "plain", "controlled"),
    [
        (PAULI["Y"], 0, 1),
        (np.kron(PAULI["X"], PAULI["X"]), 0, 2),
        (np.diag([-1, 1, -1]), 0, 1),
        (CLOCK, 0, 4),
        (CHARGE, 0, 4),
        (CONJUGATION, 2, 5),
        (SHIFT, 2, 6),
    ],
)
def test_cost_of_one_site(matrix, plain, controlled):
    space, operation = case([matrix])
    for control, cost in ((False, plain), (True, controlled)):
        circuit = operation_circuit(encode(space), operation, controlled=control)
        counts = transpile(circuit, basis_gates=BASIS, optimization_level=0).count_ops()
        assert counts.get("cz", 0) == cost


def test_a_permutation_costs_less_than_half_of_a_general_unitary():
    model = builtin.bose_hubbard(4, particles=3)
    moving = operation_circuit(encode(model.space), model.generators[1], controlled=True)
    space, operation = case([haar(20)])
    general = operation_circuit(encode(space), operation, controlled=True)
    assert moving.num_nonlocal_gates() < general.num_nonlocal_gates() / 2


def test_pauli_strings_are_recognised_with_their_phase():
    space, operation = case([1j * PAULI["Y"], np.kron(PAULI["X"], PAULI["Z"]), -np.eye(3)])
    letters, phase = as_pauli(encode(space), operation)
    assert (letters, phase) == ("YZXII", pytest.approx(-1j))
    circuit = Operator(operation_circuit(encode(space), operation)).data
    assert np.allclose(circuit, phase * kron([PAULI[letter] for letter in reversed(letters)]))


@pytest.mark.parametrize(
    "rejected",
    [
        case([np.diag([1, np.exp(1e-6j)])]),
        case([np.diag([1, -1, 1])]),
        case([np.diag([1, 1, 1, -1])]),
        case([PAULI["I"]] * 2, (1, 0)),
    ],
)
def test_other_operations_are_not_pauli_strings(rejected):
    assert as_pauli(encode(rejected[0]), rejected[1]) is None
