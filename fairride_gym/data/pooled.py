"""Demand from a sample of trips, with many thin dates laid over one another to make a day."""

import numpy as np

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import RecordedDemand
from fairride_gym.data.requests import Requests
from fairride_gym.data.trips import SECONDS_PER_DAY, Trips, is_weekend
from fairride_gym.limits import check_requests
from fairride_gym.notices import notify

# Multiples of three, so that the last third of the pooled days is the last third of the dates.
_N_STRETCHES = (6, 3)
_FEWEST_IN_A_POOL = 500


def pool_dates(trips: Trips) -> dict[str, tuple[str, ...]]:
    """The dates in each pooled day, which is named after one of them. No date is in two.

    The dates are cut into stretches, and each gives one day of weekdays and one of weekends. The
    pools depend on the trips alone, so that no other setting can move a date out of the test.
    """
    days, counts = np.unique(trips.time // SECONDS_PER_DAY, return_counts=True)
    dates = days.astype("datetime64[D]")
    weekend = is_weekend(days)
    n_kinds = len(np.unique(weekend))
    for n_stretches in (*_N_STRETCHES, 1):
        pools = np.arange(len(dates)) * n_stretches // len(dates) * 2 + weekend
        if (np.bincount(pools, counts) >= _FEWEST_IN_A_POOL).sum() == n_stretches * n_kinds:
            break
    members = {pool: tuple(dates[pools == pool].astype(str).tolist()) for pool in np.unique(pools)}
    # Weekends go by their last date, so that they follow the weekdays of their stretch.
    return dict(sorted((names[-1 if pool % 2 else 0], names) for pool, names in members.items()))


class PooledDemand(RecordedDemand):
    """`RecordedDemand` in which a date stands for all the dates of its pool."""

    def __init__(self, network: RoadNetwork, trips: Trips) -> None:
        super().__init__(network, trips)
        self.pools = pool_dates(trips)
        notify(
            f"pooled {sum(map(len, self.pools.values())):,} dates into {len(self.pools)} days, "
            "weekdays apart from weekends. Test a controller with the pool_dates of its training"
            + ("; so few trips leave only weekends to test on" if len(self.pools) == 2 else "")
        )

    def trips_by_date(self, start: float, length: float) -> dict[str, int]:
        counts = super().trips_by_date(start, length)
        totals = {day: sum(counts.get(d, 0) for d in dates) for day, dates in self.pools.items()}
        return {day: total for day, total in totals.items() if total}

    def draw(
        self, rng: np.random.Generator, date: str, start: float, length: float, scale: float
    ) -> Requests:
        parts, n_requests = [], 0
        for member in self.pools[date]:
            parts.append(super().draw(rng, member, start, length, scale))
            check_requests(n_requests := n_requests + len(parts[-1].time))
        pooled = Requests(*map(np.concatenate, zip(*parts, strict=True)))
        return pooled.take(np.argsort(pooled.time, kind="stable"))
