"""Learning edges' travel times and hourly traffic from trips."""

from fairride_gym.io.calibration.scoring import Calibration, calibrate
from fairride_gym.io.calibration.timed_trips import TimedTrips, read_timed_trips

__all__ = ["Calibration", "TimedTrips", "calibrate", "read_timed_trips"]
