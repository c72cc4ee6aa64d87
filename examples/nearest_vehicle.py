"""A dispatcher of your own: each request in turn gets the nearest vehicle that is left."""

import numpy as np

from fairride_agents import Variant, evaluate


def nearest_vehicle(instance, lam, view):
    """Return each of the instance's vehicles' request, or -1."""
    seconds = view.travel_times(view.vehicles.node[view.rows, None], view.requests.origin)
    seconds[np.isnan(instance.to_dense())] = np.inf  # the pairs that the rules forbid
    request_of = np.full(instance.n_vehicles, -1)
    for request, column in enumerate(seconds.T):
        if np.isfinite(column).any():
            vehicle = column.argmin()
            request_of[vehicle] = request
            seconds[vehicle] = np.inf
    return request_of


if __name__ == "__main__":
    policies = {
        "REASSIGN, λ = 0": 0,
        "nearest vehicle": Variant(0, executor=nearest_vehicle),
        "lookahead": Variant(0, lookahead=True),
    }
    print(evaluate(policies, "FairRide-v0", episodes=4, baselines=False))
