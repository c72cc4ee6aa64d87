"""An environment id with its settings: all that a worker needs to make the same env."""

import copy
import dataclasses
import functools
import hashlib
import importlib
import pkgutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from fairride_agents.copies import Copier
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym.config.checks import as_builtin
from fairride_gym.errors import suggest, warn
from fairride_gym.registration import PRESETS
from fairride_gym.simulation import Scenario

DEFAULT_ENV = "FairRide-v0"
_MOST_ITEMS = 31  # of a list that is spelled out: a month of dates
# Wrappers that change neither what a policy sees nor what its actions do.
PASSIVE_WRAPPERS = {
    *("Autoreset", "Monitor", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics"),
    *("HumanRendering", "RecordVideo", "RenderCollection", "TimeLimit", "FlatInfo"),
    *("ClipReward", "NormalizeReward", "TransformReward", "DictInfoToList"),
}


@dataclasses.dataclass(frozen=True)
class Task:
    can_play: ClassVar[bool] = True  # that of a loaded result cannot

    env_id: str = DEFAULT_ENV
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    # Of an id that the user registered, since a worker's registry does not have it.
    spec: EnvSpec | None = dataclasses.field(default=None, compare=False, repr=False)
    # The settings that the caller chose, and "env" if they did. None stands for all.
    chosen: frozenset[str] | None = dataclasses.field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.env_id, str):
            raise InputError("Give the environment as an id, and its settings as keywords.")
        object.__setattr__(self, "env_id", self.env_id.removeprefix("fairride_gym:"))
        object.__setattr__(self, "settings", {n: as_builtin(v) for n, v in self.settings.items()})
        if self.env_id not in PRESETS and self.spec is None:
            object.__setattr__(self, "spec", _registered(self.env_id))
        # Fails early on a bad setting, and fixes the paths before any worker reads them.
        config = self.config
        paths = {n: getattr(config, n) for n in Config.PATHS if n in self.settings}
        object.__setattr__(self, "settings", {**self.settings, **paths})

    @functools.cached_property
    def config(self) -> Config:
        if self.spec is not None:  # its entry point may set anything
            return self._made_with(self.settings).config
        return Config.from_settings({**PRESETS[self.env_id], **self.settings})

    @property
    def played_config(self) -> Config:
        """With what only the data decide, such as a busy hour to start at."""
        return self.env.config if self.can_play else self.config

    @functools.cached_property
    def env(self) -> FairRideEnv:
        """An env that lasts, for FairRide's own use. A user's policy gets a `fresh_env`."""
        return self.fresh_env(tuple(self.config.functions.values()))

    @functools.cached_property
    def _template(self) -> FairRideEnv:
        """What every env of the task is a copy of. Nothing else may get hold of it."""
        env = self.make()
        self._install(env, Copier(tuple(self.config.functions.values()))(0))
        # A first episode brings warnings, which are thus the same in every process.
        env.scenario.start_day(0, _first_date(env.scenario))
        return env

    def fresh_env(self, functions: Sequence[Any]) -> FairRideEnv:
        """An env that nothing has touched, with these copies of `config.functions`."""
        template = self._template
        shared = [template.spec, *template.config.functions.values()]
        try:
            env = copy.deepcopy(template, {id(each): each for each in shared})
        except (TypeError, RuntimeError, copy.Error):  # a subclass holds a lock, a file or the like
            env = self.make()
        return self._install(env, functions)

    def __getstate__(self) -> dict[str, Any]:
        return {n: value for n, value in vars(self).items() if n not in ("env", "_template")}

    def with_settings(self, **settings: Any) -> "Task":
        return dataclasses.replace(self, settings=self.settings | settings) if settings else self

    def without(self, *names: str) -> "Task":
        """With these settings unset, whether the caller or the id set them."""
        kept = {name: value for name, value in self.settings.items() if name not in names}
        task = dataclasses.replace(self, settings=kept)
        still_set = [name for name in names if getattr(task.config, name) is not None]
        return task.with_settings(**dict.fromkeys(still_set)) if still_set else task

    def make(self) -> FairRideEnv:
        """The env, without Gymnasium's wrappers."""
        # The functions themselves, since a worker may not find them by name.
        named = {name.partition(".")[0] for name in self.config.functions} & self.settings.keys()
        return self._made_with(self.settings | {name: getattr(self.config, name) for name in named})

    def env_with(self, functions: Sequence[Any]) -> FairRideEnv:
        """`env`, with these copies of `config.functions` from its next episode on."""
        return self._install(self.env, functions)

    def _install(self, env: FairRideEnv, functions: Sequence[Any]) -> FairRideEnv:
        if functions:
            copies = dict(zip(self.config.functions, functions, strict=True))
            env.config = env.config.with_functions(copies)
        return env

    def _made_with(self, settings: Mapping[str, Any]) -> FairRideEnv:
        made = gym.make(self.spec or self.env_id, **settings)
        env = made.unwrapped
        if not isinstance(env, FairRideEnv):
            raise InputError(
                f"{self.env_id} is no FairRide environment. Register one with "
                "entry_point='fairride_gym:FairRideEnv' and your settings as kwargs."
            )
        for wrapper in wrappers_of(made):
            cuts_short = vars(wrapper).get("_max_episode_steps", float("inf")) < env.config.n_steps
            if cuts_short or type(wrapper).__name__ not in PASSIVE_WRAPPERS:
                raise InputError(
                    f"{self.env_id} is made inside {type(wrapper).__name__}, in which the "
                    "baselines cannot play. Register it without, and give evaluate your policy as "
                    "Wrapped(policy, wrap)."
                )
        return env

    def try_out(self) -> Scenario:
        """Play one period, so that errors and first-time work come once, and before any worker."""
        env = self.fresh_env(Copier(tuple(self.config.functions.values()))(0))
        env.reset(seed=0, options={"date": _first_date(env.scenario)})
        env.dispatcher.step(0.5)
        return env.scenario

    def data_hash(self) -> str:
        """Of the roads and one episode of each date, since a path may come to hold other data."""
        with warnings.catch_warnings(action="ignore"):  # playing gives them, and only once
            scenario = self.env.scenario.with_config(self.env.config)
            dates = scenario.playable(scenario.dates if self.config.split else scenario.all_dates)
            digest = hashlib.sha256(repr(dates).encode())
            for date in dates or [None]:
                day = scenario.start_day(0, date)
                parts = *day.requests, day.state.periods.traffic, day.state.roster.end
                digest.update(day.network.key.encode() + b"".join(p.tobytes() for p in parts))
        return digest.hexdigest()[:12]

    def warn_of_other_data(self, recorded: str | None, since: str) -> None:
        # On a copy, or `env` would be made here with its warnings silenced, and never give them.
        if recorded and recorded != dataclasses.replace(self).data_hash():
            warn(
                f"The episodes have changed since {since}, so the results will differ. Restore "
                "its roads, trips, traffic and shifts, and its version of NumPy."
            )

    def recorded_settings(self) -> dict[str, Any]:
        """The settings as JSON values. An object in memory is recorded only by its type."""
        return {name: plain(value) for name, value in self.settings.items()}


def _first_date(scenario: Scenario) -> str | None:
    return next(iter(scenario.playable(scenario.dates)), None)


def preset_of(env_id: str) -> dict[str, Any]:
    """An id's own settings, as far as its registration tells."""
    spec = gym.registry.get(env_id.rpartition(":")[2])
    return dict(spec.kwargs) if spec else {}


def wrappers_of(env: Any) -> Iterator[Any]:
    """From the outermost in."""
    while isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
        yield env
        env = env.env


def _registered(env_id: str) -> EnvSpec:
    module, _, name = env_id.rpartition(":")
    if module:
        try:
            importlib.import_module(module)
        except (ImportError, ValueError, TypeError) as error:
            raise InputError(
                f"The module of {env_id!r} cannot be imported ({error}). Put it on PYTHONPATH."
            ) from error
    if name not in gym.registry:
        raise InputError(
            f"There is no environment {name!r}. {suggest(name, PRESETS)} An id of your own must "
            "be registered first: name its module too, as in my_module:MyCity-v0."
        )
    spec = gym.registry[name]
    if isinstance(spec.entry_point, str) and spec.entry_point.startswith("gymnasium."):
        raise InputError(f"{name} is no FairRide environment. {suggest(name, PRESETS)}")
    return spec


def plain(value: Any) -> Any:
    """A setting's value as JSON."""
    value = as_builtin(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    if callable(value) and hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if getattr(value, "ndim", None) in (0, 1):
        return plain(value.tolist())
    return f"<{type(value).__name__} given in Python>"


def spelled(settings: Mapping[str, Any]) -> str:
    """Settings as one would type them."""
    return ", ".join(f"{name}={_brief(plain(value))}" for name, value in settings.items())


def _brief(value: Any) -> str:
    if isinstance(value, list) and len(value) > _MOST_ITEMS:
        return f"[{value[0]!r}, ..., {value[-1]!r}] ({len(value)} items)"
    return repr(value)


def is_restorable(recorded: Any) -> bool:
    """False if `plain` gave only a description, or the name of a function that is gone."""
    if isinstance(recorded, list | dict):
        return all(
            map(is_restorable, recorded.values() if isinstance(recorded, dict) else recorded)
        )
    if not isinstance(recorded, str):
        return True
    if any(mark in recorded for mark in (" given in Python>", "<lambda>", "<locals>")):
        return False
    try:
        return not recorded.startswith("__main__:") or bool(pkgutil.resolve_name(recorded))
    except AttributeError:
        return False


def check_restorable(settings: Mapping[str, Any], made: str) -> None:
    for name, value in settings.items():
        if not is_restorable(value):
            raise InputError(
                f"{made} with {name}={value}, which was not stored. Give {name} again."
            )
