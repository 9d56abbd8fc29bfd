"""Eigenvalues of one dense matrix, with no eigenvectors and no needless copy."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_lapack, eigvalsh, lapack

from xsff_qc._base import Complexes, Reals, RunError

# From these sizes on, the two-stage reduction is the faster one.
_TWO_STAGE = {"float64": ("dsyev_2stage", 2000), "complex128": ("zheev_2stage", 900)}
_COLUMN_MAJOR = 102
_POLE = np.pi - 0.1 * np.sqrt(2)  # away from the phases that special angles give
_ATTEMPTS = 4


@cache
def _routine(name: str) -> Callable[..., int] | None:
    """Find a routine that SciPy's LAPACK holds but does not wrap."""
    try:
        library = ctypes.CDLL(cython_lapack.__file__)
    except OSError:
        return None
    symbols = (getattr(library, f"{prefix}LAPACKE_{name}", None) for prefix in ("scipy_", ""))
    return next((symbol for symbol in symbols if symbol is not None), None)


def eigenvalues(matrix: np.ndarray) -> Reals:
    """Return a Hermitian matrix's eigenvalues in order, from its lower triangle, destroying it."""
    size = len(matrix)
    name, smallest = _TWO_STAGE[matrix.dtype.name]
    routine = _routine(name) if size >= smallest else None
    if routine is None:
        return np.asarray(eigvalsh(matrix, overwrite_a=True, check_finite=False, driver="evd"))
    matrix, values = np.asfortranarray(matrix), np.empty(size)
    job, triangle = ctypes.c_char(b"N"), ctypes.c_char(b"L")
    if info := routine(_COLUMN_MAJOR, job, triangle, size, matrix.ctypes, size, values.ctypes):
        raise RunError(f"LAPACK's {name} failed with code {info} on a matrix of {size} states.")
    return values


def wrapped(phases: Reals) -> Reals:
    """Return phases in [−π, π)."""
    return (phases + np.pi) % (2 * np.pi) - np.pi


def _cayley_phases(unitary: Complexes, pole: float, symmetric: bool) -> Reals | None:
    """Return E − pole − π from tan((E − pole − π)/2) = 2 Im (1 − e^(i pole) U)⁻¹."""
    size = len(unitary)
    shifted = np.multiply(unitary, -np.exp(1j * pole), order="F")
    shifted[np.diag_indices(size)] += 1
    factors, pivots, singular = lapack.zgetrf(shifted, overwrite_a=True)
    if singular:
        return None
    inverse = lapack.zgetri(factors, pivots, lwork=64 * size, overwrite_lu=True)[0]
    if symmetric:
        return 2 * np.arctan(eigenvalues(np.add(inverse.imag, inverse.imag.T, order="F")))
    for start in range(0, size, 128):
        columns = slice(start, start + 128)
        inverse[start:, columns] -= inverse[columns, start:].conj().T
    inverse *= -1j
    return 2 * np.arctan(eigenvalues(inverse))


def eigenphases(unitary: Complexes, *, symmetric: bool = False) -> Reals:
    """Return the E in [−π, π), in order, for which exp(−iE) are a unitary's eigenvalues.

    A Cayley transform makes the problem Hermitian, and real if U is ``symmetric``. A level near
    its pole would cost the others their precision, so the pole then moves to the widest gap.
    """
    pole = _POLE
    for _ in range(_ATTEMPTS):
        offsets = _cayley_phases(unitary, pole, symmetric)
        if offsets is None:
            pole += 1.0
            continue
        if np.pi - abs(offsets).max() > 0.2 / len(unitary):
            return np.sort(wrapped(offsets + pole + np.pi))
        gaps = np.diff(offsets, append=offsets[0] + 2 * np.pi)
        pole += np.pi + offsets[gaps.argmax()] + gaps.max() / 2
    raise RunError(f"The phases of a matrix of {len(unitary)} states did not converge.")
