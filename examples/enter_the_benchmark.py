"""Score a dispatcher of your own on the benchmark."""

from fairride_agents import Variant, benchmark
from fairride_gym.matching import welfare_assignment


def fairer_with_time(instance, lam, view):
    """`welfare` with a λ that rises, and 40 s more for a request that cannot wait any longer."""
    passed = view.now / (view.now + view.time_left)
    weights = view.weights + 40 * ~view.requests.waits[view.edges.request]
    return welfare_assignment(instance, min(lam * (0.6 + 0.8 * passed), 1), weights, view.forecast)


entry = Variant(0.45, executor=fairer_with_time, rebalancing=False)

if __name__ == "__main__":
    scores = benchmark({"mine": entry}, workers=None)
    print(scores, scores.save(), sep="\n")
