"""Making published rows ready for the user's city: each is trained and tuned on a worker."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tqdm import tqdm

from fairride_agents.evaluation.metrics import Scoring
from fairride_agents.evaluation.protocol import validation_days
from fairride_agents.evaluation.rows import PUBLISHED, TUNING_EPISODES, Row
from fairride_agents.evaluation.warned import recorded
from fairride_agents.parallel import Compute
from fairride_agents.policies.entry import enter
from fairride_agents.task import Task
from fairride_gym import InputError
from fairride_gym.data.splits import Split, apart_from


class TunedRow(NamedTuple):
    policies: list[Any]  # one for each training seed, or none if the row cannot play here
    remark: str  # what it was tuned to, or why it cannot play


def tune_rows(
    rows: Mapping[str, Row],
    task: Task,
    split: Split,
    scoring: Scoring,
    compute: Compute,
    progress: bool,
) -> dict[str, TunedRow]:
    """A row that cannot play is refused, unless the caller asked for all rows."""
    if not rows:
        return {}
    may_fail = len(rows) >= len(PUBLISHED)
    days = validation_days(split.validation, TUNING_EPISODES, task.config.draws_cities)
    training_task = _without_test_dates(task, split)

    def tune(row: Row) -> TunedRow:
        try:
            with recorded():  # the test episodes bring the same warnings
                runs = row.runs(training_task)
                choice = row.tune(task, runs[0], days, scoring)
                policies = [row.variant(task, choice, run) for run in runs]
                enter(task, {row.name: policies[0]})  # a row with nothing to tune is yet untried
        except InputError as error:
            if not may_fail:
                raise
            return TunedRow([], str(error))
        return TunedRow(policies, row.described(choice, runs[0]))

    jobs = compute.run(tune, list(rows.values()))
    hidden = None if progress else True
    finished = dict(tqdm(jobs, "tuning published rows", len(rows), unit="row", disable=hidden))
    return {name: finished[place] for place, name in enumerate(rows)}


def _without_test_dates(task: Task, split: Split) -> Task:
    """For a row that learns in each city. If there are no other dates, it gets a caution."""
    scenario = task.env.scenario
    dates = scenario.playable(scenario.all_dates)
    others = apart_from(dates, split.test, scenario.config.midnights)
    return task.with_settings(dates=list(others)) if others else task
