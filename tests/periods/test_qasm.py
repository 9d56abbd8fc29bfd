"""OpenQASM files: what they mean, and what is refused before any work."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import xsff_qc as xq
from tests.periods.circuits import kicked_ring, matrix
from xsff_qc.models import period_unitaries

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
THREE = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\n'


def read(source, values=()):
    return period_unitaries(xq.define_model(circuit=source).period, np.array([values]))[0]


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("seed", range(3))
def test_what_qiskit_writes_reads_back(dumps, seed):
    circuit = random_circuit(3, 6, seed=seed)
    assert Operator(read(dumps(circuit))).equiv(matrix(circuit))


@pytest.mark.parametrize("head", [TWO, THREE])
def test_arguments_are_bound_in_their_order(head):
    text = "gate g(theta, phi, e) a, b { rx(theta) a; ry(1e-1 * phi) b; }\ng(1, 2, 3) q[0], q[1];"
    circuit = QuantumCircuit(2)
    circuit.rx(1, 0)
    circuit.ry(0.2, 1)
    np.testing.assert_allclose(read(head + text), matrix(circuit), atol=1e-12)


def test_a_files_own_gate_wins_over_qiskits_of_that_name():
    text = TWO + "gate rzz(t) a, b { cx a, b; rz(2 * t) b; cx a, b; }\nrzz(0.3) q[0], q[1];"
    assert Operator(read(text)).equiv(read(TWO + "rzz(0.6) q[0], q[1];"))


def test_a_file_is_found_beside_its_protocol_or_stands_for_one(tmp_path):
    path, values = tmp_path / "ring.qasm", [0.1, 0.2, 0.3]
    path.write_text(qasm3.dumps(kicked_ring(3)), encoding="utf-16", newline="\r\n")
    (tmp_path / "p.toml").write_text('[model]\ncircuit = "ring.qasm"\n', encoding="utf-8")
    for source in (path, tmp_path / "p.toml"):
        protocol = xq.make_protocol(source)
        ours = period_unitaries(protocol.model.period, np.array([values]))[0]
        np.testing.assert_allclose(ours, matrix(kicked_ring(3), values), atol=1e-12)
        assert protocol.evolution.kind == "floquet"


def test_physical_qubits():
    model = xq.define_model(circuit='OPENQASM 3; include "stdgates.inc"; cz $43, $7; sx $7;')
    assert model.period.qubits == (7, 43)


def doubling(levels, calls=2):
    gates = "".join(f"gate g{k + 1} a {{ {f'g{k} a; ' * calls}}}\n" for k in range(levels))
    return f"gate g0 a {{ x a; }}\n{gates}g{levels} q[0];"


@pytest.mark.parametrize("head", [TWO, THREE])
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('include "mine.inc";', 'Line 4: include "mine.inc": Only'),
        ("h q;\nreset q[0];", "Line 5: A reset"),
        ("creg c[1];\nif (c == 1) x q[0];", "Line 5: 'if' is control flow"),
        ("creg c[1];\nmeasure q[0] -> c[0];\nh q[0];", "'measure' on qubit 0: .* in the middle"),
        ("qreg r[999999999999999];", "more than 10,000 qubits"),
        ("qreg r[1000];\n" + "h r;" * 200, "more than 20,000 gates"),
        (doubling(35), "more than 20,000 gates"),
        (doubling(60, 1), "nest more than 40 deep"),
        ("h q[0]\nx q[1];", "line 5"),
        ("hh q[0];", "line 4: .*'hh'"),
        ("rz(" + "(" * 5000 + "1" + ")" * 5000 + ") q[0];", "nested too deeply"),
        ("// h q;", "no gates"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(head, body, words):
    with pytest.raises(xq.InputError, match=words):
        xq.define_model(circuit=head + body)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO + "opaque magic a;\nmagic q[1];", "'magic' on qubit 1: It is opaque"),
        (THREE + "for int i in [0:9999999] { h q[0]; }", "Line 4: 'for' is control flow"),
        (THREE + "ctrl(9999) @ x q[0], q[1];", "more than 20,000 gates"),
        (THREE + "qubit[9 * 9999999] r;", "plain number"),
        ('OPENQASM 3; include "stdgates.inc"; x $99999999;', "numbered below 10,000"),
    ],
)
def test_refusals_of_one_version(text, words):
    with pytest.raises(xq.InputError, match=words):
        xq.define_model(circuit=text)


@pytest.mark.parametrize(("angle", "noted"), [("1.5708", True), ("pi/2", False), ("1.5608", False)])
def test_an_angle_that_looks_rounded_is_noted_and_kept(angle, noted):
    model = xq.define_model(circuit=f"{TWO}rx({angle}) q;")
    assert (any("looks rounded" in note for note in model.notes), model.rounding > 0) == (
        noted,
    ) * 2
    assert (model.period.gates[0].angles[0].offset == 1.5708) == noted


def test_a_comment_may_be_in_any_code_page_and_a_file_is_named_once(tmp_path):
    (path := tmp_path / "p.qasm").write_text(f"{TWO}// période\nh q;\nreset q;", encoding="cp1252")
    with pytest.raises(xq.InputError, match="Line 6: A reset") as refusal:
        xq.make_protocol(path)
    assert str(refusal.value).count("p.qasm") == 1
