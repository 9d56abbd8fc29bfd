"""The connected components of a graph, given as a matrix of booleans."""

import numpy as np

from xsff_qc._types import Ints


def components(linked: np.ndarray) -> Ints:
    """For each vertex of a graph, the first vertex of its connected component.

    NetworkX has this, but importing it takes longer than solving any of the paper's cases.
    """
    linked = linked | linked.T | np.eye(len(linked), dtype=bool)
    labels = np.arange(len(linked))
    while ((least := np.where(linked, labels, len(labels)).min(axis=1)) != labels).any():
        labels = least
    return labels
