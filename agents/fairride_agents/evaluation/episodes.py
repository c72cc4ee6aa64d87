"""The one episode loop, and playing many policies with it on the same episodes."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from fairride_agents.copies import seeded_globals
from fairride_agents.parallel import Compute
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry, enter
from fairride_agents.policies.models import ModelPolicy
from fairride_agents.policies.rules import Policy
from fairride_agents.policies.wrappers import InWrappers
from fairride_agents.task import Task
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.simulation import Dispatcher
from fairride_gym.simulation.clock import HOUR
from fairride_gym.simulation.results import count_by_area

EARNINGS_QUANTILES = np.linspace(0, 1, 201)


class Day(NamedTuple):
    """What fixes an episode. Only recorded trips have a date, and only drawn cities a city."""

    seed: int
    date: str | None = None
    city: int | None = None

    def start(self, env: gym.Env[Any, Any]) -> Any:
        """Reset `env` to this episode, and return the first observation."""
        return env.reset(seed=self.seed, options={"date": self.date, "city": self.city})[0]

    def columns(self) -> dict[str, Any]:
        """As the tables of episodes name it."""
        city = {} if self.city is None else {"city": self.city}
        return {"seed": self.seed, "date": self.date, **city}


class Step(NamedTuple):
    observation: Any  # that the action answered
    action: Any
    reward: Any
    info: dict[str, Any]


class Profile(NamedTuple):
    """When and where riders were served, as sums. A trip is of its request's hour."""

    requests: Floats  # (hours,) from the episode's start
    served: Floats  # (hours,)
    wait: Floats  # (hours,) seconds
    pay: Floats  # (hours,) of the trips, before the cost of rebalancing
    online: Floats  # (hours,) drivers' hours
    by_area: Floats  # (2, areas) requests, and served ones


class Episode(NamedTuple):
    day: Day
    summary: dict[str, float]
    lambdas: Floats  # (periods,)
    earnings: Floats  # the drivers' final earnings at EARNINGS_QUANTILES
    mean_action: Floats | None = None  # in the env's own space; None behind wrappers
    clipped: float = 0.0  # the share of actions that lay outside that space
    profile: Profile | None = None  # with the settings of a working day
    z_scores: Mapping[str, float] = {}  # of the mean observation, against that of training


def steps(env: FairRideEnv, policy: Policy | InWrappers, day: Day) -> Iterator[Step]:
    """Start `day` at once, and then play a step whenever the next is asked for."""
    act, outer = (policy[0], policy[1](env)) if isinstance(policy, InWrappers) else (policy, env)

    def to_the_end(observation: Any) -> Iterator[Step]:
        while not env.dispatcher.done:
            seen, action = observation, act(observation)
            observation, reward, terminated, truncated, info = outer.step(action)
            if (terminated or truncated) != env.dispatcher.done:
                raise InputError(
                    "A wrapper ends or restarts the episode at another time than the env, so its "
                    "score would be of another episode. Leave it out of wrap, or set n_periods."
                )
            yield Step(seen, action, reward, info)

    return to_the_end(day.start(outer))


def play(
    env: FairRideEnv, policy: Policy | InWrappers, day: Day, detailed: bool = False
) -> Episode:
    with seeded_globals(day.seed):
        played = [(s.observation, np.array(s.action).ravel()) for s in steps(env, policy, day)]
    observations, actions = zip(*played, strict=True)
    earnings = np.quantile(env.utilities, EARNINGS_QUANTILES)
    episode = Episode(day, env.summary(), np.array(env.dispatcher.lambdas), earnings)
    if detailed:
        details = env.dispatcher.summary(detailed=True) | episode.summary
        episode = episode._replace(summary=details, profile=profile_of(env.dispatcher))
    actor = policy.policy if isinstance(policy, InWrappers) else policy
    if isinstance(actor, Controller | ModelPolicy):
        episode = episode._replace(z_scores=actor.z_scores(observations))
    if isinstance(policy, InWrappers):
        return episode
    space: Any = env.action_space
    given = np.array(actions, np.float64)
    inside = given.clip(space.low, space.high)
    clipped = float((abs(given - inside) > 1e-6).any(axis=1).mean())
    return episode._replace(mean_action=inside.mean(axis=0), clipped=clipped)


def profile_of(dispatcher: Dispatcher) -> Profile:
    length, trips, shifts = dispatcher.config.length, dispatcher.trip_log(), dispatcher.shift_log()
    decided = slice(dispatcher.state.periods.first_request[dispatcher.periods_done])
    bounds = np.minimum(HOUR * np.arange(math.ceil(length / HOUR) + 1), length)

    def by_hour(times: Floats, amounts: Floats | None = None) -> Floats:
        return np.bincount((times // HOUR).astype(int), amounts, len(bounds) - 1).astype(float)

    asked = trips["requested_at"]
    online_so_far = bounds[:, None].clip(shifts["login"], shifts["logout"]).sum(axis=1)
    return Profile(
        requests=by_hour(dispatcher.requests.time[decided]),
        served=by_hour(asked),
        wait=by_hour(asked, trips["picked_up_at"] - asked),
        pay=by_hour(asked, trips["utility"]),
        online=np.diff(online_so_far) / HOUR,
        by_area=count_by_area(dispatcher.state, dispatcher.network, dispatcher.periods_done),
    )


PlayAll = Callable[[Sequence[Any], Sequence[Day], str | None], dict[Any, list[Episode]]]


@contextlib.contextmanager
def playing(
    entries: Mapping[Any, Entry],
    compute: Compute,
    most_episodes: int,
    measure: Callable[[FairRideEnv], dict[str, Any]] = lambda _: {},
) -> Iterator[PlayAll]:
    """Yield a function from (keys, days, a progress bar's label) to each key's episodes.

    What `measure` finds in a finished episode's env is added to its summary.
    """
    # All are measured alike, even if only one has a rider_weight.
    detailed = any(entry.task.config.is_working_day for entry in entries.values())

    def play_one(job: tuple[Any, Day]) -> Episode:
        env, policy = entries[job[0]].fresh(job[1].seed)
        episode = play(env, policy, job[1], detailed)
        return episode._replace(summary=episode.summary | measure(env))

    with compute.start(play_one, most_episodes) as run:

        def play_each(
            keys: Sequence[Any], days: Sequence[Day], label: str | None
        ) -> dict[Any, list[Episode]]:
            jobs = [(key, day) for day in days for key in keys]
            hidden = None if label else True
            finished = dict(tqdm(run(jobs), label, len(jobs), unit="episode", disable=hidden))
            return {
                key: [finished[index] for index in range(place, len(jobs), len(keys))]
                for place, key in enumerate(keys)
            }

        yield play_each


def play_all(
    task: Task,
    policies: Mapping[str, Any],
    days: Sequence[Day],
    compute: Compute,
    progress: str | None = None,
) -> dict[str, list[Episode]]:
    """Every policy's episodes, in the order of `days`. `progress` labels a progress bar."""
    with playing(enter(task, policies), compute, len(policies) * len(days)) as play_each:
        return play_each(list(policies), days, progress)


def column(episodes: Sequence[Episode], metric: str) -> Floats:
    """One entry of the summary, for each episode."""
    return np.array([episode.summary[metric] for episode in episodes], dtype=np.float64)
