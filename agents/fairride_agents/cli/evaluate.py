"""`fairride evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fairride_agents.cli import options
from fairride_agents.evaluation import evaluate_task
from fairride_agents.evaluation.record import Plan, read_plan
from fairride_agents.outputs import check_unused
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import default_name
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.entry import task_for
from fairride_agents.policies.sources import read_policy, source_of
from fairride_gym import InputError


def evaluate(
    controller: Annotated[
        list[str] | None, Option(help=f"{options.POLICY_HELP} Repeat it for more.")
    ] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    baselines: Annotated[bool, Option(help="Tune and play the baselines too.")] = True,
    repeat: Annotated[
        Path | None, Option(help="Play the evaluation that was saved in this folder again.")
    ] = None,
    trust: options.Trust = False,
    out: options.Out = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Compare controllers with tuned baselines on the same episodes.

    The env and settings default to those that the first controller was trained with.
    """
    check_unused(out)
    if repeat is None:
        policies, sources = read_policies(controller or [], env, trust)
        given = options.read_settings(network, trips, zones, settings)
        task = task_for(policies.values(), env, given)
        plan = Plan(policies, task, episodes, seed, baselines, sources)
    elif any((controller, env, network, trips, zones, settings, episodes, seed, not baselines)):
        raise InputError("--repeat takes what to play from the folder. Leave out the other flags.")
    else:
        plan = read_plan(repeat, trust)
    evaluate_and_show(plan, Compute(workers, ray), out)


def evaluate_and_show(plan: Plan, compute: Compute, out: Path | None) -> None:
    result = evaluate_task(plan, compute)
    folder = result.save(out)
    print(f"\n{result}\n\nReport: {folder / 'report.html'}")


def read_policies(
    texts: list[str], env: str | None, trusted: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """The policies, and the text that each was read from, by name."""
    policies = {text: read_policy(text, env, trusted) for text in texts}
    firsts = {text: each[0] if isinstance(each, list) else each for text, each in policies.items()}
    several = sum(isinstance(policy, Controller) for policy in firsts.values()) > 1
    short = {text: Path(text).name for text in policies}
    if len(set(short.values())) < len(short):
        short = {text: text for text in policies}

    def name(text: str) -> str:
        if isinstance(firsts[text], Controller):
            return f"PPO {short[text]}" if several else "PPO"
        is_rule = source_of(policies[text]) and not hasattr(policies[text], "__name__")
        return default_name(policies[text]) if is_rule else short[text]

    return {name(text): policies[text] for text in texts}, {name(text): text for text in texts}
