import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.network import graph
from tests.network.reference import parts

VERTICES = 9
edge_lists = st.lists(st.tuples(*[st.integers(0, VERTICES - 1)] * 2), max_size=16)


def ends(edges):
    return np.array(edges, dtype=np.int64).reshape(-1, 2).T


@given(edge_lists)
def test_components_are_the_joined_sets(edges):
    labels = graph.components(VERTICES, *ends(edges))
    assert {frozenset(np.flatnonzero(labels == label).tolist()) for label in labels} == parts(VERTICES, edges)


@settings(max_examples=300)
@given(edge_lists)
def test_bridges_are_the_edges_whose_loss_splits(edges):
    whole = parts(VERTICES, edges)
    expected = [parts(VERTICES, edges[:at] + edges[at + 1 :]) != whole for at in range(len(edges))]
    assert graph.bridges(VERTICES, *ends(edges)).tolist() == expected


def test_nearest_takes_the_shortest_of_parallel_edges():
    edges, lengths = [(0, 1), (1, 0), (1, 2), (3, 2), (3, 1)], np.array([2.0, 9.0, 3.0, 6.0, 1.0])
    assert graph.nearest(4, *ends(edges), lengths, np.array([0, 2])).tolist() == [0, 0, 2, 0]
