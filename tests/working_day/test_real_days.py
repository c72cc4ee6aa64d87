"""A real day in Manhattan, from among those that the published figures do not use."""

import pytest

from benchmarks.working_day import DAYTIME, duration_errors, recorded_weekdays
from fairride_gym.data import read_network
from tests.helpers import finish, make
from tests.simulation.audit import Roads
from tests.working_day.replay import replay, witness

pytestmark = pytest.mark.filterwarnings("ignore:Episodes run past midnight")


def started(real_data, **settings):
    city = {"network": real_data / "manhattan", "trips": real_data / "trips"}
    env = make("FairRide-Day-v0", **city, traffic="new-york", dates=["2016-03-22"], **settings)
    env.reset(seed=0)
    return env


def result(env, lam):
    return finish(env, lambda _: lam)[-1][4]["summary"]


def test_lookahead_and_the_rider_bonus_meet_their_targets_and_break_no_rule(real_data):
    myopic = result(started(real_data, lookahead=False), 0.0)
    ahead = result(started(real_data, executor="welfare"), 0.4)
    assert ahead["mean_utility"] > 1.04 * myopic["mean_utility"]
    assert ahead["tail_utility"] > 1.08 * myopic["tail_utility"]

    env = started(real_data, executor="welfare", rider_weight=60)
    network = env.unwrapped.scenario.network
    edges = network.node_ids[network.sources], network.node_ids[network.targets]
    roads = Roads(*edges, network.edge_seconds, network.travel_times.tick)
    testimony = witness(env.unwrapped.dispatcher, roads)
    riders = result(env, 0.4)
    assert riders["worst_area_service_rate"] > ahead["worst_area_service_rate"] + 0.03
    assert riders["mean_utility"] > 0.99 * ahead["mean_utility"]
    assert replay(testimony()) == set()


def test_rides_take_as_long_as_the_recorded_ones_in_each_daytime_hour(real_data):
    network = read_network(real_data / "manhattan")
    trips = recorded_weekdays(network, real_data / "days/manhattan-2016-01-fares.parquet")
    assert abs(duration_errors(network, *trips[:2], "new-york")[DAYTIME]).max() < 0.06
