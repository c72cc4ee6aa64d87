"""The result of `learn_values`: a fixed λ with its table, and where that table holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from fairride_agents.dispatchers.values import ValueExecutor
from fairride_agents.legacy import records
from fairride_agents.policies import controller_files
from fairride_agents.policies.adapters import Variant
from fairride_agents.task import plain, spelled
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.config import Config, Role
from fairride_gym.errors import warn
from fairride_gym.simulation import Scenario
from fairride_gym.simulation.conditions import ANY_SUPPLY

KIND = "learned values"  # in controller.json
# What a free vehicle goes on to earn depends on these, as well as on the roads and the trips.
_CONDITIONS = (*Config.names(Role.MARKET), "pool_dates")


class LearnedValues(Variant):
    """A dispatcher for one city. Get one from `learn_values` or `load_controller`.

    Attributes:
        lam: the λ at which it matches.
        executor: it holds the table of values.
        training: how it was made: the env, settings, city, dates and seed.
    """

    def __init__(self, lam: float, executor: ValueExecutor, training: dict[str, Any]) -> None:
        super().__init__(lam, **dispatch_by(executor))
        self.lam = lam
        self.executor = executor
        self.training = training

    def at(self, lam: float) -> Self:
        """The same values, with another λ."""
        return type(self)(lam, self.executor, self.training)

    def __str__(self) -> str:
        return KIND

    def __repr__(self) -> str:
        return f"<Values learned in {self.training['city']}>"

    def check(self, env: FairRideEnv) -> None:
        """Refuse another city or length of episode, and warn of other trips or conditions."""
        config = env.config
        check_setting(config)
        self.executor.check(env.scenario.network, config.n_periods, config.period)

        if self._has_other_trips(env.scenario):
            warn(
                "The values were learned on other trips than these, and may be wrong here. "
                "Learn them again on these trips."
            )
        learned_with = records.conditions(self.training, _CONDITIONS)
        other = {
            name: learned_with[name]
            for name, value in conditions_of(config).items()
            if not _is_covered(name, value, learned_with[name])
        }
        if other:
            warn(
                f"The values were learned with {spelled(other)}, and may be wrong under the "
                "settings here. Learn them again with these."
            )

    def _has_other_trips(self, scenario: Scenario) -> bool:
        if "trips" not in self.training:
            return records.names_other_trips(self.training, scenario.config)
        return bool(self.training["trips"] != scenario.trips_key)

    def save(self, folder: str | Path) -> None:
        """Write the values into `folder`, in place of any controller that is there."""
        description = {
            "kind": KIND,
            "lambda": self.lam,
            "network": self.executor.network_key,
            "period": self.executor.period,
            "training": self.training,
        }
        arrays = {"fleets": self.executor.fleets, "tables": self.executor.tables}
        controller_files.write(Path(folder), description, arrays)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any], arrays: Mapping[str, Floats]) -> Self:
        fleets = arrays["fleets"]
        tables = arrays["tables"]
        if tables.ndim != 3 or fleets.shape != tables.shape[:1]:
            raise ValueError("its tables do not fit its fleet sizes")
        if not isinstance(stored["training"].get("conditions"), dict):
            raise ValueError("its conditions of training are missing")
        tables.flags.writeable = False  # so that an episode's copy of the executor shares them
        executor = ValueExecutor(stored["network"], float(stored["period"]), fleets, tables)
        return cls(float(stored["lambda"]), executor, stored["training"])


def dispatch_by(executor: ValueExecutor) -> dict[str, Any]:
    """The settings under which the table takes lookahead's place."""
    return {"executor": executor, "lookahead": False, "fairness_in": "pay"}


def conditions_of(config: Config) -> dict[str, Any]:
    conditions = {name: getattr(config, name) for name in _CONDITIONS}
    if config.supply == "any":
        conditions["supply"] = None if config.n_vehicles else ANY_SUPPLY
    return {name: plain(value) for name, value in conditions.items()}


def check_setting(config: Config) -> None:
    if config.draws_cities:
        raise InputError("Learned values hold for one city. Set city to a number, or a network.")
    if config.pooling or config.shifts is not None or config.n_areas:
        raise InputError(
            "Learned values are of a free vehicle that works to the episode's end, under an action "
            "of λ alone. Leave out pooling, shifts and n_areas, or use lookahead."
        )


def _is_covered(name: str, value: Any, trained: Any) -> bool:
    """Values that were learned for a range of fleets hold within it."""
    if name in ("n_vehicles", "supply") and isinstance(trained, list) and value is not None:
        return bool(trained[0] <= np.min(value) and np.max(value) <= trained[1])
    return bool(value == trained)
