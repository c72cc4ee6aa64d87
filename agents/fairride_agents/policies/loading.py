"""Finding a saved or shipped controller, and reading it."""

import zipfile
from pathlib import Path
from typing import Any

import gymnasium as gym

from fairride_agents.policies import controller_files
from fairride_agents.policies.adapters import origin_of
from fairride_agents.policies.controller import (
    PRETRAINED,
    SHIPPED,
    Controller,
    check_record,
    restored,
)
from fairride_agents.policies.controller_files import FILE_NAME
from fairride_agents.policies.learned_values import KIND, LearnedValues
from fairride_agents.task import Task
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym.errors import warn


def load_controller(source: str | Path, env: str | gym.Env[Any, Any] | None = None) -> Any:
    """Load the best controller in a run's folder, or "pretrained". Nothing is unpickled.

    It is a `Controller`, or the `LearnedValues` that were saved there.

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
    if isinstance(found := _read(folder), LearnedValues):
        found.check(bare)
        return found
    controller = found.fitted_to(bare)
    for doubt in origin_of(controller).doubts(bare.config):
        warn(f"The controller {doubt}")
    return controller


def seed_folders(folder: Path) -> list[Path]:
    """The runs that `train_seeds` has put in `folder`, in the order of their seeds."""
    runs = (file.parent for file in folder.glob(f"seed-*/{FILE_NAME}"))
    return sorted(runs, key=lambda run: (len(run.name), run.name))


def _shipped_for(config: Config) -> Path:
    kinds: dict[str, Any] = {"Spatial": config.n_areas, "Cities": config.observation == "relative"}
    kinds |= {"Lookahead": config.lookahead, "Pool": config.pooling}
    return next((SHIPPED / f"FairRide-{kind}-v0" for kind in kinds if kinds[kind]), PRETRAINED)


def _read(folder: Path) -> Controller | LearnedValues:
    if folder.name == FILE_NAME:
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(
            f"There is no controller at {folder}. Give a run's folder or 'pretrained'."
        )
    if seeds := seed_folders(folder):
        raise InputError(f"{folder} holds a run for each seed. Choose one: {seeds[0]}")
    try:
        stored, arrays = controller_files.read(folder)
        if stored.get("kind") == KIND:
            check_record(stored["training"])
            return LearnedValues.from_stored(stored, arrays)
        return restored(stored, arrays, is_shipped=folder.parent == SHIPPED)
    except InputError:
        raise
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The controller in {folder} is damaged ({error}). Restore it from a copy."
        ) from error
