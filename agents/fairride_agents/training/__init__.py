"""Training a controller with Stable-Baselines3's PPO. Only `loop` and `learner` import torch."""

from fairride_agents.training.runs import train_ppo, train_seeds

__all__ = ["train_ppo", "train_seeds"]
