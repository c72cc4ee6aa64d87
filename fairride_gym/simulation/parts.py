"""Which part does each of the dispatcher's jobs. They are chosen once, when the day starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairride_gym._util.arrays import Indices
from fairride_gym.config import Config
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.requests import Requests
from fairride_gym.data.shifts import ShiftPlan
from fairride_gym.errors import warn
from fairride_gym.io.hours import load_shifts, load_traffic
from fairride_gym.matching.executors import asks_for_view
from fairride_gym.simulation.area_values import AreaValues
from fairride_gym.simulation.clock import Clock, Jam, TrafficClock
from fairride_gym.simulation.lookahead import Lookahead
from fairride_gym.simulation.pay import MeteredPay, Pay
from fairride_gym.simulation.pooling import SharedRides
from fairride_gym.simulation.riders import NoBonus, RiderBonus
from fairride_gym.simulation.roster import Roster, ShiftRoster
from fairride_gym.simulation.single_ride import SingleRides
from fairride_gym.simulation.state import Fleet, Rides, World
from fairride_gym.simulation.valuation import Myopic, Nudged, Valuation


class Parts(NamedTuple):
    roster: Roster  # who is at work
    riding: SingleRides | SharedRides  # which routes can be driven
    pay: Pay  # what the driver gets for each
    bonus: NoBonus  # what the dispatcher adds for the rider's sake
    valuation: Valuation  # and for the vehicle's future


def make_world(
    network: RoadNetwork, requests: Requests, nodes: Indices, config: Config, jam: Jam | None
) -> World:
    clock = Clock()
    if config.traffic is not None or jam:
        hourly = (
            np.ones(24) if config.traffic is None else load_traffic(config.traffic, config.network)
        )
        clock = TrafficClock(hourly, config.start_seconds, jam)
    metered = config.traffic is not None or bool(jam) or bool(config.fare or config.driving_cost)
    limits = config.max_wait, config.max_delay, config.capacity
    rules = *limits, config.trip_value, config.pooling, metered
    fleet, rides = Fleet.parked_at(nodes), Rides.unserved(len(requests.time))
    return World.of(network, requests, fleet, rides, clock, rules)


def plan_shifts(config: Config) -> ShiftPlan | None:
    if config.shifts is None:
        return None
    table = load_shifts(config.shifts, config.timezone, config.date_order)
    return ShiftPlan(table, config.start_seconds, config.length, config.fleet_range)


def choose_parts(world: World, config: Config, shifts: ArrayLike | None, seed: int) -> Parts:
    if shifts is None and (plan := plan_shifts(config)):
        shifts = plan.draw(np.random.default_rng(seed), len(world.fleet.node))
    roster = Roster(world, config) if shifts is None else ShiftRoster(world, config, shifts)
    metered, valued = world.rules.metered, config.lookahead or bool(config.n_areas)
    riding = SharedRides(world) if config.pooling else SingleRides(world, valued or metered)
    pay = MeteredPay(world, config, riding) if metered else Pay(world, config)
    bonus = NoBonus()
    if config.rider_weight:
        bonus = RiderBonus(world, config.rider_weight * config.dollar)

    time_is_free = not pay.empty_cost + pay.driving_cost
    valuation: Valuation = Myopic()
    if config.lookahead:
        valuation = Lookahead(world, riding, roster, pay, config)
    elif config.n_areas:
        valuation = AreaValues(world, riding, roster, config)
    elif config.rider_weight or time_is_free:
        valuation = Nudged(nearest_first=time_is_free)
    if callable(config.executor) and not asks_for_view(config.executor):
        unseen = "the areas' values change" if valued else "rider_weight changes"
        if valued or config.rider_weight:
            warn(
                f"Your executor sees only what each trip pays, so {unseen} nothing. "
                "Give it a parameter named view, and match on view.weights."
            )
    return Parts(roster, riding, pay, bonus, valuation)
