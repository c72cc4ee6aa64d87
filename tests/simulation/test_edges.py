"""The batch's edges are those that a look at every pair of a vehicle and a request finds."""

import numpy as np
import pytest

from fairride_gym import Config
from fairride_gym.simulation import Scenario


@pytest.mark.parametrize("rebalancing", [False, True])
def test_the_edges_equal_a_dense_search(rebalancing):
    rules = {"max_wait": 333.3, "trip_value": 0.7, "capacity": 2, "rebalancing": rebalancing}
    day = Scenario(Config(n_periods=30, n_vehicles=900, demand_scale=0.4, **rules)).start_day(0)
    fleet, n_moving = day.state.fleet, 0
    while not day.done:
        asked = day.requests.take(
            np.arange(*day.state.periods.first_request[day.period : day.period + 2])
        )
        lead = np.maximum(fleet.at_node - day.now, 0)[:, None]
        empty = lead + day.network.seconds_between(fleet.node[:, None], asked.origin)
        utility, free = 0.7 * asked.duration - empty, (fleet.free_at <= day.now)[:, None]
        in_time = empty <= asked.time + 333.3 - day.now
        edge = free & in_time & (utility >= 0) & (asked.passengers <= 2)

        found = np.full(edge.shape, np.nan)
        found[day.state.batch.vehicles] = day.instance.to_dense()
        np.testing.assert_equal(found, np.where(edge, utility, np.nan))
        assert len(day.state.batch.vehicles) == edge.any(axis=1).sum()
        n_moving += (edge & (lead > 0)).sum()
        day.step(0.9)
    assert (n_moving > 0) == rebalancing
