"""Other libraries' operators and graphs, each against its own library where that is installed."""

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp

from tests.models.stand_ins import BosonOperator, FermionOperator, MajoranaOperator, QubitOperator
from tests.models.written_out import X, Y, Z, annihilators, at, hamiltonian, kron, plus_adjoint
from tests.protocol.values import contents
from xsff_qc._base._errors import InputError
from xsff_qc.models.tables._define import define_model, term
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import as_protocol, load_protocol


def qubits(*terms, **keys):
    return define_model(terms=terms, **{"sites": 4, "dimension": 2} | keys)


def assert_same(model, expected):
    np.testing.assert_allclose(hamiltonian(model), expected, atol=1e-13)


def in_site_order(operator):
    return Operator(operator).reverse_qargs().data


@pytest.mark.parametrize(
    "operator",
    [
        "ZX",
        [("ZX", 0.25), ("ZX", 0.75)],
        [[1, "ZX"]],
        Pauli("ZX"),
        SparsePauliOp("ZX"),
        Operator(Pauli("ZX")),
        SparseObservable.from_list([("0X", 1), ("1X", -1)]),
    ],
)
def test_qiskit_reads_from_the_right(operator):
    assert_same(qubits(term(operator)), sum(at(4, {j: X, j + 1: Z}) for j in range(3)))
    assert_same(qubits(term(operator, on=[[3, 1]])), at(4, {3: X, 1: Z}))
    assert_same(qubits(term(operator), sites=2, periodic=True), kron(X, Z))
    rungs = qubits(term(operator, on="rungs"), lattice="ladder")
    assert_same(rungs, at(4, {0: X, 1: Z}) + at(4, {2: X, 3: Z}))


def test_phases_identities_and_larger_sites():
    assert_same(qubits(term(Pauli("-IY"))), -sum(at(4, {j: Y}) for j in range(3)))
    assert_same(qubits(term("XX"), sites=2, operators={"XX": kron(Z, Z)}), kron(Z, Z))
    a, b = np.diag([1.0, 2, 3, 5]), np.diag([7.0, 0, 1, 0])
    assert_same(qubits(term(Operator(a).tensor(b)), sites=2, dimension=4), kron(b, a))
    mixed = Operator(b[:3, :3]).tensor(Z)
    assert_same(qubits(term(mixed), sites=2, dimension=[2, 3]), kron(Z, b[:3, :3]))


PATH = nx.path_graph(4)


@pytest.mark.parametrize(
    "on",
    [
        PATH,
        PATH.edges,
        PATH.edges(data=True),
        nx.MultiGraph(PATH).edges,
        nx.path_graph("abcd"),
        nx.path_graph("abcd").edges,
        rx.generators.path_graph(4),
        rx.generators.path_graph(4).edge_list(),
        rx.generators.path_graph(4).weighted_edge_list(),
        zip(range(3), range(1, 4), strict=True),
        {(2, 3), (0, 1), (1, 2)},
        (range(j, j + 2) for j in range(3)),
        np.array(PATH.edges),
    ],
    ids=lambda on: type(on).__name__,
)
def test_graphs_and_iterables(on):
    entry = term("X Z", on=on, coupling=[1, 2, 3])
    for _ in range(2):
        assert_same(qubits(entry), sum((j + 1) * at(4, {j: X, j + 1: Z}) for j in range(3)))


def test_single_sites_need_no_brackets():
    for on in (range(0, 4, 2), nx.empty_graph([0, 2]).nodes):
        assert_same(qubits(term("Z", on=on)), at(4, {0: Z}) + at(4, {2: Z}))


def test_openfermion():
    strings = QubitOperator({((0, "X"), (2, "Z")): 0.5, ((1, "Y"),): -1.25, (): 2.0})
    expected = at(3, {0: X / 2, 2: Z}) - 1.25 * at(3, {1: Y}) + 2 * np.eye(8)
    assert_same(qubits(term(strings), sites=3), expected)
    assert_same(as_protocol(strings).model, expected)

    c = annihilators(4)
    hop = FermionOperator({((0, 1), (3, 0)): 0.5j, ((3, 1), (0, 0)): -0.5j, ((1, 1), (1, 0)): 2})
    expected = plus_adjoint(0.5j * c[0].T @ c[3]) + 2 * c[1].T @ c[1]
    assert_same(qubits(term(hop), statistics="fermion"), expected)
    assert_same(qubits(term(hop), statistics="fermion", sites=2, dimension=4), expected)
    assert_same(as_protocol(hop).model, expected)
    bond = term(FermionOperator({((0, 1), (1, 0)): 1}), on="bonds", hermitian_conjugate=True)
    chain = plus_adjoint(sum(c[j].T @ c[j + 1] for j in range(3)))
    assert_same(qubits(bond, statistics="fermion"), chain)

    pair = MajoranaOperator({(0, 7): 1j})
    assert_same(as_protocol(pair).model, -(c[0] + c[0].T) @ (c[3].T - c[3]))
    a = np.diag(np.sqrt([1, 2]), 1)
    bosons = term(BosonOperator({((0, 1), (1, 0)): 1}), hermitian_conjugate=True)
    assert_same(
        qubits(bosons, sites=2, dimension=3, statistics="boson"), plus_adjoint(kron(a.T, a))
    )


@pytest.mark.slow
def test_openfermion_itself():
    of = pytest.importorskip("openfermion")
    fermions = of.get_fermion_operator(of.random_interaction_operator(4, real=False, seed=1))
    majoranas = of.get_majorana_operator(fermions)
    for operator in (fermions, of.jordan_wigner(fermions), majoranas):
        assert_same(as_protocol(operator).model, of.get_sparse_operator(fermions).toarray())
    hubbard = of.fermi_hubbard(3, 1, 1.0, 4.0, magnetic_field=0.3)
    spinful = qubits(term(hubbard), sites=3, dimension=4, statistics="fermion")
    assert_same(spinful, of.get_sparse_operator(hubbard).toarray())
    bosons = of.bose_hubbard(3, 1, 1.0, 2.0)
    expected = of.get_sparse_operator(bosons, trunc=3).toarray()
    assert_same(qubits(term(bosons), sites=3, dimension=3, statistics="boson"), expected)


def static_list(*opstrs):
    """Random couplings between the pairs of three sites, with each hop's conjugate."""
    rng, static = np.random.default_rng(0), []
    for opstr in opstrs:
        width = len(opstr.replace("|", ""))
        rows = [[rng.normal(), *sites[:width]] for sites in ((0, 1), (1, 2), (2, 0))]
        if "+-" in opstr:
            rows = [[size * np.exp(1j * k), i, j] for k, (size, i, j) in enumerate(rows)]
            rows += [[np.conj(size), j, i] for size, i, j in rows]
        static.append([opstr, rows])
    return static


@pytest.mark.parametrize(
    ("basis", "options", "keys", "opstrs"),
    [
        ("spin", {"pauli": 1}, {}, ["+-", "xy", "zz", "x", "z"]),
        ("spin", {"pauli": 0}, {}, ["+-", "xy", "zz", "x", "z"]),
        ("spin", {"pauli": -1}, {}, ["+-", "zI", "y"]),
        ("spin", {"S": "1", "m": 0}, {"dimension": 3, "fixed": {"Sz": 0}}, ["+-", "zz", "z"]),
        ("boson", {"sps": 3}, {"dimension": 3, "statistics": "boson"}, ["+-", "zn"]),
        ("spinless_fermion", {}, {"statistics": "fermion"}, ["+-", "zz", "n"]),
        ("spinful_fermion", {}, {"statistics": "fermion", "dimension": 4}, ["+-|", "|+-", "n|z"]),
        (
            "spinful_fermion",
            {"Nf": (1, 1), "double_occupancy": False},
            {"statistics": "fermion", "dimension": 3, "fixed": {"n_up": 1, "n_dn": 1}},
            ["+-|", "|+-", "n|n"],
        ),
    ],
)
def test_quspin(basis, options, keys, opstrs):
    quspin = pytest.importorskip("quspin")
    static, checks = (
        static_list(*opstrs),
        dict.fromkeys(["check_symm", "check_herm", "check_pcon"], False),
    )
    basis = getattr(quspin.basis, f"{basis}_basis_1d")(3, **options)
    expected = quspin.operators.hamiltonian(static, [], basis=basis, **checks).eigvalsh()
    model = qubits(term(static, pauli=options.get("pauli")), sites=3, **keys)
    np.testing.assert_allclose(np.linalg.eigvalsh(hamiltonian(model)), expected, atol=1e-10)


def test_static_and_sparse_lists_name_their_sites_from_the_left():
    assert_same(qubits(term([("XZ", [3, 1], 0.5)])), at(4, {3: X / 2, 1: Z}))
    assert_same(qubits(term([["xz", [[0.5, 3, 1]]]])), at(4, {3: X / 2, 1: Z}))
    assert_same(qubits(term([["+", [[1, 0]]]], pauli=0)), at(4, {0: (X + 1j * Y) / 2}))


def test_pauli_generators_and_charges():
    total = SparsePauliOp.from_sparse_list([("Z", [j], j + 1) for j in range(3)] + [("", [], 2)], 4)
    string = QubitOperator({((1, "Y"),): 1})
    model = qubits(
        term("Z"),
        generators=["IIZX", Pauli("-XXXX"), {"operator": string, "name": "y"}],
        charges=total,
    )
    expected = [at(4, {0: X, 1: Z}), -kron(X, X, X, X), at(4, {1: Y})]
    np.testing.assert_allclose([kron(*g.local) for g in model.generators], expected)
    charge = sum(at(4, {j: np.diag(values)}) for j, values in enumerate(model.charges[0].values))
    np.testing.assert_allclose(charge, in_site_order(total))


def test_a_whole_hamiltonian_is_a_model_that_can_be_stored(tmp_path):
    h = SparsePauliOp(["IXX", "IYY", "ZIY", "IIZ", "III", "IXX"], [1, 2, 0.3, -1, 5, 0.7071])
    protocol = as_protocol(h)
    assert_same(protocol.model, in_site_order(h))
    assert [entry.sites for entry in protocol.model.terms] == [(0, 1), (0, 2), (0,)]
    (tmp_path / "p.toml").write_text(dump_protocol(protocol), encoding="utf-8")
    assert contents(load_protocol(tmp_path / "p.toml")) == contents(protocol)


@pytest.mark.parametrize(
    ("operator", "keys", "cause"),
    [
        ([("XX", 1), ("Z", 1)], {}, "Pad them"),
        ("XXXXX", {}, "more than the 4 sites"),
        (Pauli("XX"), {"dimension": 3}, "sigma_x.* dimension 3"),
        (SparsePauliOp(["X"], np.array([Parameter("a")])), {}, "Assign it a value"),
        (FermionOperator({((0, 1), (0, 0)): 1}), {}, 'statistics = "fermion"'),
        (QubitOperator({((7, "X"),): 1}), {}, "no site 7"),
        ([["zz", [[1, 0]]]], {}, "a coupling and 2 sites"),
        ([["n", [[1, 0]]]], {}, "no 'n'"),
        ([["z", [[1, 9]]]], {}, "no site 9"),
        ([["z", [[1, 0]]]], {"operators": {"Sz": Z}}, "Rename"),
        ([["n|n", [[1, 0, 0]]]], {"statistics": "fermion"}, "dimension 4"),
        ([["z|z", [[1, 0, 0]]]], {}, "spinful fermions"),
        ("Z", {"generators": ["XX"]}, "on all 4"),
        ("Z", {"generators": [SparsePauliOp(["XXXX", "ZZZZ"])]}, "one Pauli string"),
        ("Z", {"charges": [SparsePauliOp("IIZZ")]}, "one site each"),
        ("Z", {"charges": [SparsePauliOp("IIIX")]}, "diagonal"),
    ],
)
def test_refusals(operator, keys, cause):
    with pytest.raises(InputError, match=cause):
        qubits(term(operator), **keys)
