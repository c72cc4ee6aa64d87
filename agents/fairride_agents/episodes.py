"""Playing policies on the same days."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from fairride_agents.parallel import Compute
from fairride_agents.policies import Policy
from fairride_agents.task import Task
from fairride_gym import FairRideEnv
from fairride_gym.arrays import Floats

EARNINGS_QUANTILES = np.linspace(0, 1, 201)


class Day(NamedTuple):
    """What fixes an episode. Synthetic demand has no date."""

    seed: int
    date: str | None = None

    def start(self, env: FairRideEnv) -> Any:
        """Reset `env` to this day, and return the first observation."""
        return env.reset(seed=self.seed, options={"date": self.date})[0]


class Episode(NamedTuple):
    day: Day
    summary: dict[str, float]
    lambdas: Floats  # (periods,)
    earnings: Floats  # the drivers' final earnings at EARNINGS_QUANTILES


def play(env: FairRideEnv, policy: Policy, day: Day) -> Episode:
    observation, done = day.start(env), False
    while not done:
        observation, _, done, _, info = env.step(policy(observation))
    earnings = np.quantile(env.utilities, EARNINGS_QUANTILES)
    return Episode(day, info["summary"], np.array(env.dispatcher.lambdas), earnings)


def play_all(
    task: Task,
    policies: Mapping[str, Policy],
    days: Sequence[Day],
    compute: Compute,
    progress: str | None = None,
) -> dict[str, list[Episode]]:
    """Every policy's episodes, in the order of `days`. `progress` labels a progress bar."""
    player = _Player(task, policies)
    jobs = [(name, day) for day in days for name in policies]
    results = compute.run(player, jobs)
    bar = tqdm(results, progress, len(jobs), unit="episode", disable=None if progress else True)
    finished = dict(bar)
    return {
        name: [finished[index] for index in range(column, len(jobs), len(policies))]
        for column, name in enumerate(policies)
    }


def column(episodes: Sequence[Episode], metric: str) -> Floats:
    """One entry of the summary, for each episode."""
    return np.array([episode.summary[metric] for episode in episodes], dtype=np.float64)


class _Player:
    def __init__(self, task: Task, policies: Mapping[str, Policy]) -> None:
        self._task, self._policies = task, policies

    @functools.cached_property
    def _env(self) -> FairRideEnv:
        return self._task.make()

    def __call__(self, job: tuple[str, Day]) -> Episode:
        return play(self._env, self._policies[job[0]], job[1])
