"""An environment id with its settings: all that a worker needs to make the same env."""

from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym.errors import suggest
from fairride_gym.registration import PRESETS
from fairride_gym.simulation import Scenario

DEFAULT_ENV = "FairRide-v0"


@dataclass(frozen=True)
class Task:
    env_id: str = DEFAULT_ENV
    settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.env_id, str):
            raise InputError("Give the environment as an id, and its settings as keywords.")
        env_id = self.env_id.removeprefix("fairride_gym:")
        if env_id not in PRESETS:
            raise InputError(f"There is no environment {env_id!r}. {suggest(env_id, PRESETS)}")
        object.__setattr__(self, "env_id", env_id)
        # Fails early on a bad setting, and fixes the paths before any worker reads them.
        config = self.config
        paths = {n: getattr(config, n) for n in ("network", "trips", "zones") if n in self.settings}
        object.__setattr__(self, "settings", {**self.settings, **paths})

    @property
    def config(self) -> Config:
        return Config.from_settings({**PRESETS[self.env_id], **self.settings})

    def with_settings(self, **settings: Any) -> "Task":
        return Task(self.env_id, {**self.settings, **settings})

    def without(self, *names: str) -> "Task":
        return Task(self.env_id, {k: v for k, v in self.settings.items() if k not in names})

    def make(self) -> FairRideEnv:
        """The env, without Gymnasium's wrappers."""
        env = gym.make(self.env_id, **self.settings).unwrapped
        assert isinstance(env, FairRideEnv)
        return env

    def try_out(self) -> Scenario:
        """Play one step, so that errors and first-time work come once, and before any worker."""
        env = self.make()
        env.reset(seed=0)
        env.step(0.5)
        return env.scenario

    def recorded_settings(self) -> dict[str, Any]:
        """The settings as JSON values. An object in memory is recorded only by its type."""
        return {name: _plain(value) for name, value in self.settings.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float | dict):
        return value
    if callable(value) and hasattr(value, "__qualname__"):
        return f"{value.__module__}:{value.__qualname__}"
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if getattr(value, "ndim", None) in (0, 1):
        return _plain(value.tolist())
    return f"<{type(value).__name__} given in Python>"
