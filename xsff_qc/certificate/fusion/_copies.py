"""A model with a coupling for each copy of a term. What keeps all its terms keeps the model."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from xsff_qc._base import InputError
from xsff_qc.exact import gate_by_gate
from xsff_qc.models import Model, Product, Term, fixed_value
from xsff_qc.symmetry import check_model


def term_copies(model: Model) -> Model | None:
    """Return the copies, with as much of N as keeps each; None if they are the terms."""
    count = len(model.space.dimensions)
    present = [term for term in model.terms if fixed_value(term.coupling) != 0]
    terms = [
        c for term in present for c in (_by_sites(term) if len(term.sites) == count else [term])
    ]
    constant = sum(fixed_value(term.coupling) is not None for term in present)
    if len(terms) == len(present) and constant < 2:
        return None
    bare = gate_by_gate(Model(model.space, tuple(terms), rounding=model.rounding))
    generators = tuple(g for g in model.generators if _keeps(replace(bare, generators=(g,))))
    charges = tuple(q for q in model.charges if _keeps(replace(bare, charges=(q,))))
    if (generators, charges) == (model.generators, model.charges):
        return replace(model, terms=bare.terms)
    return replace(bare, generators=generators, charges=charges)


def is_ring(model: Model) -> bool:
    """Return whether something local joins the last site to the first."""
    count = len(model.space.dimensions)
    places = [copy.sites for term in model.terms for copy in _by_sites(term)]
    places += [constraint.sites for constraint in model.space.constraints]
    return any({0, count - 1} <= set(sites) and len(sites) < count for sites in places)


def _by_sites(term: Term) -> list[Term]:
    groups: dict[frozenset[int], list[Product]] = defaultdict(list)
    for product in term.products:
        groups[product.sites].append(product)
    return [replace(term, products=tuple(products)) for products in groups.values()]


def _keeps(model: Model) -> bool:
    with suppress(InputError):
        check_model(model)
        return True
    return False
