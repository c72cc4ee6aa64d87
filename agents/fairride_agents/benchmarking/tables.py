"""A benchmark's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fairride_agents.benchmarking.findings import Ranking, task_gain
from fairride_agents.benchmarking.standings import Standings
from fairride_agents.benchmarking.tasks import ENV, MANIFEST, REFERENCE
from fairride_agents.evaluation.metrics import shown
from fairride_agents.report.tables import Table
from fairride_agents.task import Task, spelled

_OF_SCORES = (
    "No overtime is the score by welfare if riding after the episode's end were unpaid. Mean and "
    "Worst are the gains in the mean and the lowest earnings. They and the columns after them are "
    "means over the tasks. Cities seen counts the tasks in whose own city a method is known to "
    "have been trained."
)


def tables(standings: Standings) -> list[Table]:
    ranking = standings.ranking()
    kinds = ["own" if name in standings.own else "" for name in ranking]
    found = [Table("Scores", _OF_SCORES, _overall_rows(standings, ranking), kinds)]

    # The terminal shows the entries by task, and the published rows that are next to them.
    names = [name for name in ranking if name != REFERENCE]
    places = [place for place, name in enumerate(names) if name in standings.own]
    kinds = ["minor" if places else ""] * len(names)
    for place in {0, *(p - 1 for p in places), *(p + 1 for p in places)} & set(range(len(names))):
        kinds[place] = ""
    for place in places:
        kinds[place] = "own"
    rows = [_task_row(name, ranking[name]) for name in names]
    if rows:
        found.append(Table("By task", "Each task's gain, in percent.", rows, kinds))
    if standings.scoring.better and standings.own:
        found.append(_of_metrics(standings))
    return found


def _overall_rows(standings: Standings, ranking: Ranking) -> list[dict[str, str]]:
    rows = []
    config = Task(ENV).config
    for name, figures in ranking.items():
        lowest = figures["lowest_task"]
        seeds = figures["seeds"] if len(figures["seeds"]) > 1 else []
        trained_in = figures["trained_in"]
        row = {
            "Method": name,
            "Score": figures["score"].shown(1),
            "Lowest task": "" if name == REFERENCE else f"{figures['tasks'][lowest]:+.1f} {lowest}",
            "Seeds": ", ".join(f"{score:+.1f}" for score in seeds),
            "No overtime": f"{figures['no_overtime']:+.1f}",
            "Mean": f"{figures['mean']:+.1f}%",
            "Worst": f"{figures['worst']:+.0f}%",
            "Served": f"{figures['served']:.1%}",
            "Wait if served": f"{figures['wait']:.0f} s",
            "Cities seen": "" if trained_in is None else str(len(trained_in)),
        }
        for metric, title in _titles(standings, row).items():
            row[title] = ""
            if metric in figures["metrics"]:
                values = np.array(standings.everyone[name].of(metric))
                row[title] = shown(metric, values, config, is_share=values.dtype == bool)
        rows.append(row)
    return rows


def _titles(standings: Standings, row: Mapping[str, str]) -> dict[str, str]:
    """Of the metrics that were asked for, and that `row` has no column for."""
    titles = standings.scoring.titles(standings.scoring.better, taken=row)
    return {metric: title for metric, title in titles.items() if title not in row}


def _task_row(name: str, figures: Mapping[str, Any]) -> dict[str, str]:
    return {"Method": name} | {task: task_gain(figures, task).shown(1) for task in figures["tasks"]}


def _of_metrics(standings: Standings) -> Table:
    titles = standings.scoring.titles(standings.scoring.better, taken=["Method"])
    rows = []
    for name in standings.own:
        row = {"Method": name}
        for metric, title in titles.items():
            difference = standings.difference(name, REFERENCE, metric)
            row[title] = f"{difference}, {difference.verdict}"
        rows.append(row)
    caption = "Each is the paired difference from the paper's dispatcher, as a mean over the tasks."
    return Table("Other metrics", caption, rows)


def of_the_tasks() -> Table:
    rows = [
        {"Task": name, "What sets it apart": task["about"], "Settings": spelled(task["settings"])}
        for name, task in MANIFEST["tasks"].items()
    ]
    return Table("The tasks", f"Each is {ENV} with these settings.", rows)


def summary_rows(standings: Standings) -> list[dict[str, Any]]:
    rows = []
    for name, figures in standings.ranking().items():
        row = {
            "method": name,
            "published": name not in standings.own,
            "score": figures["score"].mean,
            "score_margin": figures["score"].margin,
            "lowest_task": figures["lowest_task"],
            "no_overtime": figures["no_overtime"],
            "mean_gain": figures["mean"],
            "worst_gain": figures["worst"],
            "service_rate": figures["served"],
            "mean_wait": figures["wait"],
            "cities_seen": None if figures["trained_in"] is None else len(figures["trained_in"]),
        }
        for task, gain in figures["tasks"].items():
            row[f"{task}_gain"] = gain
            row[f"{task}_margin"] = figures["task_margins"][task]
        for metric, mean in figures["metrics"].items():
            is_taken = metric in row and metric in standings.scoring.sources
            row[f"{metric} (yours)" if is_taken else metric] = mean
        rows.append(row)
    return rows
