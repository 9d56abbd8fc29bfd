"""Pubs whose every row has one known outcome, so that any mix-up of rows or bits shows."""

import json
from datetime import datetime, timedelta

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector

import xsff_qc as xq
from xsff_qc.circuits._pub import Pub


def yes(cost):
    return True


def never(cost):
    raise AssertionError("the user was asked to pay")


def let_pass(folder, minutes):
    """Make every recorded attempt that much older."""
    for path in folder.glob("**/jobs/*.json"):
        history = json.loads(path.read_text())
        for attempt in history["attempts"]:
            for key in filter(attempt.get, ("time", "ended")):
                moment = datetime.fromisoformat(attempt[key]) - timedelta(minutes=minutes)
                attempt[key] = moment.isoformat()
        path.write_text(json.dumps(history))


def marked_pubs(backend=None, *, bits=3, rows=(4, 3, 5), shots=(6, 6, 6), seed=0):
    """Return the Pubs and their outcomes. Angle k flips qubit k; then bit 0 flips the last."""
    circuit = QuantumCircuit(bits, bits)
    for qubit, angle in enumerate(ParameterVector("angle", bits)):
        circuit.rx(angle, qubit)
    circuit.cx(0, bits - 1)
    circuit.measure(range(bits), range(bits))
    if backend is None:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "x", "cz"])
    else:
        layout = np.random.default_rng(1).permutation(bits).tolist()
        circuit = transpile(
            circuit, backend, initial_layout=layout, optimization_level=1, seed_transpiler=1
        )
    rng = np.random.default_rng(seed)
    pubs, expected = [], {}
    for k, (count, each) in enumerate(zip(rows, shots, strict=True)):
        numbers = rng.choice(2**bits, count, replace=count > 2**bits)
        flips = numbers[:, None] >> np.arange(bits) & 1
        pubs.append(Pub(f"set-{k}", circuit, -np.pi * flips, each))
        outcomes = numbers ^ (numbers & 1) << bits - 1
        expected[f"set-{k}"] = np.repeat(outcomes[:, None], each, axis=1).astype(np.uint64)
    return pubs, expected


def coin_pubs(*, rows=3, shots=64, sets=2):
    """Return identical Pubs of fair coins, whose shots must nevertheless all differ."""
    circuit = QuantumCircuit(2, 2)
    circuit.sx([0, 1])
    circuit.rz(ParameterVector("angle", 1)[0], 0)
    circuit.measure([0, 1], [0, 1])
    return [Pub(f"coins-{k}", circuit, np.zeros((rows, 1)), shots) for k in range(sets)]


def assert_shots(found, expected):
    assert list(found) == list(expected)
    for key, shots in expected.items():
        np.testing.assert_array_equal(found[key], shots, strict=True)


def tiny_protocol(name="s3-chain", **changes):
    """Return a whole experiment of a few dozen circuits. That of the default has an ancilla."""
    budget = {"ensemble.realizations": 2, "measurement.settings": 8, "measurement.shots": 128}
    times = {"evolution.times": [1, 2], "evolution.window": [1, 2]}
    return xq.make_protocol(name, budget | times | changes)


def distribution(circuit):
    """Return the probability of each outcome of a circuit that measures at its end."""
    index = {bit: k for bits in (circuit.qubits, circuit.clbits) for k, bit in enumerate(bits)}
    read = {index[i.clbits[0]]: index[i.qubits[0]] for i in circuit.data if i.name == "measure"}
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities([read[bit] for bit in sorted(read)])


def assert_same_physics(received, protocol):
    """Compare what a server was sent with the protocol's circuits in rz, sx, x and cz."""
    plain = GenericBackendV2(6, ["rz", "sx", "x", "cz"], seed=1)
    pubs = xq.build_circuits(xq.design_measurement(protocol, backend=plain))
    rows = [pub.circuit.assign_parameters(row) for pub in pubs for row in pub.values]
    assert len(received) == len(rows)
    for found, row in zip(received, rows, strict=True):
        np.testing.assert_allclose(found, distribution(row), atol=1e-6)
