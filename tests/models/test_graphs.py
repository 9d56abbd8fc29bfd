"""Graphs as lattices and as the places of a term: their weights, and how their nodes count."""

import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from qiskit.transpiler import CouplingMap

import xsff_qc as xq
from tests.models.test_whole import assert_stored
from xsff_qc.models._term import Distribution

WEIGHTED = [(0, 1, 0.9999), (1, 2, -0.7071), (2, 3, 1.0)]
NX, RX = nx.Graph(), rx.PyGraph()
NX.add_weighted_edges_from(WEIGHTED)
RX.extend_from_weighted_edge_list(WEIGHTED)


def model_of(on=None, coupling=1, operator="Z Z", **keys):
    return xq.define_model(dimension=2, terms=[xq.term(operator, on=on, coupling=coupling)], **keys)


def bonds(model):
    return [(*term.sites, *term.coupling.parameters) for term in model.terms]


@pytest.mark.parametrize(
    "graph",
    [NX, NX.edges, NX.edges(data=True), NX.edges(data="weight"), RX, RX.weighted_edge_list()],
    ids=lambda graph: type(graph).__name__,
)
def test_weights_are_couplings(graph, tmp_path):
    changed = xq.make_protocol(model_of(sites=4), {"model.lattice": graph}).model
    for model in (model_of(graph, sites=4), model_of(lattice=graph), changed):
        assert bonds(model) == WEIGHTED and "weight" in model.notes[0]
        assert_stored(model, tmp_path)


def test_weights_scale_a_coupling_but_give_way_to_a_list():
    model = model_of("bonds", {"uniform": [1, 2]}, lattice=NX)
    assert model.terms[1].coupling == Distribution("uniform", (-2 * 0.7071, -0.7071))
    assert [bond[2] for bond in bonds(model_of(NX, [3, 4, 5], sites=4))] == [3, 4, 5]
    assert {bond[-1] for bond in bonds(model_of(operator="X", lattice=NX))} == {1}
    assert {bond[-1] for bond in bonds(model_of(list(NX.edges), lattice=NX))} == {1}


def test_a_disordered_ring_has_no_spatial_symmetry():
    ring = nx.cycle_graph(4)
    terms = [xq.term("Z Z"), xq.term("X", coupling=0.7)]
    assert (
        xq.find_symmetries(xq.define_model(lattice=ring, dimension=2, terms=terms)).group.order
        == 16
    )
    nx.set_edge_attributes(ring, dict(zip(ring.edges, (1.1, 0.8, 1.3, 0.6), strict=True)), "weight")
    assert xq.find_symmetries(xq.define_model(lattice=ring, dimension=2, terms=terms)).name == "Z2"


GRID = nx.grid_2d_graph(2, 3)
RUNG = [(0, 2), (1, 2)]


@pytest.mark.parametrize("keys", [{"lattice": GRID}, {"lattice": "square", "size": [2, 3]}])
def test_a_subgraph_keeps_the_numbering_of_the_lattice(keys):
    view = GRID.subgraph(RUNG)
    for on in (view, view.copy(), view.edges, nx.Graph([RUNG]), [RUNG]):
        assert bonds(model_of(on, **keys)) == [(2, 5, 1)]
    assert bonds(model_of(view.nodes, operator="Z", **keys)) in ([(2, 1), (5, 1)], [(5, 1), (2, 1)])


def test_a_subgraph_without_its_lattice():
    assert bonds(model_of(GRID.subgraph(RUNG), sites=6)) == [(2, 5, 1)]
    assert bonds(model_of(lattice=GRID.subgraph(RUNG))) == [(0, 1, 1)]
    assert bonds(model_of(nx.Graph([(2, 5)]), sites=6)) == [(2, 5, 1)]
    with pytest.raises(xq.InputError, match="no node"):
        model_of(nx.Graph([RUNG]), sites=6)


def test_numbering_adds_no_idle_site():
    path, holed = nx.path_graph([1, 2, 3]), rx.generators.path_graph(4)
    holed.remove_node(0)
    for model in (model_of(lattice=path), model_of(lattice=holed), model_of(path, sites=3)):
        assert len(model.space.dimensions) == 3 and bonds(model) == [(0, 1, 1), (1, 2, 1)]
    for on in ([(2, 3)], np.array([[2, 3]]), path.subgraph([2, 3])):
        assert bonds(model := model_of(on, lattice=path)) == [(1, 2, 1)]
        assert "nodes [1, 2, 3]" in model.notes[0]
    with pytest.raises(xq.InputError, match="no node 0"):
        model_of([(0, 1)], lattice=path)
    assert bonds(model_of(lattice=path, sites=4)) == [(1, 2, 1), (2, 3, 1)]
    assert "no bond" in model_of(lattice=[[1, 2], [2, 3]]).notes[0]


@pytest.mark.parametrize("both_ways", [True, False])
def test_a_coupling_map_has_each_bond_once(both_ways):
    ring = CouplingMap.from_ring(3, bidirectional=both_ways)
    for model in (model_of(lattice=ring), model_of(ring, sites=3)):
        assert bonds(model) == [(0, 1, 1), (0, 2, 1), (1, 2, 1)]
