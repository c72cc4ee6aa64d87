"""The one way in which policies are compared: tune on validation episodes, then test on others."""

from collections.abc import Mapping, Sequence
from typing import Any

from tqdm import tqdm

from fairride_agents.evaluation import baselines, cautions
from fairride_agents.evaluation.comparison import Evaluation
from fairride_agents.evaluation.entrants import runs_of
from fairride_agents.evaluation.episodes import Day, playing
from fairride_agents.evaluation.paired import FAIREST
from fairride_agents.evaluation.protocol import (
    default_episodes,
    held_out_days,
    split_for_testing,
    validation_days,
)
from fairride_agents.evaluation.record import Plan
from fairride_agents.evaluation.rows import PUBLISHED, TUNING_EPISODES, Row
from fairride_agents.evaluation.warned import Cautions, recorded
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, innermost
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry, enter
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.data.splits import Split, apart_from
from fairride_gym.simulation import Scenario

Methods = dict[str, dict[str, Any]]  # for each, its runs by name


def evaluate_task(
    plan: Plan, compute: Compute, progress: bool = True, heard: Cautions | None = None
) -> Evaluation:
    """Play the plan. `heard` holds what was warned of while it was made."""
    heard = heard or Cautions()
    rows = {name: each for name, each in plan.policies.items() if isinstance(each, Row)}

    # Settle the episodes, and how each of the caller's policies plays them.
    with heard.listening():
        task = _task_of(plan)
        scenario = task.try_out()
        methods = {n: runs_of(n, each) for n, each in plan.policies.items() if n not in rows}
        entries = enter(task, _runs(methods))
        split = _choose_dates(_dates_seen(methods, entries), scenario)
        n_episodes = default_episodes(task.config) if plan.episodes is None else plan.episodes
        in_cities = task.config.draws_cities
        test_days = held_out_days(split.test, n_episodes, plan.seed, in_cities)
        tuning_days = validation_days(split.validation, (n_episodes + 1) // 2, in_cities)

    # Tune the published rows, which then play as the caller's policies do.
    training_task = _for_training(task, scenario, split) if rows else task
    row_days = validation_days(split.validation, TUNING_EPISODES, in_cities)
    tuned_rows = _tune_rows(rows, task, training_task, row_days, plan, compute, progress, heard)
    of_rows = {name: runs_of(name, runs) for name, (runs, _) in tuned_rows.items()}
    methods = {n: (methods | of_rows)[n] for n in plan.policies if n in methods or n in of_rows}

    # Add the baselines, and try the user's code out.
    with heard.listening():
        runs = _runs(methods)
        entries |= enter(task, _runs(of_rows))
        families = baselines.candidates(task.config) if plan.baselines else {}
        context = baselines.without_lookahead(task.config) if plan.baselines else {}
        starts, untrained = _starts(methods, entries)
        rivals = dict(context)
        for family in (*families.values(), untrained):
            rivals |= family
        for name in plan.policies.keys() & rivals.keys():
            if rivals[name] != plan.policies[name]:
                raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
        entries = enter(task, rivals) | entries
        tried = methods or {"The dispatcher": {FAIREST: rivals[FAIREST]}}
        is_tuning = plan.baselines or bool(rows)
        found = [
            *cautions.of_dates(split, _dates_seen(methods, entries), scenario, is_tuning),
            *cautions.of_entries(tried, entries, test_days[0]),
        ]
    heard.add(cautions.of_the_env(methods, entries), in_front=True)
    heard.add(found)

    # Tune the baselines, and test.
    scoring = plan.scoring
    with playing(entries, compute, len(entries) * n_episodes, scoring.measures, heard) as play:
        tuned = baselines.tune(families, tuning_days, play, progress, scoring)
        fixed = tuple(families.get(baselines.FIXED, ()))
        names = [*context, *fixed, *tuned.values()]
        for method in methods:
            names += [starts[method]] if method in starts else []
            names += methods[method]
        played = play(list(dict.fromkeys(names)), test_days, "testing" if progress else None)
    heard.add(cautions.of_play(methods, played))
    heard.add(cautions.of_tuning(families, tuned))

    return Evaluation(
        task=task,
        city=scenario.description,
        split=split,
        episodes=played,
        own=tuple(methods),
        starts=starts,
        tuned=tuned,
        training=_records_of_training(_runs({n: methods[n] for n in methods if n not in rows})),
        fixed=fixed,
        context=tuple(context),
        seed=plan.seed,
        given={name: plan.policies[name] for name in methods},
        sources=dict(plan.sources),
        cautions=heard.texts,
        methods={name: tuple(each) for name, each in methods.items() if len(each) > 1},
        changes={name: entries[name].changes for name in runs},
        scoring=scoring,
        published=tuple((name, choice) for name, (_, choice) in tuned_rows.items()),
    )


def _task_of(plan: Plan) -> Task:
    if not plan.policies and not plan.baselines:
        raise InputError("There is nothing to evaluate. Give a policy, or leave baselines on.")
    if plan.task.settings.get("split") not in (None, "test"):
        raise InputError("evaluate sets validation and test data apart by itself. Leave out split.")
    plan.scoring.check_measured(plan.task.config)
    return plan.task.without("split")


def _runs(methods: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Every run of every method, by name."""
    runs: dict[str, Any] = {}
    for method, own_runs in methods.items():
        if any(name in methods and name != method for name in own_runs):
            raise InputError("A policy has the name of another's training seed. Give it another.")
        runs |= own_runs
    return runs


def _dates_seen(methods: Methods, entries: Mapping[str, Entry]) -> dict[str, set[str]]:
    return {
        method: {date for name in runs for date in entries[name].origin.dates}
        for method, runs in methods.items()
    }


def _choose_dates(seen: Mapping[str, set[str]], scenario: Scenario) -> Split:
    config = scenario.config
    dates = scenario.playable(scenario.all_dates)
    # No date can be held out from a policy that has seen them all, so it has no say.
    avoided = {date for each in seen.values() if not each >= set(dates) for date in each}
    chosen = config.dates and scenario.playable(config.dates)
    split = split_for_testing(dates, chosen, avoided, config.midnights)
    scenario.check_held_out(split.test)
    return split


def _for_training(task: Task, scenario: Scenario, split: Split) -> Task:
    """The task without its test dates, for a row that learns in each city."""
    dates = scenario.playable(scenario.all_dates)
    others = apart_from(dates, split.test, scenario.config.midnights)
    return task.with_settings(dates=list(others)) if others else task


def _tune_rows(
    rows: Mapping[str, Row],
    task: Task,
    training_task: Task,
    days: Sequence[Day],
    plan: Plan,
    compute: Compute,
    progress: bool,
    heard: Cautions,
) -> dict[str, tuple[list[Any], str]]:
    """Each row's policy for each training seed, and what it was tuned to."""
    scoring = plan.scoring
    # Whoever asks for all rows wants those that can play here.
    may_fail = len(rows) >= len(PUBLISHED)

    def tune(row: Row) -> tuple[list[Any], str]:
        try:
            with recorded():  # the test episodes bring the same warnings
                runs = row.runs(training_task)
                choice = row.tune(task, runs[0], days, scoring)
                policies = [row.variant(task, choice, run) for run in runs]
                enter(task, {row.name: policies[0]})
        except InputError as error:
            if not may_fail:
                raise
            return [], str(error)
        return policies, row.described(choice, runs[0])

    if not rows:
        return {}
    jobs = compute.run(tune, list(rows.values()))
    hidden = None if progress else True
    finished = dict(tqdm(jobs, "tuning published rows", len(rows), unit="row", disable=hidden))
    tuned = {}
    for place, name in enumerate(rows):
        policies, words = finished[place]
        if policies:
            tuned[name] = (policies, words)
        else:
            heard.add([f"The published row {name} is left out. {words}"])
    if not tuned and len(rows) == len(plan.policies):
        raise InputError(f"No published row can play here. {finished[0][1]}")
    return tuned


def _starts(
    methods: Methods, entries: Mapping[str, Entry]
) -> tuple[dict[str, str], dict[str, Any]]:
    """Each controller's name before training, and those policies.

    Untrained networks put out 0, so those with one steering are one policy, played once.
    """
    starts = {}
    for method, runs in methods.items():
        name, policy = next(iter(runs.items()))
        if isinstance(policy, Controller) and policy.start:
            starts[method] = Variant(policy.start, **entries[name].changes)
    steerings = {repr(start.policy.steering) for start in starts.values()}
    is_shared = len(starts) > 1 and len(steerings) == 1
    names = {method: f"{'PPO' if is_shared else method} before training" for method in starts}
    return names, {names[method]: start for method, start in starts.items()}


def _records_of_training(runs: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Of the controllers that have a learning curve."""
    inner = {name: innermost(policy) for name, policy in runs.items()}
    controllers = {name: each for name, each in inner.items() if isinstance(each, Controller)}
    return {name: each.training for name, each in controllers.items() if each.training.get("curve")}
