"""`evaluate`: from the caller's arguments to a plan, or to one for each value of a setting."""

import dataclasses
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, overload

from fairride_agents.evaluation import rows
from fairride_agents.evaluation.comparison import Evaluation
from fairride_agents.evaluation.entrants import named
from fairride_agents.evaluation.metrics import Scoring, scoring_of
from fairride_agents.evaluation.record import Plan
from fairride_agents.evaluation.running import evaluate_task
from fairride_agents.evaluation.varied import LAMBDA, Varied
from fairride_agents.evaluation.warned import Cautions
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, default_name
from fairride_agents.policies.entry import task_for
from fairride_agents.policies.learned_values import LearnedValues
from fairride_agents.policies.rules import FixedLambda
from fairride_agents.task import DEFAULT_ENV, plain
from fairride_gym import InputError
from fairride_gym._util.console import notify
from fairride_gym.config.checks import as_builtin


@overload
def evaluate(
    policies: Any = None, env: str | None = None, *, vary: None = None, **keywords: Any
) -> Evaluation: ...
@overload
def evaluate(
    policies: Any = None, env: str | None = None, *, vary: Mapping[str, Any], **keywords: Any
) -> Varied: ...
def evaluate(
    policies: Any = None,
    env: str | None = None,
    *,
    episodes: int | None = None,
    seed: int = 0,
    baselines: bool = True,
    metrics: Any = None,
    objective: str = "welfare",
    vary: Mapping[str, Any] | None = None,
    workers: int | None = 1,
    ray: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Evaluation | Varied:
    """Play every policy on the same test episodes, beside the tuned baselines.

    Args:
        policies: one policy, a list of them or a dict of them by name. A policy is a callable
            from an observation to an action, a number, a Stable-Baselines3 model, a `Wrapped` or
            a `Variant`. A list inside the dict is one method, trained with several seeds. The name
            of a published row, or "published" for all, is tuned here and then played.
        env: the environment's id. `settings` are its keywords; `dates` are the test dates. What
            is left open is as in the first policy's training, or else `FairRide-v0`'s.
        episodes: test episodes for each policy: 200, or fewer by default where they have shifts and
            are long. Half as many validation episodes tune the baselines.
        seed: chooses the block of test episodes.
        baselines: False plays only `policies`, and compares them with the first.
        metrics: more to measure, in a list or in a dict by name: functions of the env at an
            episode's end, or "jain", "worst_tenth" and "worst_area_service_rate".
        objective: the metric that baselines are tuned for, and that verdicts go by.
        vary: one setting with its values, as in `{"n_vehicles": [1000, 2000]}`, or "lambda" for
            the policies' own fixed λ. The result is then a `Varied`.
        workers: local processes, or None for one on each core.
        ray: the address of a Ray cluster to use instead.
    """
    request = Request(
        policies=named(policies),
        env=env,
        settings=settings,
        episodes=None if episodes is None else _whole("episodes", episodes),
        seed=_whole("seed", seed),
        baselines=bool(baselines),
        scoring=scoring_of(metrics, objective),
    )
    return carry_out(request, vary, Compute(workers, ray), progress, Cautions())


class Request(NamedTuple):
    """What the caller asked for, before the policies' training has filled in the rest."""

    policies: dict[str, Any]
    env: str | None
    settings: dict[str, Any]
    episodes: int | None
    seed: int
    baselines: bool
    scoring: Scoring
    sources: Mapping[str, str] = {}

    def plan(self) -> Plan:
        has_rows = any(isinstance(policy, rows.Row) for policy in self.policies.values())
        default_env = rows.ENV if has_rows else DEFAULT_ENV
        task = task_for(self.policies.values(), self.env, self.settings, default_env)
        return Plan(
            self.policies,
            task,
            self.episodes,
            self.seed,
            self.baselines,
            self.sources,
            self.scoring,
        )


def carry_out(
    request: Request,
    vary: Mapping[str, Any] | None,
    compute: Compute,
    progress: bool,
    heard: Cautions,
) -> Evaluation | Varied:
    """`heard` holds what has been warned of so far."""
    if vary is None:
        with heard.listening():
            plan = request.plan()
        return evaluate_task(plan, compute, progress, heard)
    setting, values = _checked(vary)
    if setting == LAMBDA:
        return _over_lambdas(request, values, compute, progress, heard)
    if setting in request.settings:
        raise InputError(f"{setting} is both set and varied. Leave out one of the two.")

    # All are planned first, so that a bad value is refused before anything is played.
    plans = []
    for value in values:
        own = Cautions(heard.texts)
        with own.listening():
            plan = request._replace(settings=request.settings | {setting: value}).plan()
        plans.append((plan, own))
    evaluations = []
    for value, (plan, own) in zip(values, plans, strict=True):
        if progress:
            notify(f"playing {setting}={plain(value)}")
        evaluations.append(evaluate_task(plan, compute, progress, own))
    return Varied(setting, tuple(map(plain, values)), tuple(evaluations))


def _whole(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Real) or not float(value).is_integer():
        raise InputError(f"{name} must be a whole number, not {reprlib.repr(value)}.")
    return int(float(value))


def _checked(vary: Any) -> tuple[str, list[Any]]:
    example = 'as in vary={"n_vehicles": [1000, 2000, 3000]}'
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f"vary takes one setting with its values, {example}.")
    ((setting, given),) = vary.items()
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(map(as_builtin, given)) if is_several else []
    if not values:
        raise InputError(f"vary needs a list of values for {setting}, {example}.")
    spelled = [plain(value) for value in values]
    if any(spelled.count(value) > 1 for value in spelled):
        raise InputError(f"Two values of {setting} are the same, or have one name. Give each once.")
    return (LAMBDA if setting == "λ" else str(setting)), values


def _over_lambdas(
    request: Request, values: list[Any], compute: Compute, progress: bool, heard: Cautions
) -> Varied:
    """λ changes no episode, so one run serves all values, and the baselines are tuned once."""
    for value in values:
        if not isinstance(value, numbers.Real):
            raise InputError(f"A λ is a number from 0 to 1, not {reprlib.repr(value)}.")
    policies: dict[str, Any] = {}
    names_at: list[dict[str, str]] = [{} for _ in values]  # from a name in the run to the caller's
    for name, policy in request.policies.items():
        runs = policy if isinstance(policy, list) else [policy]
        is_varied = all(map(_has_a_lambda, runs))
        if is_varied and name == default_name(runs[0]):
            name = re.sub(r"^λ = [\d.e-]+", "fixed λ", name)
        for value, names in zip(values, names_at, strict=True):
            own_name = f"{name} at λ = {value}" if is_varied else name
            varied = [_at(run, value) for run in runs] if is_varied else runs
            policies[own_name] = varied if isinstance(policy, list) else varied[0]
            names[own_name] = name
    if all(own_name == name for own_name, name in names_at[0].items()):
        raise InputError(
            "No policy has a fixed λ to vary. Give a number, learned values, or one such as "
            "Variant(0.5, executor='welfare')."
        )
    sources = {name: text for name, text in request.sources.items() if name in policies}
    with heard.listening():
        plan = request._replace(policies=policies, sources=sources).plan()
    whole = evaluate_task(plan, compute, progress, heard)
    return Varied(LAMBDA, tuple(values), tuple(_part(whole, names) for names in names_at))


def _has_a_lambda(policy: Any) -> bool:
    return isinstance(policy.policy if isinstance(policy, Variant) else policy, FixedLambda)


def _at(policy: Any, lam: float) -> Any:
    if isinstance(policy, LearnedValues):
        return policy.at(lam)
    if not isinstance(policy, Variant):
        return FixedLambda(lam)
    # One that was made from learned values keeps their checks, and their record of training.
    return Variant(_at(policy.base, lam) if policy.base else lam, **_own_settings(policy))


def _own_settings(variant: Variant) -> dict[str, Any]:
    inherited = variant.base.settings if variant.base else {}
    return {
        name: value
        for name, value in variant.settings.items()
        if name not in inherited or inherited[name] is not value
    }


def _part(whole: Evaluation, names: Mapping[str, str]) -> Evaluation:
    """The baselines and these of the caller's policies, renamed."""
    renamed = {}
    dropped = set()
    for method in whole.own:
        for run in (method, *whole.methods.get(method, ())):
            if method in names:
                renamed[run] = names[method] + run.removeprefix(method)
            else:
                dropped.add(run)

    def kept(by_name: Mapping[str, Any]) -> dict[str, Any]:
        return {renamed.get(n, n): each for n, each in by_name.items() if n not in dropped}

    methods = {
        name: tuple(map(renamed.__getitem__, runs)) for name, runs in kept(whole.methods).items()
    }
    return dataclasses.replace(
        whole,
        episodes=kept(whole.episodes),
        own=tuple(names[name] for name in whole.own if name in names),
        given=kept(whole.given),
        methods=methods,
        changes=kept(whole.changes),
    )
