"""Rewards measured against other replicas of the same day."""

from fairride_gym._util.arrays import Floats


def against_the_other_replicas(rewards: Floats, replicas: int) -> Floats:
    """(episodes, decisions) rewards, each less the mean of its day's other replicas.

    A day's demand and fleet move its return a hundred times as much as the policy does. This
    takes them out, with a baseline that no action of the episode's own changes. The replicas of a
    day are neighbouring rows.
    """
    if replicas == 1:
        return rewards
    by_day = rewards.reshape(-1, replicas, rewards.shape[1])
    others = (by_day.sum(axis=1, keepdims=True) - by_day) / (replicas - 1)
    paired: Floats = (by_day - others).reshape(rewards.shape)
    return paired
