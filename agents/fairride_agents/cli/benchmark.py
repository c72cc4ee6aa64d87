"""`fairride benchmark`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fairride_agents.benchmarking.run import score
from fairride_agents.benchmarking.tasks import ENV, MANIFEST
from fairride_agents.cli import options
from fairride_agents.cli.evaluate import read_policies
from fairride_agents.cli.report import show_and_save
from fairride_agents.evaluation.metrics import scoring_of
from fairride_agents.evaluation.rows import Row
from fairride_agents.evaluation.warned import Cautions
from fairride_agents.outputs import check_unused
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant
from fairride_agents.policies.sources import read_policy
from fairride_gym import InputError

_HELP = (
    f"{options.POLICY_HELP} Or a published row's name, or a folder with a run for each task. "
    "Repeat it for more."
)


def benchmark(
    controller: Annotated[list[str] | None, Option(help=_HELP)] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A setting of dispatch for your controllers."),
    ] = None,
    validation: Annotated[
        bool, Option("--validation", help="Play the episodes that are for tuning.")
    ] = False,
    metric: options.Metrics = None,
    objective: options.Objective = "welfare",
    trust: options.Trust = False,
    out: options.Out = None,
    figures: options.Figures = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
) -> None:
    """Rank controllers among the published rows. Without any, print those rows."""
    is_saved = bool(controller or out or figures)
    if is_saved:
        check_unused(out)
    heard = Cautions()
    with heard.listening():
        policies = _read_entries(controller or [], trust)
    if dispatch := options.parse_settings(settings):
        if all(isinstance(policy, Row) for policy in policies.values()):
            raise InputError("--set is for your own controllers. Give one with --controller.")
        policies = {name: _with(policy, dispatch) for name, policy in policies.items()}
    scoring = scoring_of(metric, objective)
    scores = score(policies, validation, scoring, Compute(workers, ray), True, heard)
    if is_saved:
        show_and_save(scores, out, figures)
    else:
        print(scores)


def _read_entries(texts: list[str], trusted: bool) -> dict[str, Any]:
    tasks = list(MANIFEST["tasks"])
    by_task = [text for text in texts if any(Path(text, task).is_dir() for task in tasks)]
    policies, _ = read_policies([text for text in texts if text not in by_task], ENV, trusted)
    for text in by_task:
        policies[text] = {task: read_policy(str(Path(text, task)), ENV, trusted) for task in tasks}
    return policies


def _with(policy: Any, settings: dict[str, Any]) -> Any:
    """Each training seed and each task's policy gets the settings. A published row has its own."""
    if isinstance(policy, dict):
        return {task: _with(each, settings) for task, each in policy.items()}
    if isinstance(policy, list):
        return [_with(each, settings) for each in policy]
    return policy if isinstance(policy, Row) else Variant(policy, **settings)
