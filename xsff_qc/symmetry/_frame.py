"""A basis for each site in which N only permutes basis states and changes their phases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.models import Factor, Model, Product, Term, common_eigenframe
from xsff_qc.symmetry._group import Symmetry

_ATTEMPTS = 32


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
    return all(symmetry.elements[index].is_monomial for index in symmetry.generators)


def monomial_frame(model: Model, symmetry: Symmetry) -> tuple[tuple[Term, ...], Symmetry]:
    """Return the terms and N in a basis where N is monomial, or unchanged if none is found."""
    if acts_monomially(symmetry):
        return model.terms, symmetry
    elements = symmetry.elements
    for first, *_ in symmetry.classes[1 : _ATTEMPTS + 1]:
        frame = common_eigenframe(model.space, [elements[first], *elements[1 : _ATTEMPTS + 1]])
        if all(elements[g].in_frame(frame).is_monomial for g in symmetry.generators):
            rotated = tuple(element.in_frame(frame) for element in elements)
            terms = tuple(_rotated_term(term, frame) for term in model.terms)
            return terms, replace(symmetry, elements=rotated)
    return model.terms, symmetry
