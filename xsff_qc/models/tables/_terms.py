"""From a ``[[model.terms]]`` entry to its terms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xsff_qc._base import COARSE_ROUNDING, INPUT_ROUNDING, MAX_MATRIX, InputError, located
from xsff_qc.models._matrices import local_matrix
from xsff_qc.models._term import ONE, Product, Term
from xsff_qc.models.hilbert._fermions import may_flip_parity
from xsff_qc.models.hilbert._space import Space
from xsff_qc.models.lattices._lattice import family_terms, with_adjoints
from xsff_qc.models.tables._copies import Context, TermCopy, own_context, term_copies
from xsff_qc.models.tables._couplings import (
    constants,
    copy_couplings,
    moderate,
    restore_couplings,
    weighted,
    with_real_couplings,
)
from xsff_qc.models.tables._rounding import sizes_of
from xsff_qc.models.tables._schema import TermTable


def family_name(table: TermTable, index: int, key: str = "terms") -> str:
    """Return the entry's own name, or else one that shows where it stands and how it starts."""
    if table.name is not None:
        return table.name
    first = table.products[0][1:] if table.products else []
    spelled = " ".join(factor if isinstance(factor, str) else "matrix" for factor in first)
    return f"{key}[{index}]: {spelled[:40]}"


def odd_parity_note(family: str) -> str:
    """Return the warning on a term that changes the parity of the number of fermions."""
    return (
        f"Term {family!r} is odd in fermion parity, so it carries a Jordan-Wigner string to "
        "site 0 and is not local. No physical Hamiltonian has such a term. If a site holds a "
        'spin, say so, as in statistics = ["fermion", "spin"].'
    )


def _weights(
    table: TermTable, copies: Sequence[TermCopy], context: Context, place: str
) -> Sequence[complex]:
    """Return the weight of each copy: the entry's own, or the lattice's for a term on its bonds."""
    weights: Sequence[complex] | None = table.weights
    if weights is None and context.weights and table.on in (None, "bonds", {"neighbours": 1}):
        bonds = dict(zip(context.cluster.edges, context.weights, strict=True))
        on_bonds = all(copy.at in bonds for copy in copies)
        weights = [bonds[copy.at] for copy in copies] if on_bonds else None
    if weights is None:
        return ()
    if len(weights) != len(copies):
        raise InputError(f"There are {len(weights)} weights for {len(copies)} copies.")
    if isinstance(table.coupling, list) or callable(table.coupling):  # which is stored as a list
        context.rounding.note(f"{place}: its own couplings stand in place of the edges' weights.")
        return ()
    context.rounding.see(moderate(weights), place)
    context.rounding.note(f"{place}: the coupling of each copy is multiplied by its edge's weight.")
    return weights


def _imaginary_noise(space: Space, copies: Sequence[Sequence[Product]]) -> float:
    """Return how far the copies are from Hermitian, if that is noise. More is refused elsewhere."""
    largest = 0.0
    for products in copies:
        term = Term("", tuple(products), ONE)
        matrices = (factor.matrix for product in products for factor in product.factors)
        real = not any(product.coefficient.imag for product in products)
        if real and all(np.array_equal(matrix, matrix.conj().T) for matrix in matrices):
            return 0.0
        if math.prod(space.dimensions[site] for site in term.sites) > MAX_MATRIX:
            return 0.0
        if not (matrix := local_matrix(space, term)).nnz:
            continue
        largest = max(largest, abs(matrix - matrix.conj().T).max() / abs(matrix).max() / 2)
        if not INPUT_ROUNDING / 10 < largest <= COARSE_ROUNDING:
            return 0.0
    return float(largest)


def _hermitian_part(products: Sequence[Product]) -> list[Product]:
    return with_adjoints(Product(p.coefficient / 2, p.factors) for p in products)


def build_terms(table: TermTable, index: int, context: Context) -> tuple[list[Term], Any]:
    """Return the terms of one entry, and its coupling in a form that a file can hold."""
    place, family = f"model.terms[{index}]", family_name(table, index)
    with located(place):
        context = own_context(table, context)
        copies = term_copies(table, context, place)
    with located(f"{place}.coupling"):
        coupling = restore_couplings(table.coupling, context.rounding, f"{place}.coupling")
        couplings = copy_couplings(coupling, [copy.at for copy in copies], context.cluster)
        if callable(coupling):
            # The recipe lists a function's values, and must not take them for typed ones.
            context.rounding.as_written.update(sizes_of(constants(couplings)).tolist())
            restore_couplings(couplings, context.rounding, f"{place}.coupling")
        elif isinstance(coupling, str | Mapping):
            context.rounding.see(constants(couplings), place)
        weights = _weights(table, copies, context, place)
        numbers = [*couplings, *(weight for weight in weights if weight.imag)]
        if not table.hermitian_conjugate and any(isinstance(c, complex) for c in numbers):
            raise InputError("It must be real, unless the term has hermitian_conjugate = true.")
        parts = with_real_couplings([c.products for c in copies], couplings, shared=table.shared)
        parts = weighted(parts, weights, shared=table.shared) if weights else parts
    if table.hermitian_conjugate:
        parts = [(with_adjoints(products), real) for products, real in parts]
    elif not context.verbatim and (noise := _imaginary_noise(context.space, [p for p, _ in parts])):
        context.rounding.note(
            f"{place}: imaginary parts of up to {noise:.1e} of its size were dropped to make it "
            "Hermitian."
        )
        parts = [(_hermitian_part(products), real) for products, real in parts]
    if table.shared:
        parts = [([product for products, _ in parts for product in products], parts[0][1])]
    if context.verbatim:
        terms = [Term(family, tuple(products), real) for products, real in parts]
    else:
        terms = [t for products, real in parts for t in family_terms(family, [products], real)]
    if any(may_flip_parity(context.space, term) for term in terms):
        context.rounding.note(odd_parity_note(family))
    return terms, couplings if callable(table.coupling) else table.coupling
