"""Metrics beyond an episode's summary: some that are built in, and the user's own."""

import dataclasses
import math
import numbers
import pkgutil
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from fairride_agents.task import check_restorable, plain
from fairride_gym import Config, FairRideEnv, InputError
from fairride_gym._util.arrays import Floats
from fairride_gym.errors import check_call, suggest
from fairride_gym.simulation.metrics import METRICS

Measure = Callable[[FairRideEnv], Any]  # from the env at an episode's end to one number

RETURN = "return"  # of the user's own reward
# The columns that name an episode in a table, beside its metrics.
_LABELS = ("policy", "method", "run", "task", "seed", "date", "city", "reference", "verdict")


@dataclasses.dataclass(frozen=True)
class LowerIsBetter:
    """Marks a metric of your own, such as a cost, as one to keep low. It works as a decorator."""

    measure: Measure

    def __call__(self, env: FairRideEnv) -> Any:
        return self.measure(env)


def jain(env: FairRideEnv) -> float:
    """Jain's index of the drivers' earnings: 1 if all are equal, and 1 / n if one has all."""
    earnings = np.sort(env.utilities)
    squares = (earnings**2).sum()
    return float(earnings.sum() ** 2 / (len(earnings) * squares)) if squares else 1.0


def worst_tenth(env: FairRideEnv) -> float:
    """The mean earnings of the poorest tenth of the drivers."""
    earnings = np.sort(env.utilities)
    return float(earnings[: math.ceil(len(earnings) / 10)].mean())


@dataclasses.dataclass(frozen=True)
class _Detail:
    """What the summary of a working day has, for any id."""

    name: str

    def __call__(self, env: FairRideEnv) -> float:
        return env.dispatcher.summary(detailed=True)[self.name]


ON_REQUEST: dict[str, Measure] = {
    "jain": jain,
    "worst_tenth": worst_tenth,
    **{name: _Detail(name) for name, metric in METRICS.items() if metric.is_detail},
}
_TITLES = {
    "jain": "Jain",
    "worst_tenth": "Worst 10%",
    "mean_wait": "Wait if served",  # serving fewer riders can lower it
    RETURN: "Return",
}


class Scoring(NamedTuple):
    """The metrics that a caller asked for, and the one that verdicts go by."""

    measures: Mapping[str, Measure] = {}  # those that the summary lacks; none once it is loaded
    better: Mapping[str, str] = {}  # for all that were asked for: "higher", "lower" or "neither"
    objective: str = "welfare"
    sources: Mapping[str, str] = {}  # the names of the user's own functions

    def record(self) -> dict[str, Any]:
        """As it is saved."""
        metrics = {n: {"better": b, "source": self.sources.get(n)} for n, b in self.better.items()}
        return {"objective": self.objective, "metrics": metrics}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        metrics = record.get("metrics", {})
        return cls(
            better={name: each["better"] for name, each in metrics.items()},
            objective=record.get("objective", "welfare"),
            sources={name: each["source"] for name, each in metrics.items() if each["source"]},
        )

    def restored(self) -> "Scoring":
        """A loaded one, with its functions imported again."""
        check_restorable(self.sources, "The evaluation was measured")
        metrics: dict[str, Any] = {name: name for name in self.better}
        for name, source in self.sources.items():
            metrics[name] = _imported(source)
            if self.better[name] == "lower":
                metrics[name] = LowerIsBetter(_unmarked(metrics[name]))
        return scoring_of(metrics, self.objective)

    def check_measured(self, config: Config) -> None:
        """Refuse a metric that a summary has only with a setting which is off."""
        for name in self.better:
            needed = "reward" if name == RETURN else name in METRICS and METRICS[name].setting
            if needed and getattr(config, needed) is None:
                raise InputError(f"{name} is measured only with {needed}. Set that too.")

    def direction(self, metric: str) -> str:
        """Which way is better. Nothing is known of what a subclass adds to the summary."""
        if metric in self.better:
            return self.better[metric]
        if metric in METRICS:
            return METRICS[metric].better
        return "higher" if metric == RETURN else "neither"

    @property
    def sign(self) -> int:
        """The objective times this is to be made high."""
        return -1 if self.direction(self.objective) == "lower" else 1

    def title(self, metric: str) -> str:
        if metric in self.sources:
            return metric
        return _TITLES.get(metric) or (METRICS[metric].title if metric in METRICS else metric)

    def titles(self, metrics: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
        """Each metric's title. The user's own give way where one would stand twice."""
        titles = {metric: self.title(metric) for metric in metrics}
        ours = {title for metric, title in titles.items() if metric not in self.sources}
        ours.update(["Policy", "Verdict", *taken])
        for metric in titles.keys() & self.sources.keys() & ours:
            titles[metric] = f"{metric} (yours)"
        return titles

    def explanations(self) -> list[str]:
        """A sentence on the objective, and one on each metric of the user's own."""
        sentences = [f"A {self.better[name]} {name} counts as better." for name in self.sources]
        if self.objective != "welfare":
            sentences.insert(0, f"Tuning and verdicts go by {self.title(self.objective)}.")
        return sentences


def scoring_of(metrics: Any, objective: str) -> Scoring:
    """From the arguments of `evaluate` and `benchmark`."""
    asked = _by_name(metrics)
    if not isinstance(objective, str):
        raise InputError("objective is a metric's name. Give the function in metrics, by name.")
    if objective not in asked and objective != "welfare":
        asked |= _by_name(objective)
        objective = _name_of(objective)

    measures: dict[str, Measure] = {}
    better: dict[str, str] = {}
    for name, metric in asked.items():
        if isinstance(metric, str) and metric == name and name not in ON_REQUEST:
            better[name] = Scoring().direction(name)
            continue
        measures[name] = _measure_of(name, metric)
        better[name] = "lower" if isinstance(measures[name], LowerIsBetter) else "higher"
    if better.get(objective) == "neither":
        raise InputError(f"No {objective} is better than another. Choose another objective.")
    sources = {
        name: str(plain(_unmarked(measure)))
        for name, measure in measures.items()
        if measure is not ON_REQUEST.get(name)
    }
    return Scoring(measures, better, objective, sources)


def _unmarked(metric: Any) -> Any:
    return metric.measure if isinstance(metric, LowerIsBetter) else metric


def _by_name(metrics: Any) -> dict[str, Any]:
    if isinstance(metrics, Mapping):
        given = [(str(name), metric) for name, metric in metrics.items()]
    else:
        is_several = isinstance(metrics, Iterable) and not isinstance(metrics, str)
        several = metrics if is_several else [] if metrics is None else [metrics]
        given = [(_name_of(metric), metric) for metric in several]
    found: dict[str, Any] = {}
    for name, metric in given:
        if found.setdefault(name, metric) != metric:
            raise InputError(f"Two metrics are called {name!r}. Give them in a dict, by name.")
        known = dict.fromkeys([*ON_REQUEST, *METRICS, RETURN])
        if isinstance(metric, str) and ":" not in metric and metric not in known:
            raise InputError(
                f"There is no metric {metric!r}. {suggest(metric, known)} Give your own as a "
                "function of the env, or as module:function."
            )
    return found


def _name_of(metric: Any) -> str:
    if isinstance(metric, str):
        return metric.rpartition(":")[2]
    inner = _unmarked(metric)
    return getattr(inner, "__name__", type(inner).__name__)


def _measure_of(name: str, metric: Any) -> Measure:
    if isinstance(metric, str):
        metric = ON_REQUEST.get(metric) or _imported(metric)
    if name in (*METRICS, *_LABELS, RETURN) and metric is not ON_REQUEST.get(name):
        raise InputError(f"The results have a column {name!r}. Give your metric another name.")
    cure = "A metric is a function of the env at the episode's end."
    if not callable(metric):
        raise InputError(f"The metric {name!r} is {reprlib.repr(metric)}. {cure}")
    check_call(_unmarked(metric), cure, "env")
    measure: Measure = metric
    return measure


def _imported(text: str) -> Any:
    if ":" not in text:
        raise InputError(f"{text!r} is in every summary, under that name. Ask for it by that.")
    try:
        return pkgutil.resolve_name(text)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"The metric {text!r} cannot be imported ({error}). Put its module in this folder or "
            "on PYTHONPATH."
        ) from error


def measured(name: str, measure: Measure, env: FairRideEnv) -> float:
    """True and False stay as they are, so that their mean is shown as a share of the episodes."""
    value = measure(env)
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(
            f"The metric {name!r} returned {reprlib.repr(value)}. Return one finite number, or "
            "True or False."
        )
    return value if isinstance(value, bool) else float(value)


def shown(metric: str, values: Floats, config: Config, is_share: bool = False) -> str:
    """The mean of a metric's values, as a table's cell."""
    mean = float(values.mean())
    if is_share:
        return f"{mean:.1%}"
    if metric in METRICS:
        return METRICS[metric].show(mean, config)
    digits = 3 - math.floor(math.log10(abs(mean))) if mean else 0  # four that count
    return f"{mean:,.{min(max(digits, 0), 6)}f}"
