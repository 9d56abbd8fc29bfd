"""Dense matrices written out with Kronecker products, to compare models against."""

from functools import reduce

import numpy as np

from xsff_qc.models._matrices import term_matrix

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def kron(*matrices):
    return reduce(np.kron, matrices)


def at(sites, placed):
    """The product of ``placed[site]`` on a chain of equal sites."""
    identity = np.eye(len(next(iter(placed.values()))))
    return kron(*(placed.get(site, identity) for site in range(sites)))


def annihilators(modes):
    """Jordan-Wigner fermions."""
    lower = np.array([[0, 1], [0, 0]])
    return [at(modes, dict.fromkeys(range(k), Z) | {k: lower}) for k in range(modes)]


def plus_adjoint(matrix):
    return matrix + matrix.conj().T


def term_matrices(model):
    return [term_matrix(model.space, term).toarray() for term in model.terms]


def hamiltonian(model):
    """H with each coupling at its first parameter."""
    pairs = zip(model.terms, term_matrices(model), strict=True)
    return sum(term.coupling.parameters[0] * matrix for term, matrix in pairs)
