"""A rebalancer of your own: idle drivers who fall behind go where riders were just turned away."""

import numpy as np

from fairride_agents import Variant, evaluate


def toward_missed_requests(view):
    """Return vehicles' ids, and the node that each drives to."""
    vehicles = view.vehicles
    missed = view.requests.origin[~view.requests.served]
    behind = vehicles.earnings < 0.8 * vehicles.earnings.mean()
    chosen = vehicles.id[vehicles.idle & ~vehicles.moving & behind]
    if len(missed) == 0:
        return None
    seconds = view.travel_times(vehicles.node[chosen, None], missed)
    return chosen, missed[np.argmin(seconds, axis=1)]


if __name__ == "__main__":
    policies = {
        "no rebalancing": 0.9,
        "mine": Variant(0.9, rebalancing=toward_missed_requests),
        "built in": Variant(0.9, rebalancing=True),
    }
    print(evaluate(policies, "FairRide-v0", episodes=4, baselines=False))
