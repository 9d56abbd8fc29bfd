"""Small chains with disorder, and chains with a planted group."""

from functools import reduce

import numpy as np

import xsff_qc as xq

DISORDER = {"normal": [1.0, 0.3]}
XX = [[1, "Sx", "Sx"], [1, "Sy", "Sy"]]
HEISENBERG = [*XX, [1, "Sz", "Sz"]]
SWAP = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)
QUANTUM_GROUP = [
    [1, "X", "X"],
    [1, "Y", "Y"],
    [1.25, "Z", "Z"],
    [0.75, "Z", "I"],
    [-0.75, "I", "Z"],
]


def chain(*terms, sites=5, dimension=2, coupling=DISORDER, **more):
    terms = [xq.term(term, coupling=coupling) for term in terms]
    return xq.define_model(sites=sites, dimension=dimension, terms=terms, **more)


def hubbard(**more):
    hopping = [[1, "cdag_up", "c_up"], [1, "cdag_dn", "c_dn"]]
    terms = [xq.term(hopping, hermitian_conjugate=True), xq.term(np.diag([0, -1, -1, 0]))]
    return xq.define_model(sites=4, dimension=4, statistics="fermion", terms=terms, **more)


def clock(sites=4, phase="exp(i*pi/7)"):
    """Z3 and an anti-unitary operation that swaps sectors 1 and 2."""
    terms = [[[phase, "Z", "Zdag"]], "X"]
    terms = [xq.term(term, hermitian_conjugate=True, coupling=DISORDER) for term in terms]
    return xq.define_model(sites=sites, dimension=3, terms=terms, generators=["X"])


def closure(generators):
    group = [np.eye(len(generators[0]))]
    for element in group:
        for generator in generators:
            if not any(np.allclose(generator @ element, other) for other in group):
                group.append(generator @ element)
    return group


def planted(group, known, *, sites, seed, span=2, real=False):
    """A chain whose terms are random, and averaged over the matrices of a whole group."""
    rng, size = np.random.default_rng(seed), len(group[0]) ** span
    actions = [reduce(np.kron, [g] * span) for g in group]
    terms = []
    for _ in range(3):
        draw = rng.normal(size=(size, size, 2)) @ [1, 1j]
        term = np.mean([u @ (draw + draw.conj().T) @ u.conj().T for u in actions], axis=0)
        terms.append(term.real if real else term)
    return chain(*terms, sites=sites, dimension=len(group[0]), generators=list(known))
