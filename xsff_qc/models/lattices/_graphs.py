"""Lists of sites from networkx and rustworkx graphs, their edge views, and any iterable."""

import itertools
import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from xsff_qc._base import InputError

_MAX_ENTRIES = 600_000


def _numbered(nodes: Iterable[Any]) -> dict[Any, int]:
    """Whole numbers are sites as they stand. Other labels count in sorted order, if any."""
    labels = list(nodes)
    if all(isinstance(label, numbers.Integral) for label in labels):
        return {label: int(label) for label in labels}
    return {label: site for site, label in enumerate(_sorted(labels))}


def _sorted(items: list[Any]) -> list[Any]:
    try:
        return sorted(items)
    except TypeError:
        return items


def _pairs(edges: Iterable[Any], carries_data: bool) -> list[tuple[Any, Any]]:
    edges = list(edges)
    if carries_data and any(isinstance(e[-1], numbers.Number) and e[-1] != 1 for e in edges):
        raise InputError(
            "These edges carry weights, which are not read here. Give the plain edges, and the "
            "weights as coupling=[…]."
        )
    return [(edge[0], edge[1]) for edge in edges]


def graph_sites(value: Any) -> int | None:
    """Return how many sites a graph has, those without a bond included; None for anything else."""
    if hasattr(value, "adj") and hasattr(value, "nodes") and not hasattr(value, "edge_list"):
        return max(_numbered(value.nodes).values(), default=0) + 1
    return max(value.node_indices(), default=0) + 1 if hasattr(value, "node_indices") else None


def site_lists(value: Any) -> Any:
    """Return a graph's edges or an iterable's items as a list, and anything else as it is."""
    if hasattr(value, "edge_list"):
        value = value.edge_list()
    elif hasattr(value, "adj") and hasattr(value, "edges"):
        value = value.edges
    library, name = type(value).__module__.partition(".")[0], type(value).__name__
    if library == "networkx" and "Edge" in name:
        pairs = _pairs(value, getattr(value, "_data", False) is not False)
        site = _numbered(getattr(value, "_adjdict", None) or dict.fromkeys(itertools.chain(*pairs)))
        return [[site[first], site[second]] for first, second in pairs]
    if name == "WeightedEdgeList":
        return list(map(list, _pairs(value, True)))
    if library != "networkx" and isinstance(value, str | Mapping | np.ndarray):
        return value
    if not isinstance(value, Iterable):
        return value
    items = [_copy_sites(item) for item in itertools.islice(value, _MAX_ENTRIES + 1)]
    return _sorted(items) if isinstance(value, set | frozenset) else items


def _copy_sites(item: Any) -> Any:
    if isinstance(item, str | Mapping | np.ndarray) or not isinstance(item, Iterable):
        return item
    sites = list(itertools.islice(item, _MAX_ENTRIES + 1))
    return _sorted(sites) if isinstance(item, Set) else sites
