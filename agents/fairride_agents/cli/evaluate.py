"""`fairride evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fairride_agents import evaluation
from fairride_agents.cli import options
from fairride_agents.controller import Controller
from fairride_agents.outputs import check_unused
from fairride_agents.parallel import Compute
from fairride_agents.policies import Policy


def evaluate(
    controller: Annotated[
        list[str] | None, Option(help=f"{options.POLICY_HELP} Repeat it for more.")
    ] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    episodes: options.Episodes = 200,
    seed: options.Seed = 0,
    baselines: Annotated[bool, Option(help="Tune and play the baselines too.")] = True,
    out: options.Out = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Compare controllers with tuned baselines on the same days.

    The env and settings default to those that the first controller was trained with.
    """
    check_unused(out)
    policies = _read_policies(controller or [])
    task = options.read_task(env, network, trips, zones, settings, list(policies.values()))
    result = evaluation.evaluate_task(
        policies, task, episodes, seed, Compute(workers, ray), baselines
    )
    show(result, result.save(out))


def show(result: evaluation.Evaluation, folder: Path) -> None:
    print(f"\n{result}\n\nReport: {folder / 'report.html'}")


def _read_policies(texts: list[str]) -> dict[str, Policy]:
    policies = {text: options.read_policy(text) for text in texts}
    several = sum(isinstance(policy, Controller) for policy in policies.values()) > 1
    names = {text: Path(text).name for text in policies}
    if len(set(names.values())) < len(names):
        names = {text: text for text in policies}
    return {
        f"PPO {names[text]}"
        if several and isinstance(policy, Controller)
        else evaluation.default_name(policy): policy
        for text, policy in policies.items()
    }
