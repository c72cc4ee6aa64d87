"""`benchmark`: playing entries on every task, and making sure that none changes it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fairride_agents.benchmarking import tasks
from fairride_agents.benchmarking.scores import REFERENCE, Method, Scores
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS, OF_AN_ENTRY
from fairride_agents.evaluation import cautions as doubts
from fairride_agents.evaluation.comparison import named, runs_of
from fairride_agents.evaluation.episodes import Day, Episode, column, playing
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, origin_of
from fairride_agents.policies.entry import Entry, enter
from fairride_agents.policies.origin import Origin
from fairride_agents.task import Task, check_restorable, plain
from fairride_gym import InputError
from fairride_gym.errors import warn

Runs = dict[str, dict[str, dict[str, Any]]]  # policies by task, method and training seed
Key = tuple[str, str, str]  # likewise


def benchmark(
    policies: Any,
    *,
    validation: bool = False,
    workers: int | None = 1,
    ray: str | None = None,
    progress: bool = True,
) -> Scores:
    """Score each policy on the benchmark's tasks, against the paper's dispatcher.

    Args:
        policies: whatever `evaluate` takes. In a dict, a method may also be a dict with a policy,
            or a list of training seeds, for each of `TASKS`. A trained policy brings the settings
            of dispatch that it was trained with, and no others.
        validation: play the validation episodes, which are for tuning, in place of the test ones.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    compute, days = Compute(workers, ray), tasks.episodes_of(validation)
    fixed = {name: Task(tasks.ENV, dict(t["settings"])) for name, t in MANIFEST["tasks"].items()}
    runs = {task: _runs_in(task, policies) for task in fixed}
    names = list(next(iter(runs.values())))
    for name in names:
        if len({len(methods[name]) for methods in runs.values()}) > 1:
            raise InputError(f"{name} needs the same number of training seeds in every task.")
    entries = {
        (task, name, run): entered(fixed[task], run, policy)
        for task, methods in runs.items()
        for name in names
        for run, policy in methods[name].items()
    }
    cautions = list(_of_entries(runs, entries, days[0]))

    expected = {name: [_at_the_start(task, day) for day in days] for name, task in fixed.items()}
    stored = MANIFEST["reference"]
    unknown = [t for t in fixed if expected[t] != stored[t]["hashes"]]
    if unknown and not validation:
        cautions.append(
            f"The episodes of {', '.join(unknown)} differ from the manifest's, as after a change "
            "in NumPy. The reference is played again, and scores may differ by chance from "
            "published ones. Install with constraints.txt for the same episodes."
        )
    for task in unknown:
        reference = tasks.papers_dispatcher(stored[task]["lambda"])
        entries[task, REFERENCE, REFERENCE] = entered(fixed[task], REFERENCE, reference)
    for caution in cautions:
        warn(caution)

    with playing(
        entries, compute, len(entries) * len(days), {"welfare_in_time": tasks.welfare_in_time}
    ) as play:
        played = play(list(entries), days, "benchmark" if progress else None)
    for (task, _, run), episodes in played.items():
        _check_unchanged(run, task, episodes)

    methods = {name: _method(name, entries, played) for name in (REFERENCE, *names)}
    for task in fixed.keys() - unknown:
        methods[REFERENCE].results[task] = {m: np.array([stored[task][m]]) for m in METRICS}
    later = list(doubts.of_play({n: {k: None for k in played if k[1] == n} for n in names}, played))
    for caution in later:
        warn(caution)
    return Scores(methods, validation, (*cautions, *later))


def _runs_in(task: str, policies: Any) -> dict[str, dict[str, Any]]:
    if isinstance(policies, Mapping):
        for name, each in policies.items():
            if isinstance(each, Mapping) and each.keys() != MANIFEST["tasks"].keys():
                raise InputError(
                    f"{name} needs a policy for each task, and no other: "
                    f"{', '.join(MANIFEST['tasks'])}."
                )
        policies = {n: p[task] if isinstance(p, Mapping) else p for n, p in policies.items()}
    own = named(policies)
    if not own or REFERENCE in own:
        raise InputError(f"Give a policy to score, under another name than {REFERENCE!r}.")
    return {name: runs_of(name, policy) for name, policy in own.items()}


def entered(task: Task, name: str, policy: Any) -> Entry:
    """With the settings of dispatch of its training, and then with its own."""
    own = policy.settings if isinstance(policy, Variant) else {}
    if own.get("pooling"):
        raise InputError(f"{name} sets pooling, which changes the task. Leave it out.")
    origin = origin_of(policy, name)
    trained = {each: origin.setting(each) for each in OF_AN_ENTRY} if origin.env_id else {}
    check_restorable({k: v for k, v in trained.items() if k not in own}, f"{name} was trained")
    return enter(task.with_settings(**trained | own), {name: policy})[name]


def _of_entries(runs: Runs, entries: Mapping[Key, Entry], day: Day) -> Iterator[str]:
    """Each caution once. The trial of the user's code is made on the first task alone."""
    first, methods = next(iter(runs.items()))
    of_first = {run: entry for (task, _, run), entry in entries.items() if task == first}
    found = [*doubts.of_entries(methods, of_first, day)]
    found += [
        f"{name} {doubt}" for (_, name, _), each in entries.items() for doubt in each.cautions
    ]
    yield from dict.fromkeys(found)


def _at_the_start(task: Task, day: Day) -> str:
    day.start(task.env)
    return tasks.episode_hash(task.env)


def _check_unchanged(name: str, task: str, episodes: list[Episode]) -> None:
    if altered := doubts.what_was_altered(episodes):
        raise InputError(
            f"{name} changed {altered} in the task {task!r}. An entry may set only "
            f"{', '.join(OF_AN_ENTRY)}, and must keep the seed of reset."
        )


def _method(name: str, entries: Mapping[Key, Entry], played: Mapping[Key, list[Episode]]) -> Method:
    by_task = {task: [k for k in played if k[:2] == (task, name)] for task in MANIFEST["tasks"]}
    results = {
        task: {
            metric: np.array([column(played[key], metric) for key in keys]) for metric in METRICS
        }
        for task, keys in by_task.items()
    }
    own = {key[0]: entry for key, entry in entries.items() if key[1] == name}
    seen = [task for task, entry in own.items() if _was_trained_in(entry.origin, entry.task)]
    is_trained = any(entry.origin.env_id for entry in own.values())
    dispatch = {
        task: {each: plain(v) for each, v in entry.task.settings.items() if each in OF_AN_ENTRY}
        for task, entry in own.items()
    }
    return Method(results, seen if is_trained else None, dispatch)


def _was_trained_in(origin: Origin, task: Task) -> bool:
    if origin.env_id is None or origin.setting("network") is not None:
        return False
    if origin.setting("city") == "any":
        return task.config.city is not None and origin.setting("split") == "test"
    return bool(origin.setting("city") == task.config.city)
