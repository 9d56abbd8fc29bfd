"""A product operation that takes every term to its negative, and so reverses the spectrum."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from xsff_qc._base import DUST, stream
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.search._product_symmetry import find_product_symmetry
from xsff_qc.exact import independent_terms
from xsff_qc.models import (
    Charge,
    Factor,
    Model,
    PauliSum,
    Product,
    Space,
    binary_kernel,
    pauli_terms,
    site_operators,
    sites_alone,
    unfold_strings,
)

_MOST_STATES = 2048
_PAULIS = site_operators(2)


def find_reversal(model: Model, tolerance: float, time_limit: float) -> ProductOperation | None:
    """Return a unitary one if there is any, or else an anti-unitary one.

    A Pauli string is found at any size. Other operations are sought in a small model.
    """
    strings = pauli_terms(model) if model.space.is_product else None
    if strings is not None and (string := _reversing_string(model.space, strings, tolerance)):
        return string
    if math.prod(model.space.dimensions) > _MOST_STATES or not _is_symmetric(model, tolerance):
        return None
    return _by_an_ancilla(model, tolerance, time_limit)


def _reversing_string(
    space: Space, terms: list[PauliSum], tolerance: float
) -> ProductOperation | None:
    """It anticommutes with every string, or after conjugation with every real one alone."""
    shares = PauliSum.joined(t.scaled(1 / (np.linalg.norm(t.coefficients) or 1)) for t in terms)
    large = abs(shares.coefficients) > tolerance
    residual, strings = 2 * float(np.linalg.norm(shares.coefficients[~large])), shares[large]
    imaginary = (strings.x & strings.z).sum(axis=1) % 2 == 1
    for antiunitary in (False, True) if len(strings) and residual <= tolerance else ():
        wanted = ~(imaginary & antiunitary)
        kernel = binary_kernel(np.column_stack([strings.z, strings.x, wanted]))
        if len(kernel) and kernel[-1, -1]:
            x, z = np.split(kernel[-1, :-1], 2)
            matrices = unfold_strings(space, [_PAULIS["IXZY"[code]] for code in x + 2 * z])
            sites = tuple(range(len(matrices)))
            return ProductOperation(matrices, sites, antiunitary, residual, space=space)
    return None


def _is_symmetric(model: Model, tolerance: float) -> bool:
    """Whether a generic sum of the terms has no odd moments, up to the fifth."""
    whole = sites_alone(model.space, range(len(model.space.dimensions)))
    terms = independent_terms(replace(model, space=whole))
    weights = stream(0, "reversal").uniform(1, 2, len(terms))
    h = csr_array(
        sum(w * t / (np.linalg.norm(t.data) or 1) for w, t in zip(weights, terms, strict=True))
    )
    size = h.shape[0]
    h = h * (size**0.5 / (np.linalg.norm(h.data) or 1))
    bound = size * 100 * max(tolerance, DUST)
    if abs(h.trace()) > bound or abs(((square := h @ h) * h.conj()).sum()) > bound:
        return False
    return bool(abs(((square @ h) * square.conj()).sum()) <= bound)


def _by_an_ancilla(model: Model, tolerance: float, time_limit: float) -> ProductOperation | None:
    """Multiply every term by Z of one more site. A symmetry that flips it is a reversal."""
    space, last = model.space, len(model.space.dimensions)
    fixed = tuple(
        replace(f, charge=Charge(f.charge.name, (*f.charge.values, (0.0, 0.0))))
        for f in space.fixed_charges
    )
    kinds = (*space.site_statistics, "spin")
    larger = Space((*space.dimensions, 2), kinds, None, fixed, space.constraints)
    sign = Factor((last,), _PAULIS["Z"])
    terms = tuple(
        replace(t, products=tuple(Product(p.coefficient, (*p.factors, sign)) for p in t.products))
        for t in model.terms
    )
    found = find_product_symmetry(Model(larger, terms), time_limit=time_limit, tolerance=tolerance)
    for operation in found.operators:
        if operation.permutation[last] == last and abs(operation.matrices[last][0, 0]) < 0.5:
            own = operation.matrices[:last], operation.permutation[:last]
            return ProductOperation(*own, operation.antiunitary, operation.residual, space=space)
    return None
