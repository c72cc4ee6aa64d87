"""A user's rebalancer: checking its answer, and carrying it out."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Indices, Positions
from fairride_gym.errors import InputError
from fairride_gym.simulation.state import World


@contextlib.contextmanager
def all_or_nothing(world: World, batch: slice) -> Iterator[None]:
    """Put the day back as it was if the block fails, since a rebalancer answers in mid-step."""
    # Of a day's many rides, a step changes only the batch's and those that they are pooled with.
    held = world.fleet.stops[world.fleet.n_stops > 0, 0] // 2
    rows = np.append(np.arange(batch.start, batch.stop), held)
    places: list[tuple[Any, Any]] = [(array, slice(None)) for array in world.fleet]
    places += [(array, rows) for array in world.rides]
    before = [array[part].copy() for array, part in places]
    try:
        yield
    except BaseException:
        for (array, part), saved in zip(places, before, strict=True):
            array[part] = saved
        raise


def send(world: World, answer: Any) -> None:
    """Send vehicles to goals. `answer` is (vehicle ids, node ids), a dict of them, or None."""
    vehicles, goals = _checked(world, answer)
    fleet = world.fleet
    fleet.at_node[vehicles] = np.maximum(fleet.at_node[vehicles], world.clock.road_now)
    drive = world.network.seconds_between(fleet.node[vehicles], goals)
    fleet.heading[vehicles], fleet.idle_at[vehicles] = goals, fleet.at_node[vehicles] + drive


def _checked(world: World, answer: Any) -> tuple[Positions, Indices]:
    if answer is None or isinstance(answer, Mapping):
        answer = list(answer or ()), list(answer.values() if answer else ())
    try:
        vehicles, goals = (np.asarray(part) for part in answer)
    except (TypeError, ValueError):
        raise InputError(
            "A rebalancer returns two lists: vehicles' ids, and the node id that each drives to. "
            f"Yours returned {type(answer).__name__}."
        ) from None
    if vehicles.ndim != 1 or vehicles.shape != goals.shape:
        raise InputError(
            f"The rebalancer gave vehicles of shape {vehicles.shape} and goals of shape "
            f"{goals.shape}. Give two flat lists, with one goal for each vehicle."
        )
    if len(vehicles) == 0:
        return np.zeros(0, np.intp), np.zeros(0, np.int32)
    if vehicles.dtype.kind not in "iu":
        raise InputError(
            f"The rebalancer gave vehicles as {vehicles.dtype}. Give their ids, which are whole "
            "numbers: view.vehicles.id[mask] makes them from a mask."
        )
    size = len(world.fleet.node)
    for unknown in vehicles[(vehicles < 0) | (vehicles >= size)]:
        raise InputError(f"The rebalancer moved vehicle {unknown}. Ids run from 0 to {size - 1}.")
    vehicles = vehicles.astype(np.intp)
    for twice in np.flatnonzero(np.bincount(vehicles) > 1):
        raise InputError(f"The rebalancer gave vehicle {twice} two goals. Give it one.")
    for busy in vehicles[~world.idle()[vehicles]]:
        raise InputError(
            f"The rebalancer moved vehicle {busy}, which is not idle. "
            "Choose among those where view.vehicles.idle is true."
        )
    nodes = world.network.index_of(goals)
    for unknown in goals[nodes < 0]:
        raise InputError(
            f"The rebalancer gave the goal {unknown}, which is no node of {world.network.name}. "
            "Give node ids, such as those of view.requests.origin."
        )
    return vehicles, nodes
