"""From a model back to tables that build it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.models._model import Model
from xsff_qc.models._term import Term
from xsff_qc.models.hilbert._operators import site_operators
from xsff_qc.models.hilbert._space import Charge, LocalConstraint
from xsff_qc.models.periods._table import period_table
from xsff_qc.models.tables._names import SiteKind, site_kind


class _Matrices:
    """Gives each distinct matrix one name, a predefined one where there is one."""

    def __init__(self, model: Model) -> None:
        self.own: dict[str, Complexes] = {}
        self._space = model.space
        self._names: dict[tuple[bytes, SiteKind], str] = {}
        for kind in {site_kind(model.space, site) for site in range(len(model.space.dimensions))}:
            for name, matrix in site_operators(*kind).items():
                self._names.setdefault((matrix.tobytes(), kind), name)

    def name(self, matrix: Any, site: int) -> str:
        values = np.asarray(matrix, dtype=np.complex128) + 0j
        key = (values.tobytes(), site_kind(self._space, site))
        if key not in self._names:
            self._names[key] = f"m{len(self.own)}"
            self.own[self._names[key]] = values
        return self._names[key]

    def each(self, matrices: Iterable[Any]) -> list[str]:
        return [self.name(matrix, site) for site, matrix in enumerate(matrices)]


def _charge_table(charge: Charge, matrices: _Matrices) -> dict[str, Any]:
    return {"name": charge.name, "operators": matrices.each(map(np.diag, charge.values))}


def _constraint_table(constraint: LocalConstraint, matrices: _Matrices) -> dict[str, Any]:
    """Write a constraint as the sum of the projectors onto what it forbids."""
    projectors = [
        [matrices.name(np.diag(row), site) for row in np.eye(q)]
        for site, q in zip(constraint.sites, constraint.shape, strict=True)
    ]
    products = [
        [1, *(names[digit] for names, digit in zip(projectors, digits, strict=True))]
        for digits in np.argwhere(~constraint.allowed)
    ]
    return {"name": constraint.name, "products": products, "on": [constraint.sites]}


def _term_table(term: Term, matrices: _Matrices) -> dict[str, Any]:
    slot = {site: str(index) for index, site in enumerate(term.sites)}
    products = []
    for product in term.products:
        row: list[Any] = [complex(product.coefficient)]
        for factor in product.factors:
            name = matrices.name(factor.matrix, factor.sites[0])
            row.append(f"{name}@{','.join(slot[site] for site in factor.sites)}")
        products.append(row)
    return {
        "name": term.family,
        "products": products,
        "coupling": term.coupling,
        "on": [term.sites],
    }


def model_tables(model: Model) -> dict[str, Any]:
    """Return the tables that the model came from, or else ones that list it term by term."""
    if model.recipe is not None:
        return model.recipe
    space, matrices = model.space, _Matrices(model)
    terms = [_term_table(term, matrices) for term in model.terms]
    tables = (generator.table(space) for generator in model.generators)
    generators = [table | {"operators": matrices.each(table["operators"])} for table in tables]
    charges = [_charge_table(charge, matrices) for charge in model.charges]
    fixed = [_charge_table(f.charge, matrices) | {"value": f.value} for f in space.fixed]
    constraints = [_constraint_table(c, matrices) for c in space.constraints if not c.allowed.all()]
    sectors = {
        sector.label: {"*".join(word) or "1": complex(value) for word, value in sector.characters}
        for sector in model.sector_names
    }
    return {
        "model": {
            "sites": len(space.dimensions),
            "verbatim": True,
            "notes": model.notes or None,
            "rounding": model.rounding or None,
            "circuit": model.period and period_table(model.period),
            "terms": terms,
            "fixed": fixed or None,
            "constraints": constraints or None,
            "dimension": space.dimensions,
            "statistics": space.statistics,
            "particles": space.particles,
        },
        "operators": matrices.own,
        "symmetry": {"generators": generators, "charges": charges, "sectors": sectors},
    }
