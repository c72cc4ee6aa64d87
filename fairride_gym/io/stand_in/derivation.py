"""The steps from tables of trips to the nodes, edges and discs of a stand-in."""

import dataclasses
from collections.abc import Collection

import numpy as np
import shapely

from fairride_gym.errors import InputError
from fairride_gym.io.cache import Prepared
from fairride_gym.io.calibration.timed_trips import doubt_durations
from fairride_gym.io.findings import Findings
from fairride_gym.io.stand_in.ends import FEWEST_ENDS, EndCollector, largest_city
from fairride_gym.io.stand_in.mesh import join_nodes, place_nodes
from fairride_gym.io.stand_in.spread import Plane, cell_keys, spread_ends
from fairride_gym.io.stand_in.timing import Journeys, time_edges
from fairride_gym.io.trips.places import CELL
from fairride_gym.io.trips.scan import TripScan
from fairride_gym.io.trips.sources import ReadOptions, TripSource


def derive(sources: list[TripSource], options: ReadOptions, untimed: Collection[str]) -> Prepared:
    collector = EndCollector(options)
    scan = TripScan(sources, collector, options, durations=True)
    time, origin, destination, _, duration = scan.read()
    findings = Findings(warnings=collector.doubts)

    degrees = collector.degrees
    city = largest_city(degrees, origin, destination)
    plane = Plane(city.centre)
    places = plane.metres(degrees)
    ends = np.concatenate([origin[city.has_trip], destination[city.has_trip]])
    cloud, discs = spread_ends(places, ends, shapely.transform(collector.outlines, plane.metres))

    cells = cell_keys(places, CELL)
    moves = city.has_trip & (cells[origin] != cells[destination])
    if len(cloud.points) < 2 or not moves.any():
        raise _no_city(len(time), at_one_place=len(np.unique(cells[ends])) == 1 and len(ends) > 4)
    nodes = place_nodes(cloud)
    edges = join_nodes(nodes)
    journeys = Journeys(time[moves], origin[moves], destination[moves], duration[moves])
    timing = time_edges(nodes, edges, places, journeys, untimed, findings)

    if dates := timing.timed_dates:
        span = dates[0] if len(dates) == 1 else f"{len(dates)} dates, {dates[0]} to {dates[-1]}"
        findings.notes.append(f"the stand-in's speed is fitted to the durations of {span}")
        findings.warnings += doubt_durations(scan)
    if len(discs):
        findings.notes.append(
            f"{len(discs):,} places that trips share are taken for centroids, and their trips are "
            f"spread over discs with a typical radius of {np.median(discs[:, 2]):,.0f} m"
        )
    if city.n_elsewhere:
        findings.warnings.append(
            f"the trips lie in several cities. The largest is played, around longitude "
            f"{city.centre[0]:.1f} and latitude {city.centre[1]:.1f}, and {city.n_elsewhere:,} "
            "trips in others are left out. For another, give its trips alone, or choose them with "
            "the setting where."
        )
    arrays = {
        "coordinates": plane.degrees(nodes),
        "edges": edges,
        "edge_seconds": timing.edge_seconds,
        "discs": np.column_stack([plane.degrees(discs[:, :2]), discs[:, 2]]),
    }
    return Prepared(arrays, {"timed_dates": dates, "findings": dataclasses.asdict(findings)})


def _no_city(n_trips: int, *, at_one_place: bool) -> InputError:
    if at_one_place:
        return InputError(
            "No roads can be derived from trips that all start and end at one place. Check that "
            "the pickups and the drop-offs are read from the right columns, or give a network."
        )
    return InputError(
        f"No roads can be derived from these {n_trips:,} trips: they are too few or too scattered. "
        f"That needs trips between places of one city, each with {FEWEST_ENDS} pickups or "
        "drop-offs within 2 km. Give more trips, in longitude and latitude, or give a network."
    )
