"""An executor that allows for riders who cancel, against the same one without."""

import numpy as np

from fairride_agents import Variant, evaluate
from fairride_gym.matching import weighted_assignment


def blind(instance, lam, view):
    return weighted_assignment(instance, view.weights).assignment


def allowing(instance, lam, view):
    """A trip is worth its weight if it takes place. If not, a request that could wait is lost."""
    worth = np.maximum(view.weights, 0)
    cancels = view.edges.cancellation
    could_wait = view.requests.waits[view.edges.request]
    expected = (1 - cancels) * worth - cancels * could_wait * worth
    return weighted_assignment(instance, expected).assignment


if __name__ == "__main__":
    executors = {"blind": Variant(0, executor=blind), "allowing": Variant(0, executor=allowing)}
    result = evaluate(
        executors, "FairRide-Cities-v0", cancellation=0.05, episodes=48, seed=35, baselines=False
    )
    for name in executors:
        earned = result.values(name, "mean_utility").mean()
        cancelled = result.values(name, "cancelled_share").mean()
        print(f"{name}: mean earnings {earned:,.0f} s, {cancelled:.1%} cancelled")
    for metric in ("mean_utility", "welfare"):
        print(f"gain in {metric}: {result.compare('allowing', 'blind', metric)} s")
