"""The one way in which policies are compared: tune on validation days, then test on others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_agents import baselines as baseline_policies
from fairride_agents.controller import Controller
from fairride_agents.episodes import play_all
from fairride_agents.parallel import Compute
from fairride_agents.policies import Policy, as_policy
from fairride_agents.protocol import held_out_days, split_for_testing, validation_days
from fairride_agents.results import START_SUFFIX, Evaluation
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_gym import InputError


def evaluate(
    policies: Any = None,
    env: str = DEFAULT_ENV,
    *,
    episodes: int = 200,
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
            from an observation to λ, a number or a Stable-Baselines3 model.
        env: the environment's id. `settings` are its keywords; `dates` are the test dates.
        episodes: test days for each policy. Half as many validation days tune the baselines.
        seed: chooses the block of test days.
        baselines: False plays only `policies`, and compares them with the first.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    task, compute = Task(env, settings), Compute(workers, ray)
    return evaluate_task(_named(policies), task, episodes, seed, compute, baselines, progress)


def evaluate_task(
    own: Mapping[str, Policy],
    task: Task,
    episodes: int,
    seed: int,
    compute: Compute,
    baselines: bool = True,
    progress: bool = True,
) -> Evaluation:
    if not own and not baselines:
        raise InputError("There is nothing to evaluate. Give a policy, or leave baselines on.")
    controllers = {name: p for name, p in own.items() if isinstance(p, Controller)}
    scenario, chosen_dates = task.make().scenario, task.config.dates
    trained_on = {date for c in controllers.values() for date in c.training.get("dates", ())}
    split = split_for_testing(scenario.all_dates, chosen_dates, trained_on)
    days = held_out_days(split.test, episodes, seed)

    playing: dict[str, Policy] = {}
    tuned: dict[str, Policy] = {}
    if baselines:
        tuning_days = validation_days(split.validation, (episodes + 1) // 2)
        tuned = baseline_policies.tune(task, tuning_days, compute, progress)
        fixed = baseline_policies.candidates(task)[baseline_policies.FIXED]
        playing = {str(policy): policy for policy in (*fixed, *tuned.values())}
    for name, policy in own.items():
        if playing.get(name, policy) != policy:
            raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
        if isinstance(policy, Controller) and policy.start is not None:
            playing[name + START_SUFFIX] = policy.start
        playing[name] = policy

    return Evaluation(
        task=task,
        city=scenario.description,
        split=split,
        episodes=play_all(task, playing, days, compute, "testing" if progress else None),
        own=tuple(own),
        tuned={family: str(policy) for family, policy in tuned.items()},
        training={
            name: controller.training
            for name, controller in controllers.items()
            if controller.training
        },
    )


def _named(policies: Any) -> dict[str, Policy]:
    if isinstance(policies, Mapping):
        return {str(name): as_policy(policy) for name, policy in policies.items()}
    if isinstance(policies, str | Path):
        raise InputError(f"Load the controller first: load_controller({str(policies)!r}).")
    if not isinstance(policies, list | tuple):
        policies = [] if policies is None else [policies]
    named: dict[str, Policy] = {}
    for policy in map(as_policy, policies):
        name = default_name(policy)
        named[f"{name} {len(named) + 1}" if name in named else name] = policy
    return named


def default_name(policy: Policy) -> str:
    if isinstance(policy, Controller):
        return "PPO"
    describes_itself = str(policy) != repr(policy)
    return str(policy) if describes_itself else getattr(policy, "__name__", "policy")
