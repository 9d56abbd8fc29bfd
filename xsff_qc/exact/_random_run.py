"""The exact route for random circuits: the mean of K_ab at each depth, and its limit B Bᵀ."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.sparse import eye_array

from xsff_qc._base import FINE_ROUNDING, Ints, Reals
from xsff_qc.exact._blocks import find_blocks
from xsff_qc.exact._eigenspaces import gate_by_gate
from xsff_qc.exact._random_mean import LayerMean, layer_mean
from xsff_qc.models import MAX_DENSE_SITES, Distribution, Model, period_terms, term_matrix
from xsff_qc.symmetry import Symmetry

DEPTHS = np.unique([*range(1, 17), *np.geomspace(16, 1024, 49).round().astype(int)])
"""The depths among which one is chosen."""

_SETTLED = 0.005  # from its limit, a whole number: too little for a measurement to see


@dataclass(frozen=True, eq=False)
class RandomMean:
    """What the random circuits of a model give in the mean.

    Attributes:
        gram: The limit.
        layer: None if the sectors are too large for the mean at a finite depth.
    """

    gram: Reals
    layer: LayerMean | None

    def settling_depths(self) -> Ints:
        """Return the depths up to the one from which every entry has settled, four at least."""
        assert self.layer is not None
        gaps = np.abs(self.layer.at(DEPTHS) - self.gram).max(axis=(1, 2))
        return DEPTHS[: max(4, np.flatnonzero(gaps > _SETTLED).max(initial=0) + 2)]


@lru_cache(maxsize=4)
def random_mean(model: Model, symmetry: Symmetry, angles: Distribution | None) -> RandomMean | None:
    """Return the mean for a model whose terms each keep N; None if even the limit is too large."""
    layer = layer_mean(model, symmetry, angles)
    too_wide = model.period is not None and model.period.sites > MAX_DENSE_SITES
    if not too_wide and (commutant := find_blocks(gate_by_gate(period_terms(model)), symmetry)):
        if layer is None and angles is None and model.period is None and _acts_as_paulis(model):
            # The gates' means are then projectors that commute, so one layer gives the limit.
            pairs = {(a, b): np.ones(n, complex) for (a, b), n in np.ndenumerate(commutant.gram)}
            layer = LayerMean(symmetry.benchmark, pairs)
        return RandomMean(commutant.gram.astype(float), layer)
    return None if layer is None else RandomMean(layer.limit(), layer)


def _acts_as_paulis(model: Model) -> bool:
    """Return whether each term squares to a number, and any two commute or anticommute."""
    terms = [term_matrix(model.space, term) for term in model.terms]
    terms = [term / (abs(term).max() or 1) for term in terms]
    squares = (term @ term for term in terms)
    return all(
        abs(square - square[0, 0] * eye_array(square.shape[0])).max() < FINE_ROUNDING
        for square in squares
    ) and all(
        min(abs(a @ b + sign * b @ a).max() for sign in (1, -1)) < FINE_ROUNDING
        for a, b in combinations(terms, 2)
    )
