import networkx as nx
import numpy as np
import pytest

from gridproof.models.feeders.arcs import Arcs
from gridproof.models.feeders.regions import Regions
from tests.feeders import radial_settings, random_feeder


def buses_in(sums, size):
    return [set(np.flatnonzero(row)) for row in np.transpose([sums @ unit for unit in np.eye(size)])]


@pytest.mark.parametrize("seed", range(20))
def test_what_is_reached_without_a_neighbour_is_a_connected_component(seed):
    graph = nx.gnm_random_graph(14, 12 + seed // 2, seed)
    regions = Regions(np.arange(14), [], graph.edges)
    pairs = [(block, without) for block, without in graph.to_directed().edges if block]
    expected = [nx.node_connected_component(graph.subgraph(set(graph) - {0, other}), own) for own, other in pairs]
    assert buses_in(regions.sums([regions.reached(*pair) for pair in pairs]), 14) == expected


@pytest.mark.parametrize("seed", range(20))
def test_in_every_tree_an_arc_feeds_all_that_it_surely_does_and_no_more_than_it_may(seed):
    problem = random_feeder(seed, buses=11)
    arcs, ends = Arcs(problem.feeder), np.transpose(problem.network.ends)
    sure, maybe = buses_in(arcs._sure, 11), buses_in(arcs._maybe, 11)
    settings = list(radial_settings(problem))
    assert np.array_equal(arcs.always_closed, np.all(settings, axis=0))
    for closed in settings:
        graph = nx.Graph([(*ends[k], {"branch": k}) for k in np.flatnonzero(closed)])
        graph.add_edges_from(("root", bus) for bus in np.flatnonzero(problem.feeder.circuit.is_source))
        tree = nx.bfs_tree(graph, "root")
        for tail, head in (edge for edge in tree.edges if edge[0] != "root"):
            k = arcs.all.index((graph[tail][head]["branch"], tail, head))
            assert sure[k] <= nx.descendants(tree, head) | {head} <= sure[k] | maybe[k]
