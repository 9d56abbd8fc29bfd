"""From mended parts back to a model: each term gains the products that make up the difference."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from xsff_qc._base import DUST
from xsff_qc.certificate.terms._parts import SplitTerms, TermPart
from xsff_qc.certificate.terms._site_basis import odd_operators, operator_basis
from xsff_qc.models import ONE, Factor, Model, Product, Term, fixed_value

CORRECTION = "correction"
_FEW_ENTRIES = 9


def differences(given: SplitTerms, mended: SplitTerms) -> SplitTerms:
    """Return the mended parts less the given ones, in each site's whole basis."""
    parts = []
    for key in given.by_support | mended.by_support:
        old, new = given.by_support.get(key), mended.by_support.get(key)
        entries: dict[tuple[int, ...], float] = defaultdict(float)
        for terms, part, sign in ((given, old, -1), (mended, new, 1)):
            if part is not None:
                size, whole = part.size, _in_whole_basis(terms, part)
                for row, value in zip(whole.indices.tolist(), whole.values.tolist(), strict=True):
                    entries[tuple(row)] += sign * value
        floor = DUST / 10 * (abs(old.values).max() if old else 0)
        if entries := {row: value for row, value in entries.items() if abs(value) > floor}:
            parts.append(TermPart(*key, np.array([*entries]), np.array([*entries.values()]), size))
    spans = tuple(np.eye(q * q - 1) for q in given.dimensions)
    return replace(given, spans=spans, parts=tuple(parts))


def _in_whole_basis(terms: SplitTerms, part: TermPart) -> TermPart:
    if max(terms.dimensions) == 2:
        return part
    tensor = terms.dense(part, [terms.spans[site] for site in part.sites])
    return part._replace(indices=np.argwhere(tensor), values=tensor[tensor != 0])


def _products(terms: SplitTerms, part: TermPart) -> list[Product]:
    """Return a part as strings or, if it has many, as one matrix."""
    bases = [operator_basis(terms.dimensions[site]) for site in part.sites]
    values = part.size * part.values + 0j
    if fermions := any(terms.parities[site].any() for site in part.sites):
        legs = zip(part.sites, part.indices.T, strict=True)
        odd = sum(odd_operators(terms.parities[site])[own].astype(int) for site, own in legs)
        values *= 1j ** (odd * (odd - 1) // 2 % 4)
    dimension = math.prod(terms.dimensions[site] for site in part.sites)
    if not fermions and len(values) > _FEW_ENTRIES and dimension**2 < 100 * len(values):
        axes = range(2 * len(bases))
        matrix = terms.dense(part, bases).transpose(*axes[::2], *axes[1::2])
        return [Product(part.size, (Factor(part.sites, matrix.reshape(dimension, dimension)),))]
    return [
        Product(
            value, tuple(Factor((j,), b[a]) for j, b, a in zip(part.sites, bases, row, strict=True))
        )
        for value, row in zip(values.tolist(), part.indices.tolist(), strict=True)
    ]


def corrected(model: Model, changes: SplitTerms) -> Model:
    """Return the model with changes added. Those of the constant terms' sum form one more term."""
    added: dict[int, list[Product]] = defaultdict(list)
    for part in changes.parts:
        added[part.term] += _products(changes, part)
    terms, number = [], 0
    for term in model.terms:
        number += (disordered := fixed_value(term.coupling) is None)
        more = added[number] if disordered else ()
        terms.append(replace(term, products=(*term.products, *more)) if more else term)
    if added[0]:
        terms.append(Term(CORRECTION, tuple(added[0]), ONE))
    return replace(model, terms=tuple(terms), rounding=0.0)
