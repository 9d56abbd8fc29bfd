"""All that is read of other libraries' operators, under their class and module names."""

from dataclasses import dataclass


@dataclass
class Terms:
    terms: dict


@dataclass
class Tensors:
    n_body_tensors: dict


QubitOperator, IsingOperator, FermionOperator, BosonOperator, MajoranaOperator = (
    type(f"{name}Operator", (Terms,), {})
    for name in ("Qubit", "Ising", "Fermion", "Boson", "Majorana")
)
InteractionOperator = type("InteractionOperator", (Tensors,), {})
QuadraticHamiltonian = type("QuadraticHamiltonian", (Tensors,), {})


class PauliWord(dict):
    def __hash__(self):
        return hash(frozenset(self.items()))


class PennyLaneSum:
    __module__ = "pennylane.ops.op_math.sum"

    def __init__(self, *terms):
        self.pauli_rep = {PauliWord(word): coefficient for coefficient, word in terms}
        self.wires = list(dict.fromkeys(wire for _, word in terms for wire in word))


@dataclass(frozen=True, order=True)
class LineQubit:
    x: int


class PauliString:
    __module__ = "cirq.ops.pauli_string"

    def __init__(self, coefficient, gates):
        self.coefficient, self.qubits = coefficient, tuple(gates)
        self.keys, self.values = gates.keys, gates.values


class PauliSum:
    __module__ = "cirq.ops.linear_combinations"

    def __init__(self, *strings):
        self.strings = strings
        self.qubits = tuple(sorted({qubit for string in strings for qubit in string.qubits}))

    def __iter__(self):
        return iter(self.strings)
