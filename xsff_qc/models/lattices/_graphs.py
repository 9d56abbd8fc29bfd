"""Lists of sites from networkx and rustworkx graphs, coupling maps, their views, any iterable."""

import itertools
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from xsff_qc._base import InputError

_MAX_ENTRIES = 600_000


class GraphSites(list[list[int]]):
    """A graph's edges or nodes as sites, and what is needed to number them as a lattice does.

    Attributes:
        labelled: The same, by the nodes' own labels.
        nodes: All the graph's nodes.
        wider: Those of the graph whose subgraph view it is, or else its own.
        weights: Of each edge, unless all are 1.
    """

    def __init__(
        self,
        labelled: Iterable[Sequence[Any]],
        nodes: Iterable[Any],
        payloads: Iterable[Any] = (),
        wider: Iterable[Any] = (),
    ) -> None:
        self.labelled, self.nodes = list(labelled), list(nodes)
        self.wider = list(wider) or self.nodes
        weights = list(map(_weight, payloads))
        self.weights = weights if any(weight != 1 for weight in weights) else None
        site = {k: int(k) for k in self.nodes} if _whole(self.nodes) else numbering(self.nodes)
        super().__init__([site[label] for label in labels] for labels in self.labelled)

    def renumbered(self, site: Mapping[Any, int]) -> "GraphSites":
        """Return the same graph with the sites as its nodes."""
        copies = ([site[label] for label in labels] for labels in self.labelled)
        return GraphSites(copies, site.values(), self.weights or ())


def _weight(payload: Any) -> Any:
    if isinstance(payload, Mapping):
        return payload.get("weight", 1)
    return payload if isinstance(payload, numbers.Number) else 1


def _whole(labels: Iterable[Any]) -> bool:
    return all(isinstance(label, numbers.Integral) for label in labels)


def numbering(labels: Iterable[Any]) -> dict[Any, int]:
    """Number labels from 0, in sorted order if they have one."""
    return {label: site for site, label in enumerate(_sorted(list(labels)))}


def _sorted(items: list[Any]) -> list[Any]:
    try:
        return sorted(items)
    except TypeError:
        return items


def _networkx_sites(view: Any) -> GraphSites:
    if "Node" in type(view).__name__:
        return GraphSites(((node,) for node in view), view)
    graph = getattr(getattr(view, "_viewer", view), "_graph", None)
    parent = graph
    while hasattr(parent, "_graph"):
        parent = parent._graph  # type: ignore[union-attr]
    edges = list(view(data=True) if callable(view) else view)
    payloads = [edge[-1] for edge in edges] if getattr(view, "_data", True) is not False else []
    pairs = [edge[:2] for edge in edges]
    nodes = dict.fromkeys(itertools.chain(*pairs)) if graph is None else graph
    return GraphSites(pairs, nodes, payloads, parent or ())


def site_lists(value: Any) -> Any:
    """Return a graph's edges or an iterable's items as a list, and anything else as it is."""
    if hasattr(value, "physical_qubits") and hasattr(value, "get_edges"):
        bonds = {tuple(sorted(edge)) for edge in value.get_edges()}  # a CouplingMap has both ways
        return GraphSites(sorted(bonds), value.physical_qubits)
    if hasattr(value, "weighted_edge_list"):
        return GraphSites(value.edge_list(), value.node_indices(), value.edges())
    if hasattr(value, "adj") and hasattr(value, "edges"):
        value = value.edges
    library, name = type(value).__module__.partition(".")[0], type(value).__name__
    if library == "networkx" and ("Edge" in name or name == "NodeView"):
        return _networkx_sites(value)
    if name == "WeightedEdgeList":
        pairs = [edge[:2] for edge in value]
        return GraphSites(pairs, set(itertools.chain(*pairs)), (edge[2] for edge in value))
    if library != "networkx" and isinstance(value, str | Mapping | np.ndarray | GraphSites):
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


def lattice_numbering(lattice: GraphSites, sites: object) -> dict[Any, int]:
    """Return each node's site. Whole numbers stay only if ``sites`` leaves room for others."""
    if _whole(lattice.nodes) and sites not in (None, len(lattice.nodes)):
        return {node: int(node) for node in lattice.nodes}
    return numbering(lattice.nodes)


def numbered_sites(on: Any, site: Mapping[Any, int], sites: int) -> Any:
    """Return the sites of a term's copies, where ``site`` numbers the labels of the lattice."""
    if isinstance(on, np.ndarray):
        on = on.tolist()
    if not isinstance(on, list):
        return on
    graph = on if isinstance(on, GraphSites) else None
    copies = [c if isinstance(c, list) else [c] for c in on] if graph is None else graph.labelled
    labels = [label for copy in copies for label in copy]
    unknown = [x for x in labels if isinstance(x, list | dict | np.ndarray) or x not in site]
    if not unknown:
        return graph.renumbered(site) if graph else [[site[x] for x in copy] for copy in copies]
    renumbered = _whole(site) and any(node != k for node, k in site.items())
    if graph and not renumbered:
        for nodes in (graph.nodes, graph.wider):
            if len(nodes) == sites:
                return graph.renumbered(numbering(nodes))
    if renumbered or (graph and not _whole(labels)):
        raise InputError(
            f"The lattice has no node {reprlib.repr(unknown[0])}. Give the whole graph as the "
            "lattice, and name its nodes."
        )
    return on


def with_weights(table: Any, key: str) -> Any:
    """Return a table with the weights of the graph under ``key`` beside it, if that has any."""
    if not isinstance(table, Mapping) or key not in table:
        return table
    weights = getattr(sites := site_lists(table[key]), "weights", None)
    return ({"weights": weights} if weights else {}) | {**table, key: sites}
