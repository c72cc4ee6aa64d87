"""The Gymnasium environments: a thin layer over the dispatcher."""

import math
import os
import reprlib
import sys
import weakref
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike, NDArray

from fairride_gym import pair_scoring
from fairride_gym._util.arrays import Floats
from fairride_gym.action import action_space, read_lambda, read_map
from fairride_gym.config import Config, RewardFunction
from fairride_gym.data import Areas
from fairride_gym.errors import InputError, suggest
from fairride_gym.flat_info import FlatInfo as FlatInfo  # stored specs name it in this module
from fairride_gym.observation import OBSERVATION_NAMES, observation_space, observe
from fairride_gym.registration import step_limit_of_make
from fairride_gym.reward import objectives
from fairride_gym.simulation import Dispatcher, Scenario, View
from fairride_gym.simulation.dispatcher import Outcome
from fairride_gym.simulation.option_columns import OPTION_NAMES
from fairride_gym.simulation.weighing import areas_of
from fairride_gym.sub_envs import apart_from, siblings_being_made

if TYPE_CHECKING:
    from fairride_gym.rendering import Viewer

Step = tuple[Any, Any, bool, bool, dict[str, Any]]


class Played(NamedTuple):
    outcome: Outcome
    own_reward: float | None  # from the user's function, if there is one


class FairRideEnv(gym.Env[Any, ArrayLike]):
    """Choose λ for each batch of ride-hailing requests. The keywords are those of `Config`."""

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 15}  # noqa: RUF012
    observation_names = OBSERVATION_NAMES
    option_names = OPTION_NAMES

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        if "frameskip" in settings:  # TorchRL offers it, and withdraws it on these very words
            raise TypeError("unexpected keyword argument 'frameskip'. Use periods_per_step.")
        modes = self.metadata["render_modes"]
        if render_mode not in (None, *modes):
            raise InputError(f"No render_mode {render_mode!r}. {suggest(str(render_mode), modes)}")
        self.render_mode = render_mode
        if render_mode != "human" and not _has_display():  # checkers try every mode that is listed
            self.metadata = self.metadata | {"render_modes": [m for m in modes if m != "human"]}

        self._siblings = siblings_being_made()  # the sub-envs of its vector env, if it is in one
        self.scenario = Scenario(self._apart_from_siblings(Config.from_settings(settings)))
        self._siblings.add(self)
        self._being_played = self.scenario  # it differs only from a new `config` to the next reset

        self.action_space = action_space(self.config)
        self.observation_names, self.observation_space = observation_space(self.config)
        if size := self.config.max_options:
            pair_scoring.tell_of_the_size(size)
            self.action_space = pair_scoring.action_space(size)
            self.observation_space = pair_scoring.observation_space(size, self.observation_space)

        self._dispatcher: Dispatcher | None = None
        self._objectives = (0.0, 0.0)
        self._viewer: Viewer | None = None
        self._step_limit = step_limit_of_make()

    @property
    def config(self) -> Config:
        """The settings. Assign others, and they apply from the next reset."""
        return self.scenario.config

    @config.setter
    def config(self, config: Config) -> None:
        if not isinstance(config, Config):
            raise InputError(
                f"env.config must be a Config, not {config!r}. To change a setting, assign "
                "dataclasses.replace(env.config, name=value)."
            )
        if self._spaces_for(config) != self._spaces_for(self.config):
            raise InputError(
                "These settings change the observation, the action or the kind of reward, which "
                "an env cannot do once it is made. Make a new env with them."
            )
        self.scenario = self.scenario.with_config(self._apart_from_siblings(config))

    def _apart_from_siblings(self, config: Config) -> Config:
        return apart_from(config, (env.config for env in self._siblings if env is not self))

    def _spaces_for(self, config: Config) -> tuple[Any, ...]:
        return observation_space(config)[0], config.n_areas, config.max_options

    @property
    def dispatcher(self) -> Dispatcher:
        """The episode being played."""
        if self._dispatcher is None:
            raise gym.error.ResetNeeded("No episode has started. Call env.reset() first.")
        return self._dispatcher

    @property
    def utilities(self) -> Floats:
        """A copy of what each driver has earned so far or, with shifts, earns an hour."""
        return self.dispatcher.utilities

    @property
    def areas(self) -> Areas:
        """The city's areas: `n_areas` of them, or else 16."""
        scenario = self.scenario
        return areas_of(
            self.dispatcher.network if scenario.cities else scenario.network, self.config
        )

    def view(self) -> View:
        """A read-only picture of this moment: the clock, the vehicles and the batch."""
        return self.dispatcher.view()

    def summary(self, detailed: bool = False) -> dict[str, float]:
        """The episode's results so far. `detailed` adds those of a working day, on any id."""
        return self.dispatcher.summary(detailed)

    def request_log(self) -> dict[str, NDArray[Any]]:
        """A row for each request so far, with what became of it."""
        return self.dispatcher.request_log()

    def trip_log(self) -> dict[str, NDArray[Any]]:
        """A row for each served request."""
        return self.dispatcher.trip_log()

    def shift_log(self) -> dict[str, NDArray[Any]]:
        """A row for each vehicle: its login, logout and income."""
        return self.dispatcher.shift_log()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode. `options` may pick its recorded "date" or its generated "city"."""
        super().reset(seed=seed)
        options = dict(options or {})
        options.pop("minari_autoseed", None)  # Minari's own, which it passes on
        if unknown := options.keys() - {"date", "city"}:
            name = unknown.pop()
            raise InputError(f"reset has no option {name!r}. Its only options are date and city.")

        dispatcher = self.scenario.start_day(self.np_random, **options)
        self._dispatcher = dispatcher
        if self._being_played is not self.scenario:
            self._being_played = self.scenario
            self._close_the_viewer()
        self._objectives = (0.0, 0.0)
        if self.render_mode == "human":
            self.render()

        info: dict[str, Any] = {"date": dispatcher.date} if dispatcher.date else {}
        if isinstance(dispatcher.config.city, int):
            info["city"] = dispatcher.config.city
        observation, _, _ = observe(dispatcher)
        observation = _with_options(dispatcher, observation, info)
        return observation, info

    def step(self, action: ArrayLike) -> Step:
        return self._report(self._act(action))

    def _act(self, action: ArrayLike) -> Played:
        """The first half of a step, which threads can share: read the action, and dispatch."""
        dispatcher = self.dispatcher
        config = dispatcher.config
        if dispatcher.options:
            dispatcher.options.set_values(dispatcher.state, action)
            lam = config.lam
        elif config.n_areas:
            lam, patience, values = read_map(action, config.n_areas)
            dispatcher.steer(patience, values)
        else:
            lam = read_lambda(action)
        if callable(config.reward):
            return _with_own_reward(dispatcher, lam, config.reward)
        return Played(dispatcher.step(lam, config.periods_per_step), None)

    def _report(self, played: Played) -> Step:
        """The second half: the observation, the reward, the end and the info."""
        outcome, own_reward = played
        dispatcher = self.dispatcher
        config = dispatcher.config
        observation, mean, least = observe(dispatcher)

        old_mean, old_least = self._objectives
        new_mean, new_least = objectives(dispatcher, mean, least)
        self._objectives = (new_mean, new_least)
        efficiency = new_mean - old_mean
        fairness = new_least - old_least
        reward = self._reward(efficiency, fairness) if own_reward is None else own_reward

        terminated = dispatcher.done
        is_at_the_limit = dispatcher.periods_done == self._step_limit * config.periods_per_step
        info: dict[str, Any] = {
            "lambda": outcome.lam,
            "threshold": outcome.threshold,
            "batch_fairness": outcome.fairness,
            "batch_optimal_fairness": outcome.optimal_fairness,
            "requests": outcome.requests,
            "served": outcome.served,
            "reward_efficiency": (1 - config.fairness_weight) * efficiency,
            "reward_fairness": config.fairness_weight * fairness,
        }
        if terminated or is_at_the_limit:
            info["summary"] = dispatcher.summary()
        if self.render_mode == "human":
            self.render()
        observation = _with_options(dispatcher, observation, info)
        return observation, reward, terminated, False, info

    def _reward(self, efficiency: float, fairness: float) -> Any:
        weight = self.dispatcher.config.fairness_weight
        return (1 - weight) * efficiency + weight * fairness

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("Nothing to render: pass render_mode to gym.make.")
            return None
        if self._viewer is None:
            from fairride_gym.rendering import Viewer  # Matplotlib takes long to import

            self._viewer = Viewer(self._being_played, self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.dispatcher)

    def close(self) -> None:
        self._close_the_viewer()

    def _close_the_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_viewer": None, "_siblings": None}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes, _siblings=weakref.WeakSet())


class MultiObjectiveEnv(FairRideEnv):
    """The reward is a vector: the step's gain in the mean and in the least earnings, unweighted."""

    reward_dim = 2

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        super().__init__(render_mode, **settings)
        if self.config.reward is not None:
            raise InputError(
                "FairRide-MO-v0 has a vector reward. For a reward function, use FairRide-v0."
            )
        low = -np.inf if _earnings_may_fall(self.config) else 0.0
        self.reward_space = gym.spaces.Box(low, np.inf, (self.reward_dim,), np.float32)

    def _spaces_for(self, config: Config) -> tuple[Any, ...]:
        return *super()._spaces_for(config), config.reward, _earnings_may_fall(config)

    def _reward(self, efficiency: float, fairness: float) -> NDArray[np.float32]:
        return np.array([efficiency, fairness], np.float32)


def _with_options(dispatcher: Dispatcher, observation: Any, info: dict[str, Any]) -> Any:
    """The whole observation. With `max_options`, `info` also gains what the drivers did."""
    if dispatcher.options is None:
        return observation
    info |= pair_scoring.info(dispatcher, dispatcher.options)
    return pair_scoring.observe(dispatcher, dispatcher.options, observation)


def _earnings_may_fall(config: Config) -> bool:
    return config.shifts is not None or config.driving_cost > 0 or config.charge_rebalancing


def _has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def _with_own_reward(dispatcher: Dispatcher, lam: float, reward: RewardFunction) -> Played:
    """A step, with the user's reward asked for after each of its periods."""
    total = 0.0
    requests = 0
    served = 0
    left = max(dispatcher.config.n_periods - dispatcher.periods_done, 1)  # `step` refuses one more
    for _ in range(min(dispatcher.config.periods_per_step, left)):
        before = dispatcher.utilities
        outcome = dispatcher.step(lam)
        total += _checked_reward(reward(before, dispatcher.utilities))
        requests += outcome.requests
        served += outcome.served
    return Played(outcome._replace(requests=requests, served=served), total)


def _checked_reward(reward: float) -> float:
    if np.ndim(reward) != 0 or not math.isfinite(reward):
        given = reprlib.repr(reward)
        raise InputError(f"Your reward function returned {given}. Return one finite number.")
    return float(reward)
