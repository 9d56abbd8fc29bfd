"""Keeping the last few answers about a set of terms and N, which one run asks for several times."""

import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, TypeVar

import numpy as np
from scipy.sparse import csr_array

from xsff_qc.models import Model
from xsff_qc.symmetry import Symmetry

Answer = TypeVar("Answer")


def content_key(model: Model, terms: Sequence[csr_array], symmetry: Symmetry) -> Hashable:
    """Return a key that is equal only for the same matrices, and the same N in the same order."""
    arrays = [symmetry.table, symmetry.subgroup.characters, symmetry.benchmark]
    for index in symmetry.generators:
        unitaries, targets = symmetry.elements[index].factored()
        arrays += [*unitaries, np.array(targets)]
    for term in terms:
        arrays += [term.indptr, term.indices, term.data]
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return model.space, model.rounding, symmetry.generators, digest.digest()


class Memo(Generic[Answer]):
    """The latest answers, up to a number of them and a number of bytes in all."""

    def __init__(self, nbytes: Callable[[Answer], int], most: int, most_bytes: int) -> None:
        self._nbytes, self._most, self._most_bytes = nbytes, most, most_bytes
        self._kept: dict[Hashable, Answer] = {}

    def get(self, key: Hashable, compute: Callable[[], Answer]) -> Answer:
        """Return the answer that was kept under this key, or else compute it."""
        kept = dict(self._kept)  # replaced whole, so that threads cannot trip each other
        answer = kept.pop(key) if key in kept else compute()
        if self._nbytes(answer) <= self._most_bytes:
            kept[key] = answer
        while len(kept) > self._most or sum(map(self._nbytes, kept.values())) > self._most_bytes:
            del kept[next(iter(kept))]
        self._kept = kept
        return answer
