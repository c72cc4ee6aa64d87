"""A trained controller: a small network that runs on NumPy."""

import dataclasses
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import gymnasium as gym
import numpy as np

from fairride_agents.policies import controller_files, trained_for
from fairride_agents.policies.controller_files import FILE_NAME
from fairride_agents.policies.steering import Steering
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym._util.arrays import Floats, Observation
from fairride_gym.observation import OBSERVATION_NAMES, upper_bounds

SHIPPED = Path(__file__).parent / "shipped"
PRETRAINED = SHIPPED / DEFAULT_ENV

Layer = tuple[Floats, Floats]  # (outputs, inputs) weights, and (outputs,) biases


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

    def __call__(self, observation: Observation) -> Any:
        observation = np.asarray(observation)
        if observation.shape != (len(self.observation_names),):
            raise InputError(
                f"The controller takes one observation of {len(self.observation_names)} numbers, "
                f"not shape {observation.shape}. Give it the env's own, one at a time and "
                "unwrapped, and load it with load_controller(source, env=env)."
            )
        return self.steering(observation, self.output(self.features(observation)).tolist())

    def features(self, observation: Observation) -> Floats:
        """What the network sees."""
        features: Floats = self.inputs[0].dot(observation) + self.inputs[1]
        return features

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
        """Made ready for `env`. Other areas are refused, and other rules are warned of."""
        centres = env.areas.centres.tolist() if env.config.n_areas else None
        if centres != self.area_centres:
            ours, theirs = _areas(self.area_centres), _areas(centres)
            raise InputError(
                f"{name} was made for {ours}, and this env has "
                f"{'other ones' if theirs == ours else theirs}. Play it on the network and with "
                "the n_areas of its training, or train another."
            )
        if self.training:
            trained_for.warn_of_other_rules(
                name, trained_for.recorded_rules(self.training), env.config
            )
        return self._seeing(env.observation_names, name)

    def _seeing(self, names: tuple[str, ...], name: str) -> Self:
        """It goes on to ignore the entries that it has not seen."""
        if lacking := [each for each in self.observation_names if each not in names]:
            raise InputError(
                f"{name} needs the observations {', '.join(lacking)}, which this env does not "
                "give. Play it with the settings of its training, or train another."
            )
        if names == self.observation_names:
            return self
        weights = np.zeros((len(self.inputs[0]), len(names)))
        weights[:, [names.index(each) for each in self.observation_names]] = self.inputs[0]
        start = self.start._seeing(names, name) if self.start else None
        inputs = (weights, self.inputs[1])
        return dataclasses.replace(self, inputs=inputs, start=start, observation_names=names)

    def save(self, folder: str | Path) -> None:
        """Write the controller into `folder`, in place of any that is there."""
        arrays = _named("inputs", [self.inputs]) | _named("layer", self.layers)
        arrays |= _named("start", self.start.layers if self.start else [])
        description = {
            "observation_names": self.observation_names,
            "area_centres": self.area_centres,
            "steering": vars(self.steering),
            "training": self.training,
        }
        controller_files.write(Path(folder), description, arrays)


def load_controller(source: str | Path, env: str | gym.Env[Any, Any] | None = None) -> Controller:
    """Load the best controller in a run's folder, or "pretrained". Nothing is unpickled.

    Args:
        env: where it is to play, as an id or an env. It chooses among the pretrained controllers,
            and the controller is checked against it.
    """
    if env is None:
        return _read(PRETRAINED if source == "pretrained" else Path(source))
    if isinstance(env, str) and source == "pretrained":  # an id alone does not name the city
        return _read(_shipped_for(Task(env).config))
    bare = Task(env).make() if isinstance(env, str) else getattr(env, "unwrapped", None)
    if not isinstance(bare, FairRideEnv):
        raise InputError(f"env must be a FairRide id, or one env made from it, not {env!r}.")
    folder = _shipped_for(bare.config) if source == "pretrained" else Path(source)
    return _read(folder).fitted_to(bare)


def _shipped_for(config: Config) -> Path:
    kinds = {"Spatial": config.n_areas, "Lookahead": config.lookahead, "Pool": config.pooling}
    return next((SHIPPED / f"FairRide-{kind}-v0" for kind in kinds if kinds[kind]), PRETRAINED)


def _read(folder: Path) -> Controller:
    if folder.name == FILE_NAME:
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(
            f"There is no controller at {folder}. Give a run's folder or 'pretrained'."
        )
    if seeds := sorted(folder.glob(f"seed-*/{FILE_NAME}")):
        raise InputError(f"{folder} holds a run for each seed. Choose one: {seeds[0].parent}")
    try:
        stored, arrays = controller_files.read(folder)
        names, centres = tuple(stored["observation_names"]), stored.get("area_centres")
        _check_observations(folder, names, len(centres or ()))
        trained_for.check_record(stored["training"])
        (inputs,), steering = _layers("inputs", arrays), Steering(**stored["steering"])
        untrained = Controller(inputs, _layers("start", arrays), steering, None, {}, names, centres)
        controller = dataclasses.replace(
            untrained,
            layers=_layers("layer", arrays),
            start=untrained if untrained.layers else None,
            training=stored["training"],
        )
        _check_shapes(controller)
    except InputError:
        raise
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The controller in {folder} is damaged ({error}). Restore it from a copy."
        ) from error
    return controller


def _check_shapes(controller: Controller) -> None:
    steering, centres = controller.steering, controller.area_centres
    features = controller.features(np.zeros(len(controller.observation_names), np.float32))
    shapes = {each.output(features).shape for each in (controller, controller.start) if each}
    if shapes != {(len(steering.centre),)}:
        raise ValueError("the network does not fit the steering")
    if (len(steering.centre) - 2 if steering.quantity == "map" else 0) != len(centres or ()):
        raise ValueError("the steering does not fit the areas")


def _check_observations(folder: Path, names: tuple[str, ...], n_areas: int) -> None:
    known = upper_bounds(Config(n_areas=n_areas or None, shifts=True))
    unknown = [name for name in names if name not in known]
    unused = [name for name in OBSERVATION_NAMES if name not in names]
    if unknown or names[: len(OBSERVATION_NAMES)] != OBSERVATION_NAMES:
        differences = [f"it needs {', '.join(unknown)}"] * bool(unknown)
        differences += [f"it has not seen {', '.join(unused)}"] * bool(unused)
        raise InputError(
            f"The controller in {folder} was trained on other observations than the env gives: "
            f"{'; '.join(differences) or 'their order differs'}. Train it again."
        )


def _areas(centres: list[list[float]] | None) -> str:
    return f"{len(centres)} areas" if centres else "λ alone"


def _named(prefix: str, layers: Sequence[Layer]) -> dict[str, Any]:
    return {
        f"{prefix}_{index}_{part}": array
        for index, layer in enumerate(layers)
        for part, array in zip(("weights", "biases"), layer, strict=True)
    }


def _layers(prefix: str, arrays: dict[str, Floats]) -> list[Layer]:
    count = sum(name.startswith(prefix) for name in arrays) // 2
    return [(arrays[f"{prefix}_{i}_weights"], arrays[f"{prefix}_{i}_biases"]) for i in range(count)]
