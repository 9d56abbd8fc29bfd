"""Periods as a user would write them, and Qiskit's own matrix of each."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, random_unitary


def matrix(circuit, values=()):
    """In the model's basis, where site 0 is leftmost."""
    return Operator(circuit.assign_parameters(list(values)).reverse_bits()).data


def kicked_ring(qubits, bond=None, field=None, kick=None):
    given = {"bond": bond, "field": field, "kick": kick}
    bond, field, kick = (Parameter(name) if x is None else x for name, x in given.items())
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.rzz(bond, qubit, (qubit + 1) % qubits)
    circuit.rz(field, range(qubits))
    circuit.rx(kick, range(qubits))
    return circuit


def xyz_brickwork(shared=False):
    circuit, angles = QuantumCircuit(3), ParameterVector("angle", 3 if shared else 6)
    for bond in (0, 1):
        for k, gate in enumerate((circuit.rxx, circuit.ryy, circuit.rzz)):
            gate(angles[k + 3 * bond * (not shared)], bond, bond + 1)
    return circuit


def disguised(seed):
    """Return a circuit on 4 qubits, none of whose gates need keep N = S3 × Z2, and N.

    It permutes qubits 0, 1 and 2 in a random basis of each, and holds a Z on qubit 3.
    """
    rng, a, b = np.random.default_rng(seed), Parameter("a"), Parameter("b")
    frames = [random_unitary(2, seed=rng).data for _ in range(4)]
    scrambler = random_circuit(4, 3, max_operands=3, seed=seed)
    circuit = scrambler.compose(scrambler.inverse())
    for qubit, frame in enumerate(frames):
        circuit.unitary(frame.conj().T, [qubit])
    for qubit in range(3):
        circuit.rxx(2 * a + np.pi, qubit, (qubit + 1) % 3)
    for qubit in range(3):
        circuit.u(a * b, 0.3, b / 3, qubit)
        circuit.cry(b - a, 3, qubit)
    for qubit, frame in enumerate(frames):
        circuit.unitary(frame, [qubit])
    generators = [
        {"name": "z", "operators": ["I"] * 3 + [frames[3] * [1, -1] @ frames[3].conj().T]}
    ]
    for name, images in (("turn", [1, 2, 0, 3]), ("swap", [1, 0, 2, 3])):
        operators = [frames[image] @ frames[site].conj().T for site, image in enumerate(images)]
        generators.append({"name": name, "operators": operators, "permutation": images})
    return circuit, generators
