"""A trained λ-controller: a small network that runs on NumPy and is stored as JSON and `.npz`."""

import hashlib
import io
import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.outputs import read_json, write_json
from fairride_agents.policies import lambda_for_gap
from fairride_gym import InputError
from fairride_gym.arrays import Floats, Observation
from fairride_gym.observation import OBSERVATION_NAMES
from fairride_gym.storage import atomic_path

FORMAT_VERSION = 1
FILE_NAME = "controller.json"
PRETRAINED = Path(__file__).parent / "pretrained"
_TIME_LEFT = OBSERVATION_NAMES.index("time_left")

Layer = tuple[Floats, Floats]  # (outputs, inputs) weights, and (outputs,) biases


@dataclass(frozen=True)
class Steering:
    """Turns the network's output, which is about N(0, 1), into λ.

    λ itself is hard to steer under a threshold: it does nothing below F(Meff) / Fopt, and most of
    its cost lies above 0.9. So the network sets two well-scaled distances in seconds: the
    threshold stays a gap under the fleet's mean, and at most a lead above its worst driver.
    """

    quantity: str  # "distances" for (gap, lead), or "lambda" for (λ,)
    centre: Sequence[float]  # the values at output 0
    scale: Sequence[float]  # an output of 1 adds this to λ, or to a distance's logarithm
    catch_up: float = 0.0  # seconds added to the lead at the day's start, falling to 0

    def __call__(self, observation: Observation, output: Sequence[float]) -> float:
        if self.quantity == "lambda":
            return min(max(self.centre[0] + self.scale[0] * output[0], 0.0), 1.0)
        gap = self.centre[0] * math.exp(self.scale[0] * output[0])
        lead = self.centre[1] * math.exp(self.scale[1] * output[1])
        lead += self.catch_up * float(observation[_TIME_LEFT])
        return lambda_for_gap(observation, gap, lead)


@dataclass(frozen=True, eq=False)
class Controller:
    """A policy with tanh layers. Get one from `load_controller` or `train_ppo`.

    Attributes:
        start: the same controller before any PPO update.
        training: how it was made: the env, settings, dates, seed and learning curve.
    """

    inputs: Layer  # picks and scales what the network sees
    layers: Sequence[Layer]
    steering: Steering
    start: "Controller | None" = None
    training: dict[str, Any] = field(default_factory=dict, repr=False)

    def __call__(self, observation: Observation) -> float:
        observation = np.asarray(observation)
        if observation.shape != (len(OBSERVATION_NAMES),):
            raise InputError(
                f"The controller takes one observation of {len(OBSERVATION_NAMES)} numbers, not "
                f"shape {observation.shape}. Give it the env's own, one at a time and unwrapped."
            )
        signal = self.inputs[0].dot(observation) + self.inputs[1]
        for weights, biases in self.layers[:-1]:
            signal = np.tanh(weights.dot(signal) + biases)
        weights, biases = self.layers[-1]
        return self.steering(observation, (weights.dot(signal) + biases).tolist())

    def __repr__(self) -> str:
        return f"<Controller trained on {self.training.get('env', 'nothing')}>"

    def save(self, folder: str | Path) -> None:
        """Write the controller into `folder`, in place of any that is there."""
        folder = Path(folder)
        arrays = _named("inputs", [self.inputs]) | _named("layer", self.layers)
        arrays |= _named("start", self.start.layers if self.start else [])
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        # The weights are named by content, so the JSON's rename switches both files at once.
        weights = folder / f"weights-{_digest(buffer.getvalue())}.npz"
        with atomic_path(weights) as partial:
            partial.write_bytes(buffer.getvalue())
        description = {
            "format_version": FORMAT_VERSION,
            "weights": weights.name,
            "observation_names": OBSERVATION_NAMES,
            "steering": vars(self.steering),
            "training": self.training,
        }
        write_json(folder / FILE_NAME, description)
        for outdated in set(folder.glob(f"weights-{'[0-9a-f]' * 12}.npz")) - {weights}:
            outdated.unlink()


def load_controller(source: str | Path) -> Controller:
    """Load "pretrained", or the best controller in a run's folder. Nothing is unpickled."""
    folder = PRETRAINED if source == "pretrained" else Path(source)
    if folder.name == FILE_NAME:
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(
            f"There is no controller at {source}. Give a run's folder or 'pretrained'."
        )
    if seeds := sorted(folder.glob(f"seed-*/{FILE_NAME}")):
        raise InputError(f"{folder} holds a run for each seed. Choose one: {seeds[0].parent}")
    stored = read_json(folder / FILE_NAME, "controller", FORMAT_VERSION)
    try:
        _check_observations(folder, stored["observation_names"])
        with np.load(folder / Path(stored["weights"]).name, allow_pickle=False) as file:
            arrays = {name: file[name].astype(np.float64) for name in file.files}
        (inputs,), steering = _layers("inputs", arrays), Steering(**stored["steering"])
        first = _layers("start", arrays)
        start = Controller(inputs, first, steering) if first else None
        controller = Controller(
            inputs, _layers("layer", arrays), steering, start, stored["training"]
        )
        controller(np.zeros(len(OBSERVATION_NAMES), np.float32))  # the shapes must fit
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("a weight is not finite")
    except InputError:
        raise
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The controller in {folder} is damaged ({error}). Restore it from a copy."
        ) from error
    return controller


def _check_observations(folder: Path, names: list[str]) -> None:
    if tuple(names) == OBSERVATION_NAMES:
        return
    unknown = [name for name in names if name not in OBSERVATION_NAMES]
    unused = [name for name in OBSERVATION_NAMES if name not in names]
    differences = [f"it needs {', '.join(unknown)}"] * bool(unknown)
    differences += [f"it has not seen {', '.join(unused)}"] * bool(unused)
    raise InputError(
        f"The controller in {folder} was trained on other observations than the env gives: "
        f"{'; '.join(differences) or 'their order differs'}. Train it again."
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _named(prefix: str, layers: Sequence[Layer]) -> dict[str, Any]:
    return {
        f"{prefix}_{index}_{part}": array
        for index, layer in enumerate(layers)
        for part, array in zip(("weights", "biases"), layer, strict=True)
    }


def _layers(prefix: str, arrays: dict[str, Floats]) -> list[Layer]:
    count = sum(name.startswith(prefix) for name in arrays) // 2
    return [(arrays[f"{prefix}_{i}_weights"], arrays[f"{prefix}_{i}_biases"]) for i in range(count)]
