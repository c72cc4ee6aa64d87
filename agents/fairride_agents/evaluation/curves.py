"""Following each policy over the values of a setting, although a baseline is tuned for each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fairride_agents.evaluation.baselines import FIXED, TITLES
from fairride_agents.evaluation.paired import PairedEpisodes

LAMBDA = "lambda"  # what `vary` calls the policies' own fixed λ
_ALWAYS_FOLLOWED = ("mean_utility", "fairness", "service_rate")


class Curves(NamedTuple):
    setting: str
    values: Sequence[Any]
    evaluations: Sequence[PairedEpisodes]

    @property
    def symbol(self) -> str:
        return "λ" if self.setting == LAMBDA else self.setting

    def labelled(self) -> list[tuple[str, Any]]:
        """Each evaluation after a label such as "n_vehicles = 1000"."""
        labels = [f"{self.symbol} = {value}" for value in self.values]
        return list(zip(labels, self.evaluations, strict=True))

    @property
    def names(self) -> dict[str, list[str]]:
        """For each curve, its policy in each evaluation. It has one in all of them."""
        first = self.evaluations[0]
        found = {}
        for family in first.tuned:
            if all(family in each.tuned for each in self.evaluations):
                found[_tuned(family)] = [each.tuned[family] for each in self.evaluations]
        for name in first.own:
            if all(name in each.own for each in self.evaluations):
                found[name] = [name] * len(self.evaluations)
        return found

    @property
    def reference(self) -> str:
        first = self.evaluations[0]
        return _tuned(FIXED) if first.tuned else first.reference

    @property
    def metrics(self) -> list[str]:
        """Those that are followed, with the objective first."""
        scoring = self.evaluations[0].scoring
        return list(dict.fromkeys([scoring.objective, *_ALWAYS_FOLLOWED, *scoring.better]))

    def points(self, curve: str) -> list[tuple[str, PairedEpisodes, str]]:
        """For each value: its label, its evaluation, and the curve's policy there."""
        pairs = zip(self.labelled(), self.names[curve], strict=True)
        return [(label, evaluation, name) for (label, evaluation), name in pairs]


def _tuned(family: str) -> str:
    return f"the tuned {TITLES[family]}"
