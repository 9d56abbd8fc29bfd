"""A sum of Pauli strings, in the symplectic form that Qiskit uses too."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from xsff_qc._base import Complexes
from xsff_qc.models._term import Factor, Product

if TYPE_CHECKING:
    from qiskit.quantum_info import SparsePauliOp

Bits = NDArray[np.bool_]

LETTERS = "IXZY"
"""By x + 2z."""
_MATRICES = tuple(
    np.array(matrix, dtype=np.complex128)
    for matrix in ([[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]])
)


@dataclass(frozen=True, eq=False)
class PauliSum:
    """Σ_i c_i P_i, with Hermitian strings P_i. Qubit k is site k.

    Attributes:
        x, z: By (string, qubit). X has only x, Z only z, and Y both.
    """

    x: Bits
    z: Bits
    coefficients: Complexes

    @classmethod
    def from_letters(
        cls, strings: Iterable[tuple[str, Iterable[int], complex]], qubits: int
    ) -> "PauliSum":
        """Read ``[("XZ", [0, 3], 1.0), …]``. The sites of one string must be distinct."""
        rows = list(strings)
        codes = np.zeros((len(rows), qubits), dtype=np.uint8)
        for row, (letters, sites, _) in zip(codes, rows, strict=True):
            row[list(sites)] = [LETTERS.index(letter) for letter in letters]
        return cls(codes & 1 > 0, codes > 1, np.array([c for *_, c in rows], dtype=np.complex128))

    @classmethod
    def from_qiskit(cls, operator: "SparsePauliOp") -> "PauliSum":
        """Read Qiskit's form, whose strings carry no phase of their own."""
        return cls(operator.paulis.x, operator.paulis.z, operator.coeffs.astype(np.complex128))

    @classmethod
    def joined(cls, sums: Iterable["PauliSum"]) -> "PauliSum":
        """Return the strings of one or more sums, in their order and with any repeats."""
        parts = [(each.x, each.z, each.coefficients) for each in sums]
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    @property
    def qubits(self) -> int:
        """How many there are, idle ones included."""
        return int(self.x.shape[1])

    def __len__(self) -> int:
        return len(self.coefficients)

    def __getitem__(self, which: slice | ArrayLike) -> "PauliSum":
        return PauliSum(self.x[which], self.z[which], self.coefficients[which])  # type: ignore[index]

    def scaled(self, factors: ArrayLike) -> "PauliSum":
        """Return the sum times one number, or each string times its own."""
        return PauliSum(self.x, self.z, self.coefficients * np.asarray(factors))

    def simplified(self, smallest: float = 0.0) -> "PauliSum":
        """Add up equal strings, and drop those of size ``smallest`` or less. The order stays."""
        places: dict[bytes, int] = {}
        packed = np.packbits(np.hstack([self.x, self.z]), axis=1)
        first = np.array([places.setdefault(row.tobytes(), i) for i, row in enumerate(packed)], int)
        totals = np.zeros(len(self), dtype=np.complex128)
        np.add.at(totals, first, self.coefficients)
        return PauliSum(self.x, self.z, totals)[np.abs(totals) > smallest]

    def anticommutes(self, other: "PauliSum") -> csr_array:
        """Return, by (own string, other's string), whether the two anticommute."""
        own = csr_array(np.hstack([self.x, self.z])).astype(np.int32)
        overlaps = own @ csr_array(np.hstack([other.z, other.x])).astype(np.int32).T
        overlaps.data &= 1
        overlaps.eliminate_zeros()
        return csr_array(overlaps, dtype=np.bool_)

    def times(self, other: "PauliSum") -> "PauliSum":
        """Multiply string by string. One of the two may hold a single string."""
        x, z = self.x ^ other.x, self.z ^ other.z
        # A string is i^(x·z) X^x Z^z.
        turns = _count(self.x & self.z) + _count(other.x & other.z) - _count(x & z)
        turns += 2 * _count(self.z & other.x)
        phases = np.array([1, 1j, -1, -1j])[turns % 4]
        return PauliSum(x, z, self.coefficients * other.coefficients * phases)

    def commutator(self, other: "PauliSum") -> "PauliSum":
        """Return [self, other]."""
        own, others = self.anticommutes(other).nonzero()
        return self[own].times(other[others]).scaled(2).simplified()

    def letters(self) -> list[tuple[str, tuple[int, ...], complex]]:
        """Return each string as `from_letters` reads it, without its identities."""
        strings = []
        for row, value in zip(self.x + 2 * self.z, self.coefficients.tolist(), strict=True):
            sites = np.flatnonzero(row)
            strings.append(("".join(LETTERS[c] for c in row[sites]), tuple(sites.tolist()), value))
        return strings

    def products(self) -> tuple[Product, ...]:
        """Return the strings as the products of a term on spin sites."""
        return tuple(
            Product(
                value,
                tuple(
                    Factor((site,), _MATRICES[LETTERS.index(letter)])
                    for letter, site in zip(letters or "I", sites or (0,), strict=True)
                ),
            )
            for letters, sites, value in self.letters()
        )

    def to_qiskit(self) -> "SparsePauliOp":
        """Return Qiskit's form."""
        from qiskit.quantum_info import PauliList, SparsePauliOp

        return SparsePauliOp(PauliList.from_symplectic(self.z, self.x), self.coefficients)


def _count(bits: Bits) -> NDArray[np.int64]:
    return np.asarray(bits.sum(axis=1, dtype=np.int64))
