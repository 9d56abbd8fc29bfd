"""One sector's block of a Trotter step or a Floquet period, and its phases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from xsff_qc._types import Complexes, Reals
from xsff_qc.exact._lapack import eigenphases

_ALWAYS_DENSE = 24
_DENSE_FILL = 0.1
_COLUMNS = 64


@dataclass(frozen=True, eq=False)
class TermModes:
    """A term's block as W diag(``values``) W†, with ``vectors`` W. None stands for the identity."""

    values: Reals
    vectors: csr_array | np.ndarray | None = None
    adjoint: csr_array | np.ndarray | None = None


def term_modes(block: coo_array) -> TermModes:
    """Diagonalise a term on each set of states that it connects. A local term's sets are small."""
    size = block.shape[0]
    if (block.row == block.col).all():
        return TermModes(block.diagonal().real)
    labels = connected_components(abs(block), directed=False)[1]
    counts = np.bincount(labels)[labels]
    if size <= _ALWAYS_DENSE or counts.mean() > _DENSE_FILL * size:
        values, dense = np.linalg.eigh(block.toarray())
        return TermModes(values, dense, dense.conj().T)
    values = np.empty(size)
    vectors = csr_array((size, size), dtype=block.dtype)
    for count in np.unique(counts):
        states = np.flatnonzero(counts == count)
        states = states[np.argsort(labels[states], kind="stable")]
        part = block.tocsr()[states][:, states].tocoo()
        stack = np.zeros((len(states), count), dtype=block.dtype)
        stack[part.row, part.col % count] = part.data
        sets = states.reshape(-1, count)
        values[sets], stack = np.linalg.eigh(stack.reshape(-1, count, count))
        index = (np.repeat(states, count), np.repeat(sets, count, axis=0).ravel())
        vectors = vectors + csr_array((stack.ravel(), index), shape=(size, size))
    return TermModes(values, vectors, vectors.conj().T.tocsr())


def _multiply(matrix: csr_array | np.ndarray | None, columns: Complexes) -> Complexes:
    if matrix is None:
        return columns
    # A real matrix acts on the real and imaginary parts alike, at half the cost.
    flat = columns.reshape(len(columns), -1).view(matrix.dtype)
    return np.asarray(matrix @ flat).view(np.complex128).reshape(columns.shape)


def step_phases(gates: Sequence[TermModes], angles: Reals) -> Reals:
    """Return the phases of Π exp(−i × angle × term), for each row of angles."""
    size, count = len(gates[0].values), len(angles)
    phases = [
        np.exp(-1j * np.outer(gate.values, column))[..., None]
        for gate, column in zip(gates, angles.T, strict=True)
    ]
    unitaries = np.empty((size, count, size), dtype=np.complex128)
    for start in range(0, size, _COLUMNS):
        identity = np.eye(size, min(_COLUMNS, size - start), -start, dtype=np.complex128)
        columns = np.repeat(identity[:, None], count, axis=1)
        for gate, phase in zip(gates, phases, strict=True):
            columns = _multiply(gate.adjoint, columns)
            columns *= phase
            columns = _multiply(gate.vectors, columns)
        unitaries[..., start : start + _COLUMNS] = columns
    real = all(gate.vectors is None or gate.vectors.dtype.kind == "f" for gate in gates)
    palindrome = list(gates) == list(gates[::-1]) and (angles == angles[:, ::-1]).all()
    symmetric = bool(real and palindrome)
    return np.array([eigenphases(unitaries[:, k], symmetric=symmetric) for k in range(count)])
