"""The benchmark: fixed tasks, and one score. docs/benchmark.md describes it."""

from fairride_agents.benchmarking.run import benchmark
from fairride_agents.benchmarking.scores import Scores
from fairride_agents.benchmarking.tasks import ENV, TASKS

__all__ = ["ENV", "TASKS", "Scores", "benchmark"]
