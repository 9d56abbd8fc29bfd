"""Linear algebra over GF(2). Each row is held as one integer, so an elimination is one XOR."""

from collections.abc import Iterable

import numpy as np

from xsff_qc.models.paulis._sum import Bits


def as_integers(rows: Bits) -> list[int]:
    """Return each row as a number whose bit k is its entry k."""
    packed = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def as_bits(numbers: Iterable[int], width: int) -> Bits:
    """The inverse of `as_integers`."""
    size, numbers = (width + 7) // 8, list(numbers)
    packed = np.frombuffer(b"".join(n.to_bytes(size, "little") for n in numbers), dtype=np.uint8)
    bits = np.unpackbits(packed.reshape(len(numbers), size), axis=1, bitorder="little")
    return np.asarray(bits[:, :width], dtype=np.bool_)


def binary_relations(rows: Bits) -> tuple[list[int], Bits]:
    """Return the rows that are independent of earlier ones, and a basis of the sets that sum to 0.

    There is one set for each other row: itself, and the independent rows whose sum it is.
    """
    pivots: dict[int, tuple[int, int]] = {}
    independent, relations = [], []
    for index, row in enumerate(as_integers(rows)):
        members = 1 << index
        while row and (pivot := pivots.get(row.bit_length())):
            row, members = row ^ pivot[0], members ^ pivot[1]
        if row:
            pivots[row.bit_length()] = row, members
            independent.append(index)
        else:
            relations.append(members)
    return independent, as_bits(relations, len(rows))


def binary_kernel(matrix: Bits) -> Bits:
    """Return a basis of the v with matrix · v = 0, as rows."""
    return binary_relations(matrix.T)[1]
