"""Dense matrices and model builders for the tests of the search for operators."""

import itertools
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.stats import unitary_group

from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.models import (
    Distribution,
    Factor,
    Model,
    Operation,
    Product,
    Space,
    Term,
    basis_states,
    define_model,
    fixed_value,
    parities,
    term,
    term_matrix,
)

DISORDER = {"normal": [1, 0.3]}
HEISENBERG = [[1, "Sx", "Sx"], [1, "Sy", "Sy"], [1, "Sz", "Sz"]]
PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def qubits(sites, *terms, **keys):
    return define_model(sites=sites, dimension=2, terms=terms, **keys)


def disordered(operator, **keys):
    return term(operator, coupling=DISORDER, **keys)


def pauli_model(labels, coefficients):
    """Label k has site 0 leftmost."""
    terms = []
    for label, coefficient in zip(labels, coefficients, strict=True):
        letters = ((j, p) for j, p in enumerate(label) if p != "I")
        factors = tuple(Factor((j,), np.array(PAULIS[p], complex)) for j, p in letters)
        terms.append(Term(label, (Product(coefficient, factors),), Distribution("constant", (1,))))
    return Model(Space((2,) * len(labels[0])), tuple(terms))


def random_labels(rng, sites, count, weight):
    labels = set()
    while len(labels) < count:
        letters = np.full(sites, "I")
        where = rng.choice(sites, rng.integers(1, weight + 1), replace=False)
        letters[where] = rng.choice(list("XYZ"), len(where))
        labels.add("".join(letters))
    return sorted(labels)


def scrambled(model, seed=0):
    """The same model with a random basis on every site, and its sites in a random order."""
    rng, dimensions = np.random.default_rng(seed), model.space.dimensions
    bases = [unitary_group.rvs(q, random_state=rng) for q in dimensions]
    return in_bases(model, bases, rng.permutation(len(dimensions)))


def in_bases(model, bases, places):
    dimensions = model.space.dimensions

    def moved(factor):
        w = reduce(np.kron, [bases[j] for j in factor.sites])
        return Factor(tuple(int(places[j]) for j in factor.sites), w @ factor.matrix @ w.conj().T)

    terms = (
        replace(
            t, products=tuple(replace(p, factors=(*map(moved, p.factors),)) for p in t.products)
        )
        for t in model.terms
    )
    return Model(Space(tuple(dimensions[j] for j in np.argsort(places))), tuple(terms))


def _on_site(space, site, matrix):
    """One site's matrix on all product states, its odd part with a Jordan-Wigner string."""
    signs = [np.diag(1 - 2 * parities(space, j)) for j in range(len(space.dimensions))]
    even = (matrix + signs[site] @ matrix @ signs[site]) / 2
    units = [np.eye(q) for q in space.dimensions]
    return reduce(np.kron, [*units[:site], even, *units[site + 1 :]]) + reduce(
        np.kron, [*signs[:site], matrix - even, *units[site + 1 :]]
    )


def _kept(space, matrix):
    states = basis_states(space)
    return matrix[np.ix_(states, states)]


def dense_charge(space, charge):
    return _kept(space, sum(_on_site(space, j, m) for j, m in enumerate(charge.matrices)))


def dense_unitary(space, operation):
    whole = Space(space.dimensions, space.statistics)
    units = tuple(np.eye(q) + 0j for q in space.dimensions)
    move = Operation("", units, operation.permutation).matrix(whole).toarray()
    factors = (_on_site(space, j, m) for j, m in enumerate(operation.matrices))
    return _kept(space, reduce(np.matmul, factors, move))


def dense_terms(model):
    matrices = [
        (term_matrix(model.space, t).toarray(), fixed_value(t.coupling)) for t in model.terms
    ]
    constant = sum(value * matrix for matrix, value in matrices if value)
    return [matrix for matrix, value in matrices if value is None] + [constant + 0 * matrices[0][0]]


def checked(model):
    """Search, and check all that is found against dense matrices, up to constants."""
    found, space = find_product_symmetry(model), model.space
    assert found.finished, found.notes
    terms = [h - np.trace(h) / len(h) * np.eye(len(h)) for h in dense_terms(model)]
    for charge, h in itertools.product(found.charges, terms):
        q = dense_charge(space, charge)
        assert abs(q @ h - h @ q).max() < 1e-10
    for operation in found.operators:
        u = dense_unitary(space, operation)
        assert abs(u @ u.conj().T - np.eye(len(u))).max() < 1e-12
        for h in terms:
            assert (
                abs(u @ (h.conj() if operation.antiunitary else h) @ u.conj().T - h).max() < 1e-10
            )
    return found


def summary(found):
    reversal = any(operation.antiunitary for operation in found.operators)
    return len(found.charges), found.group.order, found.group.small_group_id, reversal
