"""State preparation: the state, the unused levels, the inverse and the cost."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Operator

from tests.circuits.reference import BASIS, distance, on_used_levels
from xsff_qc.circuits._parameters import arrange_values
from xsff_qc.circuits._preparation import preparation_circuit, preparation_values


def unitaries(levels, states, inverse):
    template = transpile(preparation_circuit(levels, "v", inverse=inverse), basis_gates=BASIS)
    rows = arrange_values(template, {"v": preparation_values(levels, states, inverse=inverse)})
    return [Operator(template.assign_parameters(row)).data for row in rows]


@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 13, 20])
def test_any_state_is_prepared_within_the_used_levels(levels):
    rng = np.random.default_rng(levels)
    random = rng.normal(size=(2, levels)) + 1j * rng.normal(size=(2, levels))
    states = np.vstack([random, np.eye(levels)[[0, -1]], np.ones(levels)])
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    both = unitaries(levels, states, False), unitaries(levels, states, True)
    for state, forward, back in zip(states, *both, strict=True):
        assert distance(on_used_levels(forward, np.arange(levels))[:, 0], state) < 1e-10
        assert distance(back @ forward, np.eye(len(forward))) < 1e-10


@pytest.mark.parametrize(("levels", "cost"), [(2, 0), (3, 2), (4, 1)])
def test_small_registers_are_cheap(levels, cost):
    assert preparation_circuit(levels, "v").num_nonlocal_gates() == cost


def test_values_follow_the_circuit_and_not_the_order_given():
    circuit = preparation_circuit(3, "b").tensor(preparation_circuit(4, "a"))
    a, b = np.arange(7.0), 10 + np.arange(12.0).reshape(2, 6)
    assert arrange_values(circuit, {"b": b, "a": a}).tolist() == [[*a, *row] for row in b]
