"""Setting aside the sites that no term acts on, as when a small model is laid out on a chip.

Every unitary on them is a symmetry, which says nothing about the model. So the certificate is that
of the other sites, with its operators put back in their places.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from xsff_qc._base import Complexes, Finding, InputError
from xsff_qc.certificate._certificate import Certificate
from xsff_qc.certificate.operators._clifford import CliffordOperation
from xsff_qc.certificate.operators._duality import Duality
from xsff_qc.certificate.operators._few_body_charge import FewBodyCharge
from xsff_qc.certificate.operators._matrix_product import MatrixProduct
from xsff_qc.certificate.operators._operator import SymmetryOperator
from xsff_qc.certificate.operators._product_operation import ProductOperation
from xsff_qc.certificate.operators._site_charge import ConservedCharge
from xsff_qc.models import (
    Charge,
    Factor,
    Model,
    Operation,
    PauliSum,
    Product,
    Space,
    fixed_value,
    sites_alone,
)

_Operator = TypeVar("_Operator", bound=SymmetryOperator)


class _NoPlaceError(Exception):
    """An operator does not carry over between the active sites and all of them."""


def _is_number(factor: Factor) -> bool:
    return bool((factor.matrix == factor.matrix[0, 0] * np.eye(len(factor.matrix))).all())


def active_sites(model: Model) -> list[int]:
    """Return the sites on which some term has a factor that is no multiple of the identity."""
    terms = (term for term in model.terms if fixed_value(term.coupling) != 0)
    factors = {f for term in terms for p in term.products if p.coefficient for f in p.factors}
    sites: set[int] = set()
    for factor in factors:
        if not sites.issuperset(factor.sites) and not _is_number(factor):
            sites.update(factor.sites)
    return sorted(sites)


class _Placement:
    """Some sites of a space, numbered afresh."""

    def __init__(self, space: Space, sites: Sequence[int]) -> None:
        self._space, self._sites, self._own = space, list(sites), sites_alone(space, sites)
        self._numbers = {site: number for number, site in enumerate(sites)}

    def _product(self, product: Product) -> Product:
        coefficient, factors = product.coefficient, []
        for factor in product.factors:
            if self._numbers.keys() >= set(factor.sites):
                factors.append(Factor(tuple(self._numbers[j] for j in factor.sites), factor.matrix))
            else:  # it is a number, or it is multiplied by 0
                coefficient *= factor.matrix[0, 0] * _is_number(factor)
        unit = Factor((0,), np.eye(self._own.dimensions[0], dtype=np.complex128))
        return Product(coefficient, tuple(factors or [unit]))

    def _generator(self, generator: Operation) -> Operation:
        whole = ProductOperation.from_generator(self._space, generator)
        if any(whole.permutation[site] not in self._numbers for site in self._sites):
            raise _NoPlaceError
        images = tuple(self._numbers[whole.permutation[site]] for site in self._sites)
        matrices = tuple(whole.matrices[site] for site in self._sites)
        return replace(whole, matrices=matrices, permutation=images, space=self._own).unitary_part()

    def model(self, model: Model) -> Model:
        """Return the model on these sites, with what N does there."""
        terms = (replace(t, products=tuple(map(self._product, t.products))) for t in model.terms)
        charges = (Charge(c.name, tuple(c.values[j] for j in self._sites)) for c in model.charges)
        return replace(
            model,
            space=self._own,
            terms=tuple(terms),
            generators=tuple(map(self._generator, model.generators)),
            charges=tuple(charge for charge in charges if any(map(np.ptp, charge.values))),
            sector_names=(),
        )

    def _filled(self, matrices: Sequence[Complexes], fill: float) -> tuple[Complexes, ...]:
        own = dict(zip(self._sites, matrices, strict=True))
        fills = {q: fill * np.eye(q, dtype=np.complex128) for q in set(self._space.dimensions)}
        return tuple(own.get(site, fills[q]) for site, q in enumerate(self._space.dimensions))

    def _widened(self, strings: PauliSum) -> PauliSum:
        x, z = np.zeros((2, len(strings), len(self._space.dimensions)), dtype=np.bool_)
        x[:, self._sites], z[:, self._sites] = strings.x, strings.z
        return PauliSum(x, z, strings.coefficients)

    def _tableau(self, own: PauliSum) -> PauliSum:
        """Return the images of X and then Z on every site, given those on these."""
        if set(self._space.dimensions) != {2}:
            raise _NoPlaceError
        count, own = len(self._space.dimensions), self._widened(own)
        bits, signs = np.eye(2 * count, dtype=np.bool_), np.ones(2 * count, dtype=np.complex128)
        rows = np.add.outer([0, count], self._sites).ravel()
        bits[rows], signs[rows] = np.hstack([own.x, own.z]), own.coefficients
        return PauliSum(bits[:, :count], bits[:, count:], signs)

    def _fields(self, operator: SymmetryOperator) -> dict[str, Any]:
        """Return the fields of an operator that number the sites."""
        sites, space = self._sites, self._space
        match operator:
            case ProductOperation():
                images = np.arange(len(space.dimensions))
                images[sites] = images[sites][list(operator.permutation)]
                matrices = self._filled(operator.matrices, 1)
                return {"matrices": matrices, "permutation": tuple(images.tolist())}
            case ConservedCharge():
                return {"matrices": self._filled(operator.matrices, 0)}
            case FewBodyCharge():
                terms = (Factor(tuple(sites[j] for j in t.sites), t.matrix) for t in operator.terms)
                return {"terms": tuple(terms)}
        # The other kinds are written with Jordan-Wigner strings, which would cross idle fermions.
        if any(space.site_statistics[j] == "fermion" for j in set(range(sites[-1])) - set(sites)):
            raise _NoPlaceError
        match operator:
            case MatrixProduct():
                tensors = list(operator.tensors)
                for site, q in enumerate(space.dimensions):
                    if site not in self._numbers:
                        bond = np.eye(tensors[site - 1].shape[-1] if site else 1) + 0j
                        tensors.insert(site, np.einsum("ab,st->astb", bond, np.eye(q)))
                words = f"{operator.words} (counting only the sites that are not idle)"
                return {"tensors": tuple(tensors), "words": words}
            case Duality():
                own = {
                    k: self._widened(getattr(operator, k)) for k in ("strings", "images", "sector")
                }
                return own | {"tableau": self._tableau(operator.tableau)}
            case CliffordOperation():
                return {"tableau": self._tableau(operator.tableau)}
        raise _NoPlaceError

    def operator(self, operator: _Operator) -> _Operator:
        """Return an operator on these sites as one on all, which leaves the others alone."""
        return replace(operator, space=self._space, **self._fields(operator))

    def certificate(self, own: Certificate) -> Certificate:
        """Return the certificate of these sites, with the numbers that they have among all."""
        idle = sorted(set(range(len(self._space.dimensions))) - set(self._sites))
        text = (
            f"No term acts on {_in_runs(idle)}. Any unitary there is a symmetry, so the name, the "
            "operators and all counts are those of the other sites alone."
        )
        charges = tuple(map(self.operator, own.charges))
        operators = tuple(map(self.operator, own.operators))
        return replace(
            own,
            products=replace(own.products, charges=charges, operators=operators),
            nonproduct=tuple(map(self.operator, own.nonproduct)),
            reversal=own.reversal and self.operator(own.reversal),
            space=self._space,
            idle_sites=tuple(idle),
            findings=(Finding("idle-sites", text), *own.findings),
        )


def _in_runs(sites: Sequence[int]) -> str:
    runs = np.split(np.array(sites), np.flatnonzero(np.diff(sites) > 1) + 1)
    words = (f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    return f"site{'s' * (len(sites) > 1)} {', '.join(words)}"


def without_idle_sites(
    model: Model, certify: Callable[[Model, Sequence[int]], Certificate]
) -> Certificate | None:
    """Certify the sites that the terms act on, given as a model and their numbers.

    None if there is nothing to set aside, or if the rules of the space, N or a Jordan-Wigner string
    tie the idle sites to the others.
    """
    sites = active_sites(model)
    if not model.space.is_product or len(sites) in (0, len(model.space.dimensions)):
        return None
    placement = _Placement(model.space, sites)
    try:
        own = placement.model(model)
    except (InputError, _NoPlaceError):
        return None
    try:
        return placement.certificate(certify(own, sites))
    except _NoPlaceError:
        return None
