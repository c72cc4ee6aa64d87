"""Learning the table of `dispatchers.values` from training episodes."""

import math
from typing import Any

import numpy as np
from tqdm import tqdm

from fairride_agents.copies import Copier, seeded_globals
from fairride_agents.dispatchers.values import ValueExecutor
from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import check_seed, split_for_training, training_days
from fairride_agents.policies.learned_values import (
    LearnedValues,
    check_setting,
    conditions_of,
    dispatch_by,
)
from fairride_agents.policies.origin import rules_of
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.data import Areas, RoadNetwork
from fairride_gym.data.splits import dates_touched

_NODES_OF_AN_AREA = 7
_MOST_AREAS = 400
_FLEET_STEP = 1.3  # the ratio of two fleet sizes that need a table each
_MOST_FLEETS = 5
_FIRST_RATE = 0.3
_LAST_RATE = 0.03
_TRACE = 0.97  # the share of an error that counts for the sample that rests on it
_SMOOTHING = 2.0  # periods
_FIRST_GUESS = 0.5  # the share of its time for which one more vehicle would be paid


def learn_values(
    env: str = DEFAULT_ENV,
    *,
    episodes: int = 60,
    seed: int = 0,
    lam: float = 0.5,
    progress: bool = True,
    **settings: Any,
) -> LearnedValues:
    """Learn what a free vehicle goes on to earn in one city, and return a dispatcher that uses it.

    Args:
        env: the environment's id. `settings` are its keywords. Of recorded trips, only the
            training dates are played.
        lam: the λ of the `welfare` rule, by which the dispatcher matches. Training does not
            depend on it, and plays the maximum-weight matching.
    """
    check_seed(seed)
    if episodes < 1 or not 0 <= lam <= 1:
        raise InputError(f"Give 1 or more episodes and a lam from 0 to 1, not {episodes}, {lam}.")
    if settings.get("split") not in (None, "train") or "executor" in settings:
        raise InputError("learn_values chooses the split and the executor. Leave them out.")
    task = Task(env, settings).without("split")
    check_setting(task.config)
    scenario = task.env.scenario
    config = task.env.config
    chosen = config.dates and scenario.playable(config.dates)
    dates = split_for_training(scenario.playable(scenario.all_dates), chosen, config.midnights)
    days = training_days(scenario.playable(dates.training), episodes, seed, 0)

    copier = Copier((config.functions,))
    sizes = _fleet_sizes(task.env_with(list(copier(0)[0].values())), days)
    executor = untrained_executor(scenario.network, config, sizes)
    city = task.with_settings(**dispatch_by(executor), periods_per_step=config.n_periods).env
    rates = np.geomspace(_FIRST_RATE, _LAST_RATE, episodes)
    bar = tqdm(days, "learning values", unit="episode", disable=None if progress else True)
    for day, rate in zip(bar, rates, strict=True):
        if functions := copier(day.seed)[0]:
            city.config = city.config.with_functions(functions | {"executor": executor})
        with seeded_globals(day.seed):
            day.start(city)
            city.step([0.0])
        learn_from_episode(executor, len(city.utilities), rate)
    executor.tables.flags.writeable = False

    seen = dates_touched(dates.training, config.midnights)
    seen |= set(scenario.all_dates) - set(dates.test)
    training = {
        "env": task.env_id,
        "settings": task.recorded_settings(),
        "city": scenario.description,
        "dates": sorted(scenario.recorded_dates(seen)),
        "seed": seed,
        "episodes": episodes,
        "curve": [],
        "rules": rules_of(city.config),
        "conditions": conditions_of(config),
        "trips": scenario.trips_key,
    }
    fresh = ValueExecutor(executor.network_key, config.period, executor.fleets, executor.tables)
    return LearnedValues(lam, fresh, training)


def learn_from_episode(executor: ValueExecutor, n_vehicles: int, rate: float) -> None:
    """Move the executor's tables toward what the episode that it has just played showed."""
    from scipy.ndimage import gaussian_filter1d  # takes long to import

    shares = executor.shares(n_vehicles)[:, None, None]
    # The correction during play, and the errors that it left.
    error = executor.values[:-1] - (shares * executor.tables[:, :-1]).sum(axis=0)
    error += _traced_errors(executor)
    change = gaussian_filter1d(error, _SMOOTHING, axis=0, mode="nearest")
    executor.tables[:, :-1] += rate * shares * change
    # A vehicle can always wait, so no value is below a later one.
    executor.tables[:, ::-1] = np.maximum.accumulate(executor.tables[:, ::-1], axis=1)


def _fleet_sizes(env: FairRideEnv, days: list[Day]) -> list[int]:
    sizes = []
    for day in days:
        day.start(env)
        sizes.append(len(env.utilities))
    return sizes


def untrained_executor(network: RoadNetwork, config: Config, sizes: list[int]) -> ValueExecutor:
    """With a table for each of some fleet sizes that span these."""
    count = min(1 + int(math.log(max(sizes) / min(sizes), _FLEET_STEP)), _MOST_FLEETS)
    areas = Areas.of(network, min(math.ceil(network.n_nodes / _NODES_OF_AN_AREA), _MOST_AREAS))
    time_left = config.period * np.arange(config.n_periods, -1, -1.0)
    guess = _FIRST_GUESS * config.second_worth * time_left
    tables = np.tile(guess[:, None], (count, 1, len(areas)))
    fleets = np.linspace(min(sizes), max(sizes), count)
    return ValueExecutor(network.key, config.period, fleets, tables)


def _traced_errors(executor: ValueExecutor) -> Floats:
    """Each error with those that follow it, as in TD(λ): a whole episode is learned from at once.

    Summing along the area's own future instead would overshoot where no vehicle ever waits.
    """
    traced = executor.errors.copy()
    for period, successors in reversed(list(enumerate(executor.successors))):
        traced[period] += _TRACE * traced.take(successors)
    return traced[:-1]
