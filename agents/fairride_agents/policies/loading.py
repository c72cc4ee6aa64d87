"""Finding a saved or shipped controller, and reading it."""

import dataclasses
import zipfile
from pathlib import Path
from typing import Any

import gymnasium as gym

from fairride_agents.policies import controller_files, learned_values, pair_scorer, unfinished
from fairride_agents.policies.adapters import origin_of
from fairride_agents.policies.controller import PRETRAINED, SHIPPED, Controller
from fairride_agents.policies.controller_files import FILE_NAME, check_record
from fairride_agents.policies.learned_values import LearnedValues
from fairride_agents.policies.pair_scorer import PairScorer
from fairride_agents.task import Task
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym.errors import warn

Stored = Controller | LearnedValues | PairScorer


def load_controller(source: str | Path, env: str | gym.Env[Any, Any] | None = None) -> Any:
    """Load the best controller in a run's folder, or "pretrained". Nothing is unpickled.

    It is a `Controller`, the `LearnedValues` that were saved there, or for
    `FairRide-Dispatch-v0` a function from its observation to its action.

    Args:
        env: where it is to play, as an id or an env. It chooses among the pretrained controllers,
            and the controller is checked against it.
    """
    if source == "pretrained" and env is None:
        return _read(PRETRAINED)
    if source == "pretrained" and isinstance(env, str):  # an id alone does not name the city
        return _read(_shipped_for(Task(env).config))
    if env is None:
        found = _read(Path(source))
        for caution in origin_of(found).unfinished:
            warn(f"The controller {caution}")
        return found

    bare = Task(env).make() if isinstance(env, str) else getattr(env, "unwrapped", None)
    if not isinstance(bare, FairRideEnv):
        raise InputError(f"env must be a FairRide id, or one env made from it, not {env!r}.")
    found = _read(_shipped_for(bare.config) if source == "pretrained" else Path(source))
    if isinstance(found, LearnedValues):
        found.check(bare)
        return found
    if isinstance(found, Controller):
        found = found.fitted_to(bare)
    for caution in origin_of(found).cautions(bare.config):
        warn(f"The controller {caution}")
    return found


def load_runs(folder: Path) -> Stored | list[Stored]:
    """What `folder` holds: one controller, or one for each seed. They carry their cautions."""
    trained = [_read(run) for run in _seed_folders(folder)]
    if not trained:
        return _read(folder)
    trained[0] = _with_cautions(trained[0], unfinished.of_missing_seeds(folder))
    return trained


def _seed_folders(folder: Path) -> list[Path]:
    """The runs that `train_seeds` has put in `folder`, in the order of their seeds."""
    runs = (file.parent for file in folder.glob(f"seed-*/{FILE_NAME}"))
    return sorted(runs, key=lambda run: (len(run.name), run.name))


def _shipped_for(config: Config) -> Path:
    """The folder of the first id here whose defining setting is on."""
    is_like: dict[str, Any] = {
        "FairRide-Dispatch-v0/seed-0": config.max_options,
        "FairRide-Spatial-v0": config.n_areas,
        "FairRide-Learned-v0": isinstance(config.lookahead, str),
        "FairRide-Cities-v0": config.observation == "relative",
        "FairRide-Lookahead-v0": config.lookahead,
        "FairRide-Pool-v0": config.pooling,
    }
    return next((SHIPPED / folder for folder in is_like if is_like[folder]), PRETRAINED)


def _read(folder: Path) -> Stored:
    if folder.name == FILE_NAME:
        folder = folder.parent
    if not folder.is_dir():
        raise InputError(
            f"There is no controller at {folder}. Give a run's folder or 'pretrained'."
        )
    if seeds := _seed_folders(folder):
        raise InputError(f"{folder} holds a run for each seed. Choose one: {seeds[0]}")
    unfinished.check_begun(folder)
    try:
        stored, arrays = controller_files.read(folder)
        check_record(stored["training"])
        if stored.get("kind") == learned_values.KIND:
            return LearnedValues.from_stored(stored, arrays)
        is_shipped = folder.is_relative_to(SHIPPED)
        if stored.get("kind") == pair_scorer.KIND:
            return PairScorer.from_stored(stored, arrays, is_shipped)
        controller = Controller.from_stored(stored, arrays, is_shipped)
    except InputError:
        raise
    except (OSError, EOFError, LookupError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"The controller in {folder} is damaged ({error}). Restore it from a copy."
        ) from error
    return _with_cautions(controller, unfinished.of_run(folder, controller.training))


def _with_cautions(found: Stored, cautions: list[str]) -> Stored:
    """They go into its record of training, so that a saved copy keeps them."""
    if not (cautions and isinstance(found, Controller) and found.training):
        return found
    known = found.training.get("unfinished", [])
    return dataclasses.replace(found, training=found.training | {"unfinished": known + cautions})
