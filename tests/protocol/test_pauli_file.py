"""Files of Pauli sums, in the spellings that people save."""

import gzip
import io
import json
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from typer.testing import CliRunner

import xsff_qc as xq
from tests.command import ROOT
from tests.models.written_out import X, Y, Z, at, hamiltonian
from xsff_qc._cli._main import app
from xsff_qc.protocol import dump_protocol, write_protocol

H = SparsePauliOp(["ZIX", "IYI", "III"], [0.5, -1.25, 2])
DENSE = at(3, {0: X / 2, 2: Z}) - 1.25 * at(3, {1: Y}) + 2 * np.eye(8)
PAIRS = {"ZIX": [0.5, 0.0], "IYI": [-1.25, 0.0], "III": [2, 0]}
SPELLINGS = [
    json.dumps(PAIRS),
    json.dumps({"hamiltonian": PAIRS, "data": {"n_qubits": 3}}, indent=2),
    json.dumps(list(PAIRS.items()), indent=1),
    '{"X0 Z2": 0.5, "Y1": "-5/4", "": {"real": 2, "imag": 0}}',
    '[[0.5, "ZIX"], ["IYI", -1.25, 0], ["III", "2+0j"]]',
    '[["XZ", [0, 2], 0.5], ["Y", [1], -1.25], ["", [], 2]]',
    str(H),
    str(H.to_list()),
    str(dict(zip(H.paulis.to_labels(), H.coeffs, strict=True))),
    "0.5 * ZIX\n- 1.25 * IYI\n+ 2.0 * III",
    "# Énergie = 2\n0.5 ZIX - 1.25*IYI + III + III  # a comment\n",
    "0.5 ZIX -\n125e-2 IYI +\n2D0 III",
    "ZIX\t0.5\nIYI\t−1.25+0j\n\nIII (2+0j)\n",
    'label,real,imag\n"ZIX",0.5,0.0\nIYI,-1.25,0\nIII,2,0\n',
    "sep=;\nZIX;0.5\nIYI;-1.25\nIII;2",
    "```\nH = 0.5 ZIX - 1.25 IYI + 2 III\n```",
    f"// exported\n{json.dumps(PAIRS)}",
    "0.5+0j ZIX\n-1.25+0j IYI\n2 III",
    "QubitOperator:\n(2+0j) [] +\n0.5 [X0 Z2] +\n-1.25 [Y1]",
    "[] + [] + .5 X0 Z2 - 1.25 Y1",
]


def read(folder, content, name="h.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return xq.make_protocol(folder / name).model


@pytest.mark.parametrize("text", SPELLINGS)
def test_every_spelling_reads_alike(text, tmp_path):
    windows = text.replace("\n", "\r\n")
    for content in (text, windows.encode("utf-16"), gzip.compress(windows.encode("utf-8-sig"))):
        np.testing.assert_array_equal(hamiltonian(read(tmp_path, content)), DENSE)


def test_a_file_keeps_its_numbers(tmp_path):
    model = read(tmp_path, "0.7071 X\n0.9999 Z\n-0.5+1e-8j Y\n0.5-1e-8j Y")
    np.testing.assert_array_equal(hamiltonian(model), 0.7071 * X + 0.9999 * Z)


def npz():
    np.savez(buffer := io.BytesIO(), h=DENSE)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" &FCI NORB=2,NELEC=2,\n &END\n 0.67 1 1 1 1\n", "FCIDUMP.*JordanWignerMapper"),
        (" &FCI NORB=2".encode("utf-16"), "FCIDUMP"),
        ("[Molden Format]\n[Atoms] AU\n", "Molden"),
        ("2\nhydrogen\nH 0.0 0.0 0.0\nH 0.0 0.0 0.74\n", "XYZ"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5.*MolecularData"),
        (npz(), "npz.*load_npz"),
        (pickle.dumps(PAIRS), "pickle"),
        (gzip.compress(json.dumps(PAIRS).encode())[:-9], "truncated"),
        (json.dumps(PAIRS)[:-9], "not valid JSON.*truncated"),
        (str(H.to_list())[:-1], "truncated"),
        ("0.5 [X0] +\n", "truncated"),
        ("SparsePauliOp(['X', ...], coeffs=[1.+0.j, ...])", "shortened"),
        ("0,5 ZIX", "line 1.*decimal point"),
        ("ZIX 0,5", "decimal comma"),
        ("ZIX;0,5", "decimal comma"),
        ("ZIX,#DIV/0!\nIYI,2", "line 1"),
        ("ZIX\t\nIYI\t2", "line 1"),
        ("ZIX,(1.25)", "negative"),
        ("ZIX - 1", "line 1"),
        ("0.5 ZIX\n1 ZIQ", "line 2"),
        ("0.5 ZIX 0.3 XXX", "line 1"),
        ("0.5 ZIX\n1 ZI", "Pad them"),
        ("1.0 [0^ 1] +\n1.0 [1^ 0]", "fermions.*jordan_wigner"),
        ('{"ZIX": 1, "ZIX": 2}', "twice"),
        ('{"ZIX": NaN}', "finite"),
        ('{"ZIX": true}', "number"),
        ('{"ZIX": [1, 0.1]}', "not Hermitian"),
        ('{"model": {"sites": 3}}', "TOML"),
        ('[["ZIX"], ["ZIX", 1]]', "label and a coefficient"),
        ("{}", "no terms"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_cause(content, cause, tmp_path):
    with pytest.raises(xq.InputError, match=cause):
        read(tmp_path, content)


def test_the_limits_hold_after_unpacking(tmp_path):
    with pytest.raises(xq.InputError, match="limit is 64 MB"):
        read(tmp_path, gzip.compress(b"1 X\n" + b" " * (64 << 20), 1))
    with pytest.raises(xq.InputError, match="limit is 1,024"):
        read(tmp_path, "1 " + "X" * 1025)
    with pytest.raises(xq.InputError, match="limit is 2,500,000 lines"):
        read(tmp_path, "X\n" * 2_500_001)
    with pytest.raises(xq.InputError, match="50,000,000 for strings × qubits"):
        read(tmp_path, "X1023 + " * 50_000 + "Z0")


def test_the_commands_take_a_file(tmp_path):
    (path := tmp_path / "xx.json").write_text('{"XX": 1, "ZI": 0.3, "IZ": 0.7}')
    arguments = ["symmetries", str(path), "--json", "--set", "symmetry.generators=Z"]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert json.loads(result.stdout)["group"]["order"] == 2


def test_a_molecule_loses_only_its_imaginary_noise():
    if not (path := ROOT.parent / "shared" / "data" / "molecules" / "H3O+.json.gz").exists():
        pytest.skip("../shared/data is absent")
    given, model = json.loads(gzip.decompress(path.read_bytes())), xq.make_protocol(path).model
    read = [product.coefficient for term in model.terms for product in term.products]
    assert sorted(read, key=np.real) == sorted(real for real, _ in given.values() if real)
    assert "1.4e-08" in model.notes[0]


def test_a_protocol_too_large_to_read_again_is_not_written(tmp_path, monkeypatch):
    protocol, path = xq.make_protocol({"XXI": 1, "IZZ": 0.5}), tmp_path / "sum.toml"
    write_protocol(path, protocol)
    assert dump_protocol(xq.make_protocol(path)) == dump_protocol(protocol)
    monkeypatch.setattr("xsff_qc._base._text._MAX_TOML_VALUES", 5)
    with pytest.raises(xq.InputError, match=r"not written.*the limit is 5 values"):
        write_protocol(tmp_path / "large.toml", protocol)
    assert [*tmp_path.iterdir()] == [path]
