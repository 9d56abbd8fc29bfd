"""Any Hilbert space on qubits: one register a site, or one for all the states that are kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xsff_qc._base import Complexes, Ints
from xsff_qc.models import Space, space_dimension


@dataclass(frozen=True)
class Register:
    """Qubits that hold level k as the binary number k, ``qubits[0]`` least significant."""

    qubits: tuple[int, ...]
    dimension: int

    @property
    def full(self) -> bool:
        """Whether every state of the qubits is a level."""
        return self.dimension == 2 ** len(self.qubits)


@dataclass(frozen=True)
class Encoding:
    """A space on qubits, site 0 on the lowest. Each fermion mode is one Jordan-Wigner qubit."""

    space: Space
    registers: tuple[Register, ...]

    @property
    def num_qubits(self) -> int:
        """The qubits of all registers."""
        return sum(len(register.qubits) for register in self.registers)

    @cached_property
    def indices(self) -> Ints:
        """Qiskit's index of each basis state of the space."""
        return used_indices([register.dimension for register in self.registers])


def qubits_for(*dimensions: int) -> int:
    """Return the qubits of registers with these numbers of levels: Σ ⌈log₂ q⌉, one at least."""
    return sum(max(1, (count - 1).bit_length()) for count in dimensions)


def used_indices(dimensions: Sequence[int]) -> Ints:
    """Return Qiskit's index of each state of adjacent registers, in Kronecker order."""
    indices, offset = np.zeros(1, dtype=np.int64), 0
    for count in dimensions:
        indices = np.add.outer(indices, np.arange(count) << offset).ravel()
        offset += qubits_for(count)
    return indices


def encode(space: Space) -> Encoding:
    """Give each site its register or, if only some states are kept, all of those one."""
    dimensions = space.dimensions if space.is_product else (space_dimension(space),)
    registers, offset = [], 0
    for count in dimensions:
        width = qubits_for(count)
        registers.append(Register(tuple(range(offset, offset + width)), count))
        offset += width
    return Encoding(space, tuple(registers))


def pad(dimensions: Sequence[int], matrices: Complexes) -> Complexes:
    """Return matrices on adjacent registers in Qiskit's basis, the identity on unused levels."""
    size, used = 2 ** qubits_for(*dimensions), used_indices(dimensions)
    padded = np.zeros((*matrices.shape[:-2], size, size), dtype=np.complex128)
    padded[..., np.arange(size), np.arange(size)] = 1
    padded[..., used[:, None], used] = matrices
    return padded


def embed(encoding: Encoding, matrices: Complexes) -> Complexes:
    """Return matrices of the space in Qiskit's basis, the identity on unused levels."""
    return pad([register.dimension for register in encoding.registers], matrices)
