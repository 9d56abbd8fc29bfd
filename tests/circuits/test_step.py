"""Steps against dense exponentials, their templates, their cost and their limits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import transpile
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

from tests.circuits.reference import (
    BASIS,
    PAULI,
    distance,
    exact_step,
    hermitian,
    kron,
    on_used_levels,
    term,
    transpiled_steps,
)
from xsff_qc._base._errors import InputError
from xsff_qc.circuits._dense import step_angles, step_unitaries
from xsff_qc.circuits._encoding import embed, encode
from xsff_qc.circuits._parameters import arrange_values
from xsff_qc.circuits._step import bound_circuit, compile_step, step_circuit, step_values
from xsff_qc.models import Distribution, Factor, Model, Product, Space, Term
from xsff_qc.models import _builtin as builtin
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models.dynamics._evolution import Evolution, draw_couplings, step_gates
from xsff_qc.workflow._stages import evolution_circuit

FLOQUET = Evolution("floquet")


def bound_step(model, evolution, steps=1, realization=0):
    circuit = bound_circuit(model, evolution, steps, realization=realization)
    return on_used_levels(Operator(circuit).data, encode(model.space).indices)


def random_matrix(rng, dimensions, kind):
    size = int(np.prod(dimensions))
    if kind == "diagonal":
        return np.diag(rng.integers(-2, 3, size))
    if kind == "product":
        return kron([hermitian(rng, q) for q in dimensions])
    if kind == "pauli" and size & (size - 1) == 0 and size > 1:
        words = rng.choice(list("IXYZ"), (3, size.bit_length() - 1))
        return sum(rng.normal() * kron([PAULI[letter] for letter in word]) for word in words)
    return hermitian(rng, size)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.sampled_from([(2,), (3,), (5,), (2, 2, 2), (2, 3), (3, 2, 2), (4, 2), (2, 1, 2), (2, 4, 2)]),
    st.lists(st.sampled_from(["diagonal", "product", "pauli", "dense"]), min_size=1, max_size=4),
    st.sampled_from([FLOQUET, Evolution("trotter", 2), Evolution("floquet", layers=2)]),
    st.integers(0, 2**30),
)
def test_random_models_match_dense_exponentials(dimensions, kinds, evolution, seed):
    rng = np.random.default_rng(seed)
    terms = []
    for kind in kinds:
        sites = rng.permutation(len(dimensions))[: rng.integers(1, 3)].tolist()
        terms.append(term(sites, random_matrix(rng, [dimensions[k] for k in sites], kind), kind))
    model = Model(Space(dimensions), tuple(terms))
    exact = exact_step(model, evolution, realization=1)
    assert np.abs(bound_step(model, evolution, realization=1) - exact).max() < 1e-8
    assert np.abs(step_unitaries(model, evolution, 0, [0, 1])[1] - exact).max() < 1e-10


@pytest.mark.parametrize(
    "words", [("XXXX", "YYXX", "ZZZZ"), ("XYZIX", "YXZII", "IIZZX"), ("ZYXZY",)]
)
def test_commuting_strings_need_no_general_synthesis(words):
    matrix = sum((k + 1) * kron([PAULI[letter] for letter in word]) for k, word in enumerate(words))
    model = Model(Space((2,) * len(words[0])), (term(range(len(words[0])), matrix),))
    assert np.abs(bound_step(model, FLOQUET) - exact_step(model, FLOQUET)).max() < 1e-10
    assert compile_step(model, FLOQUET).two_qubit_gates <= 20


@pytest.mark.parametrize("dimensions", [(3, 3, 2), (5, 3), (4, 4)])
def test_wide_diagonal_terms(dimensions):
    values = np.random.default_rng(0).normal(size=np.prod(dimensions))
    model = Model(Space(dimensions), (term(range(len(dimensions)), np.diag(values)),))
    assert np.abs(bound_step(model, FLOQUET) - exact_step(model, FLOQUET)).max() < 1e-10
    assert compile_step(model, FLOQUET).two_qubit_gates <= 2 ** encode(model.space).num_qubits


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.sampled_from([(2, 2, 2, 2), (2, 4, 2), (4, 2, 2, 2)]),
    st.sampled_from([None, None, 1, 2]),
    st.integers(0, 2**30),
)
def test_random_fermion_models_match_dense_exponentials(dimensions, particles, seed):
    rng, terms = np.random.default_rng(seed), []
    for _ in range(4):
        sites = rng.permutation(len(dimensions))[: rng.integers(1, 3)].tolist()
        number = np.bitwise_count(np.arange(np.prod([dimensions[k] for k in sites]))).astype(int)
        change = number[:, None] - number
        allowed = change == 0 if particles else change % 2 == 0
        terms.append(term(sites, hermitian(rng, len(number)) * allowed))
    model = Model(Space(dimensions, "fermion", particles), tuple(terms))
    evolution = Evolution("floquet", order=2)
    assert np.abs(bound_step(model, evolution) - exact_step(model, evolution)).max() < 1e-8


def test_jordan_wigner_strings_on_a_ring_and_at_long_range():
    lower = np.array([[0, 1], [0, 0]], dtype=complex)
    c = [kron([PAULI["Z"]] * k + [lower] + [PAULI["I"]] * (4 - k)) for k in range(5)]
    words = [
        *([(k, True), ((k + 1) % 5, False)] for k in range(5)),
        [(0, False), (3, False)],
        [(4, True), (2, True), (2, False), (0, False)],
        [(4, True), (3, True), (1, False), (0, False)],
        [(2, False)],
    ]
    terms, matrices = [], []
    for word in words:
        adjoint = [(site, not raises) for site, raises in reversed(word)]
        products = tuple(
            Product(weight, tuple(Factor((k,), lower.T if up else lower) for k, up in operators))
            for weight, operators in ((0.6 + 0.8j, word), (0.6 - 0.8j, adjoint))
        )
        terms.append(Term(str(len(terms)), products, Distribution("constant", (1.0,))))
        half = (0.6 + 0.8j) * np.linalg.multi_dot(
            [np.eye(32), *(c[k].T if up else c[k] for k, up in word)]
        )
        matrices.append(half + half.conj().T)
    model = Model(Space((2,) * 5, "fermion"), tuple(terms))
    exact = np.eye(32)
    for k, angle in step_gates(model, FLOQUET, 0, 0):
        exact = expm(-1j * angle * matrices[k]) @ exact
    assert np.abs(bound_step(model, FLOQUET) - exact).max() < 1e-9
    assert distance(transpiled_steps(model, FLOQUET, routed=True)[0], exact) < 1e-9


@pytest.mark.parametrize("step", [0.0, 1e-9, 1e-6, 1e-4, 1e-2, np.pi / 4, np.pi / 2])
@pytest.mark.parametrize("dimensions", [(3,), (2, 2)])
def test_small_and_special_angles_are_not_rounded(dimensions, step):
    rng, sites = np.random.default_rng(0), range(len(dimensions))
    terms = tuple(term(sites, hermitian(rng, np.prod(dimensions))) for _ in range(2))
    model, evolution = Model(Space(dimensions), terms), Evolution("trotter", step=step)
    assert np.abs(bound_step(model, evolution) - exact_step(model, evolution)).max() < 1e-12


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("model", [builtin.xyz_chain(3), builtin.obrien_fendley(2)])
def test_trotter_error_has_its_order(model, order):
    couplings = draw_couplings(model, 0, 0)
    terms = [term_matrix(model.space, each).toarray() for each in model.terms]
    exact = expm(-0.5j * np.tensordot(couplings, terms, 1))
    errors = []
    for steps in (16, 32):
        (unitary,) = transpiled_steps(model, Evolution("trotter", order, 0.5 / steps))
        errors.append(distance(np.linalg.matrix_power(unitary, steps), exact))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_an_echo_is_the_identity_and_survives_transpiling(level):
    model = builtin.obrien_fendley(2)
    step, angles = compile_step(model, FLOQUET), step_angles(model, FLOQUET, 0, [3])
    back = step_circuit(step, "back", inverse=True)
    echo = step_circuit(step).compose(back)
    template = transpile(echo, basis_gates=BASIS, optimization_level=level)
    assert template.count_ops()["cz"] == 2 * step.two_qubit_gates
    symbols = [p for item in template for p in item.params if isinstance(p, ParameterExpression)]
    assert symbols and all(isinstance(symbol, Parameter) for symbol in symbols)
    vectors = {"step": step_values(step, angles), "back": step_values(step, angles, inverse=True)}
    bound = template.assign_parameters(arrange_values(template, vectors)[0])
    assert distance(Operator(bound).data, np.eye(16)) < 1e-9


def test_the_bound_circuit_repeats_its_phase_too():
    model = builtin.xyz_chain(3)
    cube = np.linalg.matrix_power(exact_step(model, FLOQUET), 3)
    assert np.abs(bound_step(model, FLOQUET, 3) - cube).max() < 1e-10
    assert np.abs(bound_step(model, FLOQUET, 0) - np.eye(8)).max() == 0


def test_embedding_puts_site_zero_on_the_lowest_qubits():
    encoding = encode(Space((3, 2)))
    matrix = embed(encoding, np.diag([10.0, 11, 20, 21, 30, 31]))
    assert matrix.diagonal().real.tolist() == [10, 20, 30, 1, 11, 21, 31, 1]


@pytest.mark.parametrize(
    ("model", "budget"),
    [(builtin.obrien_fendley(2), 16), (builtin.xyz_chain(5), 12), (builtin.ashkin_teller(2), 16)],
)
def test_cost_of_a_layer_on_a_line(model, budget):
    step = compile_step(model, FLOQUET)
    line = CouplingMap.from_line(step.encoding.num_qubits)
    routed = transpile(step_circuit(step), basis_gates=BASIS, coupling_map=line, seed_transpiler=0)
    assert routed.count_ops()["cz"] == step.two_qubit_gates <= budget


def test_what_cannot_be_built_is_refused():
    with pytest.raises(InputError, match=r"'interaction'.* 14 qubits.*two-qubit gates"):
        compile_step(builtin.bose_hubbard(8), FLOQUET)
    with pytest.raises(InputError, match="GiB"):
        step_unitaries(builtin.xyz_chain(16), FLOQUET, 0, [0])
    with pytest.raises(InputError, match="trotter"):
        bound_circuit(builtin.xyz_chain(3), Evolution(), 1)
    with pytest.raises(InputError, match="Hermitian"):
        evolution_circuit(Model(Space((2,)), (term([0], [[0, 1], [0, 0]]),)), 1)
    with pytest.raises(InputError, match="whole number"):
        bound_circuit(builtin.xyz_chain(3), FLOQUET, -1)
    with pytest.raises(InputError, match="realization must be"):
        bound_circuit(builtin.xyz_chain(3), FLOQUET, 1, realization=-1)
    with pytest.raises(InputError, match="1000000 steps"):
        bound_circuit(builtin.xyz_chain(3), FLOQUET, 10**6)
