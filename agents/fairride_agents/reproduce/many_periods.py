"""Figures 2 and 3: what a fixed λ does over whole episodes, with and without ridesharing."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from fairride_agents.evaluation.episodes import Episode, column, play_all
from fairride_agents.evaluation.intervals import Interval, mean_interval
from fairride_agents.evaluation.protocol import held_out_days
from fairride_agents.outputs import text_table
from fairride_agents.parallel import Compute
from fairride_agents.plotting import BLUE, GREY, style
from fairride_agents.policies.rules import FixedLambda
from fairride_agents.reproduce.exhibit import Exhibit, Rows, TooFewRequestsError, two_panels
from fairride_agents.task import Task
from fairride_gym._util.arrays import Floats
from fairride_gym.simulation import Scenario

LAMBDAS = (0, 0.7, 0.8, 0.9, 0.92, 0.95, 0.97, 1)
SINGLE = "Single ride"
POOLED = "Ridesharing"


class Sweep(NamedTuple):
    """Every λ on the same episodes, in both modes."""

    episodes: dict[str, list[list[Episode]]]  # by mode, then λ, then day
    note: str

    def values(self, mode: str, metric: str) -> Floats:
        """(λs, days) one entry of the summary."""
        return np.array([column(played, metric) for played in self.episodes[mode]])

    def shares(self, mode: str, metric: str) -> list[Interval]:
        """For each λ, the mean share of an episode's largest value. All zeros count as 0."""
        values = self.values(mode, metric)
        best = values.max(axis=0)
        return [mean_interval(row) for row in values / np.where(best > 0, best, 1)]


def sweep(task: Task, episodes: int, seed: int, compute: Compute) -> Sweep:
    config = task.config
    scenario = Scenario(config)
    days = held_out_days(scenario.playable(scenario.dates), episodes, seed)
    latest = max(scenario.requests(day.seed, day.date).time.max(initial=0) for day in days)
    if latest < config.length / 2:
        raise TooFewRequestsError(
            f"The trips end {latest:.0f} s into an episode of {config.length:.0f} s. "
            "Give trips for the whole episode, lower n_periods, or choose --figure 1."
        )
    policies = {str(lam): FixedLambda(lam) for lam in LAMBDAS}
    played = {
        mode: play_all(task.with_settings(pooling=mode == POOLED), policies, days, compute, mode)
        for mode in (SINGLE, POOLED)
    }
    fleet = " to ".join(f"{size:,}" for size in sorted(set(config.fleet_range)))
    executor = getattr(config.executor, "__name__", config.executor)
    note = (
        f"Data: {scenario.description}. {fleet} vehicles, executor {executor}.\n"
        f"Means of {episodes} episodes, with 95% intervals. Best is the episode's largest over λ."
    )
    return Sweep({mode: list(by_lambda.values()) for mode, by_lambda in played.items()}, note)


@style()
def figure_2(sweep: Sweep) -> Exhibit:
    figure, panels = two_panels(SINGLE, POOLED, sweep.note)
    for axes, mode in zip(panels, sweep.episodes, strict=True):
        fairness = sweep.shares(mode, "fairness")
        efficiency = sweep.shares(mode, "efficiency")
        lam = np.linspace(0, 1)
        axes.plot(lam, 2 / (2 + lam), "--", color=GREY, label="bound 2 / (2 + λ)")
        _plot_points(axes, fairness, efficiency, label="λ from 0 to 1")
        axes.set(xlabel="Fairness F / best F", ylabel="Efficiency E / best E")
        axes.set(xlim=(-0.04, 1.04), ylim=(min(0.5, *(e.low for e in efficiency)), 1.02))
        axes.legend(fontsize=8, loc=(0.47, 0.72))
        close_up = axes.inset_axes((0.18, 0.08, 0.5, 0.29))
        _plot_points(close_up, fairness, efficiency)
        close_up.set_title("the same points, enlarged", fontsize=7, pad=3)
        close_up.tick_params(labelsize=7, length=2, pad=1.5)
        close_up.locator_params(nbins=3)
    tables = {"figure-2": _rows(sweep, "fairness", "efficiency"), "episodes": _episodes(sweep)}
    return Exhibit("figure-2", figure, tables, f"Figure 2. {sweep.note}\n{_cost_table(sweep)}")


@style()
def figure_3(sweep: Sweep) -> Exhibit:
    figure, panels = two_panels(SINGLE, POOLED, sweep.note)
    for axes, mode in zip(panels, sweep.episodes, strict=True):
        exact = [Interval(lam, lam, lam) for lam in LAMBDAS]
        _plot_points(axes, exact, sweep.shares(mode, "fairness"))
        axes.set(xlabel="λ", ylabel="Fairness F / best F", xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
    tables = {"figure-3": _rows(sweep, "fairness"), "episodes": _episodes(sweep)}
    worst = text_table(
        {"λ": f"{lam:g}"}
        | {mode: _spread(sweep.values(mode, "fairness")[row], ",.0f") for mode in sweep.episodes}
        for row, lam in enumerate(LAMBDAS)
    )
    return Exhibit("figure-3", figure, tables, f"Figure 3. The worst driver's seconds:\n{worst}")


def _plot_points(axes: Axes, x: list[Interval], y: list[Interval], label: str = "") -> None:
    xs, ys = ([point.mean for point in points] for points in (x, y))
    xerr, yerr = ([point.margin for point in points] for points in (x, y))
    axes.errorbar(xs, ys, yerr, xerr, "o-", ms=3, lw=1.2, elinewidth=0.7, color=BLUE, label=label)


def _rows(sweep: Sweep, *metrics: str) -> Rows:
    rows = []
    for mode in sweep.episodes:
        for number, lam in enumerate(LAMBDAS):
            row: dict[str, object] = {"mode": mode, "lambda": lam}
            for metric in metrics:
                share = sweep.shares(mode, metric)[number]
                row[metric] = sweep.values(mode, metric)[number].mean()
                row |= {f"{metric}_share_{end}": value for end, value in share._asdict().items()}
            rows.append(row)
    return rows


def _episodes(sweep: Sweep) -> Rows:
    return [
        {"mode": mode, "lambda": lam, **episode.day.columns(), **episode.summary}
        for mode, by_lambda in sweep.episodes.items()
        for lam, played in zip(LAMBDAS, by_lambda, strict=True)
        for episode in played
    ]


def _cost_table(sweep: Sweep) -> str:
    rows = []
    for mode in sweep.episodes:
        mean = sweep.values(mode, "mean_utility")
        served = sweep.values(mode, "service_rate")
        lost = (mean[0] - mean[-1]) / (mean[0].mean() or 1)
        rows.append(
            {
                "": mode,
                "Served, λ = 0": f"{served[0].mean():.1%}",
                "Served, λ = 1": f"{served[-1].mean():.1%}",
                "Mean driver, λ = 0": f"{mean[0].mean():,.0f} s",
                "E lost at λ = 1": _spread(lost, ".2%"),
            }
        )
    return text_table(rows)


def _spread(values: Floats, form: str) -> str:
    interval = mean_interval(values)
    return f"{interval.mean:{form}} ± {interval.margin:{form}}"
