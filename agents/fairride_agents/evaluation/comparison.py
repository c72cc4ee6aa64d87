"""The one way in which policies are compared: tune on validation days, then test on others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fairride_agents.evaluation import baselines as families_of
from fairride_agents.evaluation import provenance
from fairride_agents.evaluation.episodes import Day, Episode, Player, playing
from fairride_agents.evaluation.protocol import (
    default_episodes,
    held_out_days,
    split_for_testing,
    validation_days,
)
from fairride_agents.evaluation.record import write_record
from fairride_agents.evaluation.results import Results
from fairride_agents.outputs import whole_folder, write_csv
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import as_policy, default_name, innermost
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.rules import LAMBDA_RULES, ConstantAction
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.data.splits import Split, dates_touched
from fairride_gym.errors import warn
from fairride_gym.simulation import Scenario


class Evaluation(Results):
    """The result of `evaluate`. Print it for the table and the verdicts."""

    def save(self, out: str | Path | None = None) -> Path:
        """Write the episodes, the settings, a plot and the HTML report into a new folder."""
        from fairride_agents.report import write_report  # Matplotlib takes long to import

        with whole_folder(out, "evaluate") as (folder, partial):
            write_csv(partial / "episodes.csv", self.rows())
            write_record(self, partial)
            write_report(self, partial)
        return folder


def evaluate(
    policies: Any = None,
    env: str | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    baselines: bool = True,
    workers: int | None = 1,
    ray: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Evaluation:
    """Play every policy on the same test days, beside the tuned baselines.

    Args:
        policies: one policy, a list of them or a dict of them by name. A policy is a callable
            from an observation to an action, a number, a Stable-Baselines3 model, a `Wrapped` or
            a `Variant`.
        env: the environment's id. `settings` are its keywords; `dates` are the test dates. What
            is left open is as in the first controller's training, or else `FairRide-v0`'s.
        episodes: test days for each policy: 200, or fewer by default where they have shifts and
            are long. Half as many validation days tune the baselines.
        seed: chooses the block of test days.
        baselines: False plays only `policies`, and compares them with the first.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    own, compute = _named(policies), Compute(workers, ray)
    task = provenance.task_for(own.values(), env, settings)
    return evaluate_task(own, task, episodes, seed, compute, baselines, progress)


def evaluate_task(
    own: Mapping[str, Any],
    task: Task,
    episodes: int | None,
    seed: int,
    compute: Compute,
    baselines: bool = True,
    progress: bool = True,
    sources: Mapping[str, str] | None = None,
) -> Evaluation:
    """`sources` has the text that some of the policies were read from."""
    if not own and not baselines:
        raise InputError("There is nothing to evaluate. Give a policy, or leave baselines on.")
    if task.settings.get("split") not in (None, "test"):
        raise InputError("evaluate tunes on the validation dates and tests on others. Drop split.")
    task = task.without("split")
    scenario = task.try_out()
    split, cautions = _choose_dates(own, scenario, baselines)
    episodes = default_episodes(task.config) if episodes is None else episodes
    days = held_out_days(split.test, episodes, seed)

    families = families_of.candidates(task.config) if baselines else {}
    context = families_of.papers_dispatcher(task.config) if baselines else {}
    controllers = {name: p for name, p in own.items() if isinstance(p, Controller)}
    starts = _names_of_starts(controllers)
    rivals = {name: p for members in (context, *families.values()) for name, p in members.items()}
    rivals |= {starts[name]: controllers[name].start for name in starts}
    for name in own:
        if rivals.get(name, own[name]) != own[name]:
            Player(task, own)  # if it cannot play here at all, that is the thing to say
            raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
    player = Player(task, {**own, **rivals})
    provenance.warn_of_models_for_other_rules(own, task)
    cautions += _unrepeatable(own, player, days[0])

    with playing(player, compute, (len(own) + len(rivals)) * episodes) as play:
        tuning_days = validation_days(split.validation, (episodes + 1) // 2)
        tuned = families_of.tune(families, tuning_days, play, progress)
        fixed = tuple(families.get(families_of.FIXED, ()))
        last = [each for name in own for each in (starts.get(name, name), name)]
        names = list(dict.fromkeys([*context, *fixed, *tuned.values(), *last]))
        played = play(names, days, "testing" if progress else None)
    cautions += _clipped(own, played)
    for caution in cautions:
        warn(caution)

    return Evaluation(
        task=task,
        city=scenario.description,
        split=split,
        episodes=played,
        own=tuple(own),
        starts=starts,
        tuned=tuned,
        training={name: c.training for name, c in controllers.items() if c.training},
        fixed=fixed,
        context=tuple(context),
        seed=seed,
        given=dict(own),
        sources=dict(sources or {}),
        cautions=tuple(cautions),
    )


def _choose_dates(
    own: Mapping[str, Any], scenario: Scenario, tuning: bool
) -> tuple[Split, list[str]]:
    """The split, and a caution for each way in which its test dates are not held out."""
    config, dates = scenario.config, scenario.playable(scenario.all_dates)
    seen = {name: provenance.dates_of_training(p, name, config) for name, p in own.items()}
    # No date can be held out from a policy that has seen them all, so it has no say.
    avoided = {date for each in seen.values() if not each >= set(dates) for date in each}
    chosen = config.dates and scenario.playable(config.dates)
    split = split_for_testing(dates, chosen, avoided, config.midnights)
    tested = dates_touched(split.test, config.midnights) & set(dates)
    cautions = [
        f"The test dates are not held out from {name}, which was trained on "
        f"{min(tested & seen[name])} too. Train it with split='train', on trips of three dates "
        "or more."
        for name in own
        if tested & seen[name]
    ]
    if tuning and tested & dates_touched(split.validation, config.midnights):
        cautions.append(
            "The test dates are not held out from the baselines' tuning, so only the seeds are "
            "new. Give trips of more dates, or test on fewer."
        )
    if cut_short := scenario.cut_short(split.test):
        cautions.append(
            f"The test episodes of {', '.join(cut_short)} run past midnight into a date that the "
            "trips lack, so their drivers get no requests there. Add that date's trips, or choose "
            "other dates or an earlier start."
        )
    return split, cautions


def _unrepeatable(own: Mapping[str, Any], player: Player, day: Day) -> list[str]:
    """A trial of users' own policies, which also brings out their errors before the long work."""
    built_in = (*LAMBDA_RULES, ConstantAction, Controller)
    return [
        f"{name} played one day twice with different results, so its score depends on the order "
        "of the episodes. Keep its state and its random generator in the policy itself."
        for name, policy in own.items()
        if not isinstance(innermost(policy), built_in)
        for first, second in [(player((name, day)), player((name, day)))]
        if first.summary != second.summary or not np.array_equal(first.lambdas, second.lambdas)
    ]


def _clipped(own: Mapping[str, Any], played: Mapping[str, list[Episode]]) -> list[str]:
    shares = {name: np.mean([episode.clipped for episode in played[name]]) for name in own}
    return [
        f"{share:.2%} of the actions of {name} lay outside the env's range, and were clipped. If "
        "it was trained behind a wrapper such as RescaleAction, give it as Wrapped(policy, wrap)."
        for name, share in shares.items()
        if share
    ]


def _names_of_starts(controllers: Mapping[str, Controller]) -> dict[str, str]:
    """Untrained networks put out 0, so those with one steering are one policy, played once."""
    starts = {name: c.start for name, c in controllers.items() if c.start is not None}
    shared = len(starts) > 1 and len({repr(start.steering) for start in starts.values()}) == 1
    return {name: f"{'PPO' if shared else name} before training" for name in starts}


def _named(policies: Any) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return {str(name): as_policy(policy) for name, policy in policies.items()}
    if isinstance(policies, str | Path):
        raise InputError(f"Load the controller first: load_controller({str(policies)!r}).")
    if not isinstance(policies, list | tuple):
        policies = [] if policies is None else [policies]
    named: dict[str, Any] = {}
    for policy in map(as_policy, policies):
        name = default_name(policy)
        named[f"{name} {len(named) + 1}" if name in named else name] = policy
    return named
