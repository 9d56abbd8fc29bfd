"""Random models, against Qiskit, brute force and the group that was planted."""

import itertools
from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Z2Symmetries
from scipy.spatial.transform import Rotation

from tests.certificate.reference import (
    checked,
    dense_unitary,
    disordered,
    pauli_model,
    qubits,
    random_labels,
    scrambled,
    summary,
)
from xsff_qc.bootstrap import identify_group
from xsff_qc.bootstrap.catalogue._library import entries, group_of
from xsff_qc.certificate._clock import Clock
from xsff_qc.certificate.group._stabiliser_chain import generated
from xsff_qc.certificate.lie._lie_group import connected_group, no_charges
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._candidate_permutations import TermGraph
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.search._site_permutations import search_permutations
from xsff_qc.certificate.terms._invariants import KeptTerms, product_states
from xsff_qc.certificate.terms._site_basis import coordinates
from xsff_qc.models import (
    Distribution,
    Factor,
    Model,
    Product,
    Space,
    Term,
    define_model,
    parities,
    term,
)
from xsff_qc.symmetry import multiply_out


def pauli_bits(operation):
    """The X and Z bits of each site, for an operation that is a Pauli string."""
    sizes = abs(coordinates(np.array(operation.matrices)))
    assert np.allclose(sizes, sizes.round())
    return sizes.round().astype(int) @ [[1, 0], [1, 1], [0, 1]]


def rank_over_gf2(rows):
    basis = []
    for row in rows:
        number = int("".join(map(str, np.ravel(row).astype(int))), 2)
        number = reduce(lambda n, b: min(n, n ^ b), basis, number)
        basis += [number] * bool(number)
    return len(basis)


@pytest.mark.parametrize(
    ("sites", "count"), [(6, 8), (10, 15), pytest.param(24, 40, marks=pytest.mark.slow)]
)
def test_holds_all_that_qiskit_finds(sites, count):
    rng = np.random.default_rng(sites)
    labels = ["".join(rng.choice(list("IXYZ"), sites)) for _ in range(count)]
    found = find_product_symmetry(pauli_model(labels, rng.normal(size=count)))
    peer = Z2Symmetries.find_z2_symmetries(SparsePauliOp([label[::-1] for label in labels]))
    theirs = [np.column_stack([pauli.x, pauli.z]) for pauli in peer.symmetries]
    ours = [pauli_bits(op) for op in found.operators if not op.antiunitary]
    assert found.finished and not found.charges and theirs
    assert 2 ** rank_over_gf2(ours + theirs) == 2 ** rank_over_gf2(ours) == found.group.order


def count_cliffords(labels, signs):
    """Count the permutations and one-qubit Cliffords of three qubits that keep a Pauli sum."""
    tensor = np.zeros((4, 4, 4))
    for label, sign in zip(labels, signs, strict=True):
        tensor[tuple("IXYZ".index(letter) for letter in label)] = sign
    turns = np.tile(np.eye(4), (24, 1, 1))
    turns[:, 1:, 1:] = Rotation.create_group("O").as_matrix().round()
    images = np.einsum("aix,bjy,ckz,xyz->abcijk", turns, turns, turns, tensor, optimize=True)
    moved = (tensor.transpose(order) for order in itertools.permutations(range(3)))
    return sum((images == target).all(axis=(3, 4, 5)).sum() for target in moved)


def test_holds_every_clifford_that_brute_force_finds():
    equal = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        labels, signs = random_labels(rng, 3, 5, 3), rng.choice([-1, 1], 5)
        model = pauli_model(labels, signs)
        found = checked(model)
        assert summary(checked(scrambled(model, seed))) == summary(found)
        if not found.charges:
            cliffords = count_cliffords(labels, signs)
            assert found.group.order % cliffords == 0
            equal += found.group.order == cliffords > 1
    assert equal >= 3


@pytest.mark.parametrize(("group", "known"), [("T", (12, 3)), ("O", (24, 12)), ("D3", (6, 1))])
def test_recovers_a_planted_group_in_random_bases(group, known):
    rng = np.random.default_rng(0)
    actions = [reduce(np.kron, [g] * 2) for g in Rotation.create_group(group).as_matrix()]
    draws = rng.normal(size=(2, 9, 9, 2)) @ [1, 1j]
    terms = [disordered(sum(u @ (a + a.conj().T) @ u.T for u in actions)) for a in draws]
    found = checked(scrambled(define_model(sites=4, dimension=3, terms=terms)))
    assert (found.charges, found.group.small_group_id) == ((), known)
    assert max(operation.residual for operation in found.operators) < 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_the_backtrack_finds_any_subgroup_of_the_candidates(seed):
    rng = np.random.default_rng(seed)
    powers = [np.arange(6), *(rng.permutation(6) for _ in range(2))]
    generators = [p[p[p]] if rng.random() < 0.7 else p[p] for p in powers]
    group = {tuple(element) for element in multiply_out(np.array(generators))[0]}
    shift, kept = rng.permutation(6), {False: [np.arange(6)], True: []}
    coset = {tuple(shift[list(element)]) for element in group}

    def completes(permutation, antiunitary):
        works = tuple(permutation) in (coset if antiunitary else group)
        kept[antiunitary] += [permutation] * works
        return works

    search_permutations(TermGraph(KeptTerms(qubits(6, term("Z")), Clock()).terms), 6, completes)
    assert len(multiply_out(np.array(kept[False]))[0]) == len(group) and kept[True]


def test_a_model_with_no_symmetry_has_none():
    a = np.random.default_rng(0).normal(size=(9, 9, 2)) @ [1, 1j]
    found = checked(define_model(sites=3, dimension=3, terms=[disordered(a + a.conj().T)]))
    assert summary(found) == (0, 1, (1, 1), False)


@pytest.mark.parametrize("order", [16, pytest.param(32, marks=pytest.mark.slow)])
def test_tells_every_group_of_an_order_apart(order):
    rng = np.random.default_rng(0)
    for entry in entries(order):
        old = np.append(0, 1 + rng.permutation(order - 1))
        table = np.argsort(old)[group_of(entry).table[np.ix_(old, old)]]
        assert identify_group(table) == entry.label


def test_the_chain_has_the_order_of_the_group_multiplied_out():
    dimensions = (2,) * 8
    connected, rng = no_charges(dimensions, product_states(dimensions)), np.random.default_rng(0)
    # Subgroups of a Sylow 2-subgroup have long chains, which random products are slow to fill.
    swaps = [[1, 0, 2, 3, 4, 5, 6, 7], [2, 3, 0, 1, 4, 5, 6, 7], [4, 5, 6, 7, 0, 1, 2, 3]]
    elements = multiply_out(np.array(swaps))[0]
    for _ in range(15):
        generators = rng.choice(elements, 3)
        chain = generated(connected, (SiteMap(connected.frames, g) for g in generators))
        assert chain.order == len(multiply_out(generators)[0])


def planted_operation(space, rng):
    """A random permutation, with a phase and perhaps a reversal of the digits on each site."""
    flips = rng.random(len(space.dimensions)) < 0.5
    matrices = (
        np.diag(1j ** rng.integers(4, size=q))[:: -1 if flip else 1]
        for q, flip in zip(space.dimensions, flips, strict=True)
    )
    return ProductOperation(
        (*matrices,), (*rng.permutation(len(flips)),), bool(rng.integers(2)), space=space
    )


def averaged_model(space, operation, rng):
    """Return a few random even matrix entries, summed over the powers of an operation."""
    u, sites = dense_unitary(space, operation), range(len(space.dimensions))
    odd = reduce(np.bitwise_xor.outer, (parities(space, site) for site in sites)).ravel()
    first = (rng.normal(size=(*u.shape, 2)) @ [1, 1j]) * (rng.random(u.shape) < 12 / u.size)
    first = (first + first.conj().T) * (odd[:, None] == odd)
    images = [first]
    while len(images) == 1 or not np.allclose(images[-1], first):
        images.append(u @ (images[-1].conj() if operation.antiunitary else images[-1]) @ u.conj().T)
    products = (Product(1, (Factor(tuple(sites), sum(images[1:]).round(12)),)),)
    return Model(space, (Term("h", products, Distribution("constant", (1,))),))


SPACES = [Space((2,) * 4), Space((3,) * 3), Space((2,) * 4, "fermion"), Space((4,) * 2, "fermion")]


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 160))]
)
def test_recovers_an_operation_that_moves_sites(seed):
    rng, space = np.random.default_rng(seed), SPACES[seed % 4]
    operation = planted_operation(space, rng)
    model = averaged_model(space, operation, rng)
    found, kept = checked(model), KeptTerms(model, Clock())
    connected = connected_group(kept, Clock())
    *maps, planted = (connected.keeping_rho(op.site_map()) for op in (*found.operators, operation))
    assert planted in generated(connected, maps)
