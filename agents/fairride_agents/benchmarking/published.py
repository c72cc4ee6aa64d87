"""The published rows' files: what each was tuned to, and each of its episodes' results."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairride_agents.benchmarking.tasks import METRICS, Method
from fairride_agents.evaluation.rows import Choice, slug
from fairride_agents.outputs import read_json, versions, write_json
from fairride_gym._util.storage import atomic_path

FOLDER = Path(__file__).parent / "published"
FORMAT_VERSION = 1
# What can be asked of the rows without playing them again
STORED_METRICS = (
    *METRICS,
    "tail_utility",
    "gini",
    "jain",
    "worst_tenth",
    "worst_area_service_rate",
)


class StoredRow(NamedTuple):
    choices: Mapping[str, Choice]  # by task
    test: Method
    validation: Method


def write(folder: Path, name: str, row: StoredRow) -> None:
    """Into two files of the row's own, so that rows are added and replaced one by one."""
    arrays: dict[str, Any] = {}
    for block, method in (("test", row.test), ("validation", row.validation)):
        by_task = method.results.values()
        arrays[block] = [[results[metric] for metric in STORED_METRICS] for results in by_task]
    with atomic_path(folder / f"{slug(name)}.npz") as partial, partial.open("wb") as file:
        np.savez_compressed(file, **arrays)  # each is (tasks, metrics, training seeds, episodes)
    record = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "learns": row.test.learns,
        "trained_in": row.test.trained_in,
        "choices": {task: row.choices[task]._asdict() for task in row.test.results},
        "metrics": STORED_METRICS,
        "versions": versions(),
    }
    write_json(folder / f"{slug(name)}.json", record)


def read(folder: Path) -> dict[str, StoredRow]:
    """Every row in `folder`, by name."""
    rows = {}
    for path in sorted(folder.glob("*.json")):
        record = read_json(path, "published row", FORMAT_VERSION)
        choices = {task: Choice(**choice) for task, choice in record["choices"].items()}
        with np.load(path.with_suffix(".npz")) as blocks:
            methods = {block: _method(record, blocks[block]) for block in blocks}
        rows[record["name"]] = StoredRow(choices, **methods)
    return rows


def _method(record: Mapping[str, Any], values: Any) -> Method:
    values.flags.writeable = False  # every result in this process shares them
    results = {
        task: dict(zip(record["metrics"], of_task, strict=True))
        for task, of_task in zip(record["choices"], values, strict=True)
    }
    return Method(results, record["trained_in"], {}, record["learns"])


@functools.cache
def shipped() -> Mapping[str, StoredRow]:
    return read(FOLDER)
