"""One sector's matrix of a Trotter step or a Floquet period, and its phases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from xsff_qc._base import Complexes, Reals
from xsff_qc.exact._lapack import eigenphases
from xsff_qc.models import Period, apply_period, connected_spectra

_ALWAYS_DENSE = 24
_DENSE_FILL = 0.1
_COLUMNS = 64
_PERIOD_ENTRIES = 2**17


@dataclass(frozen=True, eq=False)
class TermModes:
    """A term as W diag(``values``) W†, with ``vectors`` W. None stands for the identity."""

    values: Reals
    vectors: csr_array | np.ndarray | None = None
    adjoint: csr_array | np.ndarray | None = None


def term_modes(term: coo_array) -> TermModes:
    """Diagonalise a term, keeping its eigenvectors sparse where that is quicker."""
    size = term.shape[0]
    if (term.row == term.col).all():
        return TermModes(term.diagonal().real)
    values = np.empty(size)
    vectors = csr_array((size, size), dtype=term.dtype)
    for sets, energies, stack in connected_spectra(term):
        values[sets], count = energies, sets.shape[1]
        index = (np.repeat(sets.ravel(), count), np.repeat(sets, count, axis=0).ravel())
        vectors = vectors + csr_array((stack.ravel(), index), shape=(size, size))
    if size <= _ALWAYS_DENSE or vectors.nnz > _DENSE_FILL * size**2:
        dense = vectors.toarray()
        return TermModes(values, dense, dense.conj().T)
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


def period_phases(period: Period, basis: csc_array | np.ndarray, values: Reals) -> Reals:
    """Return the phases of a period within the span of this basis, for each row of values."""
    (states, size), adjoint = basis.shape, basis.conj().T
    unitaries = np.empty((len(values), size, size), dtype=np.complex128)
    width = max(8, _PERIOD_ENTRIES // (states * len(values)))
    for start in range(0, size, width):
        part = basis[:, start : start + width]
        columns = (part if isinstance(part, np.ndarray) else part.toarray()).astype(np.complex128)
        evolved = apply_period(period, values, np.repeat(columns[None], len(values), axis=0))
        unitaries[..., start : start + width] = [adjoint @ each for each in evolved]
    return np.array([eigenphases(unitary) for unitary in unitaries])
