"""The operators' interface against dense matrices, and the search's findings and tolerance."""

import json
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pytest
from scipy.stats import unitary_group

from tests.certificate.reference import HEISENBERG, PAULIS, disordered, pauli_model, qubits
from xsff_qc._base import InputError
from xsff_qc.certificate import ConservedCharge, ProductOperation, SymmetryOperator
from xsff_qc.certificate._completeness import Actions, unexplained_blocks
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import find_blocks
from xsff_qc.models import Space, term
from xsff_qc.symmetry import resolve_symmetry

ONE, X, Z = np.eye(2) + 0j, np.array(PAULIS["X"], complex), np.array(PAULIS["Z"], complex)


def kron(*matrices):
    return reduce(np.kron, matrices)


def test_an_operation_conjugates_then_turns_then_moves():
    rng = np.random.default_rng(0)
    local = tuple(unitary_group.rvs(2, size=3, random_state=rng))
    operation = ProductOperation(local, (1, 2, 0), antiunitary=True)
    dense = kron(*local).reshape(2, 2, 2, 8).transpose(2, 0, 1, 3).reshape(8, 8)
    vectors = rng.normal(size=(8, 3, 2)) @ [1, 1j]
    assert np.allclose(operation.to_matrix(), dense)
    assert np.allclose(operation.apply(vectors), dense @ vectors.conj())
    assert np.allclose(operation.apply(vectors[:, 0]), dense @ vectors[:, 0].conj())
    assert [line[:7] for line in operation.written_out()] == ["site 0:", "site 1:", "site 2:"]


def test_the_matrix_has_all_states_and_apply_the_kept_ones():
    space = Space((2, 2), "fermion", particles=1)
    charge = ConservedCharge((Z, 2 * Z), space=space)
    assert np.allclose(charge.to_matrix(), kron(Z, ONE) + 2 * kron(ONE, Z))
    assert np.allclose(charge.apply(np.eye(2)), np.diag([-1, 1]))
    swap = ProductOperation((ONE, ONE), (1, 0), space=space)
    assert np.allclose(swap.to_matrix(), np.diag([1, 1, 1, -1])[[0, 2, 1, 3]])


@pytest.mark.parametrize("sites", [14, 1000])
def test_a_large_matrix_is_refused_with_its_size(sites):
    with pytest.raises(InputError, match=r"take [0-9.e+]+ GB"):
        ConservedCharge((Z,) * sites).to_matrix()


def test_json_keeps_its_keys():
    flip, charge = ProductOperation((X, X), (0, 1), name="F"), ConservedCharge((Z, Z))
    assert json.loads(json.dumps(flip.to_json())) == {
        "kind": "product",
        "description": "X on every site",
        "matrices": [[[[0, 0], [1, 0]], [[1, 0], [0, 0]]]] * 2,
        "permutation": [0, 1],
        "antiunitary": False,
        "residual": 0,
        "name": "F",
    }
    assert set(charge.to_json()) == {"kind", "description", "matrices", "name", "residual"}
    assert flip.written_out() == charge.written_out() == []


@dataclass(frozen=True, eq=False)
class Dense(SymmetryOperator):
    kind, description = "dense", "a matrix"
    space: Space
    matrix: np.ndarray
    antiunitary: bool = False

    def apply(self, vectors):
        return self.matrix @ (vectors.conj() if self.antiunitary else vectors)


def test_completeness_takes_a_new_kind_of_operator():
    model = qubits(3, disordered([[1, "Z", "Z"]]), disordered("X"))
    blocks = find_blocks(model, resolve_symmetry(model))

    def left(*operators):
        return unexplained_blocks(blocks, Actions([Dense(model.space, *op) for op in operators]))

    assert left([kron(X, X, X)]) == []
    assert left([np.eye(8), True], [kron(X, X, X), True]) == []
    assert left() == left([np.eye(8), True]) == [0, 1]
    assert left([kron(Z, Z, Z)]) is None


def test_finished_follows_the_codes():
    model = qubits(3, term(HEISENBERG))
    late, rounded = (
        find_product_symmetry(model, time_limit=0),
        find_product_symmetry(replace(model, rounding=1e-4)),
    )
    assert ([f.code for f in late.findings], late.finished) == (["time-limit"], False)
    assert ([f.code for f in rounded.findings], rounded.finished) == (["rounded-entries"], True)


@pytest.mark.parametrize("noise", [1e-8, 1e-6, 1e-4])
def test_the_tolerance_reaches_the_charges_and_operations(noise):
    labels = ["I" * j + 2 * p + "I" * (2 - j) for j in range(3) for p in "XYZ"]
    model = pauli_model(labels, 1 + noise * np.random.default_rng(0).uniform(-1, 1, 9))
    assert find_product_symmetry(model).name == "Z2 × Z2"
    loose = find_product_symmetry(model, tolerance=30 * noise)
    assert (loose.connected_name, loose.group.name, loose.finished) == ("SO(3)", "Z2", True)
