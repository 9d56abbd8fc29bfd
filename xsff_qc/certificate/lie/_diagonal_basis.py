"""A model in the basis where a largest commuting set of its charges is diagonal."""

from dataclasses import replace
from functools import reduce

import numpy as np

from xsff_qc._base import DUST, ROUNDING, Complexes
from xsff_qc.certificate.lie._lie_group import cartan_subalgebra, overlaps
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._products import ProductSymmetry
from xsff_qc.certificate.search._site_map import stacked, unstacked
from xsff_qc.certificate.terms._site_basis import dagger
from xsff_qc.models import Charge, Factor, Model, Operation, Space, Term, digit_classes, parities


def _eigenbasis(space: Space, site: int, matrix: Complexes) -> Complexes | None:
    """Diagonalise a matrix, mixing no digits that differ in parity or in the rules of the space."""
    classes = 2 * digit_classes(space, site) + parities(space, site)
    basis = np.eye(len(matrix), dtype=np.complex128)
    if abs(matrix * (classes[:, None] != classes)).max() > ROUNDING:
        return None
    for own in (np.ix_(classes == k, classes == k) for k in np.unique(classes)):
        if abs(np.triu(matrix[own], 1)).max() > ROUNDING:
            basis[own] = np.linalg.eigh(matrix[own])[1][:, ::-1]
    return basis


def _bases(space: Space, found: ProductSymmetry) -> list[Complexes] | None:
    """Return the new basis of each site; None if there is no need, or no way."""
    if not found.charges:
        return None
    charges = np.array([charge.stacked() for charge in found.charges])
    root = np.linalg.cholesky(overlaps(charges, charges, space.dimensions).real)
    generic = cartan_subalgebra(np.tensordot(np.linalg.inv(root), charges, 1), space.dimensions)[1]
    bases = [_eigenbasis(space, *site) for site in enumerate(unstacked(generic, space.dimensions))]
    possible = [basis for basis in bases if basis is not None]
    needed = any(np.count_nonzero(basis) > len(basis) for basis in possible)
    return possible if needed and len(possible) == len(bases) else None


def _cleaned(matrix: Complexes) -> Complexes:
    least = DUST * abs(matrix).max()
    real, imag = (part * (abs(part) > least) for part in (matrix.real, matrix.imag))
    return np.asarray(real + 1j * imag + 0.0)


def in_charge_basis(model: Model, found: ProductSymmetry) -> tuple[Model, ProductSymmetry]:
    """Return both in the new basis, less the anti-unitary operation; or both as they are."""
    if (bases := _bases(model.space, found)) is None:
        return model, found
    space = model.space

    def turned(stack: Complexes) -> tuple[Complexes, ...]:
        pairs = zip(unstacked(stack, space.dimensions), bases, strict=True)
        return tuple(_cleaned(dagger(basis) @ matrix @ basis) for matrix, basis in pairs)

    def generator(old: Operation) -> Operation:
        local, permutation = old.in_frame(bases).factored()
        return Operation(old.name, tuple(map(_cleaned, local)), permutation)

    def operation(old: ProductOperation) -> ProductOperation:
        new = ProductOperation.from_generator(space, generator(old.unitary_part()))
        return replace(new, name=old.name, residual=old.residual)

    def factor(old: Factor) -> Factor:
        basis: np.ndarray = reduce(np.kron, [bases[site] for site in old.sites])
        return Factor(old.sites, _cleaned(dagger(basis) @ old.matrix @ basis))

    def term(old: Term) -> Term:
        products = (replace(p, factors=tuple(map(factor, p.factors))) for p in old.products)
        return replace(old, products=tuple(products))

    def charge(old: Charge) -> Charge:
        values = (m.diagonal().real.round(12) for m in turned(stacked([*map(np.diag, old.values)])))
        return Charge(old.name, tuple(tuple(site.tolist()) for site in values))

    rotated = replace(
        model,
        terms=tuple(map(term, model.terms)),
        generators=tuple(map(generator, model.generators)),
        charges=tuple(map(charge, model.charges)),
    )
    charges = tuple(replace(q, matrices=turned(q.stacked())) for q in found.charges)
    unitary = tuple(operation(old) for old in found.operators if not old.antiunitary)
    return rotated, replace(found, charges=charges, operators=unitary)
