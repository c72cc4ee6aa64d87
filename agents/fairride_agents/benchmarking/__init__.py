"""The benchmark: fixed tasks, one score, and the published rows. docs/benchmark.md describes it."""

from fairride_agents.benchmarking.rows import ROWS
from fairride_agents.benchmarking.run import benchmark
from fairride_agents.benchmarking.scores import Scores
from fairride_agents.benchmarking.tasks import ENV, TASKS
from fairride_agents.evaluation.rows import PUBLISHED as _PUBLISHED

__all__ = ["ENV", "TASKS", "Scores", "benchmark"]

_PUBLISHED.update({row.name: row for row in ROWS})
