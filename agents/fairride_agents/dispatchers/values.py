"""Dispatch by a learned table of what a free vehicle goes on to earn, by period and area.

This is approximate dynamic programming: the matching's dual prices say what one more vehicle would
have gained in each area, and that plus the area's next value is a sample of its value now.
"""

import numpy as np
from numpy.typing import NDArray

from fairride_gym import InputError
from fairride_gym.data import Areas, RoadNetwork
from fairride_gym.matching import Assignment, Instance, weighted_assignment, welfare_assignment
from fairride_gym.simulation import View

Floats = NDArray[np.float64]

RIDER_BONUS = 60.0  # seconds of pay that any served rider counts for, or short trips are shunned
WAIT = 120.0  # seconds. With λ > 0 a driver does not count on the very next batch.
CORRECTION = 0.07  # the share of an error by which an area's coming values move during play
CORRECTION_SECONDS = 900.0  # in which that fades to 1 / e
_GRID = 2.0**-10  # values are rounded to it, so that no processor's last bit decides a tie


class ValueExecutor:
    """An executor that weighs an edge at its pay plus the change in its vehicle's value.

    Args:
        network_key: that of the roads on which the values were learned.
        period: the seconds between batches.
        fleets: (sizes,) the fleet sizes that have a table, in rising order.
        tables: (sizes, periods + 1, areas) the values. The last period's are 0.

    Attributes:
        values: (periods + 1, areas) for this episode's fleet, as corrected so far.
        errors: likewise, by how much each sample has exceeded its value.
        successors: (periods, areas) the cell of the flattened table that each sample rests on.
    """

    def __init__(self, network_key: str, period: float, fleets: Floats, tables: Floats) -> None:
        self.network_key = network_key
        self.period = period
        self.fleets = fleets
        self.tables = tables
        self.values = self.errors = self._fading = np.zeros((0, 0))
        self.successors = np.zeros((0, 0), np.intp)

    def check(self, network: RoadNetwork, n_periods: int, period: float) -> None:
        if network.key != self.network_key:
            raise InputError(
                f"The values were learned on other roads than those of {network.name}. "
                "Learn values for this city with learn_values."
            )
        if (n_periods, period) != (own := (self.tables.shape[1] - 1, self.period)):
            raise InputError(
                f"The values were learned for {own[0]} periods of {own[1]:g} s, not {n_periods} of "
                f"{period:g} s. Set n_periods and period as in training, or learn them again."
            )

    def shares(self, n_vehicles: int) -> Floats:
        """How much each size's table counts for this fleet."""
        tents = np.eye(len(self.fleets))
        return np.array([np.interp(n_vehicles, self.fleets, tent) for tent in tents])

    def __call__(self, instance: Instance, lam: float, view: View) -> Assignment:
        period = round(view.now / view.period) - 1
        if period == 0:
            self._start(view)
        areas = Areas.of(view.network, self.tables.shape[2])
        vehicles = view.vehicles
        edges = view.edges
        value = self.values.take
        here = areas.of_node.take(vehicles.node_number)
        later = value(self._cell(period, edges.seconds, areas.of_node.take(edges.end_node)))
        bonus = RIDER_BONUS * instance.second_worth
        worth = view.weights + bonus + later
        busy = vehicles.busy_until[view.rows] - view.now

        def after_waiting(seconds: float) -> tuple[Floats, Floats]:
            """The weights and the forecast, if a vehicle without a request stands so long."""
            forecast = value(self._cell(period, np.maximum(busy, seconds), here[view.rows]))
            return worth - forecast.take(edges.row), forecast

        weights, _ = after_waiting(self.period)
        efficient, vehicle_prices, request_prices = weighted_assignment(instance, weights)
        surplus = self._gain_of_a_newcomer(view, areas, period, bonus, request_prices)
        # Where vehicles are free, their own prices say it better.
        is_free = vehicles.busy_until <= view.now
        count = np.bincount(here[is_free], minlength=len(areas))
        total = np.bincount(here[view.rows], vehicle_prices * is_free[view.rows], len(areas))
        np.divide(total, count, out=surplus, where=count > 0)
        self._correct(period, surplus)
        if lam == 0:  # as in training
            return efficient
        return welfare_assignment(instance, lam, *after_waiting(max(WAIT, self.period)))

    def _start(self, view: View) -> None:
        self.check(view.network, round((view.now + view.time_left) / view.period), view.period)
        shares = self.shares(len(view.vehicles.id))
        self.values = _rounded((shares[:, None, None] * self.tables).sum(axis=0))
        self.errors = np.zeros_like(self.values)
        self.successors = np.arange(self.values.size).reshape(self.values.shape)[1:]
        seconds = np.arange(0, 4 * CORRECTION_SECONDS, self.period)
        self._fading = _rounded(np.exp(-seconds / CORRECTION_SECONDS))[:, None]

    def _cell(self, period: int, seconds: Floats, area: NDArray[np.int32]) -> NDArray[np.intp]:
        """In the flattened table: `area` at the first batch that is at least `seconds` away."""
        rows, n_areas = self.values.shape
        when = np.minimum(np.ceil(seconds / self.period) + period, rows - 1).astype(np.intp)
        cells: NDArray[np.intp] = when * n_areas + area
        return cells

    def _gain_of_a_newcomer(
        self, view: View, areas: Areas, period: int, bonus: float, prices: Floats
    ) -> Floats:
        """(areas,) what a vehicle at each centre could gain by outbidding for a request."""
        requests = view.requests
        centres = np.arange(len(areas))
        if len(prices) == 0:
            return np.zeros(len(areas))
        approach = view.traffic * areas.seconds_from_centres[requests.origin_number]
        pay = requests.pay[:, None] - view.empty_cost * approach
        ends = areas.of_node[requests.destination_number, None]
        cells = self._cell(period, approach + requests.duration[:, None], ends)
        worth = pay + (bonus - prices)[:, None] + self.values.take(cells)
        worth[(approach > requests.pickup_by[:, None] - view.now) | (pay < 0)] = -np.inf
        best = worth.argmax(axis=0)
        gain: Floats = np.maximum(worth[best, centres] - self.values[period + 1], 0.0)
        # A request with a price is served anyway, so one more vehicle would be left waiting.
        adds_a_trip = (gain > 0) & (prices[best] == 0)
        self.successors[period, adds_a_trip] = cells[best, centres][adds_a_trip]
        return gain

    def _correct(self, period: int, surplus: Floats) -> None:
        """An area that does better than its table says is likely to go on so for a while."""
        self.errors[period] = error = surplus + self.values[period + 1] - self.values[period]
        coming = self.values[period + 1 : -1][: len(self._fading)]
        coming += _rounded(CORRECTION * error) * self._fading[: len(coming)]


def _rounded(values: Floats) -> Floats:
    return np.rint(values / _GRID) * _GRID
