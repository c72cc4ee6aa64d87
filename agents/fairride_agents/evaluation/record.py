"""`evaluation.json`: what was played, in enough detail to play it again."""

import dataclasses
import hashlib
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fairride_agents.evaluation.entrants import named
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.paired import PairedEpisodes
from fairride_agents.evaluation.rows import Row
from fairride_agents.outputs import read_json, versions, write_json
from fairride_agents.policies.adapters import Variant
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.pair_scorer import PairScorer
from fairride_agents.policies.sources import read_policy, source_of
from fairride_agents.task import Task, check_restorable, plain
from fairride_gym import InputError

# 3 has no `result`, `objective` or `metrics`. 2 has no policy with `seeds`.
# 1 has no `seed`, `episodes` or `policies`.
FORMAT_VERSION = 4
FILE_NAME = "evaluation.json"


class Plan(NamedTuple):
    """The arguments of an evaluation."""

    policies: dict[str, Any]
    task: Task
    episodes: int | None
    seed: int
    baselines: bool = True
    sources: Mapping[str, str] = {}  # the text that some of the policies were read from
    scoring: Scoring = Scoring()


class SavedPolicy(NamedTuple):
    """What a loaded result has in place of a policy: its entry in the record in `folder`."""

    entry: dict[str, Any]
    folder: Path


def write_record(result: PairedEpisodes, folder: Path) -> None:
    """Controllers are copied into the folder, since their runs may move or train on."""
    policies = {}
    for number, name in enumerate(result.own):
        place = f"controllers/{number}"
        policies[name] = _describe(result.given.get(name), result.sources.get(name), folder, place)
    config = result.task.played_config
    record = {
        "format_version": FORMAT_VERSION,
        "env": result.task.env_id,
        "settings": result.task.recorded_settings(),
        "data": result.task.data_hash(),
        "seed": result.seed,
        "episodes": len(result.days),
        "baselines": bool(result.tuned),
        **result.scoring.record(),
        "policies": policies,
        "own_settings": plain({name: each for name, each in result.changes.items() if each}),
        "validation_dates": result.split.validation,
        "test_dates": result.split.test,
        "tuned": result.tuned,
        "versions": versions(),
        # Only loading needs the rest.
        "result": {
            "city": result.city,
            "cautions": result.cautions,
            "played": list(result.episodes),
            "measured": result.metrics,
            "fixed": result.fixed,
            "context": result.context,
            "starts": result.starts,
            "methods": result.methods,
            "published": dict(result.published),
            "played_with": {
                f.name: plain(getattr(config, f.name)) for f in dataclasses.fields(config)
            },
            "training": plain(result.training),
        },
    }
    write_json(folder / FILE_NAME, record)


def _describe(policy: Any, source: str | None, folder: Path, place: str) -> dict[str, Any]:
    if isinstance(policy, SavedPolicy):
        return _carried_over(policy, folder, place)
    if isinstance(policy, Row):
        return {"source": None, "published": policy.name}
    if isinstance(policy, list):
        seeds = [_describe(run, None, folder, f"{place}-{i}") for i, run in enumerate(policy)]
        return {"source": source, "seeds": seeds}
    if isinstance(policy, Controller | PairScorer | Variant) and hasattr(policy, "save"):
        policy.save(folder / place)
        return {"source": source, "copy": place}
    if isinstance(policy, Variant) and source is None:
        settings = {"settings": plain(policy.settings)}
        return _describe(policy.policy, None, folder, place) | settings
    if source and source.endswith(".zip"):
        return {"source": str(Path(source).absolute()), "sha256": _digest(source)}
    return {"source": source or source_of(policy)}


def _carried_over(policy: SavedPolicy, folder: Path, place: str) -> dict[str, Any]:
    entry = dict(policy.entry)
    if "seeds" in entry:
        entry["seeds"] = [
            _carried_over(SavedPolicy(run, policy.folder), folder, f"{place}-{number}")
            for number, run in enumerate(entry["seeds"])
        ]
    if "copy" in entry:
        copied = policy.folder / entry["copy"]
        if not (copied.is_dir() and copied.resolve().is_relative_to(policy.folder.resolve())):
            return {"source": None}
        shutil.copytree(copied, folder / place)
        entry["copy"] = place
    return entry


def read_plan(path: Path, trusted: bool) -> Plan:
    """The plan of the evaluation that was saved in this folder, or with this file."""
    path = path if path.name == FILE_NAME else path / FILE_NAME
    record = read_json(path, "evaluation", FORMAT_VERSION)
    if record["format_version"] == 1:
        raise InputError(
            f"{path} is from FairRide 1.0.0, which did not record the policies. Name them with "
            "--controller; its episodes.csv has the seeds."
        )
    try:
        check_restorable(record["settings"], "The evaluation was made")
        policies = {}
        sources = {}
        for name, entry in record["policies"].items():
            policies[name] = _restore(name, entry, path.parent, trusted)
            if entry["source"] and "settings" not in entry:
                sources[name] = entry["source"]
        task = Task(record["env"], record["settings"])
        task.warn_of_other_data(record.get("data"), f"{path} was written")
        return Plan(
            policies,
            task,
            episodes=int(record["episodes"]),
            seed=int(record["seed"]),
            baselines=bool(record["baselines"]),
            sources=sources,
            scoring=Scoring.from_record(record).restored(),
        )
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from error


def _restore(name: str, entry: Mapping[str, Any], folder: Path, trusted: bool) -> Any:
    if "published" in entry:
        return named({name: entry["published"]})[name]
    if "seeds" in entry and (not entry["source"] or all("copy" in run for run in entry["seeds"])):
        return [_restore(name, run, folder, trusted) for run in entry["seeds"]]
    source = str(folder / entry["copy"]) if "copy" in entry else entry["source"]
    if source is None:
        raise InputError(
            f"The policy {name!r} was an object in Python, and was not stored. Call evaluate "
            "again with it, and with the env, settings, seed and episodes in this file."
        )
    if "sha256" in entry and entry["sha256"] != _digest(source):
        raise InputError(f"{source} has changed since it was evaluated. Restore it from a copy.")
    policy = read_policy(source, trusted=trusted)
    check_restorable(entry.get("settings", {}), f"{name} was played")
    return Variant(policy, **entry["settings"]) if "settings" in entry else policy


def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
