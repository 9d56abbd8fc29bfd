"""Coordinates for the traceless operators of one site, and some linear algebra."""

from functools import cache

import numpy as np

from xsff_qc._base import Complexes, Ints, Reals
from xsff_qc.certificate._tolerance import Tolerance

_WEAKEST_PIVOT = 1e-4


@cache
def operator_basis(q: int) -> Complexes:
    """Return the Gell-Mann matrices e_a with tr(e_a e_b) = q δ_ab. For a qubit they are X, Y, Z."""
    basis = np.zeros((q * q - 1, q, q), dtype=np.complex128)
    rows, columns = np.triu_indices(q, 1)
    pairs = 2 * np.arange(len(rows))
    basis[pairs, rows, columns] = basis[pairs, columns, rows] = 1
    basis[pairs + 1, rows, columns], basis[pairs + 1, columns, rows] = -1j, 1j
    for k in range(1, q):
        basis[q * (q - 1) + k - 1, range(k + 1), range(k + 1)] = [1] * k + [-k]
    basis *= np.sqrt(q / (abs(basis) ** 2).sum(axis=(1, 2)))[:, None, None]
    basis.flags.writeable = False
    return basis


@cache
def _dual_basis(q: int) -> Complexes:
    return operator_basis(q).reshape(-1, q * q).conj().T / q


def coordinates(matrices: np.ndarray) -> Complexes:
    """Return tr(e_a m)/q for each matrix m of a stack."""
    q = matrices.shape[-1]
    return np.asarray(matrices.reshape(*matrices.shape[:-2], q * q) @ _dual_basis(q))


def from_coordinates(vectors: np.ndarray) -> Complexes:
    """Return Σ_a v_a e_a for each vector v of a stack."""
    q = round((vectors.shape[-1] + 1) ** 0.5)
    flat = vectors @ operator_basis(q).reshape(-1, q * q)
    return np.asarray(flat.reshape(*vectors.shape[:-1], q, q))


def dagger(matrices: np.ndarray) -> Complexes:
    """Return the adjoint of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def commutator(a: np.ndarray, b: np.ndarray) -> Complexes:
    """Return i[a, b], which is Hermitian if both are."""
    return np.asarray(1j * (a @ b - b @ a))


@cache
def structure(q: int) -> Reals:
    """Return the coordinates of i[e_a, e_b], by (a, coordinate, b)."""
    basis = operator_basis(q)
    return coordinates(commutator(basis[:, None], basis)).real.swapaxes(1, 2).copy()


def rotations(unitaries: Complexes) -> Reals:
    """Return the coordinates of u e_b u†, by (start, b, coordinate)."""
    u = unitaries[:, None]
    return coordinates(u @ operator_basis(unitaries.shape[-1]) @ dagger(u)).real


def exp_i(hermitian: np.ndarray) -> Complexes:
    """Return exp(i h) for each Hermitian matrix h of a stack."""
    values, vectors = np.linalg.eigh(hermitian)
    return np.asarray(vectors * np.exp(1j * values)[..., None, :] @ dagger(vectors))


def flips(parities: Ints) -> np.ndarray:
    """Return which entries of a site's matrices change its fermion parity."""
    return np.asarray(parities[:, None] != parities)


def odd_operators(parities: Ints) -> np.ndarray:
    """Return which of the e_a change a site's fermion parity."""
    return np.asarray((operator_basis(len(parities))[:, flips(parities)] != 0).any(axis=1))


def null_space(matrix: Reals, tolerance: float) -> Reals:
    """Return orthonormal rows that the matrix shrinks to less than the tolerance."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    if len(matrix) > 2 * matrix.shape[1]:  # spares the left singular vectors
        matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
    _, values, rows = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return np.asarray(rows[np.count_nonzero(values > tolerance) :])


def echelon(rows: Reals, tolerance: Tolerance = Tolerance()) -> tuple[Reals, list[int]]:
    """Return the reduced row echelon form of rows of order one, and its pivot columns."""
    rows, pivots = np.array(rows, dtype=np.float64), list[int]()
    while len(pivots) < len(rows):
        done = len(pivots)
        sizes = abs(rows[done:]).max(axis=0, initial=0)
        if sizes.max(initial=0) < tolerance.derived:
            break
        column = int((sizes > max(_WEAKEST_PIVOT, tolerance.derived) * sizes.max()).argmax())
        best = done + int(abs(rows[done:, column]).argmax())
        rows[[done, best]] = rows[[best, done]]
        pivot = rows[done] / rows[done, column]
        rows -= np.outer(rows[:, column], pivot)
        rows[done] = pivot
        pivots.append(column)
    return rows[: len(pivots)], pivots


def ranks(values: np.ndarray, gap: float) -> Ints:
    """Number some real values in increasing order, alike where they are within the gap."""
    order = np.argsort(values, kind="stable")
    result = np.zeros(len(values), dtype=np.int64)
    result[order[1:]] = np.cumsum(np.diff(values[order]) > gap)
    return result
