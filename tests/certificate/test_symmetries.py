"""The words for generators, ``find_symmetries`` and ``xsff symmetries``."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from typer.testing import CliRunner

import xsff_qc as xq
from tests.certificate.reference import HEISENBERG, disordered, pauli_model, qubits
from tests.command import ROOT, xsff
from xsff_qc._cli._main import app
from xsff_qc.certificate import ProductOperation
from xsff_qc.certificate.operators._closed_forms import snapped, spelled
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.certificate.terms._site_basis import exp_i
from xsff_qc.models import builtin_model, define_model, site_operators, term
from xsff_qc.protocol import as_protocol, dump_protocol, load_protocol
from xsff_qc.workflow import declared_protocol

MODELS = ROOT.parent / "shared" / "data" / "models"


def words(model):
    found = find_product_symmetry(model)
    return [generator.description for generator in found.generators]


def test_generators_are_written_as_a_physicist_would():
    assert words(qubits(4, term(HEISENBERG))) == [
        *(f"Σ_j {axis}_j" for axis in "ZXY"),
        "the reflection j → 3 - j",
        "complex conjugation",
    ]
    assert "Σ_j (-1)^j (cdag_up cdag_dn + h.c.)_j" in words(builtin_model("hubbard", sites=4))
    assert words(pauli_model(["XXI", "ZII", "IZI", "IIX", "IZZ"], [1, 2, 3, 4, 5]))[0] == "Z0 Z1"
    spins = site_operators(3)
    turn = exp_i(-2 * np.pi / 3 * (spins["Sx"] + spins["Sy"] + spins["Sz"]) / 3**0.5)
    assert ProductOperation((turn,) * 4, (1, 0, 2, 3)).description == (
        "the spin rotation by 2π/3 about (1, 1, 1) on every site, "
        "then the permutation (0 1) of the sites"
    )


def test_entries_are_exact_only_where_they_fit():
    values = [0.5**0.5, -(0.75**0.5), 0.5j, np.exp(2j * np.pi / 3) / 3**0.5, 0.123456]
    assert [*map(spelled, values)] == ["1/√2", "-√3/2", "i/2", "e^(2πi/3)/√3", "0.1235"]
    assert snapped(np.array([[1 + 1e-13j, 1e-12]])).tolist() == [[1, 0]]
    assert snapped(np.array([[1 + 1e-6j]])).tolist() == [[1 + 1e-6j]]


def test_takes_a_pauli_sum_too_large_to_diagonalise():
    bonds = [("ZZ", [j, j + 1], 1 + j) for j in range(69)]
    ising = SparsePauliOp.from_sparse_list(bonds + [("X", [j], 1) for j in range(70)], 70)
    certificate = xq.find_symmetries(ising)
    assert (certificate.name, certificate.antiunitary, certificate.complete) == ("Z2", True, None)


def test_a_search_that_is_cut_short_is_never_complete():
    assert xq.find_symmetries(builtin_model("xyz", sites=3)).complete
    assert not xq.find_symmetries(builtin_model("xyz", sites=3), time_limit=0).complete
    with pytest.raises(xq.InputError, match="time_limit"):
        xq.find_symmetries("s3-chain", time_limit=float("nan"))


CLOCK = [disordered([["exp(i*pi/7)", "Z", "Zdag"]], hermitian_conjugate=True)]
CLOCK += [disordered("X", hermitian_conjugate=True)]
ROUND_TRIPS = {
    "linear": lambda: builtin_model("obrien-fendley", sites=4),
    "projective": lambda: builtin_model("xyz", sites=5),
    "time reversal": lambda: define_model(sites=4, dimension=3, terms=CLOCK),
    "tilted charge": lambda: qubits(
        6, disordered([[1, "Y", "Y"], [1, "Z", "Z"]]), disordered("X X")
    ),
    "kept states": lambda: builtin_model("bose-hubbard", sites=4, particles=5),
}


@pytest.mark.parametrize("kind", ROUND_TRIPS)
def test_nothing_is_hidden_once_all_is_declared(kind, tmp_path):
    protocol = xq.make_protocol(ROUND_TRIPS[kind](), {"ensemble.realizations": 2})
    assert xq.run(protocol, workers=1).verdict == "hidden-symmetry"
    declared, notes = declared_protocol(protocol, xq.find_symmetries(protocol))
    (tmp_path / "all.toml").write_text(dump_protocol(declared))
    assert xq.run(load_protocol(tmp_path / "all.toml"), workers=1).verdict == "none-visible"
    assert len(notes) == (kind == "tilted charge")


def test_says_what_cannot_be_declared():
    protocol = as_protocol(qubits(6, term(HEISENBERG, on="pairs")))
    declared, notes = declared_protocol(protocol, xq.find_symmetries(protocol))
    assert len(declared.model.charges) == 1 and declared.model.generators
    assert "2 charges could not" in notes[0] and "1,024 elements" in notes[1]


def test_the_command_prints_writes_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = "symmetries", "s3-chain", "--set", "model.sites=3", "--out", "all.toml"
    printed = CliRunner().invoke(app, arguments).stdout
    assert "Symmetry: S3" in printed and "the permutation (1 2) of the digits" in printed
    written = (tmp_path / "all.toml").read_text()
    assert "exists" in xsff(*arguments, cwd=tmp_path, status=2).stderr
    assert (tmp_path / "all.toml").read_text() == written
    again = json.loads(CliRunner().invoke(app, ["symmetries", "all.toml", "--json"]).stdout)
    assert again["group"] == {"name": "S3", "order": 6, "small_group_id": [6, 1]}
    assert [operator["name"] for operator in again["operators"]] == ["X", "g1", None]
    assert np.shape(again["operators"][0]["matrices"]) == (3, 3, 3, 2)


@pytest.mark.slow
@pytest.mark.skipif(not MODELS.is_dir(), reason="needs ../shared/data/models")
def test_the_models_from_the_literature():
    for name, expected in json.loads(Path(MODELS, "expected.json").read_text()).items():
        found = find_product_symmetry(load_protocol(MODELS / f"{name}.toml").model)
        assert (len(found.charges), found.group.order) == (expected["charges"], expected["order"])
        if "small_group_id" in expected:
            assert list(found.group.small_group_id) == expected["small_group_id"]
