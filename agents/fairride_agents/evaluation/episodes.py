"""The one episode loop, and playing many policies with it on the same episodes."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from tqdm import tqdm

from fairride_agents.copies import Copier, seeded_globals
from fairride_agents.evaluation.metrics import RETURN, Measure, measured
from fairride_agents.evaluation.warned import Cautions, Warned, recorded
from fairride_agents.parallel import Compute
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry, SummedReward, enter
from fairride_agents.policies.models import ModelPolicy
from fairride_agents.policies.rules import Policy
from fairride_agents.policies.wrappers import InWrappers
from fairride_agents.task import Task, plain
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config, Role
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
    wait: Floats  # (hours,) seconds, of the served riders
    pay: Floats  # (hours,) of the trips, before the cost of rebalancing
    online: Floats  # (hours,) drivers' hours
    by_area: Floats  # (2, areas) requests, and served ones


class Episode(NamedTuple):
    """What is kept of an episode that was played."""

    day: Day
    summary: dict[str, float]
    lambdas: Floats  # (periods,)
    earnings: Floats  # the drivers' final earnings at EARNINGS_QUANTILES
    mean_action: Floats | None = None  # in the env's own space; None behind wrappers
    clipped: float = 0.0  # the share of actions that lay outside that space
    profile: Profile | None = None  # with the settings of a working day
    z_scores: Mapping[str, float] = {}  # of the mean observation, against that of training
    altered: tuple[str, ...] = ()  # what a wrapper changed that all policies must share
    warned: tuple[Warned, ...] = ()


def steps(env: FairRideEnv, policy: Policy | InWrappers, day: Day) -> Iterator[Step]:
    """Start `day` at once, and then play a step whenever the next is asked for."""
    outer = policy.wrap(env) if isinstance(policy, InWrappers) else env
    act = _actor(policy)

    def to_the_end(observation: Any) -> Iterator[Step]:
        while not env.dispatcher.done:
            seen = observation
            action = act(seen)
            observation, reward, terminated, truncated, info = outer.step(action)
            if (terminated or truncated) != env.dispatcher.done:
                raise InputError(
                    "A wrapper ends or restarts the episode at another time than the env, so its "
                    "score would be of another episode. Leave it out of wrap, or set n_periods."
                )
            yield Step(seen, action, reward, info)

    return to_the_end(day.start(outer))


def _actor(policy: Policy | InWrappers) -> Policy:
    return policy.policy if isinstance(policy, InWrappers) else policy


def play(
    env: FairRideEnv, policy: Policy | InWrappers, day: Day, detailed: bool = False
) -> Episode:
    """Play `day` to its end. `detailed` measures it as a working day is measured."""
    actor = _actor(policy)
    # A dict of options and its action are far too large to keep, and that action has no range.
    is_flat = isinstance(env.observation_space, gym.spaces.Box)
    observations = []
    actions = []
    with seeded_globals(day.seed):
        for step in steps(env, policy, day):
            if is_flat:
                observations.append(step.observation)
                actions.append(np.array(step.action).ravel())

    earnings = np.quantile(env.utilities, EARNINGS_QUANTILES)
    episode = Episode(day, env.summary(), np.array(env.dispatcher.lambdas), earnings)
    if detailed:
        details = env.dispatcher.summary(detailed=True) | episode.summary
        episode = episode._replace(summary=details, profile=profile_of(env.dispatcher))
    if observations and isinstance(actor, Controller | ModelPolicy):
        episode = episode._replace(z_scores=actor.z_scores(observations))
    if actions and not isinstance(policy, InWrappers):
        episode = _with_actions(episode, np.array(actions, np.float64), env.action_space)
    return episode


def _with_actions(episode: Episode, actions: Floats, space: Any) -> Episode:
    inside = actions.clip(space.low, space.high)
    is_clipped = (abs(actions - inside) > 1e-6).any(axis=1)
    return episode._replace(mean_action=inside.mean(axis=0), clipped=float(is_clipped.mean()))


def profile_of(dispatcher: Dispatcher) -> Profile:
    length = dispatcher.config.length
    bounds = np.minimum(HOUR * np.arange(math.ceil(length / HOUR) + 1), length)

    def by_hour(times: Floats, amounts: Floats | None = None) -> Floats:
        return np.bincount((times // HOUR).astype(int), amounts, len(bounds) - 1).astype(float)

    n_decided = dispatcher.state.periods.first_request[dispatcher.periods_done]
    trips = dispatcher.trip_log()
    asked = trips["requested_at"]
    shifts = dispatcher.shift_log()
    online_so_far = bounds[:, None].clip(shifts["login"], shifts["logout"]).sum(axis=1)
    return Profile(
        requests=by_hour(dispatcher.requests.time[:n_decided]),
        served=by_hour(asked),
        wait=by_hour(asked, trips["picked_up_at"] - asked),
        pay=by_hour(asked, trips["utility"]),
        online=np.diff(online_so_far) / HOUR,
        by_area=count_by_area(dispatcher.state, dispatcher.network, dispatcher.periods_done),
    )


def _play_entry(entry: Entry, day: Day, detailed: bool, measures: Mapping[str, Measure]) -> Episode:
    env, policy = entry.fresh(day.seed)
    reward = env.config.reward
    episode = play(env, policy, day, detailed)
    summary = dict(episode.summary)
    if isinstance(reward, SummedReward):
        summary[RETURN] = reward.total
    altered: tuple[str, ...] = ()
    with seeded_globals(day.seed):
        if isinstance(policy, InWrappers):  # nothing else gets hold of the env
            untouched, _ = entry.fresh(day.seed)
            day.start(untouched)
            altered = tuple(_differences(env.dispatcher, untouched.dispatcher))
        for name, measure in measures.items():
            summary[name] = measured(name, measure, env)
    return episode._replace(summary=summary, altered=altered)


def _differences(played: Dispatcher, meant: Dispatcher) -> list[str]:
    """The settings that differ, other than those of dispatch, or else "the episode" if it does."""
    names = [
        field.name
        for field in dataclasses.fields(Config)
        if field.name not in Config.names(Role.DISPATCH)
        and plain(getattr(played.config, field.name)) != plain(getattr(meant.config, field.name))
    ]
    is_same = (
        played.network.key == meant.network.key
        and len(played.utilities) == len(meant.utilities)
        and np.array_equal(np.array(played.requests), np.array(meant.requests))
    )
    return names or ([] if is_same else ["the episode"])


PlayAll = Callable[[Sequence[Any], Sequence[Day], str | None], dict[Any, list[Episode]]]


@contextlib.contextmanager
def playing(
    entries: Mapping[Any, Entry],
    compute: Compute,
    most_episodes: int,
    measures: Mapping[str, Measure] | None = None,
    cautions: Cautions | None = None,
    check: Callable[[Any, Episode], None] = lambda key, episode: None,
) -> Iterator[PlayAll]:
    """Yield a function from (keys, days, a progress bar's label) to each key's episodes.

    `measures` are added to each episode's summary, and its warnings to `cautions`. `check` sees
    each episode as it ends, and may stop the run.
    """
    # All are measured alike, even if only one has a rider_weight.
    detailed = any(entry.task.config.is_working_day for entry in entries.values())
    names = list(measures or {})
    copy_measures = Copier(tuple((measures or {}).values()))
    heard = cautions or Cautions()

    def play_one(job: tuple[Any, Day]) -> Episode:
        key, day = job
        own_measures = dict(zip(names, copy_measures(day.seed), strict=True))
        with recorded() as caught:
            episode = _play_entry(entries[key], day, detailed, own_measures)
        return episode._replace(warned=tuple(dict.fromkeys(caught)))

    with compute.start(play_one, most_episodes) as run:

        def play_each(
            keys: Sequence[Any], days: Sequence[Day], label: str | None
        ) -> dict[Any, list[Episode]]:
            jobs = [(key, day) for day in days for key in keys]
            hidden = None if label else True
            finished = {}
            for index, episode in tqdm(run(jobs), label, len(jobs), unit="episode", disable=hidden):
                check(jobs[index][0], episode)
                finished[index] = episode
            played: dict[Any, list[Episode]] = {key: [] for key in keys}
            for index, (key, _) in enumerate(jobs):
                played[key].append(finished[index])
                heard.add_of_an_episode(finished[index].warned)
            return played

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
