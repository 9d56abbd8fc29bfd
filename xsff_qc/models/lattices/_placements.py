"""The sites of each copy of a term, from the name of a set such as ``bonds``."""

import itertools
import math
from collections.abc import Mapping

from xsff_qc._base import InputError
from xsff_qc.models.lattices._cluster import Cluster
from xsff_qc.models.lattices._lattice import Placement
from xsff_qc.models.lattices._shapes import SHELLS

MAX_COPIES = 100_000


def named_placements(cluster: Cluster, on: str | Mapping[str, int], span: int) -> list[Placement]:
    """Return the placements that ``on`` names, for a term that acts on ``span`` sites."""
    if not isinstance(on, str) or on in SHELLS:
        return cluster.neighbours(SHELLS[on] if isinstance(on, str) else on["neighbours"])
    if on in ("sites", "pairs", "all"):
        size = {"sites": 1, "pairs": 2, "all": span}[on]
        if (count := math.comb(cluster.sites, size)) > MAX_COPIES:
            raise InputError(f"It would have {count:,} copies; the limit is {MAX_COPIES:,}.")
        return list(itertools.combinations(range(cluster.sites), size))
    if on == "plaquettes" and cluster.name == "graph":
        return _cycles(cluster, span)
    patterns = {} if cluster.name == "graph" else cluster.shape.patterns
    if on not in patterns:
        known = ", ".join(["sites", *SHELLS, "pairs", "all", *patterns])
        raise InputError(f"A {cluster.name} lattice has no {on}. Choose from: {known}.")
    fitting = [pattern for pattern in patterns[on] if len(pattern) == span]
    return cluster.copies(fitting or patterns[on])


def _cycles(cluster: Cluster, length: int) -> list[Placement]:
    """Return each cycle without a chord, from its lowest site towards the lower neighbour."""
    import networkx as nx

    found = []
    cycles = nx.chordless_cycles(nx.Graph(cluster.edges), length_bound=length)
    for count, cycle in enumerate(cycles):
        if count > MAX_COPIES:
            raise InputError(f"The graph has over {MAX_COPIES:,} such cycles, which is the limit.")
        if len(cycle) == length:
            start = cycle.index(min(cycle))
            first, *rest = cycle[start:] + cycle[:start]
            found.append((first, *min(rest, rest[::-1])))
    return sorted(found)
