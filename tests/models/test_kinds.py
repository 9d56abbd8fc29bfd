"""Each kind of site and space against matrices written out by hand, by every route."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Operator

from tests.circuits.reference import exact_step, on_used_levels
from tests.models.kinds import KINDS, holstein, kondo, magnetisation
from tests.models.written_out import hamiltonian
from tests.protocol.values import contents
from xsff_qc.circuits._encoding import encode
from xsff_qc.circuits._insertion import operation_circuit
from xsff_qc.circuits._step import bound_circuit
from xsff_qc.models.dynamics._evolution import Evolution
from xsff_qc.protocol._dump import dump_protocol
from xsff_qc.protocol._load import load_protocol, make_protocol
from xsff_qc.symmetry._bases import sector_bases
from xsff_qc.symmetry._check import check_model
from xsff_qc.symmetry._group import resolve_symmetry
from xsff_qc.symmetry._merge import merge_terms


@pytest.fixture(scope="module", params=KINDS, ids=lambda build: build.__name__)
def kind(request):
    return request.param()


def test_the_hamiltonian_and_the_generators(kind):
    check_model(kind.model)
    expected = kind.restricted(kind.hamiltonian)
    np.testing.assert_allclose(hamiltonian(kind.model), expected, atol=1e-12)
    for generator, matrix in zip(kind.model.generators, kind.generators, strict=True):
        found = generator.matrix(kind.model.space).toarray()
        np.testing.assert_allclose(found, kind.restricted(matrix), atol=1e-12)


def test_spectra_sector_by_sector(kind):
    symmetry, h = resolve_symmetry(kind.model), kind.restricted(kind.hamiltonian)
    elements = {0: np.eye(len(h))}
    while len(elements) < len(symmetry.elements):
        for index, matrix in zip(symmetry.generators, kind.generators, strict=True):
            products = {symmetry.table[index, k]: u for k, u in elements.items()}
            elements = {k: kind.restricted(matrix) @ u for k, u in products.items()} | elements
    sums = [sum(elements[k] for k in members) for members in symmetry.classes]
    subgroup, seen = symmetry.subgroup, 0
    for sector, basis in sector_bases(kind.model.space, symmetry):
        d = subgroup.dimensions[sector]
        projector = np.tensordot(subgroup.characters[sector].conj(), sums, 1) * d / subgroup.order
        weights, vectors = np.linalg.eigh(projector)
        inside = vectors[:, weights > 0.5]
        expected = np.linalg.eigvalsh(inside.conj().T @ h @ inside)
        found = np.linalg.eigvalsh(basis.conj().T @ hamiltonian(kind.model) @ basis)
        np.testing.assert_allclose(np.repeat(found, d), expected, atol=1e-10)
        seen += len(expected)
    assert seen == len(h)


@pytest.mark.parametrize(
    "build",
    [pytest.param(b, marks=[pytest.mark.slow] * (b in (holstein, magnetisation))) for b in KINDS],
)
def test_circuits(build):
    kind = build()
    model, evolution = replace(kind.model, generators=()), Evolution("trotter", step=0.4)
    encoding = encode(model.space)
    step = Operator(bound_circuit(model, evolution, 1)).data
    expected = exact_step(merge_terms(model), evolution)
    np.testing.assert_allclose(on_used_levels(step, encoding.indices), expected, atol=1e-8)
    for generator, matrix in zip(kind.model.generators, kind.generators, strict=True):
        found = Operator(operation_circuit(encoding, generator)).data
        expected = kind.restricted(matrix)
        np.testing.assert_allclose(on_used_levels(found, encoding.indices), expected, atol=1e-8)


@pytest.mark.parametrize("recipe", [True, False])
def test_a_dump_reads_back(kind, recipe, tmp_path):
    text = dump_protocol(make_protocol(kind.model if recipe else replace(kind.model)))
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    again = load_protocol(tmp_path / "p.toml")
    assert again.model.space == kind.model.space and dump_protocol(again) == text
    assert contents(again.model.generators) == contents(kind.model.generators)
    np.testing.assert_array_equal(hamiltonian(again.model), hamiltonian(kind.model))


def test_the_kondo_ground_energy():
    model = kondo().model
    assert np.linalg.eigvalsh(hamiltonian(model))[0] == pytest.approx(-2.307314, abs=1e-6)
    assert not model.notes
