"""By how much operators change the terms as they were given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xsff_qc._base import Complexes, Reals
from xsff_qc.certificate.near._layout import Layout, with_images
from xsff_qc.certificate.near._strings import Strings
from xsff_qc.certificate.near._symmetrise import Generators, misfit, refitted
from xsff_qc.certificate.near._tensors import Tensors, fits_tensors
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._site_map import SiteMap
from xsff_qc.certificate.terms._invariants import site_matrices
from xsff_qc.certificate.terms._parts import SplitTerms
from xsff_qc.certificate.terms._site_basis import coordinates

_MANY_PARTS, _LONG = 200, 6


def is_large_pauli_sum(terms: SplitTerms) -> bool:
    """Return whether the terms are on qubits, and have many parts or long ones."""
    return set(terms.dimensions) == {2} and (
        len(terms.parts) > _MANY_PARTS or any(len(part.sites) > _LONG for part in terms.parts)
    )


def lay_out(terms: SplitTerms) -> Layout | None:
    """Return the layout that suits some terms; None if they are too large for both."""
    if is_large_pauli_sum(terms):
        return Strings(terms)
    return Tensors(terms) if fits_tensors(terms) else None


def as_rows(charges: Sequence[Sequence[Complexes]], width: int) -> Reals:
    """Return the coordinates of some charges, each given by its sites' matrices."""
    rows = [np.concatenate([coordinates(matrix).real for matrix in own]) for own in charges]
    return np.reshape(rows, (len(rows), width))


def charge_changes(layout: Layout, charges: Reals) -> Reals:
    """Return the largest ‖i[Q, h]‖ of a part, for each Q scaled to a largest spread of 1 a site."""
    if not len(charges):
        return np.zeros(0)
    entries, owners = layout.commutators(layout.vector, charges)
    sizes = [np.sqrt(np.bincount(owners, row**2).max(initial=0)) for row in entries]
    sites = site_matrices(layout.terms.dimensions, charges)
    spreads = np.max([np.ptp(np.linalg.eigvalsh(own), axis=1) for own in sites], axis=0)
    return np.asarray(sizes / np.where(spreads > 0, spreads, 1))


def operation_change(terms: SplitTerms, operation: SiteMap) -> float:
    """Return the largest ‖g h g† − h‖ of a part. For a large sum it is an estimate."""
    terms = with_images(terms, [operation.permutation])
    if is_large_pauli_sum(terms) or not fits_tensors(terms):
        return operation.residual(terms)
    layout = Tensors(terms)
    return misfit(layout, layout.vector, Generators(np.zeros((0, 0)), [operation]))


def fits_better(found: ProductSymmetry, terms: SplitTerms, factor: float) -> bool:
    """Return whether, with the sites' bases turned, the operators change the terms far less.

    In a large sum only the charges are tried.
    """
    operations = [] if is_large_pauli_sum(terms) else [op.site_map() for op in found.operators]
    if not (found.charges or operations):
        return False
    if (layout := lay_out(with_images(terms, [op.permutation for op in operations]))) is None:
        return False
    rows = as_rows([charge.matrices for charge in found.charges], layout.starts[-1])
    if not isinstance(layout, Tensors):
        lowest = np.linalg.eigh(layout.gram(layout.vector).toarray())[1][:, : len(rows)].T
        before, after = (charge_changes(layout, own).max(initial=0) for own in (rows, lowest))
        return bool(factor * after < before)
    turned = refitted(layout, layout.vector, given := Generators(rows, operations))
    return factor * misfit(layout, layout.vector, turned) < misfit(layout, layout.vector, given)


def with_residuals(found: ProductSymmetry, terms: SplitTerms) -> ProductSymmetry:
    """Return the symmetry with what each operator does to some terms, in term units."""
    operators = (
        replace(op, residual=operation_change(terms, op.site_map())) for op in found.operators
    )
    found = replace(found, operators=tuple(operators))
    return with_charge_residuals(found, lay_out(terms) if found.charges else None)


def with_charge_residuals(found: ProductSymmetry, layout: Layout | None) -> ProductSymmetry:
    """Return the symmetry with what each charge does to the terms, if they have a layout."""
    if layout is None or not found.charges:
        return found
    rows = as_rows([charge.matrices for charge in found.charges], layout.starts[-1])
    sizes = zip(found.charges, charge_changes(layout, rows).tolist(), strict=True)
    return replace(found, charges=tuple(replace(q, residual=size) for q, size in sizes))
