"""`fairride evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fairride_agents.cli import options
from fairride_agents.cli.report import show_and_save
from fairride_agents.evaluation import evaluate_task
from fairride_agents.evaluation.api import Request, carry_out
from fairride_agents.evaluation.entrants import named
from fairride_agents.evaluation.metrics import scoring_of
from fairride_agents.evaluation.record import Plan, read_plan
from fairride_agents.evaluation.rows import ALL, row_named
from fairride_agents.evaluation.warned import Cautions
from fairride_agents.outputs import check_unused
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import default_name
from fairride_agents.policies.controller import Controller
from fairride_agents.policies.sources import read_policy, source_of
from fairride_gym import InputError

_HELP = (
    f"{options.POLICY_HELP} Or a published row's name, or '{ALL}' for all of them. "
    "Repeat it for more."
)
_OF_VARY = "Play each of these values of a setting, or of the controllers' fixed 'lambda'."


def evaluate(
    controller: Annotated[list[str] | None, Option(help=_HELP)] = None,
    env: options.Env = None,
    network: options.Network = None,
    trips: options.Trips = None,
    zones: options.Zones = None,
    settings: options.Settings = None,
    episodes: options.Episodes = None,
    seed: options.Seed = 0,
    baselines: Annotated[bool, Option(help="Tune and play the baselines too.")] = True,
    metric: options.Metrics = None,
    objective: options.Objective = "welfare",
    vary: Annotated[list[str] | None, Option(metavar="NAME=A,B,C", help=_OF_VARY)] = None,
    repeat: Annotated[
        Path | None, Option(help="Play the evaluation that was saved in this folder again.")
    ] = None,
    trust: options.Trust = False,
    out: options.Out = None,
    figures: options.Figures = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Compare controllers with tuned baselines on the same episodes.

    The env and settings default to those that the first controller was trained with.
    """
    check_unused(out)
    compute = Compute(workers, ray)
    heard = Cautions()
    if repeat is not None:
        of_the_task = (controller, env, network, trips, zones, settings, episodes, seed, vary)
        if any(of_the_task) or metric or objective != "welfare" or not baselines:
            raise InputError(
                "--repeat takes what to play from the folder. Leave out the other flags."
            )
        with heard.listening():
            plan = read_plan(repeat, trust)
        show_and_save(evaluate_task(plan, compute, heard=heard), out, figures)
        return
    with heard.listening():
        policies, sources = read_policies(controller or [], env, trust)
    given = options.read_settings(network, trips, zones, settings)
    scoring = scoring_of(metric, objective)
    request = Request(policies, env, given, episodes, seed, baselines, scoring, sources)
    show_and_save(carry_out(request, options.parse_vary(vary), compute, True, heard), out, figures)


def evaluate_and_show(plan: Plan, compute: Compute, out: Path | None) -> None:
    show_and_save(evaluate_task(plan, compute), out, figures=None)


def read_policies(
    texts: list[str], env: str | None, trusted: bool
) -> tuple[dict[str, Any], dict[str, str]]:
    """The policies, and the text that each was read from, by name."""
    read = {text: read_policy(text, env, trusted) for text in texts if not _names_rows(text)}
    names = _names(read)
    policies: dict[str, Any] = {}
    for text in texts:
        policies |= {names[text]: read[text]} if text in read else named(text)
    return policies, {name: text for text, name in names.items()}


def _names_rows(text: str) -> bool:
    """A file or folder of that name comes first."""
    return (text == ALL or row_named(text) is not None) and not Path(text).exists()


def _names(policies: dict[str, Any]) -> dict[str, str]:
    """A short name for each, by the text that it was read from."""
    firsts = {text: each[0] if isinstance(each, list) else each for text, each in policies.items()}
    n_controllers = sum(isinstance(policy, Controller) for policy in firsts.values())
    short = {text: Path(text).name for text in policies}
    if len(set(short.values())) < len(short):
        short = {text: text for text in policies}
    names = {}
    for text, policy in policies.items():
        if isinstance(firsts[text], Controller):
            names[text] = f"PPO {short[text]}" if n_controllers > 1 else "PPO"
        elif source_of(policy) and not hasattr(policy, "__name__"):  # a rule
            names[text] = default_name(policy)
        else:
            names[text] = short[text]
    return names
