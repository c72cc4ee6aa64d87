"""Time and peak memory of reading a generated month of trips.

Run `python benchmarks/month.py [--form csv|zones] [--rows N]` on Linux. The files go to a
temporary folder: about 1.5 GB for the CSV form.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

SIDE, ZONE_SIDE = 64, 8  # nodes along the city's side, and along a zone's
WEST, SOUTH, STEP = -74.0, 40.7, 0.001
BATCH_ROWS = 250_000
CHECK = "from fairride_agents.cli import main; main()"
FIRST_STEP = """
import json, sys, gymnasium
env = gymnasium.make("fairride_gym:FairRide-v0", **json.loads(sys.argv[1]))
env.reset(seed=0)
env.step([0.9])
"""


def write_grid(folder):
    folder.mkdir()
    node = np.arange(SIDE**2)
    nodes = {"node_id": node, "lon": WEST + node % SIDE * STEP, "lat": SOUTH + node // SIDE * STEP}
    grid = node.reshape(SIDE, SIDE)
    first, second = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    edges = {"source": np.append(first, second), "target": np.append(second, first)}
    edges["travel_time"] = np.full(2 * len(first), 15)
    csv.write_csv(pa.table(nodes), folder / "nodes.csv")
    csv.write_csv(pa.table(edges), folder / "edges.csv")


def write_zones(path):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    features = []
    for zone in range((SIDE // ZONE_SIDE) ** 2):
        ring = ((square + divmod(zone, SIDE // ZONE_SIDE)) * ZONE_SIDE - 0.5) * STEP + (WEST, SOUTH)
        geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append({"type": "Feature", "id": zone, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


def random_trips(n_rows, form, rng):
    """Rows in TLC's layout and in no order, of which about 2% cannot be used."""
    pickup = np.datetime64("2015-03-01T00:00:00") + rng.integers(31 * 86_400, size=n_rows)
    columns = {
        "tpep_pickup_datetime": pickup,
        "tpep_dropoff_datetime": pickup + rng.integers(60, 1800, size=n_rows),
        "passenger_count": rng.integers(5, size=n_rows),
        "fare_amount": rng.integers(5, 100, size=n_rows) / 2,
    }
    for end, short in (("pickup", "PU"), ("dropoff", "DO")):
        lost = rng.random(n_rows) < 0.01
        if form == "zones":
            zones = rng.integers((SIDE // ZONE_SIDE) ** 2, size=n_rows)
            columns[f"{short}LocationID"] = np.where(lost, 264, zones)
            continue
        for axis, low in (("longitude", WEST), ("latitude", SOUTH)):
            degrees = (low + rng.random(n_rows) * SIDE * STEP).round(6)
            columns[f"{end}_{axis}"] = np.where(lost, 0, degrees)
    return pa.table(columns)


def write_month(path, n_rows, form):
    rng = np.random.default_rng(0)
    writer = csv.CSVWriter if form == "csv" else parquet.ParquetWriter
    with writer(path, random_trips(1, form, rng).schema) as file:
        for start in range(0, n_rows, BATCH_ROWS):
            file.write_table(random_trips(min(BATCH_ROWS, n_rows - start), form, rng))


def measure(label, code, *arguments):
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-c", code, *arguments], stdout=subprocess.PIPE)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    print(f"{label:<32}{time.perf_counter() - start:6.1f} s{usage.ru_maxrss * 1024 / 1e9:7.2f} GB")
    return output


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--form", choices=["csv", "zones"], default="csv")
    parser.add_argument("--rows", type=int, default=15_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ.update(FAIRRIDE_CACHE=str(folder / "cache"), FAIRRIDE_QUIET="1")
        name = "month.csv" if arguments.form == "csv" else "month.parquet"
        paths = {"network": folder / "grid", "trips": folder / name}
        write_grid(paths["network"])
        write_month(paths["trips"], arguments.rows, arguments.form)
        if arguments.form == "zones":
            paths["zones"] = folder / "zones.geojson"
            write_zones(paths["zones"])
        print(f"{name}: {paths['trips'].stat().st_size / 1e9:.2f} GB")

        flags = [f"--{name}={path}" for name, path in paths.items()]
        report = json.loads(measure("fairride check", CHECK, "check", "--json", *flags))
        print(f"  {report['rows']:,} rows, {report['usable']:,} usable")
        settings = json.dumps(paths, default=str)
        measure("first start, to the first step", FIRST_STEP, settings)
        measure("second start, to the first step", FIRST_STEP, settings)


if __name__ == "__main__":
    main()
