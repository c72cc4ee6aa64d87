"""A trained network for `FairRide-Dispatch-v0` that runs on NumPy, as the shipped ones do."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from fairride_agents.policies import controller_files
from fairride_agents.policies.controller_files import Layer, arrays_of, layers_in
from fairride_agents.policies.rules import columns_of
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.arrays import Floats

KIND = "pair scorer"  # in controller.json


@dataclasses.dataclass(frozen=True, eq=False)
class PairScorer:
    """ReLU layers that value each option alike. Get one from `load_controller`.

    Attributes:
        option_names: the columns that it reads.
        training: how it was made: the env, settings and seed.
    """

    option_names: tuple[str, ...]
    layers: Sequence[Layer] = dataclasses.field(repr=False)
    training: dict[str, Any] = dataclasses.field(repr=False)
    is_shipped: bool = False

    def __call__(self, observation: Mapping[str, Any]) -> Floats:
        if not isinstance(observation, Mapping):
            raise InputError("A pair scorer values options. Play it in FairRide-Dispatch-v0.")
        is_real = observation["mask"]
        columns = columns_of(self.option_names, FairRideEnv.option_names, "The pair scorer")
        action = np.zeros(len(is_real))
        action[is_real] = self.values(observation["options"][is_real][:, columns])
        return action

    def values(self, rows: Floats) -> Floats:
        """(rows,) in hours of pay. Doubles keep a processor's last bit from deciding a tie."""
        hidden = rows.astype(np.float64)
        for weights, biases in self.layers[:-1]:
            hidden = hidden @ weights.T
            hidden += biases
            np.maximum(hidden, 0.0, out=hidden)
        (weights,), (bias,) = self.layers[-1]
        values: Floats = hidden @ weights + bias
        return values

    def __str__(self) -> str:
        return KIND

    def save(self, folder: str | Path) -> None:
        """Write the network into `folder`, in place of any controller that is there."""
        description = {"kind": KIND, "option_names": self.option_names, "training": self.training}
        controller_files.write(Path(folder), description, arrays_of(self.layers, "layer"))

    @classmethod
    def from_stored(
        cls, stored: Mapping[str, Any], arrays: Mapping[str, Floats], is_shipped: bool
    ) -> Self:
        names = tuple(stored["option_names"])
        scorer = cls(names, layers_in(arrays, "layer"), stored["training"], is_shipped)
        scorer.values(np.zeros((1, len(names))))  # fails if the layers do not fit one another
        return scorer
