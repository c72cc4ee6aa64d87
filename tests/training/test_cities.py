"""Generated cities go through the same training, evaluation and rendering as any other."""

import numpy as np
import pytest

from fairride_agents import (
    FixedLambda,
    FloorRule,
    LeadRule,
    evaluate,
    load_controller,
    protocol,
    train_ppo,
)
from fairride_agents.cli import main
from fairride_agents.evaluation.intervals import paired_difference
from fairride_gym import FairRideWarning
from fairride_gym.data.cities import POOLS
from tests.helpers import SMALL, make

CITIES = "FairRide-Cities-v0"
BRIEF = {"n_periods": 8, "demand_scale": 0.2}


@pytest.fixture(autouse=True)
def small_pools(monkeypatch):
    """Opening a city takes a second."""
    for stage in POOLS:
        monkeypatch.setitem(POOLS, stage, POOLS[stage][: 3 if stage == "test" else 1])


def test_each_stage_plays_its_own_cities_and_the_interval_is_over_cities(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    played, start = set(), protocol.Day.start

    def note_and_start(day, env):
        observation = start(day, env)
        played.add((day.seed // protocol.VALIDATION_SEEDS, env.unwrapped.dispatcher.config.city))
        return observation

    monkeypatch.setattr(protocol.Day, "start", note_and_start)
    controller = train_ppo(CITIES, steps=1, out=tmp_path / "run", workers=1, **BRIEF)
    result = evaluate({"low": 0, "mine": controller}, episodes=6, baselines=False)
    assert played == {(stage, city) for stage, pool in enumerate(POOLS.values()) for city in pool}
    assert [row["city"] for row in result.rows()][:6] == 2 * [*POOLS["test"]]
    means = (result.values(name, "mean_wait").reshape(2, 3).mean(axis=0) for name in result.own)
    expected = paired_difference(*means)
    assert result.compare("low", "mine", "mean_wait") == pytest.approx(expected)
    assert "in 3 test cities" in (result.save(tmp_path / "out") / "report.html").read_text("utf-8")


def test_a_controller_that_has_seen_a_test_city_is_warned_of(tmp_path):
    pytest.importorskip("stable_baselines3")
    controller = train_ppo(CITIES, steps=1, out=tmp_path, city=POOLS["test"][0], **BRIEF)
    with pytest.warns(FairRideWarning, match="test cities are not held out from PPO"):
        evaluate(controller, city="any", episodes=1, baselines=False)


@pytest.mark.parametrize("rule", [FloorRule(300), LeadRule(100, 50, 200)])
def test_a_rule_gives_the_same_lambda_on_either_observation(rule):
    settings = {"n_periods": 100, "n_vehicles": 100, "demand_scale": 0.1}
    envs = [make(observation=kind, **settings) for kind in ("absolute", "relative")]
    seen, lambdas = [env.reset(seed=0)[0] for env in envs], []
    for _ in range(100):
        lambdas.append([rule(each) for each in seen])
        seen = [env.step(lambdas[-1][0])[0] for env in envs]
    absolute, relative = np.transpose(lambdas)
    assert relative == pytest.approx(absolute, abs=1e-3)
    assert ((absolute > 0) & (absolute < 1)).sum() > 10


@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
def test_a_controller_brings_the_observation_of_its_training():
    old = load_controller("pretrained", env="FairRide-Lookahead-v0")
    result = evaluate([FixedLambda(1), old], CITIES, episodes=1, baselines=False, **BRIEF)
    assert "PPO plays with: observation='absolute'" in str(result)


def test_observations_far_outside_training_are_warned_of():
    controller, quick = load_controller("pretrained"), {"episodes": 2, "baselines": False}
    assert evaluate(controller, **quick).cautions == ()
    with pytest.warns(FairRideWarning, match=r"100% .* far outside its training \(recent_demand"):
        evaluate(controller, n_vehicles=30, n_periods=SMALL["n_periods"], **quick)


def test_an_episode_in_a_drawn_city_is_rendered(tmp_path):
    flags = ["--set=n_periods=2", "--set=demand_scale=0.2", f"--out={tmp_path}/city.gif"]
    assert main(["render", f"--env={CITIES}", "--policy=1", "--policy=floor:300", *flags]) == 0
    assert (tmp_path / "city.gif").read_bytes().startswith(b"GIF")
