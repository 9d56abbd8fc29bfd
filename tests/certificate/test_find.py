"""Known groups, each operator checked against dense matrices."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

from tests.certificate.reference import (
    DISORDER,
    HEISENBERG,
    checked,
    dense_unitary,
    disordered,
    qubits,
    scrambled,
    summary,
)
from xsff_qc._base import InputError
from xsff_qc.certificate.operators._products import ProductGroup, hidden_generators
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import builtin_model, define_model, term

XY = [[1, "X", "X"], [1, "Y", "Y"]]
MAJORANAS = {"A": "c + cdag", "B": "i*(cdag - c)"}
SPINFUL_HOPS = [[1, "cdag_up", "c_up"], [1, "cdag_dn", "c_dn"]]


def hop(amplitude=1, **keys):
    return term([[amplitude, "cdag", "c"]], hermitian_conjugate=True, **keys)


def fermions(sites, *terms, **keys):
    return define_model(sites=sites, statistics="fermion", terms=terms, **keys)


def potts(q, sites):
    terms = [disordered(np.diag(np.eye(q).ravel())), disordered(np.ones((q, q)))]
    return define_model(sites=sites, dimension=q, terms=terms)


def syk(count):
    rng = np.random.default_rng(0)
    factors = [f"{'AB'[a % 2]}@{a // 2}" for a in range(count)]
    rows = [[rng.normal(), *four] for four in itertools.combinations(factors, 4)]
    return fermions(count // 2, term(rows, on=[range(count // 2)]), operators=MAJORANAS)


BLOCKADE = {"operators": {"P": "I - n"}, "constraints": ["n n"], "periodic": True}
RING = [[j, (j + 1) % 5] for j in range(5)]
MODELS = {
    "S4": lambda: potts(4, 3),
    "D4": lambda: builtin_model("kennedy-tasaki", sites=3),
    "(Z3 × Z3) ⋊ Z4": lambda: builtin_model("torus", sites=3, theta=math.pi / 4),
    "Z2 × Z2, acting projectively": lambda: builtin_model("xyz", sites=3),
    "O(2)": lambda: qubits(4, disordered(XY), disordered("Z Z")),
    "O(2) × D5, acting projectively": lambda: qubits(5, term([*XY, [0.3, "Z", "Z"]], on=RING)),
    "SO(3), acting projectively": lambda: qubits(3, disordered(HEISENBERG)),
    "SO(3) × Z2 × Z2": lambda: define_model(
        sites=4, dimension=[2, 3], periodic=True, terms=[term(HEISENBERG)]
    ),
    "U(1)^4 ⋊ Z2": lambda: qubits(4, disordered("Z Z")),
    "SO(4)": lambda: builtin_model("hubbard", sites=4),
    "U(2) × S3": lambda: builtin_model("hubbard", sites=3, t=1, periodic=True),
    "U(2)": lambda: fermions(
        3, disordered(SPINFUL_HOPS, hermitian_conjugate=True), disordered(HEISENBERG), dimension=3
    ),
    # A twist on one bond is a uniform flux in another gauge.
    "U(1) × Z5": lambda: fermions(5, hop(), hop(np.exp(0.3j), on=[[4, 0]]), term("n n", on=RING)),
    "Z2": lambda: syk(8),
    "D6": lambda: qubits(6, term("P X P"), **BLOCKADE),
    "Z2 × D4, acting projectively": lambda: builtin_model("bose-hubbard", sites=4, particles=3),
}


@pytest.mark.parametrize("name", MODELS)
def test_names_the_group(name):
    assert checked(MODELS[name]()).name == name


@pytest.mark.parametrize("name", ["S4", "O(2) × D5, acting projectively", "SO(3) × Z2 × Z2"])
def test_bases_and_the_order_of_sites_do_not_matter(name):
    model = MODELS[name]()
    found = checked(scrambled(model))
    assert summary(found) == summary(find_product_symmetry(model)) and "extended" not in found.name


def test_majorana_operators_carry_their_strings():
    # Each of the 2 bonds and of the 2 free ends commutes with every term.
    model = fermions(3, disordered([[1j, "B", "A"]]), operators=MAJORANAS)
    found = checked(model)
    assert found.group.order == 16
    for operation in found.operators:
        matrix = operation.unitary_part().matrix(model.space).toarray()
        assert np.allclose(matrix, dense_unitary(model.space, operation))


def test_time_reversal_may_need_a_reflection():
    uneven = [1, 2, 3, 2, 1]
    ring = [hop(np.exp(0.3j), on=RING), term("n", coupling=uneven)]
    (reversal,) = checked(fermions(5, *ring)).operators
    assert reversal.antiunitary and reversal.permutation == (4, 3, 2, 1, 0)
    uneven[0] = 4
    assert not checked(fermions(5, ring[0], term("n", coupling=uneven))).operators


def test_a_fixed_charge_is_no_charge_and_may_be_reversed():
    def ring(particles):
        return fermions(6, hop(), term("n n"), periodic=True, particles=particles)

    assert summary(checked(ring(2)))[:2] == (0, 12)
    assert summary(checked(ring(3)))[:2] == (0, 24)


def test_what_is_constant_on_the_kept_states_is_not_counted():
    stars = [[5, 0, 1], [1, 2, 3], [3, 4, 5]]
    terms = disordered("X X X", on=[[0, 1, 2], [2, 3, 4], [4, 5, 0]]), disordered("Z")
    gauss = term([[1, "Z", "Z", "Z"], [-1, "I", "I", "I"]], on=stars)
    assert checked(qubits(6, *terms)).group.order == 8
    assert checked(qubits(6, *terms, constraints=[gauss])).group.order == 1


@pytest.mark.parametrize(
    ("graph", "name", "order"),
    [
        (nx.petersen_graph(), "SO(3) × S5", 120),
        (nx.complete_graph(8), "SO(3) × S8", math.factorial(8)),
        pytest.param(
            nx.hypercube_graph(4), "SO(3) × (a group of order 384)", 384, marks=pytest.mark.slow
        ),
    ],
)
def test_permutations_are_kept_by_generators(graph, name, order):
    graph = nx.convert_node_labels_to_integers(graph)
    found = find_product_symmetry(qubits(len(graph), term(HEISENBERG, on=graph)))
    assert (found.name, found.group.order, found.finished) == (name, order, True)


@pytest.mark.slow
def test_names_a_symmetric_group_of_digits_past_the_catalogue():
    assert find_product_symmetry(potts(6, 3)).group == ProductGroup("S6", 720, None)


def test_signs_that_no_colour_shows_rule_permutations_out():
    # XY bonds of either sign look alike, and one negative bond of K5 leaves S2 × S3.
    model = qubits(5, term(XY, on="pairs", coupling=[-1] + [1] * 9))
    assert checked(model).group.order == 2 * 12
    # A cube has no triangles to see the flux by. The negative bond's stabiliser has order 4.
    bonds = list(nx.convert_node_labels_to_integers(nx.hypercube_graph(3)).edges)
    model = qubits(8, term(XY, on=bonds, coupling=[-1] + [1] * 11))
    assert find_product_symmetry(model).group.order == 2 * 4


@pytest.mark.slow
def test_a_gauge_group_is_never_listed():
    def edge(x, y, direction):
        return 2 * (x % 3 * 3 + y % 3) + direction

    cells = list(itertools.product(range(3), repeat=2))
    stars = [[edge(x, y, 0), edge(x, y, 1), edge(x - 1, y, 0), edge(x, y - 1, 1)] for x, y in cells]
    faces = [[edge(x, y, 0), edge(x, y, 1), edge(x + 1, y, 1), edge(x, y + 1, 0)] for x, y in cells]
    toric = qubits(18, disordered("X X X X", on=stars), disordered("Z Z Z Z", on=faces))
    assert find_product_symmetry(toric).name == "Z2^20, acting projectively"


def weakly_broken(small):
    cubic = {axis: f"S{axis}^2" for axis in "xyz"}
    ring = term(HEISENBERG, on=RING)
    return [
        qubits(4, disordered([*HEISENBERG, [small, "Z", "Z"]])),
        qubits(4, disordered("Z Z"), disordered([[1, "X"], [small, "Z"]])),
        qubits(4, term("Z Z", coupling=1e3), term("X"), term("Z", coupling=small, on=[[1]])),
        qubits(5, ring, term(HEISENBERG, on=[[0, 1]], coupling=small)),
        fermions(5, hop(np.exp(1j * small), on=RING), term("n n", on=RING)),
        define_model(
            sites=3,
            dimension=3,
            operators=cubic,
            terms=[disordered(HEISENBERG + [[small, axis, axis] for axis in cubic])],
        ),
    ]


def test_a_symmetry_broken_by_a_millionth_is_not_certified():
    broken = [summary(checked(model))[:2] for model in weakly_broken(1e-6)]
    assert broken == [(1, 2), (0, 1), (0, 1), (3, 2), (1, 5), (0, 24)]
    whole = [summary(find_product_symmetry(model))[:2] for model in weakly_broken(1e-16)]
    assert whole == [(3, 1), (0, 2), (0, 4), (3, 10), (1, 10), (3, 1)]


def test_what_n_lacks_is_told_apart():
    def hidden(**known):
        model = qubits(4, term(XY, coupling=DISORDER), **known)
        return tuple(map(len, hidden_generators(find_product_symmetry(model))))

    assert hidden() == hidden(generators=["Z"]) == (1, 1)
    assert hidden(charges=["Sz"]) == (0, 1)
    assert hidden(charges=["Sz"], generators=["Y"]) == (0, 0)


def test_a_generator_inside_the_connected_group_is_not_counted():
    found = checked(qubits(4, disordered(HEISENBERG), generators=["X", "exp(i*pi*Sy/2)"]))
    assert (found.name, [op.antiunitary for op in found.operators]) == ("SO(3)", [True])


def test_a_search_that_is_cut_short_says_so():
    found = find_product_symmetry(potts(3, 4), time_limit=0)
    assert not found.finished and "time limit" in found.notes[0]
    terms = [disordered(f"S{axis} S{axis}") for axis in "xyz"]
    found = find_product_symmetry(define_model(sites=2, dimension=14, terms=terms))
    assert not found.finished and "not searched for" in found.notes[0]


def test_a_wrong_n_is_left_out_with_a_note():
    found = find_product_symmetry(qubits(3, disordered("Z Z"), disordered("X"), generators=["Z"]))
    assert found.name == "Z2" and not found.finished and "'Z' is left out" in found.notes[0]


def test_a_term_that_is_not_hermitian_is_refused():
    with pytest.raises(InputError, match="not Hermitian"):
        find_product_symmetry(qubits(80, disordered("Sp Sm")))
