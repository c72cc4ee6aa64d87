"""The recipe of FairRide 1.0.0, kept so that its runs resume. Only `Run.read` knows of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fairride_agents.evaluation.episodes import Day, steps
from fairride_agents.policies.steering import Steering
from fairride_agents.training.recipe import Explorer, Recipe, Rollout
from fairride_gym import Config, FairRideEnv
from fairride_gym._util.arrays import Floats
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS

_INPUTS = ("time_left", "recent_demand", "recent_service_rate", "available_share", "fleet_std")


@dataclass(frozen=True)
class FirstRecipe(Recipe):
    """Steers `LeadRule` from six inputs, a few times an episode, and pays for fairness last."""

    decisions: int = 6
    hidden_layers: int = 1
    minibatches: int = 1
    gamma: float = 1.0
    gae_lambda: float = 1.0

    learns_spread = False

    def n_decisions(self, config: Config) -> int:
        return min(self.decisions, config.n_steps)

    def picks(self, names: Sequence[str]) -> Floats:
        row = dict(zip(names, np.eye(len(names)), strict=True))
        return np.array([*map(row.get, _INPUTS), row["fleet_mean"] - row["fleet_worst_1"]])

    def steering(self, config: Config) -> Steering:
        if config.executor not in THRESHOLD_EXECUTORS:
            return Steering("lambda", centre=(0.5,), scale=(0.15,))
        spread = math.sqrt(config.length / 7200)  # earnings drift apart like a random walk
        centre = (600 * spread, 900 * spread)
        return Steering("distances", centre, scale=(0.35, 0.6), catch_up=1500 * spread)

    def play(self, env: FairRideEnv, explorer: Explorer, day: Day) -> Rollout:
        if not np.any(explorer.spread):  # validation asks the controller at every step
            return super().play(env, explorer, day)
        n_steps = env.config.n_steps
        count = self.n_decisions(env.config)
        shift = np.random.default_rng(day.seed).random() - 0.5 if count < n_steps else 0
        decide_at = [0, *np.rint((np.arange(1, count) + shift) * n_steps / count).astype(int)]
        deciding = (step in decide_at for step in range(n_steps))
        played = list(steps(env, lambda seen: explorer(seen, next(deciding)), day))
        rewards = [step.reward for step in played]
        if not env.config.reward:
            rewards = [step.info["reward_efficiency"] for step in played]
            rewards[-1] += sum(step.info["reward_fairness"] for step in played)
        return explorer.rollout(np.add.reduceat(rewards, decide_at), played[-1].info["summary"])
