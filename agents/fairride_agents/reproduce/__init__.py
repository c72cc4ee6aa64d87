"""The experiments of Lesmana, Zhang and Bei (NeurIPS 2019). docs/paper-results.md has results."""

from fairride_agents.reproduce.run import run_experiments, save_exhibits

__all__ = ["run_experiments", "save_exhibits"]
