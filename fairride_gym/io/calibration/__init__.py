"""A calibration: fitted to some trips, and scored on the others."""

import dataclasses
import json
from typing import NamedTuple

import numpy as np

from fairride_gym._util.arrays import Flags, Floats
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import SECONDS_PER_DAY
from fairride_gym.data.stand_in import StandIn, caveat
from fairride_gym.errors import InputError
from fairride_gym.io.calibration.fit import Tuning, fit_edges, fit_factors
from fairride_gym.io.calibration.routes import Router
from fairride_gym.io.calibration.timed_trips import UNITS_CURE, TimedTrips
from fairride_gym.io.findings import Findings
from fairride_gym.io.hours import LEAST_FACTOR, MOST_FACTOR
from fairride_gym.io.roads import plausibility

DEFAULT_HOUR = 17  # at which episodes start
WELL_COVERED = 5  # trips over an edge, or in an hour
_POSSIBLE_SPEEDS = (1.5, 130.0)  # km/h, of the median edge


class Score(NamedTuple):
    """Medians of |predicted - recorded| / recorded duration, over held-out trips."""

    trips: int
    before: float  # the network as it was given
    hours_only: float  # that network, with hourly factors fitted to it
    after: float  # the edge times and the 24 factors that are written


@dataclasses.dataclass(frozen=True, eq=False)
class Calibration:
    network: RoadNetwork  # as it was given
    hour: int  # of a weekday, which `edge_seconds` stand for
    edge_seconds: Floats  # (edges,)
    factors: Floats  # (24,) on a weekday; 1 at `hour`
    trips_on_edge: Floats  # (edges,) of those that were fitted to
    n_fitted: int
    held_out: str  # which trips, in words
    scores: dict[str, Score]  # for "all days" and, if there are both, "weekdays" and "weekends"
    findings: Findings

    @property
    def coverage(self) -> float:
        """The share of the edges that enough trips have driven over."""
        return float((self.trips_on_edge >= WELL_COVERED).mean())


def calibrate(
    network: RoadNetwork,
    trips: TimedTrips,
    *,
    hour: int = DEFAULT_HOUR,
    held_out: Flags | None = None,
    tuning: Tuning | None = None,
) -> Calibration:
    """Fit to the trips that are not `held_out`, by default those of the last third of the dates."""
    held_out = trips.last_third() if held_out is None else held_out
    seen = trips.where(~held_out)
    unseen = trips.where(held_out)
    router = Router(network, seen)
    hours_only = fit_factors(seen, router.seconds(network.edge_seconds))[:24]
    _check_speed(network, float(np.median(hours_only)))
    fit = fit_edges(network, seen, router, tuning or Tuning())
    # Rounded as they are written, so that the scores are those of the files.
    seconds = (fit.edge_seconds * fit.factors[hour]).round(2)
    factors = (fit.factors[:24] / fit.factors[hour]).round(3)

    router = Router(network, unseen)
    before = router.seconds(network.edge_seconds)
    after = router.seconds(seconds)
    predicted = np.array([before, before * hours_only[unseen.hour], after * factors[unseen.hour]])
    errors = np.abs(predicted / unseen.duration - 1)
    weekend = unseen.on_weekend
    groups = {"all days": np.ones_like(weekend)}
    if weekend.any() and not weekend.all():
        groups |= {"weekdays": ~weekend, "weekends": weekend}
    scores = {
        name: Score(int(rows.sum()), *np.median(errors[:, rows], axis=1).tolist())
        for name, rows in groups.items()
    }
    findings = Findings(list(trips.findings.notes), list(trips.findings.warnings))
    calibration = Calibration(
        network,
        hour,
        seconds,
        factors,
        fit.trips_on_edge,
        len(seen.time),
        _describe_split(seen, unseen),
        scores,
        findings,
    )
    findings.warnings += _doubts(calibration, seen, hours_only)
    if isinstance(network, StandIn):
        findings.warnings.append(caveat("calibrated"))
    return calibration


def _check_speed(network: RoadNetwork, factor: float) -> None:
    speed = plausibility.typical_speed(network)
    if speed is not None and not _POSSIBLE_SPEEDS[0] < speed / factor < _POSSIBLE_SPEEDS[1]:
        raise InputError(
            f"By the trips' durations, cars drive at {speed / factor:,.1f} km/h. Check that "
            f"pickups and drop-offs are on the same clock. {UNITS_CURE}"
        )


def _describe_split(seen: TimedTrips, unseen: TimedTrips) -> str:
    first, last = (unseen.time[[0, -1]] // SECONDS_PER_DAY).astype("datetime64[D]")
    if np.isin(unseen.time // SECONDS_PER_DAY, seen.time // SECONDS_PER_DAY).any():
        return "drawn at random from the same dates"
    return f"of {first}" + (f" to {last}" if last > first else "")


def _doubts(calibration: Calibration, seen: TimedTrips, hours_only: Floats) -> list[str]:
    doubts = []
    score = calibration.scores["all days"]
    if calibration.coverage < 0.5:
        doubts.append(
            f"there are too few trips to learn most streets from: only {calibration.coverage:.0%} "
            f"of the edges carry {WELL_COVERED} or more. The others follow their neighbours."
        )
    weekdays = ~seen.on_weekend
    if not weekdays.any():
        doubts.append("no trip that was fitted to is on a weekday, so the times are a weekend's.")
    by_hour = np.bincount(seen.hour[weekdays] if weekdays.any() else seen.hour, minlength=24)
    if len(thin := np.flatnonzero(by_hour < WELL_COVERED)):
        cure = " Choose a busier one with --hour." if calibration.hour in thin else ""
        doubts.append(
            f"the hours {', '.join(map(str, thin))} have under {WELL_COVERED} trips each, so "
            f"their factors mostly follow the hours around them.{cure}"
        )
    if score.after > min(score.before, score.hours_only):
        cure = "Keep the network as it is, or give more trips."
        if score.hours_only < score.before:
            factors = np.clip(hours_only, LEAST_FACTOR, MOST_FACTOR).round(2).tolist()
            cure = (
                "Only the hourly factors help, so give more trips, or use the roads that you had "
                f"with the setting traffic={json.dumps(factors, separators=(',', ':'))}."
            )
        doubts.append(
            "the fitted edges predict the held-out trips no better than the network's own "
            f"relative speeds. {cure}"
        )
    return doubts
