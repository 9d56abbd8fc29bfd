"""Chains with a planted symmetry, and the same chains with that symmetry weakly broken."""

import itertools
from functools import reduce

import numpy as np
from scipy.linalg import null_space
from scipy.stats import unitary_group

from tests.certificate.reference import (
    dense_charge,
    dense_terms,
    dense_unitary,
    pauli_model,
    random_labels,
)
from xsff_qc.certificate._approximate import find_approximate
from xsff_qc.certificate._within import search_within
from xsff_qc.models import Distribution, Factor, Model, Product, Space, Term, site_operators

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
SHIFT, CLOCK = np.roll(np.eye(3), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(3) / 3))
HALF, ONE = ([site_operators(q, "spin")[f"S{axis}"] for axis in "xyz"] for q in (2, 3))

# The unitaries, the charges, and how many sites a term needs so as to keep no more than those.
GROUPS = {
    "Z2": ([X], [], 2),
    "Z3": ([CLOCK], [], 2),
    "Z2 x Z2": ([X, Z], [], 3),
    "S3": ([SHIFT, np.eye(3)[[1, 0, 2]]], [], 2),
    "Z3 x Z3": ([SHIFT, CLOCK], [], 2),
    "A4": ([SHIFT, np.diag([1, -1, -1])], [], 2),
    "D3": ([X, np.diag([1, np.exp(2j * np.pi / 3)])], [], 3),
    "U(1)": ([], [Z], 3),
    "O(2)": ([X], [Z], 2),
    "U(1) x U(1)": ([], [np.diag([1, 0, 0]), np.diag([0, 1, 0])], 2),
    "SU(2)": ([], HALF, 3),
    "SO(3)": ([], ONE, 2),
}
UNSUITED = "by chance, this draw breaks nothing or nearly has yet more"


def traceless_unit(matrix):
    matrix = matrix + matrix.conj().T
    matrix = matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))
    return matrix / np.linalg.norm(matrix)


def random_hermitian(rng, size):
    return traceless_unit(rng.normal(size=(size, size, 2)) @ [1, 1j])


def symmetric_term(rng, unitaries, charges, span):
    """A random matrix on some sites, from the null space of the commutators."""
    q = len([*unitaries, *charges][0])
    whole = [reduce(np.kron, [u] * span) for u in unitaries] + [
        sum(reduce(np.kron, [c if k == j else np.eye(q) for k in range(span)]) for j in range(span))
        for c in charges
    ]
    unit = np.eye(q**span)
    basis = null_space(np.vstack([np.kron(g, unit) - np.kron(unit, g.T) for g in whole]))
    return traceless_unit(
        (basis @ (rng.normal(size=(basis.shape[1], 2)) @ [1, 1j])).reshape(unit.shape)
    )


def planted(group, breaking, seed, leaving=None):
    """Return a model that has the group, and one in which terms of size `breaking` break it.

    The seed also chooses a disordered chain or a uniform ring, random bases or none, and whether
    every term is perturbed, one term, or one site. The breaking terms keep the group `leaving`.
    """
    rng = np.random.default_rng([seed, *group.encode()])
    unitaries, charges, span = GROUPS[group]
    q = len([*unitaries, *charges][0])
    sites = 6 if q == 2 else 4
    ring, scrambled, where = rng.integers(2), rng.integers(2), rng.choice(["all", "term", "site"])
    bases = [
        unitary_group.rvs(q, random_state=rng) if scrambled else np.eye(q) for _ in range(sites)
    ]
    matrices = [symmetric_term(rng, unitaries, charges, span) for _ in range(2 - ring)]
    coupling = Distribution("constant", (1.0,)) if ring else Distribution("normal", (1.0, 0.5))
    places = list(itertools.product(matrices, range(sites if ring else sites - span + 1)))
    chosen = rng.integers(len(places))

    def model(strength):
        terms = []
        for index, (matrix, first) in enumerate(places):
            on = tuple((first + k) % sites for k in range(span))
            noise = random_hermitian(rng, len(matrix))
            if leaving:
                noise = symmetric_term(rng, *GROUPS[leaving][:2], span)
            elif where == "site":
                noise = traceless_unit(np.kron(random_hermitian(rng, q), np.eye(len(matrix) // q)))
            basis = reduce(np.kron, [bases[j] for j in on])
            broken = matrix + strength * noise * (where == "all" or index == chosen)
            factor = Factor(on, basis @ broken @ basis.conj().T)
            terms.append(Term(f"h{index}", (Product(1, (factor,)),), coupling))
        return Model(Space((q,) * sites), tuple(terms))

    return model(0.0), model(breaking)


def size(found):
    return len(found.charges), found.group.order


def searched(model, tolerance=1e-10):
    kept, found = search_within(model, tolerance=tolerance)
    return found, find_approximate(kept, found, tolerance=tolerance)


def dense_change(model, found):
    """The largest relative change of a term's matrix, in the Frobenius norm."""
    changes = [0.0]
    for h in (h for h in dense_terms(model) if h.any()):
        for charge in found.charges:
            q = dense_charge(model.space, charge) / charge.norm_bound
            changes.append(np.linalg.norm(q @ h - h @ q) / np.linalg.norm(h))
        for operation in found.operators:
            u, image = (
                dense_unitary(model.space, operation),
                h.conj() if operation.antiunitary else h,
            )
            changes.append(np.linalg.norm(u @ image @ u.conj().T - h) / np.linalg.norm(h))
    return max(changes)


def generic_sum(seed):
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(4, 9))
    labels = random_labels(rng, sites, int(rng.integers(sites, 4 * sites)), 3)
    return pauli_model(labels, rng.normal(size=len(labels)))


def outcome(group, breaking, seed, leaving=None):
    """Return "right" if a breaking is never certified, is named, and is overlooked on request."""
    symmetric, broken = planted(group, breaking, seed, leaving)
    whole, beyond = searched(symmetric)
    found, near = searched(broken)
    if dense_change(broken, found) > 1e-10:
        return "a broken symmetry is certified"
    plainly_broken = search_within(planted(group, 0.3, seed, leaving)[1])[1]
    if not found.finished or size(found) != size(plainly_broken):
        return "the symmetry that is left is not found"
    if size(found) == size(whole) or beyond:
        return UNSUITED
    if near is None:
        return "no near miss"
    if near.algebra != whole.algebra or not 0.1 < near.breaking / breaking < 10:
        return "a wrong near miss"
    kept, loose = search_within(broken, tolerance=10 * breaking)
    alike = loose.finished and size(loose) == size(whole) and near.name[:2] == loose.name[:2]
    close = dense_change(kept, loose) < 1e-10 < dense_change(broken, loose) < 10 * breaking
    return "right" if alike and close else "the tolerance and the near miss do not give the group"
