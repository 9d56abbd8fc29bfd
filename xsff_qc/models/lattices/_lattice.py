"""Copying a term along the lattice, and the generators and charges that span it."""

from collections.abc import Iterable, Sequence

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.models._operation import Operation
from xsff_qc.models._term import Distribution, Factor, Product, Term
from xsff_qc.models.hilbert._space import Charge

Placement = tuple[int, ...]


def consecutive(coefficient: complex, *matrices: Complexes) -> Product:
    """Return a product of one-site matrices on the slots 0, 1, … of a placement."""
    factors = (Factor((slot,), matrix) for slot, matrix in enumerate(matrices))
    return Product(complex(coefficient), tuple(factors))


def with_adjoints(products: Iterable[Product]) -> list[Product]:
    """Return the products followed by their Hermitian conjugates."""
    originals = list(products)
    return originals + [
        Product(
            product.coefficient.conjugate() + 0.0,
            tuple(Factor(f.sites, f.matrix.conj().T + 0.0) for f in reversed(product.factors)),
        )
        for product in originals
    ]


def windows(sites: int, offsets: Sequence[int], *, periodic: bool = False) -> list[Placement]:
    """Return the sites j + offsets for each j where they fit, wrapping around on a ring."""
    span = max(offsets) + 1
    starts = range(sites if periodic and span <= sites else sites - span + 1)
    return [tuple((start + offset) % sites for offset in offsets) for start in starts]


def place(products: Iterable[Product], placement: Placement) -> tuple[Product, ...]:
    """Move products from slots to sites."""
    return tuple(
        Product(
            product.coefficient,
            tuple(Factor(tuple(placement[s] for s in f.sites), f.matrix) for f in product.factors),
        )
        for product in products
    )


def family_terms(
    family: str, copies: Iterable[Sequence[Product]], coupling: Distribution
) -> list[Term]:
    """Return a term for each copy, leaving out whatever has a zero coefficient or coupling.

    A Floquet circuit draws its own angles, so a term left in would not stay switched off.
    """
    if not any(coupling.parameters):
        return []
    kept = (tuple(p for p in products if p.coefficient != 0) for products in copies)
    return [Term(family, products, coupling) for products in kept if products]


def on_every_site(name: str, matrix: Complexes, sites: int) -> Operation:
    """Return the generator that applies one matrix to every site."""
    return Operation(name, (matrix,) * sites, tuple(range(sites)))


def summed_charge(name: str, matrices: Iterable[Complexes]) -> Charge:
    """Return the charge that sums one diagonal matrix for each site."""
    return Charge(name, tuple(tuple(np.diag(matrix).real.tolist()) for matrix in matrices))
