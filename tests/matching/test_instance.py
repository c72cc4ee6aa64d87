import networkx as nx
import numpy as np
import pytest

from fairride_gym import InputError
from fairride_gym.matching import Instance

UTILITY = [[5, 2, np.nan], [3, np.nan, np.nan], [np.nan, np.nan, np.nan]]
HISTORY = [1, 0, 7]


def as_graph():
    graph = nx.Graph()
    graph.add_nodes_from("xyz", bipartite=1)
    graph.add_nodes_from([("a", {"history": 1}), "b", ("c", {"history": 7})], bipartite=0)
    graph.add_weighted_edges_from([("a", "x", 5), ("y", "a", 2), ("b", "x", 3)])
    return graph


@pytest.mark.parametrize(
    "make",
    [
        lambda: Instance.from_dense(UTILITY, HISTORY),
        lambda: Instance.from_edges([1, 0, 0], [0, 1, 0], [3, 2, 5], HISTORY, n_requests=3),
        lambda: Instance.from_networkx(as_graph()),
        lambda: Instance.from_networkx(as_graph(), vehicles="abc"),
    ],
)
def test_every_form_gives_the_same_instance(make):
    instance = make()
    np.testing.assert_array_equal(instance.to_dense(), UTILITY)
    assert instance.history.tolist() == HISTORY
    assert instance.delta == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Instance.from_dense([[-1]]), "-1.0, but utilities must be finite"),
        (lambda: Instance.from_dense([[np.inf]]), "inf, but utilities must be finite"),
        (lambda: Instance.from_dense([[1]], [np.nan]), "history holds nan"),
        (lambda: Instance.from_dense([[1]], [1, 2]), "2 values but trip_utility has 1 rows"),
        (lambda: Instance.from_dense([1, 2]), "2 dimension"),
        (lambda: Instance.from_edges([0, 0], [0, 0], [1, 2], [0]), "given twice"),
        (lambda: Instance.from_edges([1], [0], [1], [0]), "vehicles must hold whole numbers"),
        (lambda: Instance.from_networkx(nx.path_graph(2)), "Pass `vehicles`"),
        (lambda: Instance.from_networkx(as_graph(), "ax"), "must join a vehicle to a request"),
    ],
)
def test_bad_input_is_explained(make, message):
    with pytest.raises(InputError, match=message):
        make()
