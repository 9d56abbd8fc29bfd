"""Joining the constant terms that commute with N only in sum, so that every gate keeps N."""

from collections.abc import Callable, Hashable
from dataclasses import replace

from xsff_qc._base import INPUT_ROUNDING
from xsff_qc.models import ONE, Evolution, Model, Product, Term, fixed_value
from xsff_qc.symmetry._check import commutators


def _orbit(model: Model, term: Term) -> frozenset[frozenset[int]]:
    """Return every set of sites that the generators move the term's sites to."""
    orbit = [frozenset(term.sites)]
    for sites in orbit:
        images = {generator.image(sites) for generator in model.generators}
        orbit.extend(images.difference(orbit))
    return frozenset(orbit)


def _joined(model: Model, couplings: dict[int, float]) -> Term:
    products = tuple(
        Product(coupling * product.coefficient, product.factors)
        for index, coupling in couplings.items()
        for product in model.terms[index].products
    )
    families = dict.fromkeys(model.terms[index].family for index in couplings)
    return Term("+".join(families), products, ONE)


def gate_model(model: Model, evolution: Evolution) -> Model:
    """Return the model whose terms are the gates of this evolution."""
    return model if evolution.kind == "hamiltonian" else merge_terms(model)


def merge_terms(model: Model, tolerance: float = INPUT_ROUNDING) -> Model:
    """Return the same Hamiltonian with each term commuting with N, for a model that is checked.

    The smallest sums that will do are tried first, since a circuit exponentiates a term whole.
    """
    values = [fixed_value(term.coupling) for term in model.terms]
    if all(value is None for value in values):
        return model
    found = commutators(model)

    def commutes(couplings: dict[int, float]) -> bool:
        violations = found.violations(list(couplings), list(couplings.values()))
        return bool(violations.max(initial=0) <= tolerance)

    left = {i: v for i, v in enumerate(values) if v is not None and not commutes({i: 1.0})}
    if not left:
        return model
    terms = {index: term for index, term in enumerate(model.terms) if index not in left}
    groupings: list[Callable[[Term], Hashable]] = [
        lambda term: (term.family, _orbit(model, term)),
        lambda term: _orbit(model, term),
        lambda term: term.family,
    ]
    for key in groupings:
        groups: dict[Hashable, dict[int, float]] = {}
        for index, value in left.items():
            groups.setdefault(key(model.terms[index]), {})[index] = value
        for group in filter(commutes, groups.values()):
            terms[min(group)] = _joined(model, group)
            left = {index: value for index, value in left.items() if index not in group}
    if left:
        terms[min(left)] = _joined(model, left)
    return replace(model, terms=tuple(terms[index] for index in sorted(terms)))
