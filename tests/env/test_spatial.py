"""The map as an action."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fairride_agents import ConstantAction, evaluate, load_controller, train_ppo
from fairride_agents.report import maps
from fairride_gym import InputError
from fairride_gym.matching import efficient_assignment
from tests.helpers import SMALL, finish, make, summary

SPATIAL = "FairRide-Spatial-v0"
DAY = SMALL | {"n_periods": 60}


def noting(instance, lam, view):
    """An executor that keeps what it was shown."""
    noting.last = instance.edges(), view
    return efficient_assignment(instance)


@pytest.mark.parametrize(("entry", "lam"), [(-1, 0), (0, 0.875), (0.5, 63 / 64), (1, 1)])
@pytest.mark.parametrize("mode", [{}, {"pooling": True}, {"rebalancing": True}], ids=str)
def test_without_patience_and_values_an_episode_is_the_plain_envs(entry, lam, mode):
    action = np.array([entry, -1] + [0] * 16, np.float32)
    assert summary(make(SPATIAL, **DAY, **mode), action, 0) == summary(make(**DAY, **mode), lam, 0)


def test_a_held_action_equals_the_same_action_repeated():
    held, single = make(periods_per_step=8, **SMALL), make(**SMALL)
    for env in (held, single):
        env.reset(seed=0)
    few, many = finish(held, lambda _: 0.9), finish(single, lambda _: 0.9)
    for step, periods in zip(few, (many[:8], many[8:16], many[16:]), strict=True):
        assert step[0].tolist() == periods[-1][0].tolist()
        assert step[1] == pytest.approx(sum(period[1] for period in periods))
        assert step[4]["served"] == sum(period[4]["served"] for period in periods)


def test_edges_weigh_as_the_formula_says_and_the_threshold_holds_whatever_the_agent_does():
    env, rng = make(SPATIAL, periods_per_step=1, **DAY).unwrapped, np.random.default_rng(0)
    env.reset(seed=0)
    for step in range(60):
        action, view = rng.uniform(-1, 1, 18), env.view()
        action[0] = (-1, 0.5, 1)[step % 3]
        rows, columns, pay = env.dispatcher.instance.edges()
        values, busy = 150 * action[2:], 2 * view.requests.duration[columns] - pay
        weights = np.zeros((len(view.vehicles.id), len(view.requests.id)))
        weights[view.rows[rows], columns] = (
            pay
            - 0.4 * (action[1] + 1) * np.minimum(busy, view.time_left)
            + values[view.requests.destination_area[columns]]
            - values[view.vehicles.area[view.rows[rows]]]
        ).clip(0)
        info = env.step(action)[4]
        assert info["batch_fairness"] >= info["lambda"] * info["batch_optimal_fairness"]
        if info["lambda"] == 0:
            taken = env.dispatcher.state.rides.vehicle[view.requests.id]
            chosen = weights[taken[taken >= 0], taken >= 0].sum()
            best = weights[linear_sum_assignment(weights, maximize=True)].sum()
            assert chosen == pytest.approx(best, abs=0.02)


def test_the_observation_counts_each_areas_requests_and_vehicles():
    env = make(SPATIAL, **DAY).unwrapped
    observation, view = env.reset(seed=0)[0], env.view()
    share = 16 / len(view.vehicles.id)
    asked = np.bincount(view.requests.origin_area, minlength=16)
    assert observation[25:41] == pytest.approx(asked * share * 600 / 30)
    assert observation[41:] == pytest.approx(np.bincount(view.vehicles.area, minlength=16) * share)


def test_the_areas_values_and_patience_keep_their_worth_under_a_fare():
    fare = [0, 6, 0]  # a tenth of a dollar for each second of a trip
    env = make(SPATIAL, periods_per_step=1, fare=fare, executor=noting, **SMALL).unwrapped
    env.reset(seed=0)
    action = np.array([-1, 0, *np.linspace(-1, 1, 16)])
    env.step(action)
    (rows, columns, pay), view = noting.last
    values, vehicles, requests = 150 * action[2:], view.vehicles, view.requests
    approach = view.travel_times(vehicles.node[view.rows[rows]], requests.origin[columns])
    busy = np.minimum(approach + requests.duration[columns], view.time_left)
    gain = values[requests.destination_area[columns]] - values[vehicles.area[view.rows[rows]]]
    assert gain.any()
    assert view.weights == pytest.approx(pay + 0.1 * (gain - 0.4 * busy), abs=0.01)


def test_an_areas_supply_is_of_the_vehicles_free_within_two_real_minutes_in_traffic():
    env = make(SPATIAL, traffic=2, **DAY).unwrapped
    env.reset(seed=0)
    for _ in range(3):
        observation, view = env.step(np.zeros(18))[0], env.view()
    soon = view.vehicles.free_at <= view.now + 120
    assert 0 < soon.sum() < (view.vehicles.free_at <= view.now + 240).sum()
    expected = np.bincount(view.vehicles.area[soon], minlength=16) * 16 / len(soon)
    assert observation[41:57] == pytest.approx(expected)


def test_the_areas_are_the_nodes_nearest_to_each_centre_and_neighbours_share_a_road():
    env = make(SPATIAL).unwrapped
    areas, network = env.areas, env.scenario.network
    distance = np.linalg.norm(network.positions[:, None] - areas.centres, axis=2)
    assert (distance[np.arange(network.n_nodes), areas.of_node] < distance.min(axis=1) + 2).all()
    joined = set(zip(areas.of_node[network.sources], areas.of_node[network.targets], strict=True))
    expected = {pair for a, b in joined for pair in ((a, b), (b, a)) if a != b}
    assert set(map(tuple, areas.neighbours)) == expected


@pytest.mark.parametrize(
    ("action", "message"), [(0.9, "18 numbers"), ([0] * 17 + [np.nan], "entry 17 is NaN")]
)
def test_a_bad_action_is_refused(action, message):
    env = make(SPATIAL, **SMALL).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert env.dispatcher.period == 0


def test_a_map_is_trained_saved_scored_beside_its_ladder_and_drawn(tmp_path, two_way_street):
    pytest.importorskip("stable_baselines3")
    trained = train_ppo(SPATIAL, steps=64, out=tmp_path / "run", n_areas=4, **SMALL)
    result = evaluate(load_controller(tmp_path / "run"), episodes=1)
    assert set(result.tuned) == {"fixed", "constant", "lookahead", "welfare"}
    seed, env = result.episodes["PPO"][0].day.seed, make(SPATIAL, n_areas=4, **SMALL)
    played = finish(env, trained, env.reset(seed=seed)[0])
    assert result.values("PPO")[0] == played[-1][4]["summary"]["welfare"]
    assert result.values("λ = 0.9")[0] == summary(make(**SMALL), 0.9, seed)["welfare"]
    assert list(maps.mean_maps(result)) == ["PPO"]
    assert "areas&#x27; values" in (result.save(tmp_path / "out") / "report.html").read_text(
        "utf-8"
    )

    for other in (make(SPATIAL), make(), make(SPATIAL, n_areas=4, **two_way_street)):
        with pytest.raises(InputError, match="made for 4 areas"):
            load_controller(tmp_path / "run", env=other)


def test_a_constant_action_means_its_lambda_and_patience():
    env = make(SPATIAL, **SMALL)
    info = env.step(ConstantAction(0.97, 0.3)(env.reset(seed=0)[0]))[4]
    assert info["lambda"] == pytest.approx(0.97)
    assert env.unwrapped.dispatcher.patience == pytest.approx(0.3)
