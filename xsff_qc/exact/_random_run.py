"""The exact route for random circuits: the mean of K_ab at each depth, and its limit B Bᵀ."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from xsff_qc._base import Ints, Reals
from xsff_qc.exact._blocks import find_blocks
from xsff_qc.exact._random_mean import LayerMean, layer_mean
from xsff_qc.models import Distribution, Model
from xsff_qc.symmetry import Symmetry

DEPTHS = np.unique([*range(1, 17), *np.geomspace(16, 1024, 49).round().astype(int)])
"""The depths among which one is chosen."""

_SETTLED = 0.005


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
    drawn = tuple(replace(t, coupling=Distribution("normal", (0.0, 1.0))) for t in model.terms)
    if (commutant := find_blocks(replace(model, terms=drawn), symmetry)) is not None:
        return RandomMean(commutant.gram.astype(float), layer)
    return None if layer is None else RandomMean(layer.limit(), layer)
