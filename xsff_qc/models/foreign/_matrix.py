"""A whole Hamiltonian's matrix as a sum of products of on-site operators, so that it is local."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse

from xsff_qc._base import DUST, Complexes, InputError, Ints
from xsff_qc.models.foreign._read import Monomial, is_dense_operator
from xsff_qc.models.foreign._strings import MAX_STRINGS, imaginary_note
from xsff_qc.models.tables._couplings import moderate

_MAX_ROWS = 2**24
_MAX_ENTRIES = 2**24
_QUBIT = ("I", "sigma_x", "sigma_y", "sigma_z")


def is_matrix(source: object) -> bool:
    """Whether this is an array, a sparse matrix, rows of numbers or Qiskit's ``Operator``."""
    if isinstance(source, list | tuple) and source:
        first = source[0]
        return isinstance(first, list | tuple | np.ndarray) and all(
            isinstance(entry, int | float | complex | np.number) for entry in first
        )
    return isinstance(source, np.ndarray) or issparse(source) or is_dense_operator(source)


def sparse_matrix(source: Any) -> csr_array:
    """Return a copy of a square matrix of finite numbers."""
    try:
        matrix: Any = source.data if is_dense_operator(source) else source
        matrix = matrix if issparse(matrix) else np.asarray(matrix)
        matrix = matrix if matrix.dtype.kind in "iufc" else matrix.astype(np.complex128)
    except (TypeError, ValueError):
        raise InputError("The matrix must hold numbers, in rows of one length.") from None
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] < 2:
        raise InputError(
            f"A Hamiltonian is a square matrix, but this has the shape {matrix.shape}."
        )
    entries = matrix.nnz if issparse(matrix) else np.count_nonzero(matrix)
    if matrix.shape[0] > _MAX_ROWS or entries > _MAX_ENTRIES:
        raise InputError(
            f"The matrix has {matrix.shape[0]:,} rows and {entries:,} nonzero entries; the limit "
            f"is {_MAX_ENTRIES:,} of each. Give its terms, or a Pauli sum."
        )
    matrix = csr_array(matrix, dtype=np.complex128, copy=True)
    if not np.isfinite(matrix.data).all():
        raise InputError("The matrix holds NaN or infinity. Correct its entries.")
    moderate(matrix.data)
    return matrix


def hermitian_matrix(matrix: csr_array) -> tuple[csr_array, list[str]]:
    """Return the matrix without the noise that is not Hermitian, and a note on what was dropped."""
    part = abs(matrix - matrix.conj().T).tocoo() / 2
    if not part.nnz:
        return matrix, []
    worst = part.data.argmax()
    where = f"the pair of entries at ({part.row[worst]}, {part.col[worst]})"
    notes = imaginary_note(part.data[worst], abs(matrix).max(), where)
    return csr_array((matrix + matrix.conj().T) / 2), notes


def site_dimensions(rows: int, cell: Sequence[int]) -> list[int]:
    """Return the sites, a unit cell repeated, whose product space has this size."""
    count = max(1, round(math.log(rows, math.prod(cell))))
    if math.prod(cell) ** count != rows:
        raise InputError(
            f"A matrix of {rows:,} rows does not fit sites of dimension "
            f"{', '.join(map(str, cell))}. Give their dimension, as in define_model(h, "
            "dimension=3). The matrix must be on all product states, not on one sector."
        )
    return [*cell] * count


def _basis(q: int) -> csr_array:
    """Return, flattened in its rows, orthogonal operators of one site. The first is 1.

    The others are traceless, so what acts on one set of sites keeps every on-site symmetry.
    """
    if q == 2:
        return csr_array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])
    diagonals = np.tri(q, k=-1) - np.diag(np.arange(q))
    diagonals[0] = 1
    which, digit = np.nonzero(diagonals)
    off = np.flatnonzero(~np.eye(q, dtype=np.bool_))
    index = (np.r_[which * (q + 1), off], np.r_[digit * (q + 1), off])
    return csr_array((np.r_[diagonals[which, digit], np.ones(len(off))] + 0j, index))


def _expand(
    matrix: coo_array, dimensions: Sequence[int], most: int
) -> tuple[Ints, Complexes] | None:
    """Return the matrix in the product of the sites' bases, or None if it grows past ``most``.

    An entry's key has one digit of base q² a site, the first site's most significant.
    """
    rows, columns = (np.unravel_index(index, dimensions) for index in (matrix.row, matrix.col))
    squares = [q * q for q in dimensions]
    digits = (r * q + c for r, c, q in zip(rows, columns, dimensions, strict=True))
    keys, values = np.ravel_multi_index(tuple(digits), squares), matrix.data
    dust = DUST * np.abs(values).max(initial=0)
    for site, q in enumerate(dimensions):
        stride, basis = math.prod(squares[site + 1 :]), _basis(q)
        dual = basis.conj().T.multiply(1 / abs(basis).power(2).sum(axis=1))
        digit = keys // stride % (q * q)
        rest, line = np.unique(keys - digit * stride, return_inverse=True)
        new = (csr_array((values, (line, digit)), (len(rest), q * q)) @ dual).tocoo()
        kept = np.abs(new.data) > dust
        keys, values = rest[new.row[kept]] + new.col[kept] * np.int64(stride), new.data[kept]
        if len(keys) > most + 2 * matrix.nnz:
            return None
    return (keys, values) if len(keys) <= most else None


def matrix_monomials(
    matrix: csr_array, dimensions: Sequence[int], *, reverse: bool, most: int = MAX_STRINGS
) -> tuple[list[Monomial], dict[str, Complexes]] | None:
    """Return a matrix as at most ``most`` products, and the operators that they name.

    Args:
        reverse: Site 0 is rightmost in the Kronecker product, as in Qiskit.
    """
    order = slice(None, None, -1 if reverse else 1)
    if (found := _expand(matrix.tocoo(), dimensions[order], most)) is None:
        return None
    keys, values = found
    digits = np.transpose(np.unravel_index(keys, [q * q for q in dimensions[order]])[order])
    if set(dimensions) == {2}:
        values = values.real.astype(np.complex128)
    names, own = {}, {}
    for site, q in enumerate(dimensions):
        basis = _basis(q)
        for k in np.unique(digits[:, site]).tolist():
            names[site, k] = _QUBIT[k] if q == 2 else f"b{q}_{k}"
            if q > 2 and k:
                own[names[site, k]] = basis[[k]].toarray().reshape(q, q)
    monomials = [
        Monomial(value, tuple((j, names[j, k]) for j, k in enumerate(row) if k))
        for value, row in zip(values.tolist(), digits.tolist(), strict=True)
    ]
    return sorted(monomials, key=lambda m: [site for site, _ in m.factors]), own
