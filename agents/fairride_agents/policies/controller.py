"""A trained controller: a small network that runs on NumPy."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from fairride_agents.policies import controller_files
from fairride_agents.policies.controller_files import Layer, arrays_of, layers_in
from fairride_agents.policies.rules import columns_of
from fairride_agents.policies.steering import Steering
from fairride_agents.task import DEFAULT_ENV
from fairride_gym import FairRideEnv, InputError
from fairride_gym._util.arrays import Floats, Observation
from fairride_gym.observation import OBSERVATION_NAMES

SHIPPED = Path(__file__).parent / "shipped"
PRETRAINED = SHIPPED / DEFAULT_ENV


@dataclasses.dataclass(frozen=True, eq=False)
class Controller:
    """A policy with tanh layers. Get one from `load_controller` or `train_ppo`.

    Attributes:
        start: the same controller before any PPO update.
        training: how it was made: the env, settings, dates, seed and learning curve.
        area_centres: those of the areas that it sets values for, if it does.
    """

    inputs: Layer  # picks and scales what the network sees
    layers: Sequence[Layer]
    steering: Steering
    start: "Controller | None" = None
    training: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False)
    observation_names: tuple[str, ...] = OBSERVATION_NAMES
    area_centres: list[list[float]] | None = None
    is_shipped: bool = False
    # The settings of training as objects, while the process that trained it lasts.
    in_memory: dict[str, Any] = dataclasses.field(default_factory=dict, repr=False)
    # Where its inputs are in the observation, if that is not the one of its training.
    columns: tuple[list[int], int] | None = None  # and the observation's size

    def __call__(self, observation: Observation) -> Any:
        observation = np.asarray(observation)
        columns, size = self.columns or (slice(None), len(self.observation_names))
        if observation.shape != (size,):
            raise InputError(
                f"The controller takes one observation of {size} numbers, not shape "
                f"{observation.shape}. Give it the env's own, one at a time and unwrapped, and "
                "load it with load_controller(source, env=env)."
            )
        seen = observation[columns]
        return self.steering(seen, self.output(self.features(seen)).tolist())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"in_memory": {}}

    def features(self, observation: Observation) -> Floats:
        """What the network sees."""
        weights, biases = self.inputs
        features: Floats = weights.dot(observation) + biases
        return features

    def z_scores(self, observations: Sequence[Observation]) -> dict[str, float]:
        """Each input's mean, in standard deviations from its mean at the start of training."""
        seen = np.mean(observations, axis=0)
        if self.columns:
            seen = seen[self.columns[0]]
        weights, _ = self.inputs
        names = [self.observation_names[place] for place in weights.argmax(axis=1)]
        return dict(zip(names, self.features(seen).tolist(), strict=True))

    def output(self, features: Floats) -> Floats:
        """What the network answers, before the steering."""
        for weights, biases in self.layers[:-1]:
            features = np.tanh(weights.dot(features) + biases)
        weights, biases = self.layers[-1]
        output: Floats = weights.dot(features) + biases
        return output

    def __repr__(self) -> str:
        return f"<Controller trained on {self.training.get('env', 'nothing')}>"

    def fitted_to(self, env: FairRideEnv, name: str = "The controller") -> Self:
        """Made ready for `env`. It finds its inputs by name, and refuses other areas."""
        if env.config.max_options:
            raise InputError(f"{name} chooses λ, and this env takes values. Set max_options=None.")
        centres = env.areas.centres.tolist() if env.config.n_areas else None
        if centres != self.area_centres:
            ours = _areas(self.area_centres)
            theirs = _areas(centres)
            raise InputError(
                f"{name} was made for {ours}, and this env has "
                f"{'other ones' if theirs == ours else theirs}. Play it on the network and with "
                "the n_areas of its training, or train another."
            )
        names = env.observation_names
        columns = (columns_of(self.observation_names, names, name), len(names))
        start = self.start and dataclasses.replace(self.start, columns=columns)
        return dataclasses.replace(self, start=start, columns=columns)

    def save(self, folder: str | Path) -> None:
        """Write the controller into `folder`, in place of any that is there."""
        arrays = {
            **arrays_of([self.inputs], "inputs"),
            **arrays_of(self.layers, "layer"),
            **arrays_of(self.start.layers if self.start else [], "start"),
        }
        description = {
            "observation_names": self.observation_names,
            "area_centres": self.area_centres,
            "steering": vars(self.steering),
            "training": self.training,
        }
        controller_files.write(Path(folder), description, arrays)

    @classmethod
    def from_stored(
        cls, stored: Mapping[str, Any], arrays: Mapping[str, Floats], is_shipped: bool
    ) -> Self:
        """From what `save` wrote."""
        (inputs,) = layers_in(arrays, "inputs")
        untrained = cls(
            inputs=inputs,
            layers=layers_in(arrays, "start"),
            steering=Steering(**stored["steering"]),
            observation_names=tuple(stored["observation_names"]),
            area_centres=stored.get("area_centres"),
        )
        controller = dataclasses.replace(
            untrained,
            layers=layers_in(arrays, "layer"),
            start=untrained if untrained.layers else None,
            training=stored["training"],
            is_shipped=is_shipped,
        )
        _check_shapes(controller)
        return controller


def _check_shapes(controller: Controller) -> None:
    steering = controller.steering
    n_outputs = len(steering.centre)
    features = controller.features(np.zeros(len(controller.observation_names), np.float32))
    for network in (controller, controller.start):
        if network and network.output(features).shape != (n_outputs,):
            raise ValueError("the network does not fit the steering")
    n_areas = n_outputs - 2 if steering.quantity == "map" else 0  # after λ and patience
    if n_areas != len(controller.area_centres or ()):
        raise ValueError("the steering does not fit the areas")


def _areas(centres: list[list[float]] | None) -> str:
    return f"{len(centres)} areas" if centres else "λ alone"
