"""From a controller's network to the env's action."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fairride_agents.policies.rules import lambda_for_gap
from fairride_gym._util.arrays import Observation
from fairride_gym.action import stretched_lambda
from fairride_gym.observation import OBSERVATION_NAMES

_TIME_LEFT = OBSERVATION_NAMES.index("time_left")
_N_OUTPUTS = {"lambda": 1, "stretched": 1, "distances": 2, "map": None}


@dataclass(frozen=True)
class Steering:
    """Turns the network's output, which is about N(0, 1), into an action.

    `quantity` says what `centre + scale · output` is:

    - "lambda": λ.
    - "stretched": from −1 to 1, with most of that range near λ = 1.
    - "map": the action of an env with `n_areas`.
    - "distances": `LeadRule`'s gap and lead, here as `centre · exp(scale · output)`.
    """

    quantity: str
    centre: Sequence[float]
    scale: Sequence[float]
    catch_up: float = 0.0  # `LeadRule`'s

    def __post_init__(self) -> None:
        if self.quantity not in _N_OUTPUTS:
            raise ValueError(f"the steering's quantity {self.quantity!r} is unknown")
        size = _N_OUTPUTS[self.quantity] or len(self.scale)
        if not len(self.centre) == len(self.scale) == size:
            raise ValueError("the steering has the wrong number of centres or scales")
        if not all(map(math.isfinite, (*self.centre, *self.scale, self.catch_up))):
            raise ValueError("a number in the steering is not finite")

    def __call__(self, observation: Observation, output: Sequence[float]) -> Any:
        if self.quantity == "distances":
            gap = self.centre[0] * math.exp(self.scale[0] * output[0])
            lead = self.centre[1] * math.exp(self.scale[1] * output[1])
            lead += self.catch_up * float(observation[_TIME_LEFT])
            return lambda_for_gap(observation, gap, lead)
        if self.quantity == "map":
            entries = np.add(self.centre, np.multiply(self.scale, output))
            return entries.clip(-1, 1).astype(np.float32)
        value = self.centre[0] + self.scale[0] * output[0]
        if self.quantity == "stretched":
            return stretched_lambda(value)
        return min(max(value, 0.0), 1.0)
