"""A run's folder: `run.json` says what to train, and `checkpoint.npz` how far that has come."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fairride_agents.evaluation.protocol import Split
from fairride_agents.legacy.first_recipe import FirstRecipe
from fairride_agents.outputs import read_json, too_new, versions, write_json
from fairride_agents.policies.controller_files import Layer
from fairride_agents.policies.unfinished import RUN_FILE
from fairride_agents.training.recipe import Recipe
from fairride_gym import InputError
from fairride_gym._util.storage import atomic_path

FORMAT_VERSION = 3  # of run.json; 2 has no hashes, and 1 nor the defaults of `FirstRecipe`
CHECKPOINT_VERSION = 1
CHECKPOINT_FILE = "checkpoint.npz"


@dataclass(frozen=True)
class Run:
    env: str
    settings: dict[str, Any]
    seed: int
    steps: int
    validation_episodes: int
    dates: Split
    recipe: Recipe = field(default_factory=Recipe)
    functions: dict[str, str] = field(default_factory=dict)  # fingerprints of the user's
    data: str | None = None  # `Task.data_hash`
    versions: dict[str, str] = field(default_factory=versions)

    def write(self, folder: Path) -> None:
        record = asdict(self) | {"dates": self.dates._asdict()}
        write_json(folder / RUN_FILE, {"format_version": FORMAT_VERSION, **record})

    @classmethod
    def read(cls, folder: Path) -> Self:
        record = read_json(folder / RUN_FILE, "training run", FORMAT_VERSION)
        del record["format_version"]
        try:
            dates = Split(**{stage: tuple(days) for stage, days in record["dates"].items()})
            choices = {name: value for name, value in record["recipe"].items() if value is not None}
            kind = FirstRecipe if "decisions" in choices else Recipe
            record.update(dates=dates, recipe=kind(**choices))
            return cls(**record)
        except (AttributeError, KeyError, TypeError) as error:
            raise InputError(f"{folder / RUN_FILE} is damaged ({error}). Restore it.") from error


@dataclass
class Checkpoint:
    update: int = 0  # how many are done
    curve: list[dict[str, float]] = field(default_factory=list)  # a point for each validation
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def note_validation(self, point: dict[str, float], layers: Sequence[Layer]) -> list[Layer]:
        """Add a point to the curve, and return the best network so far."""
        depth = range(len(layers))
        # The start only stands in until the first validation, and is no candidate after it.
        if all(point["score"] >= earlier["score"] for earlier in self.curve[1:]):
            self.arrays |= {f"best/{i}/{j}": layers[i][j] for i in depth for j in (0, 1)}
        self.curve.append(point)
        return [(self.arrays[f"best/{i}/0"], self.arrays[f"best/{i}/1"]) for i in depth]

    def write(self, folder: Path) -> None:
        progress = {
            "format_version": CHECKPOINT_VERSION,
            "update": self.update,
            "curve": self.curve,
        }
        content: dict[str, Any] = {"progress": json.dumps(progress), **self.arrays}
        with atomic_path(folder / CHECKPOINT_FILE) as partial:
            np.savez(partial, **content)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """The last checkpoint, or an empty one if the run has none yet."""
        path = folder / CHECKPOINT_FILE
        if not path.exists():
            return cls()
        try:
            with np.load(path, allow_pickle=False) as file:
                arrays = dict(file)
            progress = json.loads(arrays.pop("progress").item())
            version = int(progress["format_version"])
            if version <= CHECKPOINT_VERSION:
                return cls(progress["update"], progress["curve"], arrays)
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} is damaged. Restore it, or delete it to start over."
            ) from error
        raise too_new(path, version, CHECKPOINT_VERSION)
