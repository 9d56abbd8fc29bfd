"""Dense matrices built from Kronecker products and creation operators, and small models."""

import itertools
import math
from functools import reduce

import numpy as np

from xsff_qc.models import Charge, Distribution, Factor, Model, Operation, Product, Space, Term

X = np.array([[0, 1], [1, 0]], dtype=complex)
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1]).astype(complex)
LOWER = np.array([[0, 1], [0, 0]], dtype=complex)
HADAMARD = (X + Z) / np.sqrt(2)
ONE = Distribution("constant", (1.0,))
RANDOM = Distribution("normal", (1.0, 0.4))


def kron(*matrices):
    return reduce(np.kron, matrices)


def product(coefficient, *factors):
    """A product of (site, matrix) pairs."""
    return Product(coefficient, tuple(Factor((site,), matrix + 0j) for site, matrix in factors))


def on_site(name, matrix, sites):
    return Operation(name, (matrix + 0j,) * sites, tuple(range(sites)))


def translation(sites, q=2):
    return Operation("T", (np.eye(q) + 0j,) * sites, (*range(1, sites), 0))


def reflection(sites, q=2):
    return Operation("P", (np.eye(q) + 0j,) * sites, tuple(reversed(range(sites))))


def charge(name, values, sites):
    return Charge(name, (tuple(values),) * sites)


def bonds(sites, *, ring=False, reach=1):
    return [(j, (j + reach) % sites) for j in range(sites if ring else sites - reach)]


def xxz(sites, anisotropy=0.7, coupling=RANDOM, *, ring=False, **symmetry):
    parts = ((1, X), (1, Y), (anisotropy, Z))
    terms = tuple(
        Term("bond", tuple(product(c, (i, m), (j, m)) for c, m in parts), coupling)
        for i, j in bonds(sites, ring=ring)
    )
    return Model(Space((2,) * sites), terms, **symmetry)


def fermion_ring(sites, particles=None, **symmetry):
    """Hopping and a repulsion that is even under the particle-hole transformation."""
    terms = []
    for i, j in bonds(sites, ring=True):
        hops = (product(-1, (i, LOWER.T), (j, LOWER)), product(-1, (j, LOWER.T), (i, LOWER)))
        terms += [Term("hop", hops, ONE), Term("V", (product(0.3, (i, Z), (j, Z)),), ONE)]
    return Model(Space((2,) * sites, "fermion", particles), tuple(terms), **symmetry)


def kept_states(space):
    count = int.bit_count if space.statistics == "fermion" else int
    states = itertools.product(*map(range, space.dimensions))
    return [
        index
        for index, levels in enumerate(states)
        if space.particles in (None, sum(map(count, levels)))
    ]


def _reordering(space, order):
    """The matrix from the chain whose k-th site is ``order[k]`` to the actual chain."""
    dimensions = space.dimensions
    size = math.prod(dimensions)
    if space.statistics != "fermion":
        return np.eye(size)[:, np.arange(size).reshape(dimensions).transpose(order).ravel()]
    starts = np.cumsum([0] + [q.bit_length() - 1 for q in dimensions])
    modes = [mode for site in order for mode in range(starts[site], starts[site + 1])]
    creators = [kron(*[Z] * m, LOWER.T, np.eye(2 ** (len(modes) - m - 1))) for m in modes]
    columns = np.eye(size)[:, :1]
    for creator in reversed(creators):
        columns = np.hstack([columns, creator @ columns])
    return columns.real


def _restricted(space, matrix):
    return matrix[np.ix_(*[kept_states(space)] * 2)]


def dense_term(space, term):
    size = math.prod(space.dimensions)
    total = np.zeros((size, size), dtype=complex)
    for item in term.products:
        matrix = item.coefficient * np.eye(size)
        for factor in item.factors:
            rest = [site for site in range(len(space.dimensions)) if site not in factor.sites]
            move = _reordering(space, [*factor.sites, *rest])
            matrix = (
                matrix @ move @ kron(factor.matrix, np.eye(size // len(factor.matrix))) @ move.T
            )
        total += matrix
    return _restricted(space, total)


def dense_operation(space, operation):
    return _restricted(space, _reordering(space, operation.permutation) @ kron(*operation.local))


def projectors(space, symmetry):
    """P_λ for each sector."""
    sums = [
        sum(dense_operation(space, symmetry.elements[n]) for n in members)
        for members in symmetry.classes
    ]
    subgroup = symmetry.subgroup
    weights = subgroup.characters.conj() * subgroup.dimensions[:, None] / subgroup.order
    return np.tensordot(weights, sums, 1)
