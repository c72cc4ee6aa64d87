"""An evaluation's tables."""

from typing import Any

from fairride_agents.evaluation.baselines import FIXED, RULES
from fairride_agents.evaluation.findings import rivals
from fairride_agents.evaluation.metrics import RETURN
from fairride_agents.evaluation.paired import EFFICIENT, FAIREST, PairedEpisodes
from fairride_agents.report.tables import Table

# Each is shown if it was measured. The caller's metrics follow, and then the objective.
_COLUMNS = (
    "mean_utility",
    "fairness",
    "tail_utility",
    "service_rate",
    "mean_wait",
    "worst_area_service_rate",
    "logged_off_share",
    "declined_share",
    "cancelled_share",
    "mean_rebalancing",
    RETURN,
    "welfare",
)


def tables(result: PairedEpisodes) -> list[Table]:
    kinds = [_kind(result, name) for name in result.policies]
    caption = "Each figure is a mean over the test episodes."
    found = [Table("Policies", caption, main_rows(result), kinds, _chapters(result))]
    asked = [metric for metric in result.scoring.better if metric != result.scoring.objective]
    if asked and len(result.policies) > 1:
        found.append(_of_metrics(result, asked))
    if rows := date_rows(result):
        caption = "The intervals above hold for these dates, and say nothing of others."
        found.append(Table("By date", caption, rows))
    return found


def main_rows(result: PairedEpisodes) -> list[dict[str, str]]:
    """A row of formatted cells for each policy."""
    titles = result.scoring.titles(_columns(result))
    tags = {result.best_in_hindsight: " (best in hindsight)"}
    tags[result.tuned.get(FIXED)] = " (chosen on validation)"
    rows = []
    for name in result.policies:
        row = {"Policy": name + tags.get(name, "")}
        row |= {title: result.cell(name, metric) for metric, title in titles.items()}
        if len(result.policies) > 1:
            difference = None if name == result.reference else result.compare(name)
            row[f"Against {result.reference}"] = str(difference or "")
            row["Verdict"] = difference.verdict if difference else ""
        rows.append(row)
    return rows


def _columns(result: PairedEpisodes) -> list[str]:
    shown = [metric for metric in _COLUMNS if metric in result.metrics]
    if "mean_rebalancing" in shown and not any(
        result.values(name, "mean_rebalancing").any() for name in result.episodes
    ):
        shown.remove("mean_rebalancing")
    objective = result.scoring.objective
    others = dict.fromkeys([*shown, *result.scoring.better])
    return [*(metric for metric in others if metric != objective), objective]


def _kind(result: PairedEpisodes, name: str) -> str:
    if name in result.own:
        return "" if name in dict(result.published) else "own"
    if any(name in seeds for seeds in result.methods.values()):
        return "seed"
    bears_out = name in {*rivals(result), *result.context[-1:], EFFICIENT, FAIREST}
    return "" if bears_out or not result.own else "minor"


def _chapters(result: PairedEpisodes) -> dict[int, str]:
    """Each step of the table's story, from the paper's dispatcher to the caller's policies."""
    if not result.tuned:
        return {}
    chapters = [_chapter(result, name) for name in result.policies]
    return {row: each for row, each in enumerate(chapters) if row == 0 or each != chapters[row - 1]}


def _chapter(result: PairedEpisodes, name: str) -> str:
    if name in result.context:
        return "The paper's dispatcher, which values a trip at what it pays now"
    if name in result.fixed:
        return f"One λ throughout{', with lookahead' if result.task.config.lookahead else ''}"
    if any(name == row or name in result.methods.get(row, ()) for row, _ in result.published):
        return "Published rows, tuned here"
    families = [family for family, tuned in result.tuned.items() if tuned == name]
    if not families:
        return "Your policies"
    return "Tuned rules" if families[0] in RULES else "Other dispatchers, at their best fixed λ"


def _of_metrics(result: PairedEpisodes, metrics: list[str]) -> Table:
    names = [name for name in result.policies if name != result.reference]
    rows = []
    for name in names:
        row = {"Policy": name}
        for metric, title in result.scoring.titles(metrics).items():
            difference = result.compare(name, metric=metric)
            row[title] = f"{difference}, {difference.verdict}"
        rows.append(row)
    caption = f"Each is the paired difference from {result.reference}."
    return Table("Other metrics", caption, rows, [_kind(result, name) for name in names])


def date_rows(result: PairedEpisodes) -> list[dict[str, str]]:
    """For each recorded test date, the caller's policies against the reference."""
    reference = result.reference
    title = f"{result.scoring.title(result.scoring.objective)} of {reference}"
    rows = []
    for date in sorted({day.date for day in result.days if day.date}):
        on_the_date = [day.date == date for day in result.days]
        mean = result.values(reference)[on_the_date].mean()
        row = {"Date": date, title: f"{mean:,.{1 if abs(mean) >= 10 else 3}f}"}
        for name in result.own:
            if name != reference and name not in dict(result.published):
                row[f"{name} against it"] = str(result.compare(name, date=date))
        rows.append(row)
    return rows


def summary_rows(result: PairedEpisodes) -> list[dict[str, Any]]:
    """Each metric's mean, and its paired difference from the reference with that one's margin."""
    rows = []
    for name in result.policies:
        row: dict[str, Any] = {"policy": name, "reference": result.reference}
        row["verdict"] = "" if name == result.reference else result.compare(name).verdict
        for metric in result.metrics:
            difference = result.compare(name, metric=metric)
            row[metric] = float(result.values(name, metric).mean())
            row[f"{metric}_difference"] = difference.mean
            row[f"{metric}_margin"] = difference.margin if len(result.days) > 1 else None
        rows.append(row)
    return rows
