"""Loading a saved evaluation. Its city, its policies and the user's code need not be at hand."""

import copy
import dataclasses
import functools
import html
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from fairride_agents.evaluation.episodes import Day, Episode, Profile
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.evaluation.record import FILE_NAME, FORMAT_VERSION, SavedPolicy
from fairride_agents.outputs import as_text, from_text, read_csv, read_json, read_number
from fairride_agents.policies import controller_files
from fairride_agents.task import Task, preset_of
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym.data.splits import Split

_CURVES = "curves.npz"
_NO_CURVE = np.zeros(0)


@dataclasses.dataclass(frozen=True)
class RecordedTask(Task):
    """A task as its record tells it: enough to label results, and not to play."""

    can_play: ClassVar[bool] = False
    data: str | None = None
    played_with: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # every setting

    def __post_init__(self) -> None:
        """Checking the settings would import the user's modules."""

    @functools.cached_property
    def config(self) -> Config:
        config = copy.copy(Config())
        vars(config).pop("start_seconds", None)  # it is cached, and is of the default
        vars(config).update(self.played_with)
        return config

    def make(self) -> FairRideEnv:
        raise InputError("A loaded result has no env. Play it again with evaluate --repeat.")

    def data_hash(self) -> str:
        return self.data or ""


def write_curves(result: PairedEpisodes, folder: Path) -> None:
    """What only the figures need, in single precision."""
    arrays: dict[str, Any] = {}
    for number, episodes in enumerate(result.episodes.values()):
        arrays[f"{number}-lambdas"] = [episode.lambdas for episode in episodes]
        arrays[f"{number}-earnings"] = [episode.earnings for episode in episodes]
        for name in Profile._fields if episodes[0].profile else ():
            arrays[f"{number}-{name}"] = [getattr(episode.profile, name) for episode in episodes]
    singles: dict[str, Any] = {name: np.array(each, np.float32) for name, each in arrays.items()}
    np.savez_compressed(folder / _CURVES, **singles)


def read_fields(folder: Path) -> dict[str, Any]:
    """The fields of the `Evaluation` that was saved in `folder`."""
    record = read_json(folder / FILE_NAME, "evaluation", FORMAT_VERSION)
    rows = read_csv(folder / "episodes.csv")
    if "result" not in record:
        record = _migrated(record, rows, folder)
    result = record["result"]
    policies = record["policies"]
    check_columns(rows, result["measured"])
    return {
        "task": RecordedTask(
            record["env"],
            record["settings"],
            data=record.get("data"),
            played_with=result["played_with"],
        ),
        "city": result["city"],
        "split": Split((), tuple(record["validation_dates"]), tuple(record["test_dates"])),
        "episodes": _episodes(result["played"], rows, int(record["episodes"]), folder),
        "own": tuple(policies),
        "starts": result["starts"],
        "tuned": record["tuned"],
        "training": result["training"],
        "fixed": tuple(result["fixed"]),
        "context": tuple(result["context"]),
        "seed": int(record["seed"]),
        "given": {name: SavedPolicy(entry, folder) for name, entry in policies.items()},
        "cautions": tuple(result["cautions"]),
        "methods": {name: tuple(runs) for name, runs in result["methods"].items()},
        "changes": record.get("own_settings", {}),
        "scoring": Scoring.from_record(record),
        "published": tuple(result["published"].items()),
    }


def check_columns(rows: list[dict[str, str]], metrics: Iterable[str]) -> None:
    for metric in metrics:
        if metric not in rows[0]:
            raise ValueError(f"episodes.csv has no column {metric!r}")


def _episodes(
    names: list[str], rows: list[dict[str, str]], count: int, folder: Path
) -> dict[str, list[Episode]]:
    """The file has `count` rows of each policy in turn."""
    if [row["policy"] for row in rows] != [as_text(name) for name in names for _ in range(count)]:
        raise ValueError("episodes.csv does not have each policy's episodes")
    curves = _read_curves(folder / _CURVES)
    episodes = {}
    for number, name in enumerate(names):
        prefix = f"{number}-"
        own = {key.removeprefix(prefix): curves[key] for key in curves if key.startswith(prefix)}
        own_rows = rows[number * count : (number + 1) * count]
        episodes[name] = [
            _episode(row, {key: curve[place] for key, curve in own.items()})
            for place, row in enumerate(own_rows)
        ]
    if len({tuple(episode.day for episode in each) for each in episodes.values()}) > 1:
        raise ValueError("the policies' episodes are not the same, or not in one order")
    return episodes


def _read_curves(path: Path) -> dict[str, Any]:
    if not path.exists():  # as before format 4
        return {}
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    except zipfile.BadZipFile as error:
        raise ValueError(f"{path.name}: {error}") from error


def _episode(row: dict[str, str], curves: Mapping[str, Any]) -> Episode:
    cells = dict(row)
    del cells["policy"]
    city = cells.pop("city", "")
    day = Day(int(cells.pop("seed")), cells.pop("date") or None, int(city) if city else None)
    summary = {name: read_number(cell) for name, cell in cells.items()}
    profile = Profile(*(curves[name] for name in Profile._fields)) if "online" in curves else None
    lambdas = curves.get("lambdas", _NO_CURVE)
    return Episode(day, summary, lambdas, curves.get("earnings", _NO_CURVE), profile=profile)


def _migrated(record: dict[str, Any], rows: list[dict[str, str]], folder: Path) -> dict[str, Any]:
    """Before format 4, the names tell each row's part, and only the report has the cautions."""
    played = list(dict.fromkeys(from_text(row["policy"]) for row in rows))
    tuned = record["tuned"]
    fixed = _matching(r"λ = [\d.]+", played) if tuned else []
    context = _matching(r"no lookahead, λ = [01]", played) if tuned else []
    untrained = _matching(r".* before training", played)
    others = {*fixed, *context, *untrained, *tuned.values()}
    # Format 1 does not list the policies.
    policies = record.get("policies", {n: {"source": None} for n in played if n not in others})
    fixed = [name for name in fixed if name not in policies or name in _grid(fixed)]

    methods = {}
    starts = {}
    training = {}
    for name, entry in policies.items():
        runs = _matching(rf"{re.escape(name)}, (seed|run) \d+", played) if "seeds" in entry else []
        if len(runs) > 1:
            methods[name] = runs
        copies = [each.get("copy") for each in entry.get("seeds", [entry])]
        for run, place in zip(methods.get(name, [name]), copies, strict=True):
            trained = controller_files.read(folder / place)[0]["training"] if place else {}
            if trained.get("curve"):
                training[run] = trained
        is_controller = methods.get(name, [name])[0] in training
        if f"{name} before training" in untrained:
            starts[name] = f"{name} before training"
        elif is_controller and "PPO before training" in untrained:  # which several share
            starts[name] = "PPO before training"

    report = folder / "report.html"
    page = report.read_text(encoding="utf-8") if report.exists() else ""
    city = re.search(r"<p>\S+ on (.*?): \d+ test ", page)
    cautions = re.findall(r'<p class="caution">Caution: (.*?)</p>', page, re.DOTALL)
    played_with = preset_of(record["env"]) | record["settings"]
    if played_with.get("supply"):
        played_with.setdefault("n_vehicles", None)
    result = {
        "city": html.unescape(city[1]) if city else "the city of its settings",
        "played_with": played_with,
        "played": played,
        "measured": ["welfare", "mean_utility", "fairness", "requests", "n_vehicles"],  # at least
        "fixed": fixed,
        "context": context,
        "starts": starts,
        "methods": methods,
        "training": training,
        "published": {},
        "cautions": list(map(html.unescape, cautions)),
    }
    defaults = {"seed": 0, "episodes": len(rows) // len(played), "policies": policies}
    return defaults | record | {"result": result}


def _matching(pattern: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, name)]


def _grid(fixed: list[str]) -> list[str]:
    """The baselines' λs rise to 1, and a caller's own fixed λ comes after them."""
    return fixed[: fixed.index("λ = 1") + 1]
