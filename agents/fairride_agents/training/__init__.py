"""Training a PPO controller, and learning values. `learner` and `shared_head` import torch."""

from fairride_agents.training.runs import train_ppo, train_seeds
from fairride_agents.training.values import learn_values

__all__ = ["learn_values", "train_ppo", "train_seeds"]
