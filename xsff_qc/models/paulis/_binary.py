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


class BinarySpan:
    """The sums of some rows. A set of rows is an integer too, with bit k for the k-th one added."""

    def __init__(self) -> None:
        self._pivots: dict[int, tuple[int, int]] = {}
        self._added = 0

    def reduce(self, row: int) -> tuple[int, int]:
        """Return what is left of a row, which is 0 if the span has it, and the set taken away."""
        members = 0
        while row and (pivot := self._pivots.get(row.bit_length())):
            row, members = row ^ pivot[0], members ^ pivot[1]
        return row, members

    def add(self, row: int) -> int:
        """Add a row. Return the set that sums to 0 with it in it, or 0 if it is independent."""
        rest, members = self.reduce(row)
        members, self._added = members | 1 << self._added, self._added + 1
        if rest:
            self._pivots[rest.bit_length()] = rest, members
        return 0 if rest else members


def binary_relations(rows: Bits) -> tuple[list[int], Bits]:
    """Return the rows that are independent of earlier ones, and a basis of the sets that sum to 0.

    There is one set for each other row: itself, and the independent rows whose sum it is.
    """
    sets = list(map(BinarySpan().add, as_integers(rows)))
    independent = [index for index, members in enumerate(sets) if not members]
    return independent, as_bits(filter(None, sets), len(rows))


def binary_kernel(matrix: Bits) -> Bits:
    """Return a basis of the v with matrix · v = 0, as rows."""
    return binary_relations(matrix.T)[1]
