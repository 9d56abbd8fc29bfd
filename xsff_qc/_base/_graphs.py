"""Connected sets and automorphisms of a graph."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from xsff_qc._base._types import Ints


def components(linked: np.ndarray) -> Ints:
    """Return, for each vertex of a matrix of booleans, the first vertex that it is connected to."""
    labels = connected_components(linked, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def graph_automorphisms(
    colours: Sequence[int], edges: Sequence[Sequence[int]] | Ints
) -> list[list[int]]:
    """Return generators of the permutations of the vertices that keep their colours and edges."""
    import igraph

    return list(igraph.Graph(len(colours), edges).automorphism_group(color=colours))
