"""What PPO is shown: the rewards, their pairing by day, and the noise."""

import numpy as np
import pytest

from fairride_agents import load_controller, train_ppo
from fairride_agents.evaluation.episodes import Day
from fairride_agents.legacy.first_recipe import FirstRecipe
from fairride_agents.task import Task
from fairride_agents.training.recipe import Explorer, Recipe, against_the_other_replicas
from tests.helpers import SMALL, finish, make

DAYS = SMALL | {"n_periods": 60, "n_vehicles": 60}  # long enough for the worst driver to earn


@pytest.mark.parametrize(("recipe", "decisions"), [(Recipe(), 60), (FirstRecipe(), 6)])
def test_a_rollouts_rewards_add_up_to_its_welfare(recipe, decisions):
    explorer = Explorer(load_controller("pretrained"), np.ones(2), (0,))
    rollout = recipe.play(Task(settings=DAYS).env, explorer, Day(1))
    mean, worst = rollout.summary["mean_utility"], rollout.summary["fairness"]
    assert worst > 0
    assert len(rollout.rewards) == len(rollout.features) == decisions
    assert 100 * rollout.rewards.sum() == pytest.approx(0.8 * mean + 0.2 * worst)


def test_a_rollout_records_the_outputs_that_were_played():
    controller, env = load_controller("pretrained"), make(**DAYS)
    rollout = Recipe().play(env.unwrapped, Explorer(controller, [2, 0.5], (0,)), Day(1))
    outputs = iter(rollout.outputs)
    first = env.reset(seed=1)[0]
    steps = finish(env, lambda seen: controller.steering(seen, next(outputs)), first)
    assert rollout.rewards.tolist() == [step[1] for step in steps]
    noise = rollout.outputs - [controller.output(features) for features in rollout.features]
    assert noise.std(axis=0) == pytest.approx([2, 0.5], rel=0.25)


def test_each_replica_is_measured_against_the_others_of_its_day():
    rewards = np.array([[1.0, 0], [2, 0], [6, 3], [10, 1], [10, 1], [40, 1]])
    expected = [[-3, -1.5], [-1.5, -1.5], [4.5, 3], [-15, 0], [-15, 0], [30, 0]]
    assert against_the_other_replicas(rewards, 3).tolist() == expected
    assert against_the_other_replicas(rewards, 1).tolist() == rewards.tolist()


def test_ppo_gets_replicas_of_one_day_with_their_own_noise_and_paired_rewards(
    tmp_path, monkeypatch
):
    pytest.importorskip("stable_baselines3")
    from fairride_agents.training.learner import Learner

    updates, update = [], Learner.update

    def noting_update(learner, rollouts, *arguments):
        update(learner, rollouts, *arguments)
        updates.append((rollouts, learner._model.rollout_buffer.rewards.T.copy()))

    monkeypatch.setattr(Learner, "update", noting_update)
    train_ppo("FairRide-Spatial-v0", steps=64, out=tmp_path, **SMALL)
    days = [[(r.summary["requests"], r.summary["n_vehicles"]) for r in rs] for rs, _ in updates]
    assert len({*days[0], *days[1]}) == 8
    assert days[0] == [day for day in days[0][::4] for _ in range(4)]
    rollouts, shown = updates[0]
    assert len({rollout.outputs[0, 0] for rollout in rollouts}) == 16
    others = np.mean([rollout.rewards for rollout in rollouts[1:4]], axis=0)
    assert shown[0] == pytest.approx(rollouts[0].rewards - others, abs=1e-6)
    assert shown[0].any()
