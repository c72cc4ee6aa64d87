"""A taxi meter's rates."""

from typing import NamedTuple, TypeVar

from fairride_gym.arrays import Floats

Amount = TypeVar("Amount", float, Floats)


class Fare(NamedTuple):
    base: float
    per_minute: float  # of the direct ride
    per_km: float  # in a straight line

    def of(self, minutes: Amount, km: Amount) -> Amount:
        return self.base + self.per_minute * minutes + self.per_km * km
