"""The policies that a controller has to beat, each family tuned on validation episodes."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from fairride_agents.evaluation.episodes import Day, PlayAll, column
from fairride_agents.evaluation.intervals import paired_difference
from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.policies.adapters import Variant
from fairride_agents.policies.rules import (
    ConstantAction,
    FixedLambda,
    FloorRule,
    LeadRule,
    RisingLambda,
    SwitchingLambda,
)
from fairride_gym import Config
from fairride_gym.action import MOST_PATIENCE
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS

# The families
FIXED = "fixed"
RISING = "rising"
SWITCHING = "switching"
FLOOR = "floor"
LEAD = "lead"
CONSTANT = "constant"
LOOKAHEAD = "lookahead"
WELFARE = "welfare"
RULES = (RISING, SWITCHING, FLOOR, LEAD, CONSTANT)  # the families that act as a controller does
TITLES = {
    FIXED: "fixed λ",
    RISING: "rising λ",
    SWITCHING: "switching λ",
    FLOOR: "floor rule",
    LEAD: "lead rule",
    CONSTANT: "constant action",
    LOOKAHEAD: "fixed λ with lookahead",
    WELFARE: "welfare executor",
}

# The grids. Under a threshold, most of λ's effect lies near 1, except in short episodes.
_NEAR_ONE = (0, 0.5, 0.65, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 1)
_EVENLY = (0, 0.2, 0.4, 0.5, 0.6, 0.8, 1)
_AVERSIONS = (0, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 1)
_PATIENCES = (0, 0.2, 0.3, 0.4, 0.5, 0.65, MOST_PATIENCE)
_GAPS = (0, 200, 400, 600, 800, 1100, 1400, 1800, 2400, 3600)
# Of the lead rule. The inner values come first, since of those that tie the first is kept.
_LEAD_GAPS = (600, 1200, 0, 2400)
_LEADS = ((300, 1500), (600, 1500), (0, 1500), (0, 900), (0, 400), (1500, 1500))

_FIRST_ROUND = 8  # episodes, before any candidate is dropped
_BY_WELFARE = Scoring()

Family = dict[str, Any]  # policies by name


def candidates(config: Config) -> dict[str, Family]:
    """Each family's members."""
    has_threshold = config.executor in THRESHOLD_EXECUTORS
    lambdas = _NEAR_ONE if has_threshold else _EVENLY
    if config.n_areas:
        constants = itertools.product((0, 0.9, 0.97, 1), _PATIENCES)
        without_map = {"n_areas": None, "periods_per_step": 1}
        ahead = without_map | {"lookahead": True}
        return {
            FIXED: _variants("", lambdas, without_map),
            CONSTANT: _named(itertools.starmap(ConstantAction, constants)),
            LOOKAHEAD: _variants("lookahead, ", lambdas, ahead),
            WELFARE: _variants("lookahead, welfare, ", _AVERSIONS, ahead | {"executor": "welfare"}),
        }
    families = {
        FIXED: _named(map(FixedLambda, lambdas)),
        RISING: _named(map(RisingLambda, (0, 0.5, 0.8, 0.9, 0.95, 1))),
        SWITCHING: _named(map(SwitchingLambda, (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1))),
    }
    if has_threshold:
        families[FLOOR] = _named(map(FloorRule, _GAPS))
        families[LEAD] = _named(LeadRule(gap, *lead) for gap in _LEAD_GAPS for lead in _LEADS)
        families[WELFARE] = _variants("welfare executor, ", _AVERSIONS, {"executor": "welfare"})
    if config.max_options and not config.lookahead:  # whose values need no training
        families[LOOKAHEAD] = _variants("lookahead, ", lambdas, {"lookahead": True})
    return families


def at_edge(family: Family, name: str) -> bool:
    """Whether a distance is at an end of its grid, other than 0. Other grids span their range."""
    rules = [rule for rule in family.values() if isinstance(rule, FloorRule | LeadRule)]
    gaps = {str(rule): rule.gap for rule in rules}
    leads = {str(rule): rule.lead + rule.catch_up for rule in rules if isinstance(rule, LeadRule)}
    for distances in (gaps, leads):
        chosen = distances.get(name)
        if chosen and chosen in (min(distances.values()), max(distances.values())):
            return True
    return False


def without_lookahead(config: Config) -> Family:
    """Where dispatch looks ahead: REASSIGN without it, at its two ends."""
    paper = {"lookahead": False, "executor": "reassign", "fairness_in": "pay"}
    return _variants("no lookahead, ", (0, 1), paper) if config.lookahead else {}


def tune(
    families: dict[str, Family],
    days: Sequence[Day],
    play: PlayAll,
    progress: bool,
    scoring: Scoring = _BY_WELFARE,
) -> dict[str, str]:
    """The name of each family's member that does best on `days`, by the objective.

    The days are played in rounds that double. After each, a member that is worse than its
    family's leader, by a paired 95% interval, is dropped.
    """
    running = {family: list(members) for family, members in families.items()}
    merits: dict[str, list[float]] = {name: [] for names in running.values() for name in names}
    n_played = 0
    while n_played < len(days):
        contested = [name for names in running.values() if len(names) > 1 for name in names]
        if not contested:
            break
        until = min(max(2 * n_played, _FIRST_ROUND), len(days))
        label = f"tuning baselines, episodes {n_played + 1} to {until}" if progress else None
        for name, episodes in play(contested, days[n_played:until], label).items():
            merits[name].extend(scoring.sign * column(episodes, scoring.objective))
        running = {family: _still_in(names, merits) for family, names in running.items()}
        n_played = until
    return {family: names[0] for family, names in running.items()}


def _still_in(names: list[str], merits: dict[str, list[float]]) -> list[str]:
    """The leader first."""
    if len(names) == 1:
        return names
    merit = {name: np.array(merits[name]) for name in names}
    ranked = sorted(names, key=lambda name: -merit[name].mean())
    best = merit[ranked[0]]
    return [name for name in ranked if paired_difference(merit[name], best).verdict != "worse"]


def _named(policies: Iterable[Any]) -> Family:
    return {str(policy): policy for policy in policies}


def _variants(prefix: str, lambdas: Iterable[float], settings: dict[str, Any]) -> Family:
    return {f"{prefix}{FixedLambda(lam)}": Variant(lam, **settings) for lam in lambdas}
