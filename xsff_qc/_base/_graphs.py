"""Connected sets of a graph."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from xsff_qc._base._types import Ints


def components(linked: np.ndarray) -> Ints:
    """Return, for each vertex of a matrix of booleans, the first vertex that it is connected to."""
    labels = connected_components(linked, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]
