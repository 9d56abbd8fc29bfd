"""Connected sets and automorphisms of a graph."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from xsff_qc._base._types import Ints

_FEW_VERTICES = 64
"""Squaring such a matrix is done long before SciPy has set up a sparse one."""


def components(linked: np.ndarray) -> Ints:
    """Return, for each vertex of a matrix of booleans, the first vertex that it is connected to."""
    if isinstance(linked, np.ndarray) and len(linked) <= _FEW_VERTICES:
        reach = (linked | linked.T | np.eye(len(linked), dtype=np.bool_)).astype(np.float32)
        for _ in range(len(linked).bit_length()):
            reach = np.minimum(reach @ reach, 1)
        return reach.argmax(axis=1) if len(reach) else np.zeros(0, np.int64)
    labels = connected_components(linked, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def graph_automorphisms(
    colours: Sequence[int], edges: Sequence[Sequence[int]] | Ints
) -> list[list[int]]:
    """Return generators of the permutations of the vertices that keep their colours and edges."""
    import igraph

    # Pairs that are made one at a time are read twice as fast as an array or a list of lists.
    pairs = zip(*edges.T.tolist(), strict=True) if isinstance(edges, np.ndarray) else edges
    return list(igraph.Graph(len(colours), pairs).automorphism_group(color=colours))
