"""Learning edges' travel times and hourly traffic from trips. docs/calibration.md describes it."""

from fairride_gym.io.calibration.files import write_calibration
from fairride_gym.io.calibration.scoring import Calibration, calibrate
from fairride_gym.io.calibration.timed_trips import TimedTrips, read_timed_trips

__all__ = ["Calibration", "TimedTrips", "calibrate", "read_timed_trips", "write_calibration"]
