"""Reading recorded trips onto a road network."""

from collections.abc import Mapping
from pathlib import Path

from fairride_gym._util.console import notify
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips
from fairride_gym.io.files import with_sidecars
from fairride_gym.io.findings import Findings
from fairride_gym.io.roads.reader import read_network
from fairride_gym.io.trips.cache import Prepared, cached
from fairride_gym.io.trips.options import DEFAULT_MAX_SNAP_DISTANCE, ReadOptions
from fairride_gym.io.trips.report import TripReport
from fairride_gym.io.trips.sources import find_zone_file, list_sources


def read_trips(
    source: object,
    network: RoadNetwork,
    *,
    zones: object = None,
    columns: Mapping[str, str | None] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    max_snap_distance: float = DEFAULT_MAX_SNAP_DISTANCE,
) -> Trips:
    """The usable trips of a source, and a notice of what was left out.

    Args:
        source: a CSV or Parquet file, a folder, a DataFrame, an Arrow table, or a list of them.
        zones: the path of a shapefile (zipped or not) or of GeoJSON, for trips with zone ids.
        columns: role to column name, for columns that are not recognised by their names.
        timezone: the city's, as an IANA name, for times given in UTC or with an offset.
        date_order: "dmy" or "mdy", for dates like 01/02/2024.
        max_snap_distance: a trip is dropped if an end is more metres than this from every node.
    """
    trips, report = inspect_trips(
        source,
        network,
        zones=zones,
        columns=columns,
        timezone=timezone,
        date_order=date_order,
        max_snap_distance=max_snap_distance,
    )
    losses = [note for note in report.notes if note.startswith("passed over")]
    if report.dropped:
        n_dropped = report.rows - report.usable
        losses.insert(
            0, f"dropped {n_dropped:,} of {report.rows:,} trips: {report.describe_drops()}"
        )
    if losses:
        notify("; ".join(losses))
    Findings(warnings=report.warnings).announce()
    return trips


def inspect_trips(
    source: object,
    network: RoadNetwork,
    *,
    zones: object = None,
    columns: Mapping[str, str | None] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    max_snap_distance: float = DEFAULT_MAX_SNAP_DISTANCE,
) -> tuple[Trips, TripReport]:
    """Like `read_trips`, but silent, and with the report that `fairride check` prints."""
    network = network if isinstance(network, RoadNetwork) else read_network(network)
    mapping = {} if columns is None else columns
    options = ReadOptions(mapping, timezone, date_order, max_snap_distance)
    sources = list_sources(source)
    zone_file = None if zones is None else find_zone_file(zones)

    def prepare() -> Prepared:
        # Imported here, since trips from the cache need none of the parsers.
        from fairride_gym.io.trips.preparation import prepare_trips
        from fairride_gym.io.trips.scan import TripScan

        return prepare_trips(TripScan(sources, network, zone_file, options), network)

    files = [table for table, _ in sources if isinstance(table, Path)]
    if len(files) < len(sources):
        return prepare()
    settings = {
        "network": [network.key, sorted(network.dropped_node_ids.tolist())],
        "in_folder": [in_folder for _, in_folder in sources],
        "options": [dict(mapping), timezone, date_order, float(max_snap_distance)],
    }
    return cached(files + (with_sidecars(zone_file) if zone_file else []), settings, prepare)
