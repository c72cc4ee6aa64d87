"""What 1.3.0 added to the promises. The files in v1_3/ were made by it, and are never edited."""

import json
from pathlib import Path

import numpy as np
import pytest

from fairride_agents import Evaluation, Scores, Varied, load_controller
from fairride_gym import FairRideEnv
from tests.helpers import finish, make, summary

V1_3 = Path(__file__).with_name("v1_3")


def stored(name):
    return json.loads((V1_3 / name).read_text("utf-8"))


def test_the_columns_of_the_options_stay():
    assert stored("names.json")["options"] == list(FairRideEnv.option_names)


def played(env_id, settings, seed):
    """With λ = 0.6, or with values that prefer short trips."""
    env = make(env_id, **settings)
    has_options = bool(env.unwrapped.config.max_options)

    def policy(observation):
        return -0.25 * observation["options"][:, 0] if has_options else 0.6

    observations, rewards, *_, infos = zip(
        *finish(env, policy, env.reset(seed=seed)[0]), strict=True
    )
    seen = observations[20]
    if has_options:
        seen = np.append(seen["options"].sum(axis=0, dtype=float), seen["city"])
    return {
        "summary": infos[-1]["summary"],
        "observation_20": seen.tolist(),
        "return": sum(rewards),
    }


@pytest.mark.parametrize("episode", stored("episodes.json"), ids=lambda each: str(each["seed"]))
@pytest.mark.filterwarnings("ignore::fairride_gym.FairRideWarning")
def test_an_episode_keeps_its_results(episode):
    settings = episode["settings"]
    if "trips" in settings:
        settings = settings | {"trips": V1_3 / settings["trips"]}
    found = played(episode["env"], settings, episode["seed"])
    assert found["summary"] == pytest.approx(episode["summary"], rel=1e-9)
    assert found["observation_20"] == pytest.approx(episode["observation_20"], rel=1e-5)
    assert found["return"] == pytest.approx(episode["return"], rel=1e-9)


def test_stored_results_load_with_their_figures():
    figures = stored("figures.json")
    evaluation = Evaluation.load(V1_3 / "evaluation")
    assert evaluation.compare("fair", "efficient", "jain") == pytest.approx(figures["evaluation"])
    varied = Varied.load(V1_3 / "varied")
    assert varied.at(40).compare("fair", "efficient") == pytest.approx(figures["varied"])
    scores = Scores.load(V1_3 / "scores")
    assert scores.compare("mine", "Learned values") == pytest.approx(figures["scores"])


def test_a_stored_pair_scorer_gives_its_values():
    observation, _ = make("FairRide-Dispatch-v0", city=3, n_periods=20).reset(seed=0)
    values = load_controller(V1_3 / "pair-scorer")(observation)
    assert values[:8] == pytest.approx(stored("figures.json")["pair_scorer"], rel=1e-4)


def test_a_stored_network_of_values_plays_as_it_did():
    env = make("FairRide-Learned-v0", city=3, n_periods=20, lookahead=V1_3 / "network.npz")
    assert summary(env, 0.5, 0)["welfare"] == pytest.approx(stored("figures.json")["network"])
