"""A *lesson* is the network's inputs at some moments of an episode, and the teacher's values."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fairride_agents.training.any_city.markets import Market
from fairride_agents.training.any_city.teachers import teacher_of
from fairride_gym import Config
from fairride_gym._util.arrays import Floats, Singles
from fairride_gym.data import Areas, RoadNetwork
from fairride_gym.simulation.surroundings import Surroundings
from fairride_gym.simulation.value_network import KNOT_SECONDS, N_KNOTS, curves_of, inputs_of

_LAMBDA = 0.5
_N_PLACES = 24  # areas of each moment
_EARLY_SECONDS = 900.0  # all moments until then count, since the features change fastest
_SHARE_OF_LATER_MOMENTS = 0.4
_PERIODS_OF_A_KNOT = round(KNOT_SECONDS / Config.period)


class Lesson(NamedTuple):
    inputs: Singles  # (moments, places, inputs)
    curves: Singles  # (moments, knots, curves + 1)
    values: Singles  # (moments, places, knots) the teacher's
    left: Singles  # (moments,) seconds to the episode's end


def lesson_in(number: int, teachers: Path, seed: int) -> Lesson:
    """From one episode of that market.

    The plain lookahead plays it. Letting an earlier network play gave no better one.
    """
    market = Market(number)
    rng = np.random.default_rng([seed, number])
    dispatch = {"lookahead": True, "executor": "softmin", "rebalancing": "selective"}
    dispatcher = market.start(int(rng.integers(2**29, 10**9)), **dispatch)
    surroundings = Surroundings(market.network, Config.period)
    areas = surroundings.areas
    table = _by_area(teacher_of(number, teachers), market.network, areas)
    # The values matter most where trips end.
    drop_offs = np.bincount(areas.of_node[dispatcher.requests.destination], minlength=len(areas))
    chances = drop_offs + drop_offs.mean()

    moments = []
    while not dispatcher.done:
        surroundings.update(dispatcher.state)
        now = dispatcher.now
        is_drawn = now <= _EARLY_SECONDS or rng.random() < _SHARE_OF_LATER_MOMENTS
        if surroundings.are_new and is_drawn:
            left = dispatcher.config.length - now
            places = rng.choice(len(areas), _N_PLACES, p=chances / chances.sum())
            curves = curves_of(left)
            values = _ahead(table, dispatcher.periods_done) + curves[-1, -1]
            inputs = inputs_of(surroundings.features, now, left)
            moments.append((inputs.T[places], curves, values.T[places], left))
        dispatcher.step(_LAMBDA)
    return Lesson(*(np.array(part, np.float32) for part in zip(*moments, strict=True)))


def _by_area(table: Floats, network: RoadNetwork, areas: Areas) -> Floats:
    """A teacher's table for other areas than its own: the mean over each one's nodes."""
    shares = np.zeros((table.shape[1], len(areas)))
    np.add.at(shares, (Areas.of(network, table.shape[1]).of_node, areas.of_node), 1)
    by_area: Floats = table @ (shares / shares.sum(axis=0))
    return by_area


def _ahead(table: Floats, period: int) -> Floats:
    """(knots, areas) less their mean at the last knot, since later pay cannot be foreseen."""
    values = table.take(period + _PERIODS_OF_A_KNOT * np.arange(N_KNOTS), axis=0, mode="clip")
    relative: Floats = values - values[-1].mean()
    return relative
