"""Lattices against their bands and networkx's graphs; named permutations; couplings by copy."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from tests.models.kinds import EXCHANGE
from tests.models.written_out import Z, annihilators, at, hamiltonian, plus_adjoint
from tests.protocol.values import contents
from xsff_qc._base._errors import InputError
from xsff_qc.models._matrices import term_matrix
from xsff_qc.models.tables._define import define_model, term
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol, make_protocol
from xsff_qc.symmetry._bases import sector_bases
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry

HOP = term("cdag c", hermitian_conjugate=True)


def qubits(*terms, **keys):
    return define_model(dimension=2, terms=terms or [term("Z Z")], **keys)


def placements(model):
    return [tuple(f.sites[0] for f in entry.products[0].factors) for entry in model.terms]


def copies(on, width=2, **keys):
    return placements(qubits(term(" ".join("Z" * width), on=on), **keys))


def bands(lattice, a, b):
    triangular = 2 * (np.cos(a) + np.cos(b) + np.cos(a - b))
    root = np.sqrt(max(3 + triangular, 0)) if 3 + triangular > 1e-12 else 0
    return {
        "square": [2 * np.cos(a) + 2 * np.cos(b)],
        "triangular": [triangular],
        "honeycomb": [-root, root],
        "kagome": [-2, 1 - root, 1 + root],
    }[lattice]


@pytest.mark.parametrize("size", [(3, 4), (2, 3)])
@pytest.mark.parametrize("lattice", ["square", "triangular", "honeycomb", "kagome"])
def test_one_particle_has_the_bands_at_each_momentum(lattice, size):
    model = define_model(
        lattice=lattice,
        size=size,
        periodic=True,
        statistics="fermion",
        particles=1,
        terms=[HOP],
        generators=["translation-x", "Translation_Y"],
    )
    assert bool(model.notes) == (2 in size and lattice in ("square", "triangular"))
    symmetry, h = resolve_symmetry(model), hamiltonian(model)
    classes = [
        next(k for k, c in enumerate(symmetry.classes) if g in c) for g in symmetry.generators
    ]
    assert symmetry.subgroup.order == size[0] * size[1]
    for sector, basis in sector_bases(model.space, symmetry):
        expected = bands(lattice, *np.angle(symmetry.subgroup.characters[sector, classes]))
        found = np.linalg.eigvalsh(basis.conj().T @ h @ basis)
        np.testing.assert_allclose(found, expected, atol=1e-10)


def test_open_edges_and_cylinders_are_the_graphs_of_networkx():
    for periodic in (False, [True, False], [False, True]):
        graph = nx.grid_2d_graph(4, 3, periodic)
        ours = copies("bonds", lattice="square", size=[4, 3], periodic=periodic)
        assert set(map(frozenset, ours)) == set(map(frozenset, copies(graph, sites=12)))
    ladder = copies("bonds", lattice="ladder", sites=10, periodic=True)
    assert nx.is_isomorphic(nx.Graph(ladder), nx.circular_ladder_graph(5))


@pytest.mark.parametrize(
    ("lattice", "shells", "faces", "order"),
    [
        ("square", [4, 4, 4, 8], {4: 1}, 8),
        ("triangular", [6, 6, 6, 12], {3: 2}, 12),
        ("honeycomb", [3, 6, 3, 6], {6: 1}, 12),
        ("kagome", [4, 4, 6, 8], {3: 2, 6: 1}, 12),
    ],
)
def test_neighbours_plaquettes_and_the_point_group(lattice, shells, faces, order):
    keys = {"lattice": lattice, "size": 4, "periodic": True}
    names = ["rotation", "reflection", "reflection-x", "reflection-y", "inversion"]
    moves = [g.permutation for g in qubits(**keys, generators=names).generators]
    for shell, count in enumerate(shells, 1):
        pairs = copies({"neighbours": shell}, **keys)
        assert set(Counter(itertools.chain(*pairs)).values()) == {count}
        for move in moves:
            moved = (frozenset(move[site] for site in pair) for pair in pairs)
            assert Counter(moved) == Counter(map(frozenset, pairs))
    bonds = nx.Graph(copies("bonds", **keys))
    for length, count in faces.items():
        cycles = copies("plaquettes", length, **keys)
        assert len(set(map(frozenset, cycles))) == 16 * count
        assert all(nx.is_path(bonds, [*cycle, cycle[0]]) for cycle in cycles)
    turn, power = np.array(moves[0]), np.arange(len(moves[0]))
    orbit = {tuple(power := turn[power]) for _ in range(24)}
    assert 2 * len(orbit) == order and moves[1] not in orbit


def test_bonds_by_direction_make_up_all_bonds():
    for lattice in ("triangular", "honeycomb"):
        keys = {"lattice": lattice, "size": [3, 4]}
        parts = [pair for axis in "xyz" for pair in copies(f"{axis}-bonds", **keys)]
        assert sorted(parts) == copies("bonds", **keys)
    assert copies("rungs", lattice="ladder", size=2) == [(0, 1), (2, 3)]
    assert copies("legs", lattice="ladder", size=2) == [(0, 2), (1, 3)]


def test_open_clusters_turn_about_their_centre():
    keys = {"lattice": "square", "size": 3}
    (turn,) = qubits(**keys, generators=["rotation"]).generators
    assert turn.permutation == (6, 3, 0, 7, 4, 1, 8, 5, 2)
    check_model(qubits(lattice="honeycomb", size=2, generators=["inversion", "reflection"]))
    (mirror,) = qubits(sites=5, periodic=True, generators=["reflection"]).generators
    assert mirror.permutation == (4, 3, 2, 1, 0)


def test_any_graph():
    cube = nx.hypercube_graph(3)
    assert len(copies("bonds", lattice=cube)) == len(copies("next-nearest", lattice=cube)) == 12
    assert len(copies("plaquettes", 4, lattice=cube)) == 6
    assert copies("third-nearest", lattice=cube) == [(0, 7), (1, 6), (2, 5), (3, 4)]
    assert len(copies("pairs", lattice=[[0, 1], [1, 3]])) == 6


def ground_energy(model):
    h = sum(t.coupling.parameters[0] * term_matrix(model.space, t).real for t in model.terms)
    return eigsh(h, 1, which="SA", v0=np.random.default_rng(0).normal(size=h.shape[0]))[0][0]


def test_the_heisenberg_torus():
    model = qubits(term(EXCHANGE), lattice="square", size=[4, 4], periodic=True, fixed={"Sz": 0})
    assert ground_energy(model) == pytest.approx(-11.228483, abs=1e-6)


@pytest.mark.parametrize(
    "coupling", ["(pi/L)^2 / sin(pi*r/L)^2", lambda r: (np.pi / 8 / np.sin(np.pi * r / 8)) ** 2]
)
def test_haldane_shastry(coupling, tmp_path):
    exchange = term(EXCHANGE, on="pairs", coupling=coupling)
    model = qubits(exchange, sites=8, periodic=True, generators=["translation"])
    check_model(model)
    assert ground_energy(model) == pytest.approx(-(np.pi**2) / 24 * (8 + 5 / 8), abs=1e-10)
    (tmp_path / "p.toml").write_text(dump_protocol(make_protocol(model)), encoding="utf-8")
    assert contents(load_protocol(tmp_path / "p.toml").model) == contents(model)


def test_distances_are_the_shortest_and_count_in_bonds():
    def distances(**keys):
        model = qubits(term("Z Z", on="pairs", coupling="r^2"), **keys)
        return Counter(round(entry.coupling.parameters[0], 6) for entry in model.terms)

    assert distances(lattice="triangular", size=3, periodic=True) == {1: 27, 3: 9}
    assert distances(lattice="kagome", size=1) == {1: 3}
    assert distances(lattice=[[0, 1], [1, 2]]) == {1: 2, 4: 1}
    spread = qubits(term("Z Z", on=[[0, 2]], coupling={"normal": [0, "1/r"]}), sites=3)
    assert spread.terms[0].coupling.parameters == (0, 0.5)


@pytest.mark.parametrize("shared", [False, True])
def test_a_coupling_for_each_copy_and_complex_ones(shared):
    values, c = [1, "2j", 0, 0.5 - 1j], annihilators(4)
    hop = term("cdag c", coupling=values, hermitian_conjugate=True, shared=shared)
    model = define_model(sites=4, statistics="fermion", periodic=True, terms=[hop])
    expected = sum(complex(t) * c[j].T @ c[(j + 1) % 4] for j, t in enumerate(values))
    np.testing.assert_allclose(hamiltonian(model), plus_adjoint(expected), atol=1e-14)
    assert len(model.terms) == (1 if shared else 3)


def test_couplings_from_any_iterable():
    expected = sum((j + 1) * at(3, {j: Z}) for j in range(3))
    for values in (
        np.arange(1, 4),
        range(1, 4),
        (x for x in (1, 2, 3)),
        [1, {"normal": [2, 1]}, 3],
    ):
        np.testing.assert_allclose(
            hamiltonian(qubits(term("Z", coupling=values), sites=3)), expected
        )


@pytest.mark.parametrize(
    "keys",
    [
        {"lattice": "Square", "size": "3x3", "periodic": "yes"},
        {"lattice": "square", "size": 3.0, "periodic": [True, "true"]},
        {"lattice": "square", "size": np.array([3, 3]), "sites": 9, "periodic": (1, 1)},
    ],
)
@pytest.mark.parametrize("on", ["Next_Nearest", "next-nearest neighbors", {"Neighbors": "2"}])
def test_variants_read_alike(on, keys):
    assert copies(on, **keys) == copies("next-nearest", lattice="square", size=3, periodic=True)


SQUARE = {"lattice": "square", "size": [3, 2]}


@pytest.mark.parametrize(
    ("entry", "keys", "cause"),
    [
        (None, {"lattice": "sqare", "size": 3}, "Did you mean 'square'"),
        (None, {"lattice": "square", "sites": 9}, "size = "),
        (None, {**SQUARE, "sites": 9}, "has 6 sites, not 9"),
        (None, {"lattice": "square", "size": [2, 2, 2]}, "two directions"),
        (None, {"lattice": "kagome", "size": 100}, "limit"),
        (None, {"lattice": "ladder", "sites": 5}, "not 5"),
        (None, {"size": [3, 3]}, 'lattice = "square"'),
        (None, {}, "sites.*missing"),
        (None, {**SQUARE, "periodic": [True]}, "one for each"),
        (None, {"lattice": [[0, 1], [1, 0]]}, "listed twice"),
        (None, {"lattice": [[0, 1, 2]]}, "two distinct sites"),
        (None, {"lattice": [[0, 5]], "sites": 3}, "no site 5"),
        (None, {"lattice": [[0, 1]], "periodic": True}, "neither size nor periodic"),
        (None, {**SQUARE, "generators": ["rotation"]}, "does not map this cluster"),
        (None, {**SQUARE, "generators": ["translation"]}, "translation-x"),
        (None, {**SQUARE, "generators": ["translation-x"]}, "open along x"),
        (term("Z Z", on="bond"), SQUARE, "Did you mean 'bonds'"),
        (term("Z Z", on="rungs"), SQUARE, "has no rungs"),
        (term("Z Z", on="plaquettes"), SQUARE, "acts on 2 sites, but is placed on the 4"),
        (term("Z Z Z"), SQUARE, "Say which"),
        (term("Z Z", offsets=[0, 2]), SQUARE, "along a chain"),
        (term("Z Z Z Z Z", on="all"), {"sites": 100}, "limit"),
        (term("Z Z", coupling=[1, 2]), SQUARE, "2 values, but the term has 7 copies"),
        (term("Z Z", coupling="1/(r-1)"), SQUARE, "divides by zero"),
        (term("Z Z", coupling="J/r"), SQUARE, "'J' is unknown"),
        (term("Z", coupling="1/r"), SQUARE, "two sites"),
        (term("Z Z", coupling=1j), SQUARE, "hermitian_conjugate"),
        (term("Z Z", coupling="1/r", on="pairs"), {"lattice": [[0, 2]]}, "No path"),
        (term("Z", coupling=[1, {"normal": [0, 1]}], shared=True), {"sites": 2}, "shared"),
    ],
)
def test_refusals(entry, keys, cause):
    with pytest.raises(InputError, match=cause):
        qubits(*filter(None, [entry]), **keys)
