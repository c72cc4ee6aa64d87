"""The one way in which policies are compared: tune on validation episodes, then test on others."""

from collections.abc import Mapping, Sequence
from typing import Any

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
from fairride_agents.evaluation.row_tuning import TunedRow, tune_rows
from fairride_agents.evaluation.rows import Row
from fairride_agents.evaluation.warned import Cautions
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, innermost
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import Entry, enter
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.data.splits import Split
from fairride_gym.simulation import Scenario

Methods = dict[str, dict[str, Any]]  # for each, its runs by name


def evaluate_task(
    plan: Plan, compute: Compute, progress: bool = True, heard: Cautions | None = None
) -> Evaluation:
    """Play the plan. `heard` holds what was warned of while it was made."""
    heard = heard or Cautions()
    rows = {name: each for name, each in plan.policies.items() if isinstance(each, Row)}
    own = {name: runs_of(name, each) for name, each in plan.policies.items() if name not in rows}

    # Settle how each of the caller's policies plays, and on which episodes.
    with heard.listening():
        task = _task_of(plan)
        scenario = task.try_out()
        entries = enter(task, _runs(own))
        split = _choose_dates(_dates_seen(own, entries), scenario)
        test_days, tuning_days = _days(plan, task, split)

    # Tune the published rows, which then play as the caller's policies do.
    tuned_rows = tune_rows(rows, task, split, plan.scoring, compute, progress)
    methods = _with_rows(plan, own, tuned_rows, heard)

    # Add the baselines, and try the user's code out.
    with heard.listening():
        entries |= enter(task, {n: run for n, run in _runs(methods).items() if n not in entries})
        families = baselines.candidates(task.config) if plan.baselines else {}
        context = baselines.without_lookahead(task.config) if plan.baselines else {}
        starts, untrained = _starts(own, entries)
        rivals = _rivals(plan, [context, *families.values(), untrained])
        entries = enter(task, rivals) | entries
        tried = methods or {"The dispatcher": {FAIREST: rivals[FAIREST]}}
        of_entries = list(cautions.of_entries(tried, entries, test_days[0]))
    is_tuning = plan.baselines or bool(rows)
    heard.add(cautions.of_the_env(methods, entries), in_front=True)
    heard.add(cautions.of_dates(split, _dates_seen(methods, entries), scenario, is_tuning))
    heard.add(of_entries)

    # Tune the baselines, and test.
    most_episodes = len(entries) * len(test_days)
    with playing(entries, compute, most_episodes, plan.scoring.measures, heard) as play:
        tuned = baselines.tune(families, tuning_days, play, progress, plan.scoring)
        fixed = tuple(families.get(baselines.FIXED, ()))
        names = [*context, *fixed, *tuned.values()]
        for method, runs in methods.items():
            if method in starts:
                names.append(starts[method])
            names.extend(runs)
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
        training=_records_of_training(_runs(own)),
        fixed=fixed,
        context=tuple(context),
        seed=plan.seed,
        given={name: plan.policies[name] for name in methods},
        sources=dict(plan.sources),
        cautions=heard.texts,
        methods={name: tuple(runs) for name, runs in methods.items() if len(runs) > 1},
        changes={name: entries[name].changes for name in _runs(methods)},
        scoring=plan.scoring,
        published=tuple((name, row.remark) for name, row in tuned_rows.items() if row.policies),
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


def _days(plan: Plan, task: Task, split: Split) -> tuple[list[Day], list[Day]]:
    """The test episodes, and half as many for tuning the baselines."""
    count = default_episodes(task.config) if plan.episodes is None else plan.episodes
    in_cities = task.config.draws_cities
    test_days = held_out_days(split.test, count, plan.seed, in_cities)
    return test_days, validation_days(split.validation, (count + 1) // 2, in_cities)


def _with_rows(plan: Plan, own: Methods, rows: Mapping[str, TunedRow], heard: Cautions) -> Methods:
    """The caller's own methods and the rows that can play, in the order given."""
    methods = {}
    for name in plan.policies:
        if name in own:
            methods[name] = own[name]
        elif rows[name].policies:
            methods[name] = runs_of(name, rows[name].policies)
        else:
            heard.add([f"The published row {name} is left out. {rows[name].remark}"])
    if rows and not methods:
        raise InputError(f"No published row can play here. {next(iter(rows.values())).remark}")
    return methods


def _rivals(plan: Plan, families: Sequence[baselines.Family]) -> dict[str, Any]:
    rivals = {name: policy for family in families for name, policy in family.items()}
    for name in plan.policies.keys() & rivals.keys():
        if rivals[name] != plan.policies[name]:
            raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
    return rivals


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
