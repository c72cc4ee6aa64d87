"""A published row: a method that can be played by its name, and tuned for any city."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fairride_agents.evaluation.episodes import Day, column, playing
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.warned import recorded
from fairride_agents.parallel import Compute
from fairride_agents.policies.adapters import Variant, default_name, origin_of
from fairride_agents.policies.entry import enter
from fairride_agents.policies.origin import Origin
from fairride_agents.task import Task, plain
from fairride_gym.config import Config, Role

ENV = "FairRide-Cities-v0"  # a row has this id's settings of dispatch, unless it says otherwise
ALL = "published"  # stands for every row
TUNING_EPISODES = 6


class Choice(NamedTuple):
    """What a row was tuned to in one city."""

    parameter: float
    rebalancing: bool | str


def _untrained(task: Task) -> list[Any]:
    return [None]


@dataclasses.dataclass(frozen=True)
class Row:
    """How to build and to tune one method.

    Attributes:
        policy: from a value of the parameter and one of the `runs`, the policy or `Variant`.
        grid: the parameter's values, in order.
        rebalancing: the values to choose among. The parameter is tuned under the first.
        runs: from a task, what was trained for each seed.
        learns: whether any of it was trained, as opposed to tuned.
    """

    name: str
    policy: Callable[[float, Any], Any]
    grid: Sequence[float] = (0,)
    rebalancing: Sequence[bool | str] = (False, True)
    runs: Callable[[Task], list[Any]] = _untrained
    learns: bool = False

    def variant(self, task: Task, choice: Choice, run: Any) -> Variant:
        """With all its settings of dispatch, whatever those of `task` are."""
        policy = self.policy(choice.parameter, run)
        own = policy.settings if isinstance(policy, Variant) else {}
        origin = origin_of(policy)
        made_for = origin if origin.env_id else Origin(ENV)
        settings = {
            name: made_for.setting(name)
            for name in Config.names(Role.DISPATCH)
            if name not in own
            and plain(made_for.setting(name)) != plain(getattr(task.config, name))
        }
        return Variant(policy, **settings | {"rebalancing": choice.rebalancing})

    def described(self, choice: Choice, run: Any) -> str:
        parts = [f"rebalancing={choice.rebalancing!r}"]
        if len(self.grid) > 1:
            parts.insert(0, default_name(Variant(self.policy(choice.parameter, run)).policy))
        return ", ".join(parts)

    def tune(self, task: Task, run: Any, days: Sequence[Day], scoring: Scoring) -> Choice:
        """Start in the grid's middle, and move on while a value within two places is better."""
        merits: dict[Choice, float] = {}

        def merit(choice: Choice) -> float:
            if choice not in merits:
                merits[choice] = _merit(task, self.variant(task, choice, run), days, scoring)
            return merits[choice]

        choices = [Choice(parameter, self.rebalancing[0]) for parameter in self.grid]
        best = choices[len(choices) // 2]
        previous = None
        while len(choices) > 1 and best != previous:
            previous = best
            place = choices.index(best)
            best = max(choices[max(place - 2, 0) : place + 3], key=merit)
        if len(self.rebalancing) > 1:
            best = max((best._replace(rebalancing=each) for each in self.rebalancing), key=merit)
        return best


def _merit(task: Task, policy: Variant, days: Sequence[Day], scoring: Scoring) -> float:
    with recorded():  # the choice that is kept gives its own warnings when it is tested
        entries = enter(task, {"candidate": policy})
        with playing(entries, Compute(1), len(days), scoring.measures) as play:
            episodes = play(list(entries), days, None)["candidate"]
    return scoring.sign * float(column(episodes, scoring.objective).mean())


# `benchmarking` fills this in, since some rows need training, which rests on this package.
PUBLISHED: dict[str, Row] = {}


def row_named(text: str) -> Row | None:
    """Case, spaces and punctuation do not matter, and λ may be spelled out."""
    return next((row for name, row in PUBLISHED.items() if slug(name) == slug(text)), None)


def slug(name: str) -> str:
    """Such as "lookahead-fixed-lambda"."""
    spelled = name.casefold().replace("λ", " lambda ").replace("'", "")
    return "-".join("".join(c if c.isalnum() else " " for c in spelled).split())
