"""How each published row is built. `published/` has what they were tuned to, and their episodes."""

import functools
from collections.abc import Callable
from typing import Any

from fairride_agents import dispatchers
from fairride_agents.benchmarking.published import FOLDER
from fairride_agents.benchmarking.tasks import REFERENCE, papers_dispatcher
from fairride_agents.evaluation.rows import Row
from fairride_agents.policies.adapters import Variant
from fairride_agents.policies.controller import SHIPPED
from fairride_agents.policies.loading import load_controller
from fairride_agents.policies.rules import FloorRule
from fairride_agents.task import Task
from fairride_agents.training import learn_values
from fairride_gym.config import Config, Role
from fairride_gym.matching import Assignment, Instance, welfare_assignment
from fairride_gym.simulation import View

SEEDS = (0, 1, 2)
_VALUE_EPISODES = 30
_THRESHOLDS = (0, 0.5, 0.8, 0.9, 0.95, 0.98, 1)
_AVERSIONS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1)
_WEIGHTS = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.75, 1)
_GAPS = (200, 400, 700, 1000, 1400, 2000, 3000)
_LAST_CHANCE_BONUS = 40  # seconds


def fairer_with_time(instance: Instance, lam: float, view: View) -> Assignment:
    """`welfare` with a λ that rises, and a bonus for a request that cannot wait any longer."""
    passed = view.now / (view.now + view.time_left)
    is_last_chance = ~view.requests.waits[view.edges.request]
    weights = view.weights + _LAST_CHANCE_BONUS * instance.second_worth * is_last_chance
    return welfare_assignment(instance, min(lam * (0.6 + 0.8 * passed), 1), weights, view.forecast)


def _fixed_lambda(**settings: Any) -> Callable[[float, Any], Variant]:
    return lambda lam, _: Variant(lam, **settings)


def _as_trained(_: float, run: Any) -> Any:
    return run


def _values(task: Task) -> list[Any]:
    """Learned in the task's own city."""
    of_dispatch = Config.names(Role.DISPATCH)
    settings = {name: value for name, value in task.settings.items() if name not in of_dispatch}
    learn = functools.partial(learn_values, task.env_id, episodes=_VALUE_EPISODES, progress=False)
    return [learn(seed=seed, rebalancing=False, **settings) for seed in SEEDS]


def _lambda_controllers(_: Task) -> list[Any]:
    later = [FOLDER / "lambda-controller" / f"seed-{seed}" for seed in SEEDS[1:]]
    return [load_controller(folder) for folder in (SHIPPED / "FairRide-Cities-v0", *later)]


def _controllers_on_learned_lookahead(_: Task) -> list[Any]:
    earlier = [FOLDER / "learned-lambda-controller" / f"seed-{seed}" for seed in SEEDS[:-1]]
    return [load_controller(folder) for folder in (*earlier, SHIPPED / "FairRide-Learned-v0")]


def _untouched_ppo(_: Task) -> list[Any]:
    return [load_controller(FOLDER / "untouched-ppo" / f"seed-{seed}") for seed in SEEDS]


def _pair_scorers(_: Task) -> list[Any]:
    return [load_controller(SHIPPED / "FairRide-Dispatch-v0" / f"seed-{seed}") for seed in SEEDS]


def _with_and_without_lookahead(name: str, executor: Any, grid: tuple[float, ...]) -> list[Row]:
    return [
        Row(name, _fixed_lambda(executor=executor, lookahead=False, fairness_in="pay"), grid),
        Row(f"{name}, lookahead", _fixed_lambda(executor=executor), grid),
    ]


def _networks(_: Task) -> list[Any]:
    """Of the learned lookahead. The first is the shipped one."""
    later = [FOLDER / "learned-lookahead" / f"seed-{seed}.npz" for seed in SEEDS[1:]]
    return ["learned", *map(str, later)]


def _with_learned_lookahead(name: str, executor: Any, grid: tuple[float, ...]) -> Row:
    policy = _fixed_lambda(executor=executor, lookahead="learned")
    return Row(name, policy, grid, rebalancing=["selective"], learns=True)


ROWS = [
    Row(REFERENCE, lambda lam, _: papers_dispatcher(lam), _THRESHOLDS, rebalancing=[False]),
    *_with_and_without_lookahead("Nearest first", dispatchers.nearest_first, (0,)),
    *_with_and_without_lookahead("Poorest first", dispatchers.poorest_first, (0,)),
    *_with_and_without_lookahead("Variance penalty", dispatchers.variance_penalty, _WEIGHTS),
    *_with_and_without_lookahead("Simple Incentives", dispatchers.simple_incentives, _WEIGHTS),
    Row("Lookahead, fixed λ", _fixed_lambda(), _THRESHOLDS),
    Row("Lookahead, floor rule", lambda gap, _: FloorRule(gap), _GAPS),
    Row("Lookahead, `welfare`", _fixed_lambda(executor="welfare"), _AVERSIONS),
    Row("Lookahead, `welfare`, rising λ", _fixed_lambda(executor=fairer_with_time), _AVERSIONS),
    Row("Stable-Baselines3 PPO, untouched", _as_trained, runs=_untouched_ppo, learns=True),
    Row("Lookahead, λ-controller", _as_trained, runs=_lambda_controllers, learns=True),
    Row(
        "Learned lookahead, λ-controller",
        _as_trained,
        rebalancing=["selective"],
        runs=_controllers_on_learned_lookahead,
        learns=True,
    ),
    Row("Pair scoring, TD", _as_trained, rebalancing=[False], runs=_pair_scorers, learns=True),
    Row(
        "Learned values",
        lambda lam, values: values.at(lam),
        _AVERSIONS,
        rebalancing=[False],
        runs=_values,
        learns=True,
    ),
    Row(
        "Lookahead, `softmin`",
        _fixed_lambda(executor="softmin"),
        _AVERSIONS,
        rebalancing=["selective"],
    ),
    Row(
        "Learned lookahead, `softmin`",
        lambda lam, network: Variant(lam, executor="softmin", lookahead=network),
        [0.5],
        rebalancing=["selective"],
        runs=_networks,
        learns=True,
    ),
    _with_learned_lookahead("Learned lookahead, `welfare`", "welfare", (0.5,)),
    _with_learned_lookahead("Learned lookahead, fixed λ", "reassign", _THRESHOLDS),
    _with_learned_lookahead("Nearest first, learned lookahead", dispatchers.nearest_first, (0,)),
    _with_learned_lookahead("Poorest first, learned lookahead", dispatchers.poorest_first, (0,)),
    _with_learned_lookahead(
        "Variance penalty, learned lookahead", dispatchers.variance_penalty, _WEIGHTS
    ),
    _with_learned_lookahead(
        "Simple Incentives, learned lookahead", dispatchers.simple_incentives, _WEIGHTS
    ),
]
