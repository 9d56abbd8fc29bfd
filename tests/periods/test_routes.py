"""Every route runs the user's period, compared with Qiskit's matrix of it."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import xsff_qc as xq
from tests.periods.circuits import disguised, kicked_ring, matrix, xyz_brickwork
from xsff_qc.circuits import (
    arrange_values,
    compile_step,
    step_circuit,
    step_values,
    transpile_in_place,
)
from xsff_qc.exact import random_mean
from xsff_qc.models import Distribution, step_parameters
from xsff_qc.symmetry import resolve_symmetry

BASIS = ["cx", "rz", "sx"]


def protocol_of(circuit, generators=None, **settings):
    model = xq.define_model(circuit=circuit, generators=generators)
    return xq.make_protocol(model, {key.replace("_", ".", 1): x for key, x in settings.items()})


def correlators(model, unitaries):
    """The mean of tr[U_n U] tr[U_m U]*, for one element of each class."""
    symmetry = resolve_symmetry(model)
    elements = [symmetry.elements[n].matrix(model.space).toarray() for n, *_ in symmetry.classes]
    traces = np.einsum("nij,kji->kn", elements, unitaries)
    return traces.T @ traces.conj() / len(traces)


@pytest.mark.parametrize("seed", range(4))
def test_correlators_equal_those_of_qiskits_operator(seed):
    circuit, generators = disguised(seed)
    times = [1, 2, 7]
    protocol = protocol_of(circuit, generators, evolution_times=times, ensemble_seed=seed)
    draws = [step_parameters(protocol.model, protocol.evolution, seed, k) for k in range(3)]
    periods = np.array([matrix(circuit, values) for values in draws])
    expected = [correlators(protocol.model, np.linalg.matrix_power(periods, t)) for t in times]
    assert len(np.unique(draws)) == 6
    np.testing.assert_allclose(xq.exact_correlators(protocol).values, expected, atol=1e-9)


def test_a_charge_need_only_commute_with_the_whole_period():
    circuit, (a, b) = QuantumCircuit(3), map(Parameter, "ab")
    for bond, angle in enumerate((a, b)):
        circuit.rxx(angle, bond, bond + 1)
        circuit.ryy(angle, bond, bond + 1)
    model = xq.define_model(circuit=transpile(circuit, basis_gates=BASIS), charges=["Sz"])
    assert xq.exact_correlators(model).benchmark[-4:].tolist() == [1, 3, 3, 1]
    circuit.rxx(0.1, 0, 1)
    with pytest.raises(xq.InputError, match="does not commute with charge 'Sz'"):
        xq.exact_correlators(xq.define_model(circuit=circuit, charges=["Sz"]))


def test_a_generator_that_the_period_flips_is_named_so():
    circuit = xyz_brickwork()
    circuit.x(0)
    with pytest.raises(xq.InputError, match="up to a phase"):
        xq.run(protocol_of(circuit, ["Z"]))


def test_the_evolution_circuit_holds_the_users_gates():
    circuit = kicked_ring(3)
    circuit.global_phase = 0.4
    ours = xq.evolution_circuit(protocol_of(circuit, evolution_angles=0.7), 2)
    once = circuit.assign_parameters([0.7] * 3)
    assert [gate for gate in ours.data if gate.name != "barrier"] == [*once.data] * 2
    assert Operator(ours) == Operator(once).power(2)


@pytest.mark.parametrize("inverse", [False, True])
def test_the_transpiled_template_is_the_period(inverse):
    from qiskit.providers.fake_provider import GenericBackendV2

    circuit, _ = disguised(5)
    a, b = circuit.parameters
    circuit.swap(0, 3)
    circuit.rzx(a, 1, 2)
    circuit.cp(0.2, 2, 1)
    circuit.crx(b, 2, 1)
    circuit.iswap(0, 1)
    protocol, values = protocol_of(circuit), np.array([[0.4, 2.2]])
    step = compile_step(protocol.model, protocol.evolution)
    line = GenericBackendV2(4, coupling_map=[[0, 1], [1, 2], [2, 3]], seed=1).target
    template = transpile_in_place(step_circuit(step, inverse=inverse), line)
    table = arrange_values(template, {"step": step_values(step, values, inverse=inverse)})
    expected = matrix(circuit, values[0])
    assert Operator(matrix(template, table[0])).equiv(expected.conj().T if inverse else expected)


def test_rotations_of_one_pair_share_their_two_qubit_gates():
    protocol = protocol_of(xyz_brickwork())
    assert compile_step(protocol.model, protocol.evolution).two_qubit_gates == 6


@pytest.mark.parametrize("angles", [None, Distribution("normal", (0.3, 0.7))])
def test_the_mean_of_random_layers_is_that_of_drawn_ones(angles):
    circuit, (a, b) = QuantumCircuit(2), map(Parameter, "ab")
    circuit.rxx(a, 0, 1)
    circuit.rz(b, 0)
    circuit.iswap(0, 1)
    circuit.ryy(a / 2, 0, 1)  # so that a and b cannot be averaged one after the other
    model = xq.define_model(circuit=circuit, generators=["Z"])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    nodes = np.pi * (nodes + 1)
    if angles:
        nodes, weights = np.polynomial.hermite_e.hermegauss(12)
        nodes = 0.3 + 0.7 * nodes
    mean = sum(
        v * w * np.kron(u := matrix(circuit, [x, y]), u.conj()) / weights.sum() ** 2
        for x, v in zip(nodes, weights, strict=True)
        for y, w in zip(nodes, weights, strict=True)
    )
    sectors = np.diag([1, 0, 0, 1]), np.diag([0, 1, 1, 0])
    deep = np.linalg.matrix_power(mean, 3)
    expected = [[np.trace(np.kron(p, q) @ deep).real for q in sectors] for p in sectors]
    found = random_mean(model, resolve_symmetry(model), angles)
    np.testing.assert_allclose(found.layer.at(np.array([3]))[0], expected, atol=1e-7)


@pytest.mark.parametrize(("field", "gram"), [(0, [[1, 1], [1, 1]]), (0.4, [[1, 0], [0, 1]])])
def test_random_layers_count_the_irreps(field, gram):
    circuit = transpile(xyz_brickwork(), basis_gates=BASIS)
    circuit.rz(field, 0)
    result = xq.run(protocol_of(circuit, ["Z"], evolution_kind="random", search_certify=False))
    assert result.plateaus.gram.tolist() == gram


@pytest.mark.parametrize("kind", [pytest.param("floquet", marks=pytest.mark.slow), "random"])
def test_shots_show_the_hidden_parity_unless_a_field_breaks_it(kind):
    settings = {"run_method": "aer", "evolution_kind": kind, "search_certify": False}
    # After 6 to 8 periods the plateau is still off by 20%, which rightly leaves the group open.
    settings |= {"evolution_times": [6, 8] if kind == "random" else [16, 20]}
    settings |= {"ensemble_realizations": 200, "measurement_settings": 20}
    circuit = xyz_brickwork()
    assert xq.run(protocol_of(circuit, ["Z"], **settings), workers=1).verdict == "hidden-symmetry"
    circuit.rz(Parameter("field"), 1)
    assert xq.run(protocol_of(circuit, ["Z"], **settings), workers=1).verdict != "hidden-symmetry"


def test_a_run_repeats_without_the_users_file(tmp_path, monkeypatch):
    monkeypatch.setattr("xsff_qc.report.write_report", lambda *_: None)
    (path := tmp_path / "ring.qasm").write_text(qasm3.dumps(kicked_ring(4)), encoding="utf-8")
    settings = {"symmetry.generators": ["translation"], "search.certify": False}
    first = xq.run(xq.make_protocol(path, settings), out=tmp_path / "run")
    path.unlink()
    for again in (xq.analyze(tmp_path / "run"), xq.run(tmp_path / "run" / "protocol.toml")):
        assert np.array_equal(again.curves.values, first.curves.values)
    with pytest.raises(xq.InputError, match="different protocol"):
        xq.run(xq.make_protocol(kicked_ring(4, kick=0.3), settings), out=tmp_path / "run")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["brickwork", "kicked-ring"])
def test_the_shipped_circuits_fit_a_device(name):
    pytest.importorskip("qiskit_ibm_runtime")
    result = xq.run(xq.make_protocol(name, {"run.backend": "fake_boston", "run.method": "aer"}))
    assert result.verdict == "hidden-symmetry"


def test_special_angles_are_not_named_as_a_group_without_operators():
    special = transpile(kicked_ring(4, *[np.pi / 2] * 3), basis_gates=BASIS)
    result = xq.run(protocol_of(special, search_certify=False))
    assert result.verdict == "inconclusive"
    generic = xyz_brickwork().assign_parameters([0.3, 0.7, 1.1, 1.9, 0.2, 2.5])
    assert xq.run(protocol_of(generic, ["Z"], search_certify=False)).verdict == "hidden-symmetry"
