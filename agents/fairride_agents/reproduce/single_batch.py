"""Figure 1: what fairness costs in one batch with a few poor drivers."""

import contextlib
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from fairride_agents.evaluation.episodes import Day
from fairride_agents.evaluation.protocol import held_out_days
from fairride_agents.outputs import text_table
from fairride_agents.plotting import BLUE, GREY, ORANGE, style
from fairride_agents.reproduce.exhibit import Exhibit, Rows, TooFewRequestsError, two_panels
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.matching import (
    Instance,
    efficiency_bound,
    efficient_assignment,
    fair_assignment,
    optimal_fairness,
    reassign,
)
from fairride_gym.simulation import Scenario, single_batch_instance

_LAMBDAS = np.arange(51) / 50
_DRAWS_A_DAY = 3
_BUSY = 105  # long trips in the smallest of the paper's batches


class _Batch(NamedTuple):
    day: Day
    instance: Instance
    curve: Rows  # a row for each λ


def figure_1(task: Task, episodes: int, seed: int) -> Exhibit:
    """Like the paper, it singles out the batch that loses the most efficiency."""
    scenario = Scenario(task.with_settings(n_periods=1).config)
    batches = [
        _Batch(day, instance, _trade_off(day, instance))
        for day, instance in _instances(scenario, episodes, seed).items()
    ]
    worst = min(batches, key=lambda batch: batch.curve[-1]["efficiency_share"])
    efficient = np.sort(efficient_assignment(worst.instance).utilities)
    fair = np.sort(fair_assignment(worst.instance).utilities)
    utilities = [
        {**worst.day.columns(), "rank": rank, "efficient": one, "fair": other}
        for rank, (one, other) in enumerate(zip(efficient, fair, strict=True), 1)
    ]
    tables = {"figure-1a": [row for b in batches for row in b.curve], "figure-1b": utilities}
    figure = _draw(batches, worst, utilities, scenario.description)
    return Exhibit("figure-1", figure, tables, _findings(batches, scenario.description))


def _instances(scenario: Scenario, episodes: int, seed: int) -> dict[Day, Instance]:
    """Draws for each recorded date or synthetic episode. If some are busy, only those are kept."""
    count = _DRAWS_A_DAY * (len(scenario.dates) or episodes)
    instances = {}
    for day in held_out_days(scenario.dates, count, seed):
        rng = np.random.default_rng(day.seed)
        requests = scenario.requests(rng, day.date)
        with contextlib.suppress(InputError):  # too quiet
            instances[day] = single_batch_instance(scenario.network, requests, rng)
    if not instances:
        raise TooFewRequestsError(
            "No episode's first period has ten long trips that start near each other. "
            "Use --set for a busier start, or a larger period or demand_scale."
        )
    return {day: one for day, one in instances.items() if one.n_requests >= _BUSY} or instances


def _trade_off(day: Day, instance: Instance) -> Rows:
    best = efficient_assignment(instance)
    fairest = optimal_fairness(instance)
    return [
        {
            **day.columns(),
            "requests": instance.n_requests,
            "vehicles": instance.n_vehicles,
            "lambda": lam,
            "fairness": chosen.fairness,
            "efficiency": chosen.efficiency,
            "fairness_share": chosen.fairness / fairest,
            "efficiency_share": chosen.efficiency / best.efficiency,
            "bound_share": efficiency_bound(instance, lam * fairest, best) / best.efficiency,
        }
        for lam in _LAMBDAS
        for chosen in [reassign(instance, best, lam * fairest)]
    ]


@style()
def _draw(batches: list[_Batch], worst: _Batch, utilities: Rows, city: str) -> Figure:
    size = f"{worst.instance.n_requests} requests and {worst.instance.n_vehicles} vehicles"
    note = f"Data: {city}.\nIn colour, the costliest of {len(batches)} batches: {size}."
    figure, (left, right) = two_panels("Efficiency against fairness", "Sorted utilities", note)

    def columns(rows: Rows, *names: str) -> list[list[float]]:
        return [[row[name] for row in rows] for name in names]

    shares = ("fairness_share", "efficiency_share")
    left.plot(*columns(worst.curve, *shares), "o-", ms=3, color=BLUE, zorder=3, label="REASSIGN")
    for number, batch in enumerate(batches):
        label = None if number else "other batches"
        left.plot(*columns(batch.curve, *shares), color="0.78", linewidth=0.6, label=label)
    left.plot(_LAMBDAS, 2 / (2 + _LAMBDAS), "--", color=GREY, label="bound without its nΔ term")
    bound = columns(worst.curve, "lambda", "bound_share")
    left.plot(*bound, ":", color=BLUE, label="bound of Theorem 3.1")
    left.set(xlabel="Fairness F / Fopt", ylabel="Efficiency E / Eopt", xlim=(0, 1.03))
    left.set_ylim(min(bound[1]) - 0.17, 1.02)
    left.legend(fontsize=8, loc="lower left")

    rank, efficient, fair = columns(utilities, "rank", "efficient", "fair")
    right.plot(rank, efficient, "--", color=ORANGE, label="efficient assignment")
    right.plot(rank, fair, color=BLUE, label="fair assignment")
    right.set(xlabel="Vehicles, poorest first", ylabel="Utility (s)", ylim=(0, None))
    right.legend(fontsize=8, loc="upper left")
    return figure


def _findings(batches: list[_Batch], city: str) -> str:
    measures = {
        "Requests": ("{:.0f}", [b.instance.n_requests for b in batches]),
        "F at λ = 0": ("{:.0f}", [b.curve[0]["fairness"] for b in batches]),
        "F at λ = 1": ("{:.0f}", [b.curve[-1]["fairness"] for b in batches]),
        "E lost at λ = 1": ("{:.1%}", [1 - b.curve[-1]["efficiency_share"] for b in batches]),
    }
    points = {"Least": 0, "Median": 50, "Most": 100}
    table = text_table(
        {"": name, **{title: form.format(np.percentile(values, p)) for title, p in points.items()}}
        for name, (form, values) in measures.items()
    )
    return f"Figure 1, from {len(batches)} batches ({city}):\n{table}"
