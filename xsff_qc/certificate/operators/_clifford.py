"""A Clifford unitary that permutes the Pauli strings of every term, and its circuit."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from xsff_qc._base import Complexes, InputError, Ints
from xsff_qc.certificate.operators._gate_words import gates_in_words
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.models import Factor, PauliSum, Space, apply_gates, basis_states, site_digits, stride

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MOST_QUBITS_APPLIED = 24
_MOST_QUBITS_IN_JSON = 100
"""Past this, synthesis takes seconds, and the tableau alone is written."""
_MOST_LETTERS, _MOST_EXAMPLES = 6, 3


class _Monomial(NamedTuple):
    """CZ on some pairs, then a power of S on each site, then X on some, then a permutation."""

    pairs: list[tuple[int, int]]
    quarter_turns: Ints
    flips: Ints
    permutation: Ints


@dataclass(frozen=True, eq=False)
class CliffordOperation(SymmetryOperator):
    """A unitary U that takes Pauli strings to Pauli strings. Fermions are in Jordan-Wigner form.

    Attributes:
        tableau: U X_j U† for each site j, and then U Z_j U†. They fix U up to a phase.
    """

    kind: ClassVar[str] = "clifford"
    tableau: PauliSum = field(repr=False)
    residual: float = 0.0
    space: Space = field(kw_only=True, repr=False)

    @cached_property
    def circuit(self) -> "QuantumCircuit":
        """U as a Qiskit circuit, in which qubit k is site k."""
        from qiskit import QuantumCircuit
        from qiskit.quantum_info import Clifford
        from qiskit.synthesis import synth_permutation_basic

        if (gates := self._monomial) is None:
            rows = self.tableau.x, self.tableau.z, self.tableau.coefficients.real < 0
            return Clifford(np.column_stack(rows)).to_circuit()
        circuit = QuantumCircuit(self.tableau.qubits)
        for pair in gates.pairs:
            circuit.cz(*pair)
        for turns, gate in enumerate((circuit.s, circuit.z, circuit.sdg), 1):
            for site in np.flatnonzero(gates.quarter_turns == turns).tolist():
                gate(site)
        for site in np.flatnonzero(gates.flips).tolist():
            circuit.x(site)
        return circuit.compose(synth_permutation_basic(np.argsort(gates.permutation)))

    @property
    def description(self) -> str:
        """Such as ``CZ on every bond``, or else what it does to the first few sites."""
        if (gates := self._monomial) is not None:
            turned = zip(gates.quarter_turns, 1 - 2 * gates.flips, strict=True)
            matrices = [np.diag([1, 1j**turns])[::order] for turns, order in turned]
            phases: dict[tuple[int, ...], complex] = dict.fromkeys(gates.pairs, -1)
            if words := gates_in_words(phases, matrices, gates.permutation.tolist()):
                return words
        moved = [f"{before} → {after}" for before, after in self._images(_MOST_LETTERS).items()]
        rest = ", and so on" * (len(moved) > _MOST_EXAMPLES)
        return f"the Clifford circuit with {', '.join(moved[:_MOST_EXAMPLES])}{rest}"

    def written_out(self) -> list[str]:
        """Return the images of the X_j and Z_j that change."""
        return [f"{before} → {after}" for before, after in self._images().items()]

    def to_json(self) -> dict[str, Any]:
        """Return the images of the X_j and Z_j that change, and the circuit in OpenQASM 2."""
        from qiskit import qasm2

        small = self.tableau.qubits <= _MOST_QUBITS_IN_JSON
        content = {key: getattr(self, key) for key in ("kind", "description", "residual")}
        circuit = qasm2.dumps(self.circuit) if small else None
        return content | {"tableau": self._images(), "circuit": circuit}

    def apply(self, vectors: Complexes) -> Complexes:
        """Return U v for each column v."""
        states, columns = basis_states(self.space), vectors.reshape(len(vectors), -1)
        if (gates := self._monomial) is None:
            return self._gate_by_gate(states, columns).reshape(vectors.shape)
        digits = np.array([site_digits(self.space, states, j) for j in range(self.tableau.qubits)])
        turns = gates.quarter_turns @ digits + sum(
            2 * digits[a] * digits[b] for a, b in gates.pairs
        )
        strides = np.array([stride(self.space, site) for site in gates.permutation])
        images = np.zeros(columns.shape, dtype=np.complex128)
        places = np.searchsorted(states, strides @ (digits ^ gates.flips[:, None]))
        images[places] = 1j ** (turns[:, None] % 4) * columns
        return images.reshape(vectors.shape)

    def _gate_by_gate(self, states: Ints, columns: Complexes) -> Complexes:
        if (count := self.tableau.qubits) > _MOST_QUBITS_APPLIED:
            raise InputError(
                f"This circuit is applied to all product states, and so to at most "
                f"{_MOST_QUBITS_APPLIED} qubits, not {count}. Simulate its `circuit` instead."
            )
        padded = np.zeros((2**count, columns.shape[1]), dtype=np.complex128)
        padded[states] = columns
        sites = {qubit: site for site, qubit in enumerate(self.circuit.qubits)}
        gates = (
            Factor(tuple(sites[q] for q in g.qubits[::-1]), g.matrix) for g in self.circuit.data
        )
        return apply_gates(self.space, gates, padded)[states]

    def _images(self, most: int | None = None) -> dict[str, str]:
        count, images = self.tableau.qubits, string_words(self.tableau, most)
        pairs = ((f"{p}{j}", images[j + count * (p == "Z")]) for j in range(count) for p in "XZ")
        return {before: after for before, after in pairs if before != after}

    @cached_property
    def _monomial(self) -> _Monomial | None:
        count = self.tableau.qubits
        of_x, of_z = self.tableau[:count], self.tableau[count:]
        if of_z.x.any() or of_z.z.sum() != count:
            return None
        permutation, flips = of_z.z.argmax(axis=1), (of_z.coefficients.real < 0).astype(np.int64)
        linked = of_x.z[:, permutation]
        # S takes X to Y, and a flip changes the sign of each Y or Z on its site.
        negative = (of_x.coefficients.real < 0) + linked @ flips
        pairs = [(a, b) for a, b in np.argwhere(np.triu(linked, 1)).tolist()]
        return _Monomial(pairs, linked.diagonal() + 2 * (negative % 2), flips, permutation)


def string_words(strings: PauliSum, most: int | None = None) -> list[str]:
    """Return signed strings as text, such as ``-Z0 X1``, each cut short past ``most`` letters."""
    found = []
    for letters, sites, value in strings.letters():
        words = [f"{letter}{site}" for letter, site in zip(letters, sites, strict=True)]
        if most and len(words) > most:
            words[most - 2 : -1] = ["…"]
        found.append("-" * (value.real < 0) + " ".join(words))
    return found
