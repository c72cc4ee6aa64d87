"""Noticing that a run stopped early. Its folder holds a controller from the first minute on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_agents.policies.controller_files import FILE_NAME
from fairride_gym import InputError
from fairride_gym._util.console import typed

RUN_FILE = "run.json"  # it says how long the run is to be


def of_run(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """A caution, to go after the policy's name, if the last validation was not the run's end."""
    planned = _planned_steps(folder)
    done = max((point["steps"] for point in record.get("curve", ())), default=0)
    if done >= planned:
        return []
    return [
        f"comes from the unfinished run {folder}, as it was after {done:,} of {planned:,} steps. "
        + _cure(folder)
    ]


def of_missing_seeds(folder: Path) -> list[str]:
    """Likewise for each seed in `folder` that has no controller yet."""
    return [
        f"lacks the run {run}, which has not begun. {_cure(run)}"
        for run in sorted(file.parent for file in folder.glob(f"seed-*/{RUN_FILE}"))
        if not (run / FILE_NAME).exists()
    ]


def check_begun(folder: Path) -> None:
    is_planned = (folder / RUN_FILE).exists() or any(folder.glob(f"seed-*/{RUN_FILE}"))
    if is_planned and not (folder / FILE_NAME).exists():
        raise InputError(f"The run in {folder} has no controller yet. {_cure(folder)}")


def _planned_steps(folder: Path) -> int:
    """0 for a controller that was saved apart from its run, or whose plan cannot be read."""
    try:
        return int(json.loads((folder / RUN_FILE).read_text(encoding="utf-8"))["steps"])
    except (OSError, LookupError, TypeError, ValueError):
        return 0


def _cure(folder: Path) -> str:
    return f"Finish it with: {typed('fairride', 'train', '--resume', folder)}"
