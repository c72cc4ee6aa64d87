"""`benchmark`: playing entries on every task, and making sure that none changes it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fairride_agents.benchmarking import published, tasks
from fairride_agents.benchmarking.scores import Scores
from fairride_agents.benchmarking.standings import has_percentages
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS, OF_AN_ENTRY, REFERENCE, Method
from fairride_agents.evaluation import cautions
from fairride_agents.evaluation.entrants import named, runs_of
from fairride_agents.evaluation.episodes import Episode, playing
from fairride_agents.evaluation.metrics import Scoring, scoring_of
from fairride_agents.evaluation.rows import PUBLISHED, Choice, Row
from fairride_agents.evaluation.warned import Cautions, recorded
from fairride_agents.parallel import Compute
from fairride_agents.policies.actions import settings_to_act
from fairride_agents.policies.adapters import Variant, origin_of
from fairride_agents.policies.entry import Entry, enter
from fairride_agents.policies.origin import Origin
from fairride_agents.task import Task, check_restorable, plain
from fairride_gym import InputError
from fairride_gym.config.checks import as_builtin

Key = tuple[str, str, str]  # the task, the method and the training seed

_OTHER_EPISODES = (
    "The episodes of {} differ from the manifest's, as after a change in NumPy. The reference is "
    "played again, and scores may differ by chance from published ones. Install with "
    "constraints.txt for the same episodes."
)
_NO_PERCENT = (
    "The {} of the paper's dispatcher is 0 or changes sign, so there is no gain in percent. The "
    "scores are by welfare instead."
)


def benchmark(
    policies: Any = None,
    *,
    validation: bool = False,
    metrics: Any = None,
    objective: str = "welfare",
    workers: int | None = 1,
    ray: str | None = None,
    progress: bool = True,
) -> Scores:
    """Score each policy on the benchmark's tasks, and rank it among the published rows.

    Args:
        policies: whatever `evaluate` takes, or none for the published rows alone. In a dict, a
            method may also be a dict with a policy, or a list of training seeds, for each of
            `TASKS`. A trained policy brings the settings of dispatch that it was trained with,
            and no others. A published row's name plays that row again.
        validation: play the validation episodes, which are for tuning, in place of the test ones.
        metrics: more to measure, as in `evaluate`.
        objective: the metric whose gain is the score.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    scoring = scoring_of(metrics, objective)
    return score(policies, bool(validation), scoring, Compute(workers, ray), progress, Cautions())


def score(
    policies: Any,
    validation: bool,
    scoring: Scoring,
    compute: Compute,
    progress: bool,
    heard: Cautions,
) -> Scores:
    """`heard` holds what has been warned of so far."""
    fixed = {name: Task(tasks.ENV, dict(t["settings"])) for name, t in MANIFEST["tasks"].items()}
    scoring.check_measured(Task(tasks.ENV).config)
    if "welfare_in_time" in scoring.sources:
        raise InputError("The results have a column 'welfare_in_time'. Rename your metric.")
    measured = list(dict.fromkeys([*METRICS, *scoring.better]))
    entrants = _by_task(policies)
    stored = None if scoring.sources else _stored_reference(validation, measured)
    if not entrants and stored:
        return Scores({REFERENCE: stored}, validation, heard.texts, scoring)

    days = tasks.episodes_of(validation)
    with heard.listening():
        unknown = [] if validation else _with_unknown_episodes(fixed)
    if unknown:
        heard.add([_OTHER_EPISODES.format(", ".join(unknown))])
    if unknown or validation or stored is None:  # only the test episodes have hashes
        entrants[REFERENCE] = dict.fromkeys(fixed, PUBLISHED[REFERENCE])
    runs = {name: _runs(name, by_task, fixed, compute) for name, by_task in entrants.items()}

    with heard.listening():
        entries = {
            (task, name, run): entered(fixed[task], run, policy)
            for name in runs
            for task in fixed
            for run, policy in runs[name][task].items()
        }
        found: list[str] = []
        for task in fixed:  # a memory may show in any of them
            in_task = {run: entry for (each, _, run), entry in entries.items() if each == task}
            found += cautions.of_entries({n: runs[n][task] for n in runs}, in_task, days[0])
    heard.add(found)

    measures = {"welfare_in_time": tasks.welfare_in_time, **scoring.measures}
    with playing(entries, compute, len(entries) * len(days), measures, heard, _check) as play:
        played = play(list(entries), days, "benchmark" if progress else None)
    keys = {name: [key for key in played if key[1] == name] for name in runs}
    heard.add(cautions.of_play(keys, played))

    methods = {REFERENCE: stored} if stored else {}
    for name in sorted(runs, key=lambda name: name != REFERENCE):
        is_a_learning_row = any(isinstance(p, Row) and p.learns for p in entrants[name].values())
        methods[name] = _method(keys[name], entries, played, measured, is_a_learning_row)
    if not has_percentages(methods[REFERENCE].of(scoring.objective)):
        heard.add([_NO_PERCENT.format(scoring.objective)])
        scoring = scoring._replace(objective="welfare")
    return Scores(methods, validation, heard.texts, scoring)


def _by_task(policies: Any) -> dict[str, dict[str, Any]]:
    """For each method and task: a policy, a list of training seeds or a published row."""
    policies = as_builtin(policies)
    given: dict[str, Mapping[str, Any]] = {}
    if isinstance(policies, Mapping):
        for name, each in policies.items():
            if isinstance(each, Mapping) and each.keys() != MANIFEST["tasks"].keys():
                raise InputError(
                    f"{name} needs a policy for each task, and no other: "
                    f"{', '.join(MANIFEST['tasks'])}."
                )
            by_task = each if isinstance(each, Mapping) else dict.fromkeys(MANIFEST["tasks"], each)
            given[str(name)] = by_task
    else:
        given = {n: dict.fromkeys(MANIFEST["tasks"], each) for n, each in named(policies).items()}
    found = {name: named(by_task) for name, by_task in given.items()}
    if any(each is not PUBLISHED[REFERENCE] for each in found.get(REFERENCE, {}).values()):
        raise InputError(f"Give your policy another name than {REFERENCE!r}.")
    return found


def _stored_reference(validation: bool, metrics: Sequence[str]) -> Method | None:
    """The paper's dispatcher as it was recorded, if that has all of the `metrics`."""
    of_manifest = Method(
        {
            task: {metric: np.array([results[metric]]) for metric in METRICS}
            for task, results in MANIFEST["reference"].items()
        },
        trained_in=None,
        dispatch={},
    )
    reference = None if validation else of_manifest
    row = published.shipped().get(REFERENCE)
    if row and row.test.equals(of_manifest):
        reference = row.validation if validation else row.test
    if reference is None or not set(metrics) <= set(reference.metrics):
        return None
    return reference.without(set(reference.metrics) - set(metrics))


def _with_unknown_episodes(fixed: Mapping[str, Task]) -> list[str]:
    """The tasks whose test episodes are not those that the manifest has hashes of."""
    unknown = []
    for name, task in fixed.items():
        hashes = []
        for day in tasks.episodes_of(validation=False):
            day.start(task.env)
            hashes.append(tasks.episode_hash(task.env))
        if hashes != MANIFEST["reference"][name]["hashes"]:
            unknown.append(name)
    return unknown


def _runs(
    name: str, by_task: Mapping[str, Any], fixed: Mapping[str, Task], compute: Compute
) -> dict[str, dict[str, Any]]:
    """For each task, the method's runs by name."""

    def as_published(task: str) -> list[Variant]:
        row = by_task[task]
        with recorded():  # its episodes bring the same warnings
            choice = stored_choice(row, task)
            return [row.variant(fixed[task], choice, run) for run in row.runs(fixed[task])]

    of_rows = [task for task in fixed if isinstance(by_task[task], Row)]
    trains = any(by_task[task].learns for task in of_rows)
    built = (compute if trains else Compute(1)).run(as_published, of_rows)
    policies = {**by_task, **{of_rows[place]: variants for place, variants in built}}
    runs = {task: runs_of(name, policies[task]) for task in fixed}
    if len({len(each) for each in runs.values()}) > 1:
        raise InputError(f"{name} needs the same number of training seeds in every task.")
    return runs


def stored_choice(row: Row, task: str) -> Choice:
    if row.name == REFERENCE:
        return Choice(MANIFEST["reference"][task]["lambda"], rebalancing=False)
    return published.shipped()[row.name].choices[task]


def entered(task: Task, name: str, policy: Any) -> Entry:
    """With the settings of dispatch of its training, and then with its own."""
    own = policy.settings if isinstance(policy, Variant) else {}
    for setting in own.keys() - set(OF_AN_ENTRY):
        if own[setting] != getattr(task.config, setting):
            raise InputError(f"{name} sets {setting}, which changes the task. Leave it out.")
    origin = origin_of(policy, name)
    trained = {each: origin.setting(each) for each in OF_AN_ENTRY} if origin.env_id else {}
    trained |= settings_to_act(policy, task.config)
    check_restorable({k: v for k, v in trained.items() if k not in own}, f"{name} was trained")
    return enter(task.with_settings(**trained | own), {name: policy})[name]


def _check(key: Key, episode: Episode) -> None:
    """A wrapper has the env in its hands, so what was played is compared with what was set."""
    task, _, run = key
    if altered := cautions.what_was_altered([episode]):
        raise InputError(
            f"{run} changed {altered} in the task {task!r}. An entry may set only "
            f"{', '.join(OF_AN_ENTRY)}, and must keep the seed of reset."
        )


def _method(
    keys: Sequence[Key],
    entries: Mapping[Key, Entry],
    played: Mapping[Key, list[Episode]],
    metrics: Sequence[str],
    is_a_learning_row: bool,
) -> Method:
    results = {}
    dispatch = {}
    seen = []
    for task in MANIFEST["tasks"]:
        runs = [key for key in keys if key[0] == task]
        results[task] = {
            metric: np.array([[each.summary[metric] for each in played[key]] for key in runs])
            for metric in metrics
        }
        settings = entries[runs[0]].task.settings
        dispatch[task] = {name: plain(settings[name]) for name in settings if name in OF_AN_ENTRY}
        if any(_was_trained_in(entries[key].origin, entries[key].task) for key in runs):
            seen.append(task)
    learns = is_a_learning_row or any(entries[key].origin.env_id for key in keys)
    return Method(results, seen if learns else None, dispatch, learns)


def _was_trained_in(origin: Origin, task: Task) -> bool:
    has_own_roads = origin.setting("network") is not None or origin.setting("trips") is not None
    if origin.env_id is None or has_own_roads:
        return False
    if origin.setting("city") == "any":
        return task.config.city is not None and origin.setting("split") == "test"
    return bool(origin.setting("city") == task.config.city)
