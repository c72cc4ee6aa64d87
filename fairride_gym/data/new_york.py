"""The figures behind the name "new-york": when its taxi drivers work, its traffic and its meter."""

from typing import NamedTuple, TypeVar

from fairride_gym._util.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


class Fare(NamedTuple):
    base: float
    per_minute: float  # of the direct ride
    per_km: float  # in a straight line

    def of(self, minutes: Amount, km: Amount) -> Amount:
        return self.base + self.per_minute * minutes + self.per_km * km


NAME = "new-york"

# From Henry S. Farber, "Why You Can't Find a Taxi in the Rain and Other Labor Supply Lessons from
# Cab Drivers", NBER working paper 20604.
SHIFT_STARTS = (  # percent, by hour from midnight
    *(0.3, 0.24, 0.35, 0.81, 2.53, 6.9, 12.25, 11.87, 6.88, 4.09, 2.83, 2.15),
    *(1.79, 1.78, 2.13, 3.45, 9.08, 17.29, 7.66, 2.74, 1.31, 0.79, 0.47, 0.3),
)
MEAN_SHIFT_HOURS = (  # of the shifts that start in each of those hours
    *(5.86, 8.46, 10.21, 10.75, 10.67, 10.33, 9.69, 9.21, 8.85, 8.53, 8.58, 8.66),
    *(8.9, 9.04, 8.98, 8.98, 8.87, 8.95, 8.51, 7.73, 6.75, 6.09, 5.55, 5.36),
)
SHORTEST_SHIFT_HOURS = 2
SHIFT_LENGTHS = (  # percent, for 2 to 3 hours, 3 to 4, and so on up to 24
    *(1.34, 1.97, 2.89, 4.54, 7.7, 12.36, 16.92, 17.96, 14.77, 7.9, 2.9),
    *(1.64, 1.16, 0.9, 0.71, 0.55, 0.38, 0.26, 0.19, 0.15, 0.11, 0.07),
)

# Fitted to a sample of Manhattan's yellow-taxi trips of January 2016, as recorded by the NYC Taxi &
# Limousine Commission. Traffic is a weekday's, against streets that are timed at about 22:00.
TRAFFIC = (
    *(0.98, 0.96, 0.94, 0.93, 0.87, 0.81, 0.92, 1.23, 1.56, 1.65, 1.64, 1.65),
    *(1.65, 1.56, 1.56, 1.59, 1.53, 1.53, 1.47, 1.33, 1.21, 1.14, 1.12, 1.06),
)
FARE = Fare(base=1.94, per_minute=0.435, per_km=1.22)
