"""The eigenvectors of a term, which both routes exponentiate."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from xsff_qc._base import Ints, Reals


def connected_spectra(term: csr_array | coo_array) -> list[tuple[Ints, Reals, np.ndarray]]:
    """Diagonalise a term on each set of states that it connects. A local term's sets are small.

    Returns:
        For each size of set: the states, energies and eigenvectors of every set of that size.
    """
    matrix = csr_array(term)
    labels = connected_components(matrix != 0, directed=False)[1]
    order = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)[labels[order]]
    spectra = []
    for size in np.unique(sizes):
        states = order[sizes == size]
        part = matrix[states][:, states].tocoo()
        stack = np.zeros((len(states), size), dtype=matrix.dtype)
        np.add.at(stack, (part.row, part.col % size), part.data)
        energies, vectors = np.linalg.eigh(stack.reshape(-1, size, size))
        spectra.append((states.reshape(-1, size), energies, vectors))
    return spectra
