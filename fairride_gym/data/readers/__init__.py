"""Readers for users' own road networks and trips."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet
from scipy.spatial import KDTree

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.trips import Trips

DEFAULT_MAX_SNAP_DISTANCE = 500.0


def read_network(source: Any) -> RoadNetwork:
    """Read a folder that holds `nodes.csv` and `edges.csv`."""
    if isinstance(source, RoadNetwork):
        return source
    nodes, edges = (csv.read_csv(Path(source) / f"{name}.csv") for name in ("nodes", "edges"))
    return RoadNetwork(
        nodes["node_id"].to_numpy(),
        np.column_stack([nodes["lon"], nodes["lat"]]),
        *(edges[name].to_numpy() for name in ("source", "target", "travel_time")),
        name=Path(source).resolve().name,
    )


def read_trips(
    source: Any,
    network: RoadNetwork,
    *,
    zones: Any = None,
    columns: dict[str, str] | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    max_snap_distance: float = DEFAULT_MAX_SNAP_DISTANCE,
) -> Trips:
    """Read a CSV or Parquet file of trips, or a folder of them."""
    files = sorted(Path(source).iterdir()) if Path(source).is_dir() else [Path(source)]
    table = pa.concat_tables(
        csv.read_csv(file) if file.suffix == ".csv" else parquet.read_table(file) for file in files
    )
    time = table["pickup_datetime"].to_numpy().astype("M8[s]").astype(np.float64)
    ends = []
    for end in ("pickup", "dropoff"):
        if f"{end}_node" in table.column_names:
            ends.append(network.index_of(table[f"{end}_node"].to_numpy()))
            continue
        points = np.column_stack([table[f"{end}_longitude"], table[f"{end}_latitude"]])
        metres, node = KDTree(network.positions).query(network.to_metres(points))
        ends.append(np.where(metres <= max_snap_distance, node, -1).astype(np.int32))
    party = np.ones(len(time), dtype=np.uint8)
    if "passenger_count" in table.column_names:
        party = np.maximum(table["passenger_count"].to_numpy(), 1).astype(np.uint8)
    order = np.lexsort((party, ends[1], ends[0], time))
    order = order[((ends[0] >= 0) & (ends[1] >= 0))[order]]
    resolution = 1.0 if (time % 60).any() else 60.0
    return Trips(time[order], ends[0][order], ends[1][order], party[order], resolution)
