"""The search on qubits and the chain beneath it, against Qiskit and against plain enumeration."""

import itertools
from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Z2Symmetries

from tests.certificate.pauli_models import toric_code
from tests.certificate.reference import checked, pauli_model, random_labels, scrambled, summary
from xsff_qc.certificate._clock import Clock, CutShortError
from xsff_qc.certificate._tolerance import Tolerance
from xsff_qc.certificate.group._stabiliser_chain import generated
from xsff_qc.certificate.lie._lie_group import no_charges
from xsff_qc.certificate.search._pauli_strings import on_qubits
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._invariants import KeptTerms, product_states
from xsff_qc.protocol import as_protocol

ONE, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
GATES = {"H": (X + Z) / 2**0.5, "S": np.diag([1, 1j]), "T": np.diag([1, 1j**0.5]), "X": X, "Z": Z}


def bare(sites):
    return no_charges((2,) * sites, product_states((2,) * sites))


def enumerated_order(maps):
    def key(g):
        rotations = np.einsum("sij,skl->sijkl", g.stack, g.stack.conj()).round(6) + 0.0
        return rotations.tobytes(), g.permutation.tobytes(), g.antiunitary

    elements, seen = list(maps), set(map(key, maps))
    for element in elements:
        for product in (g @ element for g in maps):
            if key(product) not in seen:
                seen.add(key(product))
                elements.append(product)
    return sum(not unitary for *_, unitary in seen)


@pytest.mark.parametrize("seed", range(12))
def test_the_chain_has_the_order_of_the_listed_group(seed):
    rng, (sites, letters) = (
        np.random.default_rng(seed),
        [(2, "HSXZ"), (2, "TXZ"), (3, "SX")][seed % 3],
    )
    gates = np.array([ONE, *(GATES[letter] for letter in letters)], dtype=complex)
    maps = [SiteMap(np.array([ONE, X, Z], complex)[rng.integers(3, size=sites)], np.arange(sites))]
    for moves in (False, True):
        permutation = rng.permutation(sites) if moves else np.arange(sites)
        maps.append(SiteMap(rng.choice(gates, sites), permutation, moves and seed % 4 == 0))
    order = enumerated_order(maps)
    assert generated(bare(sites), maps).order == order
    chain = generated(bare(sites), [])
    for g in reversed(maps):
        chain.add([g])
    assert chain.order == order


def test_a_sampled_level_sees_what_one_turn_of_a_ring_leaves():
    stack = np.array([X, *[ONE] * 299], dtype=complex)
    assert generated(bare(300), [SiteMap(stack, np.roll(np.arange(300), 1))]).order == 600


@pytest.mark.parametrize("seed", range(8))
def test_the_strings_are_those_that_qiskit_finds(seed):
    rng = np.random.default_rng(seed)
    labels = random_labels(rng, 14, 12 + seed, 14 if seed % 2 else 3)
    terms = KeptTerms(pauli_model(labels, rng.normal(size=len(labels))), Clock()).terms
    strings = list(on_qubits(terms).symmetries())
    assert len(strings) == len(Z2Symmetries.find_z2_symmetries(SparsePauliOp(labels)).symmetries)
    for matrices, label in itertools.product(strings, labels):
        paulis = ({"I": ONE, "X": X, "Y": 1j * X @ Z, "Z": Z}[letter] for letter in label)
        assert (
            sum(not np.allclose(m @ p, p @ m) for m, p in zip(matrices, paulis, strict=True)) % 2
            == 0
        )


@pytest.mark.parametrize(("tolerance", "count"), [(1e-10, 1), (1e-6, 2)])
def test_a_faint_string_counts_only_above_the_tolerance(tolerance, count):
    model = pauli_model(["XX", "ZZ", "XZ"], [1, 0.5, 1e-8])
    terms = KeptTerms(model, Clock(), Tolerance(tolerance)).terms
    assert len(list(on_qubits(terms).symmetries())) == count


@pytest.mark.parametrize("labels", [["XZI", "IXZ", "ZIX"], ["XY", "YZ", "ZX", "XI", "IY", "ZI"]])
def test_strings_give_what_frames_give_in_a_random_basis(labels):
    model = pauli_model(labels, [1, 1, -1, 1, 1, 1][: len(labels)])
    assert summary(checked(model)) == summary(checked(scrambled(model)))


def test_a_move_may_turn_a_qubit_off_its_axes():
    """Site 1 has site 0's terms, turned by π/4 about z in every term that has it."""
    half = 0.5**0.5
    labels = ["XIZ", "IXZ", "IYZ", "ZIX", "IZX", "IIZ"]
    assert checked(pauli_model(labels, [1, half, half, 1, 1, 1])).operators[-2].permutation[0] == 1


def test_the_toric_code_has_its_strings_and_its_lattice():
    found = find_product_symmetry(as_protocol(toric_code(4)).model)
    # 30 stabilisers and 4 loops; 16 translations, 8 point operations and the duality.
    assert found.finished and found.group.order == 2**34 * 16 * 8 * 2
    assert found.name == "Z2^34, extended by a group of order 256, acting projectively"
    assert [len(op.description.split()) for op in found.operators[:34]] == [4] * 34


def test_a_few_parts_of_a_molecule_give_what_all_do():
    """Double excitations keep the particle number, and one weak term leaves Z4 of it."""
    rng, strings = np.random.default_rng(0), [("Z", [j], 1 + j / 7) for j in range(10)]
    for sites in itertools.combinations(range(10), 4):
        up, down = (SparsePauliOp(["X", "Y"], [1, 1j * sign]) for sign in (1, -1))
        weak = sites == (1, 4, 6, 9)
        hop = reduce(SparsePauliOp.tensor, [up, up, *[up if weak else down] * 2])
        hop = (hop + hop.adjoint()).simplify() * (1e-4 if weak else rng.normal())
        strings += [(label, sites, value) for label, value in hop.to_list()]
    model = as_protocol(SparsePauliOp.from_sparse_list(strings, 10)).model
    assert find_product_symmetry(model).name == "Z4"


@pytest.mark.parametrize("share", [0.03, 0.1, 0.5, 0.98])
def test_a_search_that_is_cut_short_keeps_its_strings(monkeypatch, share):
    model, checks, most = as_protocol(toric_code(3)).model, itertools.count(), np.inf

    def check(_):
        if next(checks) >= most:
            raise CutShortError("time-limit", "Out of time.")

    monkeypatch.setattr(Clock, "check", check)
    whole = find_product_symmetry(model)
    checks, most = itertools.count(), share * next(checks)
    found = find_product_symmetry(model)
    assert not found.finished and 2**20 <= found.group.order <= whole.group.order
    maps = [op.site_map() for op in found.operators]
    most = np.inf
    assert generated(bare(18), maps).order >= found.group.order
    assert all(op.residual < 1e-10 for op in found.operators)
