"""Pauli sums, against Qiskit's algebra and against the terms' own matrices."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, random_pauli_list

import xsff_qc as xq
from xsff_qc.models import (
    Distribution,
    Factor,
    PauliSum,
    Product,
    Space,
    Term,
    binary_kernel,
    binary_relations,
    pauli_sum,
    pauli_terms,
    term_matrix,
)


def drawn(seed, count=12):
    values = np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]
    return SparsePauliOp(random_pauli_list(3, count, seed=seed), values)


@pytest.mark.parametrize("seed", range(3))
def test_the_algebra_is_qiskits(seed):
    a, b = drawn(seed), drawn(seed + 10)
    own, other = PauliSum.from_qiskit(a), PauliSum.from_qiskit(b)
    assert own.commutator(other).to_qiskit().equiv(a @ b - b @ a)
    assert own.times(other[[0]]).to_qiskit().equiv(a @ b[0])
    assert len(PauliSum.joined([own, own.scaled(-1)]).simplified(1e-12)) == 0
    assert PauliSum.from_letters(own.letters(), 3).to_qiskit().equiv(a)
    assert pauli_sum(Space((2,) * 3), own.products()).to_qiskit().equiv(a)


@pytest.mark.parametrize("kinds", ["spin", "fermion", ("fermion", "spin", "fermion", "fermion")])
def test_products_of_any_matrices_become_their_jordan_wigner_strings(kinds):
    rng, space = np.random.default_rng(0), Space((2,) * 4, kinds)
    factors = [
        Factor(sites, rng.normal(size=(2 ** len(sites),) * 2 + (2,)) @ [1, 1j])
        for sites in [(3, 0), (2,), (1, 3, 2), (0,)]
    ]
    products = (Product(0.5, tuple(factors[:2])), Product(2j, tuple(factors[1:])))
    dense = term_matrix(space, Term("t", products, Distribution("constant", (1,)))).toarray()
    site_0_leftmost = pauli_sum(space, products).to_qiskit().to_operator().reverse_qargs()
    np.testing.assert_allclose(site_0_leftmost.data, dense, atol=1e-12)


def test_constant_terms_are_kept_in_sum_and_only_qubits_have_strings():
    terms = [xq.term("Z Z", coupling=2), xq.term("X", coupling={"normal": [1, 0.3]})]
    constant, *fields = pauli_terms(xq.define_model(sites=3, dimension=2, terms=terms))
    assert constant.letters() == [("ZZ", (0, 1), 2), ("ZZ", (1, 2), 2)]
    assert [field.letters() for field in fields] == [[("X", (j,), 1)] for j in range(3)]
    assert pauli_terms(xq.define_model(sites=3, dimension=3, terms=[xq.term("Sz")])) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_spans_every_solution(seed):
    matrix = np.random.default_rng(seed).random((6, 9)) < 0.4
    every = np.arange(2**9)[:, None] >> np.arange(9) & 1
    kernel = binary_kernel(matrix)
    assert not (matrix.astype(int) @ kernel.T % 2).any()
    assert 2 ** len(binary_relations(kernel)[0]) == (~(every @ matrix.T % 2).any(axis=1)).sum()
