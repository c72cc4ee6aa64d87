"""Single rides: a vehicle drives to the pickup, then to the drop-off, and is free again there."""

from fairride_gym.arrays import Floats, Indices, Offsets
from fairride_gym.data.requests import Requests
from fairride_gym.data.travel_times import TravelTimes
from fairride_gym.jit import kernel
from fairride_gym.matching.kernels import IDLE
from fairride_gym.simulation.state import NOWHERE, Fleet, Rides


@kernel
def start_rides(
    vehicles: Offsets,
    request_of: Indices,
    utility: Floats,
    first: int,
    now: float,
    fleet: Fleet,
    rides: Rides,
    requests: Requests,
    times: TravelTimes,
) -> int:
    """Carry out a batch's assignment, whose requests count from `first`. Returns how many."""
    n_served = 0
    for place, vehicle in enumerate(vehicles):
        if request_of[place] == IDLE:
            continue
        request = first + request_of[place]
        approach = times.to_from[requests.origin[request], fleet.node[vehicle]] * times.tick
        pickup = max(fleet.at_node[vehicle], now) + approach
        drop_off = pickup + requests.duration[request]

        rides.vehicle[request], rides.utility[request] = vehicle, utility[place]
        rides.set_off_from[request], rides.assigned_at[request] = fleet.node[vehicle], now
        rides.picked_up_at[request], rides.dropped_off_at[request] = pickup, drop_off
        fleet.earned[vehicle] += utility[place]
        fleet.node[vehicle], fleet.heading[vehicle] = requests.destination[request], NOWHERE
        fleet.at_node[vehicle] = fleet.free_at[vehicle] = fleet.idle_at[vehicle] = drop_off
        n_served += 1
    return n_served
