import numpy as np
import pytest
from scipy.linalg import expm

from tests.symmetry.cases import CASES
from tests.symmetry.reference import (
    ONE,
    bonds,
    dense_term,
    fermion_ring,
    projectors,
    reflection,
    translation,
    xxz,
)
from xsff_qc.exact._sectors import build_sectors, sector_spectra
from xsff_qc.models._builtin import hubbard, torus_chain
from xsff_qc.models.dynamics._evolution import Evolution, draw_couplings, step_gates
from xsff_qc.symmetry._frame import acts_monomially, monomial_frame
from xsff_qc.symmetry._group import resolve_symmetry
from xsff_qc.symmetry._merge import merge_terms


def restrictions(model, symmetry, operator):
    for projector in projectors(model.space, symmetry):
        weights, vectors = np.linalg.eigh(projector)
        basis = vectors[:, weights > 0.5]
        yield basis.conj().T @ operator @ basis


@pytest.mark.parametrize("name", CASES)
def test_energies_match_the_dense_hamiltonian_sector_by_sector(name):
    model = CASES[name]
    symmetry = resolve_symmetry(model)
    terms = [dense_term(model.space, term) for term in model.terms]
    hamiltonian = np.tensordot(draw_couplings(model, 3, 1), terms, 1)
    spectra = sector_spectra(model, symmetry, Evolution(), 3, 1)
    copies = list(map(np.repeat, spectra, symmetry.subgroup.dimensions))
    for found, block in zip(copies, restrictions(model, symmetry, hamiltonian), strict=True):
        np.testing.assert_allclose(found, np.linalg.eigvalsh(block), rtol=0, atol=1e-12)
    every = np.sort(np.concatenate(copies))
    np.testing.assert_allclose(every, np.linalg.eigvalsh(hamiltonian), rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "evolution", [Evolution("floquet", layers=2), Evolution("trotter", order=2, step=0.7)]
)
@pytest.mark.parametrize("name", [*CASES, "sparse"])
def test_phases_match_the_dense_circuit_sector_by_sector(name, evolution):
    model = merge_terms(CASES.get(name) or xxz(7))
    symmetry = resolve_symmetry(model)
    terms = [dense_term(model.space, term) for term in model.terms]
    step = np.eye(len(terms[0]))
    for term, angle in step_gates(model, evolution, 3, 1):
        step = expm(-1j * angle * terms[term]) @ step
    spectra = sector_spectra(model, symmetry, evolution, 3, 1)
    copies = map(np.repeat, spectra, symmetry.subgroup.dimensions)
    for found, block in zip(copies, restrictions(model, symmetry, step), strict=True):
        expected = np.sort(-np.angle(np.linalg.eigvals(block)))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10)


def kinds(model):
    blocks = build_sectors(model, resolve_symmetry(model), Evolution())
    return "".join(block.coefficients.dtype.kind for block in blocks)


def test_blocks_are_real_wherever_conjugation_keeps_the_sector():
    assert kinds(torus_chain(6)) == "ffffcc"
    assert set(kinds(xxz(8, 0.3, ONE, ring=True, generators=(translation(8), reflection(8))))) == {
        "f"
    }
    assert kinds(xxz(6, 0.3, ONE, ring=True, generators=(translation(6),))) == "fccfcc"
    assert set(kinds(CASES["hadamard"]) + kinds(CASES["triangle"])) == {"f"}


@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("hadamard", True),
        ("triangle", True),
        ("rotated-hubbard", True),
        ("binary-tetrahedral", False),
    ],
)
def test_a_change_of_local_basis_keeps_blocks_sparse_where_one_exists(name, found):
    symmetry = resolve_symmetry(CASES[name])
    assert not acts_monomially(symmetry)
    assert acts_monomially(monomial_frame(CASES[name], symmetry)[1]) == found


def quspin_energies(static, basis):
    from quspin.operators import hamiltonian

    checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
    return np.linalg.eigvalsh(hamiltonian(static, [], basis=basis, **checks).toarray())


def test_fermions_on_a_ring_match_quspin_at_each_momentum():
    bases = pytest.importorskip("quspin.basis")
    model = fermion_ring(8, 4, generators=(translation(8),))
    spectra = sector_spectra(model, resolve_symmetry(model), Evolution(), 0, 0)
    static = [
        [string, [[value, i, j] for i, j in bonds(8, ring=True)]]
        for string, value in (("+-", -1), ("-+", 1), ("zz", 1.2))
    ]
    for momentum, found in enumerate(spectra):
        shift = (np.roll(np.arange(8), -1), momentum)
        basis = bases.spinless_fermion_basis_general(8, Nf=4, kblock=shift)
        np.testing.assert_allclose(found, quspin_energies(static, basis), rtol=0, atol=1e-10)


def test_the_hubbard_ring_matches_quspin_at_each_filling():
    bases = pytest.importorskip("quspin.basis")
    model = hubbard(4, t=1.5, periodic=True)
    symmetry = resolve_symmetry(model)
    spectra = sector_spectra(model, symmetry, Evolution(), 0, 0)
    hops = [[-1.5, *pair] for bond in bonds(4, ring=True) for pair in (bond, bond[::-1])]
    static = [["+-|", hops], ["|+-", hops], ["n|n", [[4, j, j] for j in range(4)]]]
    for ((spin, number),), found in zip(symmetry.subgroup.weights, spectra, strict=True):
        filling = (int(number / 2 + spin), int(number / 2 - spin))
        expected = quspin_energies(static, bases.spinful_fermion_basis_general(4, Nf=filling))
        np.testing.assert_allclose(found, expected - 2 * number, rtol=0, atol=1e-10)
