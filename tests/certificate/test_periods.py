"""The certificate of a Trotter step, a Floquet period or a circuit, against Qiskit's matrices."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap
from scipy.linalg import expm

import xsff_qc as xq
from tests.certificate.circuits import (
    PLANTED,
    A,
    B,
    C,
    X,
    Y,
    Z,
    commutant_dimension,
    compiled,
    kicked_ring,
    matrix,
    planted_brickwork,
    random_period,
    worst_mismatch,
    xxz_brickwork,
)
from xsff_qc.certificate import ConservedCharge, ProductOperation
from xsff_qc.certificate.periods import _check, _search
from xsff_qc.certificate.periods._drive import drive_of_circuit
from xsff_qc.models import step_gates, term_matrix
from xsff_qc.protocol import dump_protocol
from xsff_qc.workflow import declared_protocol


def quick(values, others):
    """Return cases, of which the others run only with the slow tests."""
    return [*values, *(pytest.param(value, marks=pytest.mark.slow) for value in others)]


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture
def layers_only(monkeypatch):
    """As for a period that is too deep for its matrix to give terms."""
    monkeypatch.setattr(_search, "matrix_term", lambda circuit: None)


def checked(circuit, rng, written=None):
    certificate = xq.find_symmetries(circuit)
    assert worst_mismatch(certificate, matrix(written or circuit, rng)) < 1e-9
    return certificate


def codes(certificate):
    return {finding.code for finding in certificate.findings}


def step(terms, sites, settings=None, **keys):
    terms = [xq.term(operators, coupling=coupling) for operators, coupling in terms]
    model = xq.define_model(sites=sites, terms=terms, **keys)
    return xq.make_protocol(model, {"evolution.kind": "trotter"} | (settings or {}))


def step_matrix(protocol):
    model, unitary = protocol.model, 1
    for term, angle in step_gates(model, protocol.evolution, 3, 0):
        unitary = np.dot(
            expm(-1j * angle * term_matrix(model.space, model.terms[term]).toarray()), unitary
        )
    return unitary


ISING = [("Z Z", 0.9), ("Z", 0.3), ("X", 0.7)]
RANDOM = {"normal": [0, 1]}


@pytest.mark.parametrize(
    "settings",
    [
        {"evolution.step": 1},
        {"evolution.step": 0.001},
        {"evolution.order": 2},
        {"evolution.kind": "floquet", "evolution.angles": 0.4, "evolution.layers": 2},
    ],
)
def test_a_step_keeps_the_symmetry_of_an_odd_ring(settings):
    protocol = step(ISING, 5, settings, dimension=2, periodic=True)
    certificate = xq.find_symmetries(protocol)
    assert certificate.name == "D5"
    assert worst_mismatch(certificate, step_matrix(protocol)) < 1e-9


def test_a_run_proves_the_group_of_a_step_and_random_layers_say_that_they_miss_it():
    protocol = step(ISING, 3, {"evolution.step": 1}, dimension=2, periodic=True)
    result = xq.run(protocol, workers=1)
    assert (result.verdict, result.support) == ("hidden-symmetry", "proven")
    assert (result.solutions[0].order, result.extent) == (6, "degeneracies")
    of_gates = xq.find_symmetries(xq.make_protocol(protocol, {"evolution.kind": "random"}))
    assert of_gates.group.order == 1 and "every-gate" in codes(of_gates)


def test_a_step_of_fermions_keeps_only_the_moves_of_its_layers():
    hop = [[1, "cdag", "c"], [-1, "c", "cdag"]]
    terms = [(hop, 1.0), ("n n", 0.6)]
    protocol = step(terms, 6, statistics="fermion", dimension=2, particles=2, periodic=True)
    certificate, unitary = xq.find_symmetries(protocol), step_matrix(protocol)
    assert certificate.group.order == 6  # S3, of the Hamiltonian's D6
    for operator in (operator for operator in certificate.operators if not operator.antiunitary):
        g = operator.apply(np.eye(len(unitary)) + 0j)
        assert abs(g @ unitary - unitary @ g).max() < 1e-9


@pytest.mark.parametrize("field", [RANDOM, 0.4])
@pytest.mark.parametrize("order", [1, 2])
def test_only_a_palindrome_keeps_the_time_reversal_of_its_gates(order, field):
    terms = [("Z Z", RANDOM), ("X", field), ("X X", RANDOM), ("Z", RANDOM)]
    protocol = step(terms, 3, {"evolution.order": order}, dimension=2)
    certificate = xq.find_symmetries(protocol)
    if field == RANDOM and order == 1:  # every gate is free, so what keeps each one is listed
        assert certificate.antiunitary and "palindrome" in certificate.notes[-1]
        return
    assert (certificate.antiunitary, certificate.extent) == (order == 2, "all")
    assert worst_mismatch(certificate, step_matrix(protocol)) < 1e-9


@pytest.mark.parametrize("fixed", [RANDOM, 0.7])
def test_two_layers_keep_their_kramers_pairs(fixed):
    model = xq.define_model(
        sites=5,
        dimension=2,
        terms=[
            xq.term(
                [[1, "X", "X"], [0.6, "Y", "Y"], [0.3, "Z", "Z"]],
                coupling=RANDOM,
                on=[[0, 1], [2, 3]],
            ),
            xq.term(
                [[1, "X", "Y"], [0.5, "Y", "Z"], [0.8, "Z", "X"], [0.3, "Z", "Y"], [0.2, "X", "X"]],
                coupling=RANDOM,
                on=[[1, 2]],
            ),
            xq.term(
                [[1, "X", "Z"], [0.4, "Y", "X"], [0.7, "Z", "Y"], [0.2, "Y", "Y"]],
                coupling=fixed,
                on=[[3, 4]],
            ),
        ],
    )
    protocol = xq.make_protocol(model, {"evolution.kind": "trotter"})
    phases = np.sort(np.angle(np.linalg.eigvals(step_matrix(protocol))))
    assert abs(phases[::2] - phases[1::2]).max() < 1e-9
    certificate = xq.find_symmetries(protocol)
    assert {block.wigner_type for block in certificate.count.blocks} <= {"b", "c"}
    if fixed == RANDOM:  # every gate is free, so what keeps each one is listed, with a note
        (operator,) = certificate.operators
        assert xq.check_symmetry(model, operator) and "two layers" in certificate.notes[-1]
    else:
        assert worst_mismatch(certificate, step_matrix(protocol)) < 1e-9


@pytest.mark.parametrize("level", quick([None, 3], [0, 1, 2]))
def test_a_kicked_ring_gives_its_dihedral_group(level, rng):
    ring = kicked_ring(5)
    certificate = checked(compiled(ring, level), rng, ring)
    assert (certificate.name, certificate.extent) == ("D5", "degeneracies")


@pytest.mark.parametrize("level", quick([None, 1], [0, 2, 3]))
def test_a_brickwork_with_shared_parameters_gives_o2(level, rng):
    brickwork = xxz_brickwork(5)
    certificate = checked(compiled(brickwork, level), rng, brickwork)
    assert certificate.name.startswith("O(2)") and certificate.extent == "all"


@pytest.mark.parametrize("level", quick([2], [None, 0, 1, 3]))
def test_the_layers_alone_survive_the_compiler(level, layers_only, rng):
    for circuit, name in (kicked_ring(5, A, B, C), "D5"), (xxz_brickwork(4, depth=3), "O(2) × Z2"):
        assert checked(compiled(circuit, level), rng, circuit).name == name


@pytest.mark.slow
@pytest.mark.parametrize("level", [None, 0, 1, 2, 3])
def test_forty_qubits(level):
    certificate = xq.find_symmetries(compiled(kicked_ring(40), level))
    assert (certificate.name, certificate.extent) == ("D40", "unchecked")
    assert "layers-only" not in codes(certificate)


def test_light_cones_see_through_resynthesised_gates(rng):
    brickwork = xxz_brickwork(8, 0.7, 1.9)
    certificate = checked(compiled(brickwork, 3), rng, brickwork)
    assert certificate.name == "O(2) × Z2" and "layers-only" not in codes(certificate)


def test_routing_keeps_the_answer(rng):
    ring = kicked_ring(5)
    routed = compiled(ring, 2, coupling_map=CouplingMap.from_line(5))
    assert checked(routed, rng, ring).name == "D5"


@pytest.mark.parametrize("name", quick(["Z2 × Z2", "SU(2)"], ["none", "Z2", "D4", "U(1)"]))
def test_a_planted_group_is_recovered_and_one_gate_breaks_it(name, rng):
    whole = checked(planted_brickwork(name, 5, rng), rng)
    assert (whole.algebra, whole.group.order) == PLANTED[name][1:]
    assert checked(planted_brickwork(name, 5, rng, broken=True), rng).name == "Z1"


@pytest.mark.parametrize("qubits", quick([3, 4], [8, 9]))
def test_a_symmetry_up_to_a_phase_is_none(qubits, rng):
    crystal = QuantumCircuit(qubits)
    for j in range(qubits):
        crystal.rzz(rng.uniform(1, 3), j, (j + 1) % qubits)
        crystal.rxx(rng.uniform(1, 3), j, (j + 1) % qubits)
    crystal.rx(np.pi, range(qubits))
    assert checked(crystal, rng).group.order == (2 if qubits % 2 else 4)


def test_a_clifford_that_is_left_over_is_kept(layers_only, rng):
    for last, order in ("cz", 10), ("swap", 2), ("h", 10), ("y", 10):
        circuit = kicked_ring(5, A, B, C)
        if last == "cz":
            circuit.cz(range(5), [1, 2, 3, 4, 0])
        elif last == "swap":
            circuit.swap([0, 2], [1, 3])
        else:
            getattr(circuit, last)(range(5))
        assert checked(compiled(circuit, 1), rng, circuit).group.order == order


def test_the_family_decides_the_extent_and_not_the_layers(rng):
    # The kicks cancel, so the period keeps each Z, which their layers do not.
    circuit = QuantumCircuit(3)
    circuit.rzz(A, [0, 1], [1, 2])
    circuit.rx(A, range(3))
    circuit.rx(-A, range(3))
    certificate = checked(circuit, rng)
    dimension = commutant_dimension([matrix(circuit, rng) for _ in range(5)])
    assert certificate.commutant_dimension == dimension == 24


def test_special_angles_give_no_group_without_operators(rng):
    ring = kicked_ring(4, *[np.pi / 2] * 3)
    result = xq.run(xq.make_protocol(ring), workers=1)
    assert ([s.order for s in result.solutions], result.extent) == ([8], "part")
    roots = np.linalg.eigvals(matrix(ring, rng))
    for energy, size in zip(
        result.certificate.remainder.energies, result.certificate.remainder.dimensions, strict=True
    ):
        assert (abs(roots - np.exp(-1j * energy)) < 1e-6).sum() == size


def test_degeneracies_with_no_operator_leave_the_verdict_open(rng):
    basis, circuit = random_unitary(8, seed=rng).data, QuantumCircuit(3)
    circuit.unitary(
        basis * np.exp(1j * np.array([0, 0, 0, 1, 1, 2, 3, 4])) @ basis.conj().T, [0, 1, 2]
    )
    result = xq.run(xq.make_protocol(circuit), workers=1)
    assert (result.verdict, result.extent) == ("inconclusive", "part")
    assert "Special angles" in result.summary


@pytest.mark.parametrize("seed", quick(range(4), range(4, 40)))
def test_nothing_wrong_is_reported_for_random_layers_of_gates(seed):
    rng = np.random.default_rng(seed)
    circuit = random_period(rng, 3 + seed % 2)
    built = compiled(circuit, seed % 4)
    built.id(range(built.num_qubits))
    certificate = checked(built, rng, circuit)
    if certificate.commutant_dimension:
        unitaries = [matrix(circuit, rng) for _ in range(5)]
        assert certificate.commutant_dimension == commutant_dimension(unitaries)


@pytest.mark.parametrize("listed", [True, False])
def test_the_check_tells_symmetries_from_other_operators(listed, monkeypatch):
    monkeypatch.setattr(_check, "is_listed", lambda space: listed)
    circuit = xxz_brickwork(5, 0.7, 1.9, depth=4)
    circuit.z(range(5))
    model = xq.define_model(circuit=circuit)
    check = _check.PeriodCheck(drive_of_circuit(model.space, model.period, None))
    same, mirror = (0, 1, 2, 3, 4), (4, 3, 2, 1, 0)

    def on_all(u, permutation=same, antiunitary=False):
        return ProductOperation((u + 0j,) * 5, permutation, antiunitary)

    holding = on_all(Z), on_all(np.eye(2), mirror, True), ConservedCharge((Z + 0j,) * 5)
    broken = on_all(Z, mirror), on_all(Z, same, True), ConservedCharge((Y,) * 5)
    assert max(map(check.mismatch, holding)) < 1e-11
    assert min(map(check.mismatch, broken)) > 1e-2
    assert check.mismatch(on_all(X)) == pytest.approx(2)  # it anticommutes


@pytest.mark.parametrize(
    ("circuit", "order"),
    [
        (kicked_ring(5), 10),
        pytest.param(compiled(xxz_brickwork(5), 1), None, marks=pytest.mark.slow),
    ],
)
def test_what_is_found_can_be_declared(circuit, order, tmp_path):
    (source := tmp_path / "period.qasm").write_text(qasm3.dumps(circuit))
    protocol = xq.make_protocol(source)
    declared, notes = declared_protocol(protocol, xq.find_symmetries(protocol))
    (written := tmp_path / "declared.toml").write_text(dump_protocol(declared))
    result = xq.run(written, workers=1)
    assert (result.verdict, notes) == ("none-visible", ())
    assert result.certificate.name == xq.find_symmetries(circuit).name
    assert order in (None, result.solutions[0].order)


def test_a_circuit_is_never_rewritten_to_declare_a_charge(rng):
    protocol = xq.make_protocol(planted_brickwork("U(1)", 4, rng))
    declared, notes = declared_protocol(protocol, xq.find_symmetries(protocol))
    assert not declared.model.charges and "could not be declared" in notes[0]


def test_a_tolerance_forgives_rounded_angles():
    ring = kicked_ring(5)
    ring.rx(1e-5, 0)
    strict = xq.find_symmetries(ring)
    assert (strict.group.order, strict.approximate.name) == (2, "D5")
    loose = xq.find_symmetries(ring, tolerance=1e-3)
    assert (loose.name, loose.extent) == ("D5", "unchecked")
