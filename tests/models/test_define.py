import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from tests.models.written_out import X, Y, Z, annihilators, at, hamiltonian, kron, plus_adjoint
from xsff_qc._base._errors import InputError
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.tables._define import builtin_model, define_model, term
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry


def qubits(*terms, sites=4, **keys):
    return define_model(sites=sites, dimension=2, terms=terms, **keys)


def supports(model):
    return [term.sites for term in model.terms]


def assert_same(model, expected):
    np.testing.assert_allclose(hamiltonian(model), expected, atol=1e-14)


@pytest.mark.parametrize(
    "operator",
    [
        "X Z",
        "x SIGMA_Z",
        "Z@1 X@0",
        [[1, "X", "Z"]],
        [["1/2", X, Z], [0.5, kron(X, Z)]],
        kron(X, Z),
        kron(X, Z).real.tolist(),
        SparsePauliOp("ZX"),
    ],
)
def test_ways_to_write_one_term(operator):
    assert_same(qubits(term(operator)), sum(at(4, {j: X, j + 1: Z}) for j in range(3)))


def test_placements():
    assert supports(qubits(term("X Z"), periodic=True)) == [(0, 1), (1, 2), (2, 3), (0, 3)]
    assert supports(qubits(term("X Z", offsets=[0, 2]))) == [(0, 2), (1, 3)]
    assert supports(qubits(term("X Z", shared=True))) == [(0, 1, 2, 3)]
    assert_same(qubits(term(kron(X, Y), on=[[3, 1]])), at(4, {3: X, 1: Y}))
    assert_same(qubits(term([[1j, "X", "Z"]], on=[[2, 2]])), at(4, {2: 1j * X @ Z}))
    hop = qubits(term([[1j, "S+", "S-"]], on=[[0, 1]], hermitian_conjugate=True))
    assert_same(hop, plus_adjoint(1j * at(4, {0: X + 1j * Y, 1: X - 1j * Y}) / 4))


def test_mixed_dimensions_place_a_matrix_where_it_fits():
    terms = [term("Sz Sz"), term(np.diag([1, 2, 3])), term(np.eye(12))]
    model = define_model(sites=4, dimension=[2, 3], terms=terms)
    assert supports(model) == [(0, 1), (1, 2), (2, 3), (1,), (3,), (0, 1, 2)]


def test_products_of_unequal_length_get_a_note():
    assert "differ in length" in qubits(term([[1, "Z", "Z"], [1, "X"]])).notes[0]
    assert not qubits(term([[1, "Z", "Z"], [1, "X", "I"]])).notes


def test_a_wide_pauli_sum_is_reduced_to_its_support():
    wide = SparsePauliOp.from_sparse_list([("XZ", [3, 37], 1.0), ("Y", [5], 2.0)], 40)
    assert supports(qubits(term(wide), sites=40, periodic=True)) == [(3, 5, 37)]
    small = SparsePauliOp(["IXIZ", "YIIZ", "IIII"], [0.5, -1, 2])
    assert_same(qubits(term(small)), small.to_matrix().reshape([2] * 8).T.reshape(16, 16).T)
    with pytest.raises(InputError, match="dimension 2"):
        define_model(sites=2, dimension=3, terms=[term(SparsePauliOp("X"))])


def test_pauli_generators():
    model = qubits(term("Z Z"), generators=[SparsePauliOp("X"), SparsePauliOp("IIIZ")])
    np.testing.assert_array_equal(kron(*model.generators[0].local), kron(X, X, X, X))
    np.testing.assert_array_equal(kron(*model.generators[1].local), at(4, {0: Z}))


def test_spinless_fermions_on_a_ring():
    c = annihilators(4)
    terms = [term("cdag c", hermitian_conjugate=True), term("n n", offsets=[0, 2])]
    model = define_model(
        sites=4,
        statistics="fermion",
        periodic=True,
        terms=terms,
        generators=["translation", "Reflection"],
        charges=["n"],
    )
    hops = plus_adjoint(sum(c[j].T @ c[(j + 1) % 4] for j in range(4)))
    assert_same(model, hops + sum(c[j].T @ c[j] @ c[j - 2].T @ c[j - 2] for j in range(4)))
    check_model(model)


def test_bosons_at_fixed_number():
    hop = term([[-1, "adag", "a"]], hermitian_conjugate=True)
    model = define_model(sites=2, statistics="boson", particles=3, terms=[hop])
    np.testing.assert_allclose(np.linalg.eigvalsh(hamiltonian(model)), [-3, -1, 1, 3])


@pytest.mark.parametrize("levels", [2, 3, 4, 5])
def test_predefined_operators_obey_their_algebra(levels):
    s = site_operators(levels)
    np.testing.assert_allclose(s["Sx"] @ s["Sy"] - s["Sy"] @ s["Sx"], 1j * s["Sz"], atol=1e-14)
    assert s["Sz"][0, 0] == (levels - 1) / 2
    np.testing.assert_allclose(s["Z"] @ s["X"], np.exp(2j * np.pi / levels) * s["X"] @ s["Z"])


def test_own_operators_shadow_and_case_stays_distinct():
    operators = {"Z": "2*Z", "ab": X, "AB": Y, "Cd": "ab*AB/i"}
    model = qubits(term("Z ab AB cD"), operators=operators)
    assert_same(model, kron(2 * Z, X, Y, Z))
    with pytest.raises(InputError, match="ab or AB"):
        qubits(term("Ab"), operators=operators)


def test_generators_that_vary_by_site_and_move_sites():
    glide = {"name": "glide", "operators": ["X", "I"], "permutation": "translation", "step": 2}
    (generator,) = qubits(term("Z Z"), generators=[glide]).generators
    assert generator.permutation == (2, 3, 0, 1)
    np.testing.assert_array_equal(kron(*generator.local), at(4, {0: X, 2: X}))


def test_sector_labels_by_words():
    turn = "exp(i*pi*(1-X)/2)"
    sectors = {"b": {f"Z*{turn}": -1, "Z": 1}, "a": {"1": 1, "z": -1, turn: 1}}
    model = qubits(term("Z Z"), generators=["Z", turn], sectors=sectors)
    assert model.sector_names[0].characters[0] == (("Z", turn), -1)
    assert resolve_symmetry(model).subgroup.sectors[:2] == ("b", "a")


def test_a_builtin_takes_couplings_terms_and_another_symmetry():
    plain = builtin_model("XYZ", sites=3, jx=2)
    assert plain.terms[0].coupling.parameters == (2,)
    extended = builtin_model("xyz", sites=3, Jx=2, terms=[term("Z", coupling=0.5)])
    assert_same(extended, hamiltonian(plain) + sum(at(3, {j: 0.5 * Z}) for j in range(3)))
    assert extended.sector_names == plain.sector_names
    other = builtin_model("xyz", sites=3, generators=["X"])
    assert ([g.name for g in other.generators], other.sector_names) == (["X"], ())


def test_entries_have_their_own_families():
    assert len({t.family for t in qubits(term("Z Z"), term("Z Z")).terms}) == 2


@pytest.mark.parametrize(
    ("terms", "keys", "cause"),
    [
        ([term("Zdagg")], {}, "Did you mean 'Zdag'"),
        ([term(np.eye(3))], {}, "size 3"),
        ([term([[1, 0], [0]])], {}, "ragged"),
        ([term(np.diag([1, np.nan]))], {}, "NaN"),
        ([term("Z Z Z Z Z")], {}, "more than the 4 sites"),
        ([term("Z Z", on=[[0, 4]])], {}, "no site 4"),
        ([term("Z", on=[[0, 1]])], {}, "one list for each copy"),
        ([term(np.eye(4), on=[[1, 1]])], {}, "distinct"),
        ([term([["Z", "Z"]])], {}, "coefficient"),
        ([term([["I", "Z"]])], {}, "coefficient"),
        ([term("Z", coupling=0)], {}, "vanish"),
        ([term("Z", coupling="1j")], {}, "real"),
        ([term("Z", coupling={"normal": [1, -1]})], {}, "negative"),
        ([term("Z", coupling=[0, 1])], {}, "uniform"),
        ([term("Z", name="a"), term("X", name="a")], {}, "Another term"),
        ([Z], {}, "Wrap"),
        ([term("A")], {"operators": {"A": "B", "B": "A"}}, "Unknown operator 'B'"),
        ([term("Z")], {"generators": ["Sz"]}, "not unitary"),
        ([term("Z")], {"generators": [np.eye(4)]}, "size 2"),
        ([term("Z")], {"generators": ["Z", "Z"]}, "Two entries"),
        ([term("Z")], {"generators": [{"permutation": [1, 2, 3, 4]}]}, "from 0 to 3"),
        ([term("Z")], {"charges": ["X"]}, "diagonal"),
        ([term("Z")], {"generators": ["Z"], "sectors": {"a": {"Y": 1}}}, "Unknown generator"),
        ([term("Z")], {"particles": 2}, "statistics"),
        ([term("n")], {"statistics": "fermion", "particles": 5}, "at most 4"),
        ([term("Z")], {"sites": 10**9}, "limit"),
    ],
)
def test_refusals(terms, keys, cause):
    with pytest.raises(InputError, match=cause):
        qubits(*terms, **keys)
