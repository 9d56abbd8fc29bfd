"""A basis for each site in which N only permutes basis states and changes their phases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.models import (
    Factor,
    Model,
    Operation,
    Product,
    Space,
    Term,
    digit_classes,
    occupations,
)
from xsff_qc.symmetry._action import is_monomial
from xsff_qc.symmetry._group import Symmetry

_ATTEMPTS = 32


def _commute(first: Operation, second: Operation) -> bool:
    pairs = zip(first.local, second.local, strict=True)
    return all(abs(u @ v - v @ u).max() < 1e-10 for u, v in pairs)


def _eigenframe(space: Space, commuting: Sequence[Operation]) -> list[Complexes]:
    """Diagonalise commuting local matrices together, keeping the space and the fermion numbers."""
    weights = np.exp(2j * np.pi * np.random.default_rng(0).random(len(commuting)))
    frame = []
    for site, q in enumerate(space.dimensions):
        mixture = np.tensordot(weights, [operation.local[site] for operation in commuting], 1)
        mixture = mixture + mixture.conj().T
        fermions = occupations(space, site) * (space.site_statistics[site] == "fermion")
        numbers = fermions + q * digit_classes(space, site)
        basis = np.zeros((q, q), dtype=np.complex128)
        for number in np.unique(numbers):
            block = np.ix_(numbers == number, numbers == number)
            basis[block] = np.linalg.eigh(np.real_if_close(mixture[block]))[1]
        frame.append(basis)
    return frame


def _rotated_operation(operation: Operation, frame: Sequence[Complexes]) -> Operation:
    sites = zip(operation.permutation, operation.local, frame, strict=True)
    return replace(operation, local=tuple(frame[to].conj().T @ u @ w for to, u, w in sites))


def _rotated_term(term: Term, frame: Sequence[Complexes]) -> Term:
    def rotated(factor: Factor) -> Factor:
        basis: np.ndarray = np.ones((1, 1))
        for site in factor.sites:
            basis = np.kron(basis, frame[site])
        return Factor(factor.sites, basis.conj().T @ factor.matrix @ basis)

    products = (Product(p.coefficient, tuple(map(rotated, p.factors))) for p in term.products)
    return replace(term, products=tuple(products))


def acts_monomially(symmetry: Symmetry) -> bool:
    """Return whether every element takes each basis state to one basis state."""
    return all(is_monomial(symmetry.elements[index]) for index in symmetry.generators)


def monomial_frame(model: Model, symmetry: Symmetry) -> tuple[tuple[Term, ...], Symmetry]:
    """Return the terms and N in a basis where N is monomial, or unchanged if none is found."""
    if acts_monomially(symmetry):
        return model.terms, symmetry
    elements = symmetry.elements
    for first, *_ in symmetry.classes[1 : _ATTEMPTS + 1]:
        commuting = [elements[first]]
        for element in elements[1 : _ATTEMPTS + 1]:
            if all(_commute(element, other) for other in commuting):
                commuting.append(element)
        frame = _eigenframe(model.space, commuting)
        if all(is_monomial(_rotated_operation(elements[g], frame)) for g in symmetry.generators):
            rotated = tuple(_rotated_operation(element, frame) for element in elements)
            terms = tuple(_rotated_term(term, frame) for term in model.terms)
            return terms, replace(symmetry, elements=rotated)
    return model.terms, symmetry
