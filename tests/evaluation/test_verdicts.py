"""What an evaluation says, on results that are made up so that the right words are known."""

import numpy as np
import pytest

from fairride_agents import Evaluation, evaluate
from fairride_agents.evaluation.baselines import tune
from fairride_agents.evaluation.episodes import Day, Episode
from fairride_agents.task import Task
from fairride_gym import FairRideWarning
from fairride_gym.data.splits import Split
from fairride_gym.simulation.metrics import METRICS
from tests.helpers import SMALL

NOISE = np.array([0.0, 0.1, -0.1, 0.2])


def episodes(values):
    """Days on which every metric has the same value."""
    days = enumerate(values)
    return [Episode(Day(i), dict.fromkeys(METRICS, v), np.ones(1), np.ones(1)) for i, v in days]


def result_of(levels, tuned, scale=1.0):
    played = {
        name: episodes(scale * (level + place * NOISE))
        for place, (name, level) in enumerate(levels.items())
    }
    fixed = tuple(name for name in levels if name.startswith("λ"))
    return Evaluation(Task(), "town", Split(), played, ("mine",), {}, tuned, {}, fixed)


@pytest.mark.parametrize(
    ("metrics", "more", "less"),
    [
        ("welfare efficiency fairness mean_utility tail_utility service_rate", "better", "worse"),
        ("gini utility_std mean_wait mean_delay mean_rebalancing", "worse", "better"),
        ("requests n_vehicles", "higher", "lower"),
    ],
)
def test_a_verdict_knows_which_way_is_better(metrics, more, less):
    result = result_of({"mine": 12, "other": 10, "close": 10}, {})
    for metric in metrics.split():
        assert result.compare("mine", "other", metric).verdict == more
        assert result.compare("other", "mine", metric).verdict == less
        assert result.compare("other", "close", metric).verdict == "cannot tell"


def test_a_small_difference_keeps_its_digits():
    result = result_of({"mine": 12, "other": 10}, {}, scale=0.001)
    assert str(result.compare("mine", "other", "gini")) == "+0.00195 ± 0.00021"


def test_the_findings_name_the_chosen_the_best_in_hindsight_and_the_strongest_rule():
    levels = {"λ = 0": 10, "λ = 0.98": 20, "λ = 1": 30, "weak": 5, "strong": 40, "mine": 25}
    result = result_of(levels, {"fixed": "λ = 0.98", "floor": "weak", "lead": "strong"})
    assert result.findings()[0].splitlines()[1:4] == [
        "  Welfare against λ = 0.98, the fixed λ chosen on validation: better (+5.20 ± 0.82).",
        "  Welfare against λ = 1, the best fixed λ in hindsight: worse (-4.85 ± 0.62).",
        "  Welfare against the tuned lead rule, the strongest rule here: worse (-14.95 ± 0.21).",
    ]
    rows = [(row["Policy"], row["Verdict"]) for row in result.table()]
    assert rows[:3] == [
        ("λ = 0", "worse"),
        ("λ = 0.98 (chosen on validation)", ""),
        ("λ = 1 (best in hindsight)", "better"),
    ]


def test_tuning_drops_only_what_is_clearly_worse_and_keeps_the_best():
    swing = np.tile([5.0, -5.0], 24)
    welfare = {"hopeless": swing * 0 - 9, "early": swing * 0, "late": swing - 1}
    welfare["late"][12:] += 3
    counts = dict.fromkeys(welfare, 0)

    def play(names, days, label):
        counts.update({name: counts[name] + len(days) for name in names})
        return {name: episodes(welfare[name][[day.seed for day in days]]) for name in names}

    assert tune({"all": welfare}, [Day(i) for i in range(48)], play, False) == {"all": "late"}
    assert counts == {"hopeless": 8, "early": 48, "late": 48}


@pytest.mark.parametrize(
    ("level", "headline"),
    [(40, "beats every fixed λ"), (30, "is not clearly better"), (25, "loses to a fixed λ")],
)
def test_the_printed_result_leads_with_the_finding_and_shows_its_rows(level, headline):
    levels = {"λ = 0": 10, "λ = 0.5": 15, "λ = 1": 30, "weak": 5, "strong": 40, "mine": level}
    text = str(result_of(levels, {"fixed": "λ = 1", "floor": "weak", "lead": "strong"}))
    assert text.startswith(f"mine {headline}")
    assert [name for name in levels if f"| {name} " not in text] == ["λ = 0.5", "weak"]


def test_a_best_rule_at_the_edge_of_its_grid_is_warned_of(monkeypatch):
    def best_is_last(families, *_):
        return {name: list(family)[-1] for name, family in families.items()}

    monkeypatch.setattr("fairride_agents.evaluation.baselines.tune", best_is_last)
    with pytest.warns(FairRideWarning, match="at the edge"):
        cautions = evaluate(episodes=1, **SMALL).cautions
    assert [caution.split("'")[1][:4] for caution in cautions] == ["floo", "lead"]  # λ has limits
