"""Periods with a known symmetry, and Qiskit's matrices to check operators against."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, random_unitary
from scipy.linalg import expm

from tests.periods import circuits

A, B, C = map(Parameter, "abc")
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


def _turn(order):
    return np.diag([1, np.exp(2j * np.pi / order)])


# Generators on one qubit, and the algebra and the number of components that two-qubit gates then
# have. A turn of order 3 or more leaves such a gate all turns about its axis.
PLANTED = {
    "none": ([], "", 1),
    "Z2": ([X], "", 2),
    "Z2 × Z2": ([X, Z], "", 4),
    "D4": ([_turn(4), X], "u(1)", 2),
    "U(1)": ([_turn(7)], "u(1)", 1),
    "SU(2)": ([_turn(8), (X + Z) / 2**0.5], "su(2)", 1),
}


def kicked_ring(qubits, bond=0.9, field=0.3, kick=2.7):
    return circuits.kicked_ring(qubits, bond, field, kick)


def bonds(qubits, depth=2):
    return [(j, j + 1) for layer in range(depth) for j in range(layer % 2, qubits - 1, 2)]


def xxz_brickwork(qubits, hop=A, anisotropy=B, depth=2):
    circuit = QuantumCircuit(qubits)
    for pair in bonds(qubits, depth):
        circuit.rxx(hop, *pair)
        circuit.ryy(hop, *pair)
        circuit.rzz(anisotropy, *pair)
    return circuit


def compiled(circuit, level, **options):
    if level is None:
        return circuit
    options = {"basis_gates": ["cx", "rz", "sx"], "seed_transpiler": 1} | options
    return transpile(circuit, optimization_level=level, **options)


def planted_brickwork(name, qubits, rng, depth=4, broken=False):
    """Random gates that keep a group, in a random basis on each qubit."""
    doubled = [np.kron(g, g) for g in PLANTED[name][0]] or [np.eye(4)]
    equations = np.vstack([np.kron(g, g.conj()) - np.eye(16) for g in doubled])
    _, sizes, rows = np.linalg.svd(equations)
    invariant = rows[sizes < 1e-9].conj()
    bases = [random_unitary(2, seed=rng).data for _ in range(qubits)]
    circuit, pairs = QuantumCircuit(qubits), bonds(qubits, depth)
    spoiled = rng.integers(len(pairs)) if broken else None
    for index, (j, k) in enumerate(pairs):
        h = (rng.normal(size=(len(invariant), 2)) @ [1, 1j] @ invariant).reshape(4, 4)
        basis = np.kron(bases[k], bases[j])
        gate = basis @ expm(1j * (h + h.conj().T)) @ basis.conj().T
        circuit.append(
            random_unitary(4, seed=rng) if index == spoiled else UnitaryGate(gate), [j, k]
        )
    return circuit


def random_period(rng, qubits):
    """Uniform layers of standard gates, whose angles are shared, generic or special."""
    circuit, ring = QuantumCircuit(qubits), rng.random() < 0.5 and qubits > 2
    pairs = [(j, (j + 1) % qubits) for j in range(qubits - 1 + ring)]
    angles = [A, B, A + np.pi / 2, 2 * B, 0.7, 2.3, np.pi, np.pi / 2, np.pi / 4]
    for _ in range(rng.integers(2, 6)):
        angle = angles[rng.integers(len(angles))]
        places = [pairs, pairs[::2], pairs[1::2]][rng.integers(3)]
        kind = rng.integers(5)
        if kind == 0:
            getattr(circuit, rng.choice(["rx", "ry", "rz", "p"]))(angle, range(qubits))
        elif kind == 1:
            getattr(circuit, rng.choice(["x", "z", "h", "s", "sx", "t"]))(range(qubits))
        elif kind == 2:
            name = rng.choice(["cz", "swap", "cx", "iswap"])
            for pair in places:
                getattr(circuit, name)(*pair)
        else:
            names = rng.choice(["rzz", "rxx ryy", "rxx ryy rzz", "cp", "rxx"]).split()
            for pair in places:
                for name in names:
                    getattr(circuit, name)(angle, *pair)
    circuit.id(range(qubits))
    return circuit


def matrix(circuit, rng):
    """The period at random parameters, with qubit 0 leftmost."""
    bound = circuit.assign_parameters(rng.uniform(0, 6, circuit.num_parameters))
    return Operator(bound).reverse_qargs().data


def worst_mismatch(certificate, unitary):
    """The largest entry of g U − U g, or of T U − U† T, over all the operators."""
    changes = [0.0]
    for operator in certificate.generators:
        g = operator.to_matrix()
        if operator.antiunitary:
            changes.append(abs(g @ unitary.conj() - unitary.conj().T @ g).max())
        else:
            changes.append(abs(g @ unitary - unitary @ g).max())
    return max(changes)


def commutant_dimension(unitaries):
    size = len(unitaries[0]) ** 2
    equations = np.vstack([np.kron(u, u.conj()) - np.eye(size) for u in unitaries])
    return int((np.linalg.svd(equations, compute_uv=False) < 1e-8).sum())
