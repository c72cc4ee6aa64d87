"""The view, and users' executors and rebalancers that work from it."""

import pickle

import numpy as np
import pytest

from fairride_gym import FairRideWarning, InputError
from fairride_gym.data import Requests
from fairride_gym.data.coarse import CoarseNetwork
from fairride_gym.matching import efficient_assignment
from fairride_gym.simulation import Dispatcher
from tests.simulation.audit import audit
from tests.simulation.days import BLOCK, play, random_day, recorded, street_day

REQUESTS = [(5, 2, 8), (40, 19, 12), (45, 11, 15, 3), (70, 0, 9)]


def test_the_view_of_a_day_worked_out_on_paper():
    day = street_day([1, 10], REQUESTS, start="08:00")
    day.step(0)
    view = day.view()
    assert (view.now, view.clock, view.time_left) == (60, 8 * 3600 + 60, 1140)
    assert view.vehicles.node.tolist() == [8, 10]
    assert view.vehicles.free_at[0] == 30 + 7 * BLOCK
    assert view.vehicles.earnings.tolist() == [5 * BLOCK, 0]
    assert view.vehicles.idle.tolist() == [False, True]
    assert np.diff(view.vehicles.position[:, 0]) == 400
    asked = view.requests
    columns = (asked.id, asked.time, asked.origin, asked.destination, asked.passengers)
    assert np.transpose(columns).tolist() == [[1, 40, 19, 12, 1], [2, 45, 11, 15, 3]]
    assert (view.rows.tolist(), view.weights.tolist()) == ([1], [3 * BLOCK])
    assert view.travel_times([[0], [5]], [1, 3]).tolist() == [[40, 120], [160, 80]]


def test_the_view_is_a_read_only_copy_with_nothing_of_the_future():
    day, other = (street_day([1, 10], requests) for requests in (REQUESTS, REQUESTS[:1]))
    view = day.view()
    before = pickle.dumps((view.vehicles, view.requests, view.rows, view.weights))
    theirs = other.view()
    assert pickle.dumps((theirs.vehicles, theirs.requests, theirs.rows, theirs.weights)) == before
    for array in (*view.vehicles, *view.requests, view.rows, view.weights, view.areas.centres):
        assert array.base is None or array.base.size == array.size
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0
    play(day)
    assert pickle.dumps((view.vehicles, view.requests, view.rows, view.weights)) == before


def test_no_view_is_made_unless_it_is_asked_for(monkeypatch):
    monkeypatch.setattr("fairride_gym.simulation.dispatcher.take_view", None)
    day = street_day([1], REQUESTS, executor=lambda batch, lam: efficient_assignment(batch))
    assert play(day).utilities.sum() > 0


def test_an_executor_that_cannot_see_the_values_is_warned_of():
    with pytest.warns(FairRideWarning, match="parameter named view"):
        street_day([1], REQUESTS, lookahead=True, executor=lambda batch, lam: None)


def test_a_rebalancer_brings_a_vehicle_within_reach():
    def to_the_far_end(view):
        return {0: 20} if view.now == 30 else None

    late = [(900, 20, 10)]
    assert play(street_day([0], late)).utilities.sum() == 0
    day = play(street_day([0], late, rebalancing=to_the_far_end))
    assert (day.utilities.sum(), day.summary()["mean_rebalancing"]) == (10 * BLOCK, 20 * BLOCK)


@pytest.mark.parametrize("pooling", [False, True])
def test_days_with_a_restless_rebalancer_pass_the_audit(pooling):
    rng = np.random.default_rng(0)

    def anywhere(view):
        chosen = view.vehicles.id[view.vehicles.idle & ~view.vehicles.moving]
        return chosen, rng.choice(view.areas.centre_nodes, len(chosen))

    for seed in range(4):
        day = recorded(*random_day(seed, rebalancing=anywhere, pooling=pooling))
        assert audit(day) == set()
        assert day.rebalancing_seconds > 0


@pytest.mark.parametrize(
    ("part", "answer", "message"),
    [
        ("rebalancing", 7, "two lists"),
        ("rebalancing", ([1], [3, 4]), "one goal for each"),
        ("rebalancing", ([True], [3]), "whole numbers"),
        ("rebalancing", ([2], [3]), "Ids run from 0 to 1"),
        ("rebalancing", ([1, 1], [3, 4]), "two goals"),
        ("rebalancing", ([0], [3]), "not idle"),
        ("rebalancing", ([1], [99]), "no node"),
        ("executor", [0, 0], "request"),
        ("executor", [5], "from -1 to 0"),
    ],
)
def test_a_bad_answer_is_refused_before_the_day_changes(part, answer, message):
    answers = [answer]

    def executor(batch, lam, view):
        return answers.pop() if answers else efficient_assignment(batch)

    parts = {"executor": executor, "rebalancing": lambda view: answers.pop() if answers else None}
    day = street_day([1, 20], REQUESTS, **{part: parts[part]})
    with pytest.raises(InputError, match=message):
        day.step(0)
    assert (day.period, day.utilities.sum(), len(day.trip_log()["vehicle"])) == (0, 0, 0)
    assert play(day).summary() == play(street_day([1, 20], REQUESTS)).summary()


@pytest.mark.parametrize(
    "mode", [{}, {"lookahead": True}, {"traffic": 1}, {"pooling": True}], ids=str
)
def test_the_edges_routes_are_the_same_before_and_after_the_matching(mode):
    seen = []
    day = street_day([1], [(5, 2, 4), (40, 5, 9)], back_to_back=120, **mode)
    day.step(0)
    edges = day.view().edges  # the first ride ends at node 4, 90 s from now
    assert [each.tolist() for each in (edges.row, edges.request, edges.seconds)] == [
        [0],
        [0],
        [290],
    ]
    assert (edges.empty_seconds.tolist(), day.network.node_ids[edges.end_node].tolist()) == (
        [40],
        [9],
    )
    watched = {"back_to_back": 120, "rebalancing": lambda view: seen.append(view.edges)}
    street_day([1], [(5, 2, 4), (40, 5, 9)], **watched, **mode).step(0, 2)
    np.testing.assert_equal(seen[1], edges)


def arrays_within(thing):
    """Every array that public attributes lead to."""
    if isinstance(thing, np.ndarray):
        yield thing
    elif type(thing).__module__.startswith("fairride_gym"):
        for name in dir(thing):
            is_made_anew = isinstance(getattr(type(thing), name, None), property)
            if not name.startswith("_") and not is_made_anew and not callable(getattr(thing, name)):
                yield from arrays_within(getattr(thing, name))


@pytest.mark.parametrize("is_pickled", [False, True])
@pytest.mark.parametrize("is_coarse", [False, True])
def test_nothing_that_the_view_reaches_can_be_written(is_coarse, is_pickled):
    street = street_day([1], REQUESTS).network
    network = CoarseNetwork(street, 8) if is_coarse else street
    day = Dispatcher(network, Requests.on(network, [5], [2], [18]), [1])
    view = (pickle.loads(pickle.dumps(day)) if is_pickled else day).view()
    arrays = list(arrays_within(view))
    assert len(arrays) > 50
    assert not any(array.flags.writeable for array in arrays)
    for owner, name in ((view, "rows"), (view.network, "positions"), (view.areas, "of_node")):
        with pytest.raises(AttributeError):
            setattr(owner, name, 2 * getattr(owner, name))


@pytest.mark.parametrize(
    "mode",
    [{}, {"shifts": "new-york"}, {"rebalancing": True, "charge_rebalancing": True}],
    ids=str,
)
def test_the_history_is_the_standing_from_the_poorest_or_from_zero(mode):
    day, _ = random_day(4, **mode)
    levels = set()
    while not day.done:
        view = day.view()
        standing = view.standing[view.rows]
        level = standing.min(initial=np.inf if "shifts" in mode else 0)
        assert day.instance.history.tolist() == (standing - level).tolist()
        assert view.vehicles.online[view.rows].all()
        levels.add(level)
        day.step(0.5)
    assert (levels == {0}) == (not mode)
