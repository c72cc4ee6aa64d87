"""The benchmark's result: its tables, its verdicts and its files."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fairride_agents.benchmarking.bootstrap import score_interval
from fairride_agents.benchmarking.tasks import MANIFEST, METRICS, episodes_of
from fairride_agents.evaluation.intervals import Interval
from fairride_agents.outputs import text_table, versions, whole_folder, write_csv, write_json
from fairride_gym import InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.errors import suggest

FORMAT_VERSION = 1  # of benchmark.json
REFERENCE = "The paper's dispatcher"
_FEWER_RIDERS = 0.02  # served than by the reference, from which that is pointed out


class Method(NamedTuple):
    """One entry's episodes.

    Attributes:
        results: by task and metric, (training seeds, episodes).
        trained_in: the tasks whose city it was trained in; None without a record of training.
        dispatch: by task, the settings that it brought.
    """

    results: dict[str, dict[str, Floats]]
    trained_in: list[str] | None
    dispatch: dict[str, dict[str, Any]]

    def of(self, metric: str) -> list[Floats]:
        return [self.results[task][metric] for task in MANIFEST["tasks"]]


@dataclasses.dataclass(frozen=True)
class Scores:
    """The result of `benchmark`. Print it for the tables."""

    methods: dict[str, Method]
    validation: bool = False
    cautions: tuple[str, ...] = ()

    def score(self, name: str) -> Interval:
        """The interquartile mean over the tasks of the welfare gained, in percent."""
        return self.compare(name, REFERENCE)

    def compare(self, name: str, other: str) -> Interval:
        """`name`'s score less `other`'s, with an interval over episodes and training seeds."""
        return score_interval(*(self._values(each, "welfare") for each in (name, REFERENCE, other)))

    def summary(self) -> dict[str, dict[str, Any]]:
        """Each method's figures, from the highest score down."""
        figures = {name: self._figures(name) for name in self.methods}
        return dict(sorted(figures.items(), key=lambda item: -item[1]["score"][0]))

    def findings(self) -> Iterator[str]:
        summary = self.summary()
        best, second, *_ = summary
        gap = self.compare(best, second)
        yield f"Highest score: {best}. Against the next ({second}): {gap.verdict}, {gap} points."
        episodes = "validation episodes, which are for tuning" if self.validation else "episodes"
        yield (
            f"FairRide benchmark {MANIFEST['version']}, on {len(MANIFEST['tasks'])} tasks of "
            f"{MANIFEST['episodes']} {episodes}. A score is the welfare gained over the paper's "
            "dispatcher, in percent, with its 95% interval."
        )
        for name, figures in summary.items():
            if (fewer := summary[REFERENCE]["served"] - figures["served"]) > _FEWER_RIDERS:
                yield f"{name} serves {100 * fewer:.1f} points fewer riders than the reference."

    def __str__(self) -> str:
        summary = self.summary()
        tables = text_table(overall_table(summary)), text_table(task_table(summary))
        cautions = (f"Caution: {caution}" for caution in self.cautions)
        return "\n\n".join(["\n".join(self.findings()), *tables, *cautions])

    def save(self, out: str | Path | None = None) -> Path:
        """Write benchmark.json, the episodes and the HTML report into a new folder."""
        from fairride_agents.benchmarking.report import write_report  # Matplotlib is slow to import

        summary = self.summary()
        record = {
            "format_version": FORMAT_VERSION,
            "benchmark": MANIFEST["version"],
            "validation": self.validation,
            "methods": summary,
            "dispatch": {name: method.dispatch for name, method in self.methods.items()},
            "cautions": self.cautions,
            "versions": versions(),
        }
        with whole_folder(out, "benchmark") as (folder, partial):
            write_json(partial / "benchmark.json", record)
            write_csv(partial / "episodes.csv", list(self._rows()))
            tables = overall_table(summary), task_table(summary)
            write_report(partial, summary, list(self.findings()), self.cautions, tables)
        return folder

    def _values(self, name: str, metric: str) -> list[Floats]:
        if name not in self.methods:
            raise InputError(f"No method is named {name!r}. {suggest(name, self.methods)}")
        return self.methods[name].of(metric)

    def _figures(self, name: str) -> dict[str, Any]:
        def means(of: str, metric: str) -> Floats:
            return np.array([task.mean() for task in self._values(of, metric)])

        def gains(metric: str) -> Floats:
            return 100 * (means(name, metric) / means(REFERENCE, metric) - 1)

        welfare, reference = self._values(name, "welfare"), self._values(REFERENCE, "welfare")
        seeds = ([task[[seed]] for task in welfare] for seed in range(len(welfare[0])))
        in_time = (self._values(each, "welfare_in_time") for each in (name, REFERENCE))
        return {
            "score": self.score(name),
            "seeds": [score_interval(seed, reference).mean for seed in seeds],
            "no_overtime": score_interval(*in_time).mean,
            "tasks": dict(zip(MANIFEST["tasks"], gains("welfare").tolist(), strict=True)),
            "mean": float(gains("mean_utility").mean()),
            "worst": float(gains("fairness").mean()),
            "served": float(means(name, "service_rate").mean()),
            "wait": float(means(name, "mean_wait").mean()),
            "trained_in": self.methods[name].trained_in,
        }

    def _rows(self) -> Iterator[dict[str, Any]]:
        days = episodes_of(self.validation)
        for name, method in self.methods.items():
            for task, results in method.results.items():
                for run, place in np.ndindex(results["welfare"].shape):
                    row = {"method": name, "run": run, "task": task, "seed": days[place].seed}
                    yield row | {metric: results[metric][run, place] for metric in METRICS}


def overall_table(summary: Mapping[str, Mapping[str, Any]]) -> list[dict[str, str]]:
    """From `Scores.summary`, or from the `methods` of a benchmark.json."""
    return [
        {
            "Method": name,
            "Score": f"{each['score'][0]:+.1f} ± {each['score'][2] - each['score'][0]:.1f}",
            "Seeds": ", ".join(f"{s:+.1f}" for s in each["seeds"]) if each["seeds"][1:] else "",
            "No overtime": f"{each['no_overtime']:+.1f}",
            "Mean": f"{each['mean']:+.1f}%",
            "Worst": f"{each['worst']:+.0f}%",
            "Served": f"{each['served']:.1%}",
            "Wait": f"{each['wait']:.0f} s",
            "Cities seen": "" if each["trained_in"] is None else str(len(each["trained_in"])),
        }
        for name, each in summary.items()
    ]


def task_table(summary: Mapping[str, Mapping[str, Any]]) -> list[dict[str, str]]:
    return [
        {"Method": name} | {task: f"{gain:+.1f}" for task, gain in each["tasks"].items()}
        for name, each in summary.items()
        if name != REFERENCE
    ]
