"""Circuits to run, free of physics: the boundary between an experiment and what executes it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xsff_qc._base import Reals

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

Shots: TypeAlias = NDArray[np.uint64]
"""Outcomes by (setting, shot). Bit k of an outcome is classical bit k. Shots have no order.

Outcomes of more than 64 bits have a last axis of 64-bit words, the least significant first.
"""

_WORD = 64


@dataclass(frozen=True, eq=False)
class Pub:
    """One template with its parameter values. Its result is one array of ``Shots``.

    Attributes:
        key: Unique in the experiment, stable between processes, and safe as a file name.
        circuit: Transpiled for the backend, and measured into one register.
        values: By (setting, parameter), in the order of ``circuit.parameters``.
    """

    key: str
    circuit: QuantumCircuit
    values: Reals
    shots: int


def word_shape(bits: int) -> tuple[int, ...]:
    """Return the shape of one outcome of so many bits."""
    return () if bits <= _WORD else (-(-bits // _WORD),)


def shots_from_bits(bits: NDArray[np.integer]) -> Shots:
    """Return the outcomes whose classical bits, from bit 0 on, lie along the last axis."""
    *shape, count = bits.shape
    packed = np.zeros((*shape, 8 * -(-count // _WORD)), np.uint8)
    packed[..., : -(-count // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view("<u8").astype(np.uint64).reshape((*shape, *word_shape(count)))


def shots_from_integers(outcomes: Sequence[int], bits: int) -> Shots:
    """Return Python integers as outcomes of so many bits."""
    size = 8 * -(-bits // _WORD)
    words = np.frombuffer(b"".join(int(n).to_bytes(size, "little") for n in outcomes), "<u8")
    return words.astype(np.uint64).reshape(len(outcomes), *word_shape(bits))


def bits_of(shots: Shots, bits: int) -> NDArray[np.uint8]:
    """Undo ``shots_from_bits``."""
    words = np.ascontiguousarray(shots if word_shape(bits) else shots[..., None], "<u8")
    return np.unpackbits(words.view(np.uint8), axis=-1, count=bits, bitorder="little")


def join_copies(outcomes: Shots, bits: int) -> Shots:
    """Return whole outcomes from those of each copy, which lie along the last axis."""
    *shape, copies = outcomes.shape
    return shots_from_bits(bits_of(outcomes, bits).reshape(*shape, copies * bits))


def split_copies(shots: Shots, copies: int, bits: int) -> Shots:
    """Undo ``join_copies``. Copy c has the classical bits from c × ``bits`` on."""
    every = bits_of(shots, copies * bits)
    return shots_from_bits(every.reshape(*every.shape[:-1], copies, bits))
