"""The one way in which policies are compared: tune on validation days, then test on others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_agents import baselines as baseline_policies
from fairride_agents.controller import Controller
from fairride_agents.episodes import play_all
from fairride_agents.outputs import new_folder, versions, write_csv, write_json
from fairride_agents.parallel import Compute
from fairride_agents.policies import Policy, as_policy
from fairride_agents.protocol import held_out_days, split_for_testing, validation_days
from fairride_agents.results import Results
from fairride_agents.task import DEFAULT_ENV, Task
from fairride_gym import InputError

FORMAT_VERSION = 1


class Evaluation(Results):
    """The result of `evaluate`. Print it for the table and the verdicts."""

    def save(self, out: str | Path | None = None) -> Path:
        """Write the episodes, the settings, a plot and the HTML report into a new folder."""
        from fairride_agents.report import write_report  # Matplotlib takes long to import

        folder = new_folder(out, "evaluate")
        write_csv(folder / "episodes.csv", self.rows())
        record = {
            "format_version": FORMAT_VERSION,
            "env": self.task.env_id,
            "settings": self.task.recorded_settings(),
            "validation_dates": self.split.validation,
            "test_dates": self.split.test,
            "tuned": self.tuned,
            "versions": versions(),
        }
        write_json(folder / "evaluation.json", record)
        write_report(self, folder)
        return folder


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
    scenario, chosen_dates = task.try_out(), task.config.dates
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
    starts = _names_of_starts(controllers)
    for name, policy in own.items():
        if playing.get(name, policy) != policy or name in starts.values():
            raise InputError(f"{name!r} is the name of a baseline. Give your policy another.")
        if isinstance(policy, Controller) and policy.start is not None:
            playing.setdefault(starts[name], policy.start)
        playing[name] = policy

    return Evaluation(
        task=task,
        city=scenario.description,
        split=split,
        episodes=play_all(task, playing, days, compute, "testing" if progress else None),
        own=tuple(own),
        starts=starts,
        tuned={family: str(policy) for family, policy in tuned.items()},
        training={
            name: controller.training
            for name, controller in controllers.items()
            if controller.training
        },
    )


def _names_of_starts(controllers: Mapping[str, Controller]) -> dict[str, str]:
    """Untrained networks put out 0, so those with one steering are one policy, played once."""
    starts = {name: c.start for name, c in controllers.items() if c.start is not None}
    shared = len(starts) > 1 and len({repr(start.steering) for start in starts.values()}) == 1
    return {name: f"{'PPO' if shared else name} before training" for name in starts}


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
