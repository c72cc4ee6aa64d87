"""A run's folder: `run.json` says what to train, and `checkpoint.npz` how far that has come."""

import json
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fairride_agents.evaluation.protocol import Split
from fairride_agents.outputs import read_json, versions, write_json
from fairride_agents.training import first_recipe
from fairride_agents.training.recipe import Recipe
from fairride_gym import InputError
from fairride_gym._util.storage import atomic_path

FORMAT_VERSION = 2  # of run.json; version 1 stands for `first_recipe`
CHECKPOINT_VERSION = 1
RUN_FILE, CHECKPOINT_FILE = "run.json", "checkpoint.npz"


@dataclass(frozen=True)
class Run:
    env: str
    settings: dict[str, Any]
    seed: int
    steps: int
    validation_episodes: int
    dates: Split
    recipe: Recipe = field(default_factory=Recipe)
    versions: dict[str, str] = field(default_factory=versions)

    def write(self, folder: Path) -> None:
        record = asdict(self) | {"dates": self.dates._asdict()}
        write_json(folder / RUN_FILE, {"format_version": FORMAT_VERSION, **record})

    @classmethod
    def read(cls, folder: Path) -> Self:
        record = read_json(folder / RUN_FILE, "training run", FORMAT_VERSION)
        implied = first_recipe.UNRECORDED if record.pop("format_version") == 1 else {}
        try:
            dates = Split(**{stage: tuple(days) for stage, days in record["dates"].items()})
            record.update(dates=dates, recipe=Recipe(**implied, **record["recipe"]))
            return cls(**record)
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder / RUN_FILE} is damaged ({error}). Restore it.") from error


@dataclass
class Checkpoint:
    update: int = 0  # how many are done
    curve: list[dict[str, float]] = field(default_factory=list)  # a point for each validation
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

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
            return cls(progress["update"], progress["curve"], arrays)
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} is damaged. Restore it, or delete it to start over."
            ) from error
