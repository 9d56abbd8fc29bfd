"""An operator of the user's, in each of its forms, against dense commutators."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary
from scipy.sparse import csr_array

import xsff_qc as xq
from tests.chains import HEISENBERG, chain
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.clifford._find import find_cliffords
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import term_matrix


def cz_ring(sites):
    circuit = QuantumCircuit(sites)
    circuit.cz(range(sites), [*range(1, sites), 0])
    return circuit


def test_every_form_gives_the_dense_commutator():
    model = chain("X Z", "Y", sites=3)  # not symmetric under reversing the qubits
    circuit = QuantumCircuit(3)
    circuit.unitary(random_unitary(4, seed=0), [0, 1])
    u = Operator(circuit).reverse_qargs().data
    terms = [term_matrix(model.space, term).toarray() for term in model.terms]
    truth = [np.linalg.norm(u @ h - h @ u) / np.linalg.norm(h) for h in terms]
    pauli = SparsePauliOp.from_operator(Operator(circuit))
    for form in (u, csr_array(u), circuit, Operator(circuit), pauli, dict(pauli.to_list())):
        np.testing.assert_allclose(
            list(xq.check_symmetry(model, form).changes.values()), truth, atol=1e-9
        )


@pytest.mark.parametrize("sites", [5, 40])
def test_a_clifford_circuit_is_checked_at_any_size(sites):
    ring = chain([[1, "I", "X", "I"], [1, "Z", "X", "Z"]], "Z", sites=sites, periodic=True)
    assert xq.check_symmetry(ring, cz_ring(sites))
    field = xq.term("X", on=[[2]], name="field")
    broken = xq.define_model(sites=sites, dimension=2, terms=[xq.term("Z Z"), field])
    check = xq.check_symmetry(broken, cz_ring(sites))
    assert not check.holds and check.term == "field on sites [2]"


@pytest.mark.parametrize("sites", [4, 30])
def test_generators_and_sums_over_the_sites(sites):
    ring = chain(HEISENBERG, sites=sites, coupling=1, periodic=True)
    assert all(xq.check_symmetry(ring, operator) for operator in ("translation", "X", "Sx"))
    assert not xq.check_symmetry(chain(HEISENBERG, sites=sites), "reflection")
    nearly = chain(HEISENBERG, [[1, "X", "X"], [1, "Y", "Y"], [1.001, "Z", "Z"]], sites=sites)
    assert (
        xq.check_symmetry(nearly, "Sz") and 1e-4 < xq.check_symmetry(nearly, "Sx").residual < 1e-2
    )
    assert xq.check_symmetry(nearly, "Sx", tolerance=1e-2)


def test_a_certificates_own_operators_hold_and_the_kept_states_count():
    model = xq.make_protocol("pxp-ring", {"model.sites": 6})
    assert all(xq.check_symmetry(model, op) for op in xq.find_symmetries(model).operators)
    assert xq.check_symmetry(model, "X").changes["the kept states"] > 0.5


def test_a_duality_holds_with_its_projector_past_the_small_sizes():
    ring = chain("Z Z", "X", sites=13, coupling=1, periodic=True)
    (duality,), _ = find_cliffords(ring, find_product_symmetry(ring), Clock())
    assert xq.check_symmetry(ring, duality) and not xq.check_symmetry(ring, duality.circuit)


@pytest.mark.parametrize("sites", [6, 14])
def test_a_field_that_is_constant_on_the_kept_states_breaks_nothing(sites):
    terms = [xq.term(HEISENBERG), xq.term("Z", coupling=0.3)]
    assert xq.check_symmetry(
        xq.define_model(sites=sites, dimension=2, terms=terms, fixed={"Sz": 0}), "X"
    )


def test_time_reversal_must_invert_a_period():
    half = QuantumCircuit(3)
    half.rx(0.3, range(3))
    half.rzz(0.7, [0, 1], [1, 2])
    palindrome = half.compose(half.reverse_ops())
    conjugation = xq.find_symmetries(palindrome).operators[-1]
    assert conjugation.antiunitary and xq.check_symmetry(palindrome, conjugation)
    assert not xq.check_symmetry(half, conjugation)


def test_a_period_is_checked_as_a_whole():
    period = QuantumCircuit(2)
    period.cx(0, 1)
    period.rz(Parameter("a"), 1)
    period.cx(0, 1)
    assert xq.check_symmetry(period, "X") and not xq.check_symmetry(period, "XI")


@pytest.mark.parametrize(
    ("operator", "cause"),
    [(np.eye(5), "5 rows"), (cz_ring(4), "4 qubits"), (object(), "Expected a matrix"), ("Q", "Q")],
)
def test_what_does_not_fit_is_refused(operator, cause):
    with pytest.raises(xq.InputError, match=cause):
        xq.check_symmetry(chain("Z Z", sites=3), operator)
