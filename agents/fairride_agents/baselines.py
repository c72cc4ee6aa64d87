"""The policies that a controller has to beat, each family tuned on validation days."""

from collections.abc import Sequence

from fairride_agents.episodes import Day, column, play_all
from fairride_agents.parallel import Compute
from fairride_agents.policies import FixedLambda, FloorRule, Policy, RisingLambda, SwitchingLambda
from fairride_agents.task import Task
from fairride_gym.matching.executors import THRESHOLD_EXECUTORS

FIXED, RISING, SWITCHING, FLOOR = "fixed", "rising", "switching", "floor"


def candidates(task: Task) -> dict[str, list[Policy]]:
    """Each family's members. Under a threshold, nearly all of λ's effect lies near 1."""
    has_threshold = task.config.executor in THRESHOLD_EXECUTORS
    grid = (0, 0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 1) if has_threshold else (0, 0.2, 0.4, 0.6, 0.8, 1)
    families: dict[str, list[Policy]] = {
        FIXED: [FixedLambda(value) for value in grid],
        RISING: [RisingLambda(start) for start in (0, 0.5, 0.8, 0.95)],
        SWITCHING: [SwitchingLambda(after) for after in (0.1, 0.25, 0.5, 0.75)],
    }
    if has_threshold:
        families[FLOOR] = [FloorRule(gap) for gap in (200, 400, 500, 600, 700, 800, 1100)]
    return families


def tune(task: Task, days: Sequence[Day], compute: Compute, progress: bool) -> dict[str, Policy]:
    """The member of each family with the highest mean welfare on `days`."""
    families = candidates(task)
    named = {str(policy): policy for family in families.values() for policy in family}
    played = play_all(task, named, days, compute, "tuning baselines" if progress else None)
    return {
        name: max(family, key=lambda policy: column(played[str(policy)], "welfare").mean())
        for name, family in families.items()
    }
