"""From a model back to tables that build it."""

from typing import Any

import numpy as np

from xsff_qc._base import Complexes
from xsff_qc.models._model import Model, Term
from xsff_qc.models._operators import site_operators


class _Matrices:
    """Gives each distinct matrix one name, a predefined one where there is one."""

    def __init__(self, model: Model) -> None:
        self.own: dict[str, Complexes] = {}
        self._names: dict[tuple[bytes, int], str] = {}
        for dimension in set(model.space.dimensions):
            for name, matrix in site_operators(dimension, model.space.statistics).items():
                self._names.setdefault((matrix.tobytes(), dimension), name)

    def name(self, matrix: Any, dimension: int) -> str:
        values = np.asarray(matrix, dtype=np.complex128) + 0j
        key = (values.tobytes(), dimension)
        if key not in self._names:
            self._names[key] = f"m{len(self.own)}"
            self.own[self._names[key]] = values
        return self._names[key]


def _term_table(term: Term, model: Model, matrices: _Matrices) -> dict[str, Any]:
    slot = {site: str(index) for index, site in enumerate(term.sites)}
    products = []
    for product in term.products:
        row: list[Any] = [complex(product.coefficient)]
        for factor in product.factors:
            name = matrices.name(factor.matrix, model.space.dimensions[factor.sites[0]])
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
    terms = [_term_table(term, model, matrices) for term in model.terms]
    generators = [
        {
            "name": generator.name,
            "operators": [matrices.name(matrix, len(matrix)) for matrix in generator.local],
            "permutation": generator.permutation,
        }
        for generator in model.generators
    ]
    charges = [
        {
            "name": charge.name,
            "operators": [matrices.name(np.diag(values), len(values)) for values in charge.values],
        }
        for charge in model.charges
    ]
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
            "terms": terms,
            "dimension": space.dimensions,
            "statistics": space.statistics,
            "particles": space.particles,
        },
        "operators": matrices.own,
        "symmetry": {"generators": generators, "charges": charges, "sectors": sectors},
    }
