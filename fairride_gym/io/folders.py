"""Writing a city's folder, whole or not at all: its network, and how that was calibrated."""

import contextlib
import csv
import io
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym._util.storage import atomic_folder, write_text
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.stand_in import StandIn
from fairride_gym.errors import InputError
from fairride_gym.io.calibration import Calibration
from fairride_gym.io.roads.units import UNITS
from fairride_gym.io.stand_in.record import write_record

CALIBRATION_FORMAT_VERSION = 1


@contextlib.contextmanager
def new_folder(out: Path) -> Iterator[Path]:
    """Yield a hidden folder, which becomes `out` only if the block succeeds."""
    try:
        if out.exists() and (not out.is_dir() or {*out.iterdir()} - {*out.glob(".partial-*")}):
            raise InputError(f"{out} already exists. Remove it, or choose another --out.")
        with atomic_folder(out.resolve()) as partial:
            yield partial
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or out}: {error.strerror}. "
            "Free some space, or choose another --out."
        ) from error


def write_network(network: RoadNetwork, edge_seconds: Floats, folder: Path) -> None:
    """Write nodes.csv and edges.csv, with the same node ids, since trips name them."""
    ids = np.array([_as_text(id_) for id_ in network.node_ids.tolist()])
    unit = None if network.geographic else UNITS["length"].get(network.crs or "m")
    nodes = zip(ids, *network.coordinates.T / (unit.size if unit else 1), strict=True)
    if network.crs:  # trips may be in it
        write_text(folder / "crs.info", network.crs)
    edges = zip(ids[network.sources], ids[network.targets], edge_seconds.round(2), strict=True)
    axes = ("lon", "lat") if network.geographic else ("x", "y")
    _write_table(folder / "nodes.csv", [("node_id", *axes), *nodes])
    _write_table(folder / "edges.csv", [("source", "target", "travel_time"), *edges])


def _as_text(id_: int | str) -> str:
    """A leading space keeps a spreadsheet from running an id, and the readers trim it."""
    return f" {id_}" if isinstance(id_, str) and id_.startswith((*"=+-@",)) else str(id_)


def _write_table(path: Path, rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(str, row) for row in rows)
    write_text(path, text.getvalue())


def write_calibration(calibration: Calibration, folder: Path) -> None:
    write_network(calibration.network, calibration.edge_seconds, folder)
    if isinstance(calibration.network, StandIn):
        write_record(calibration.network, folder)
    _write_table(folder / "traffic.csv", [("hour", "factor"), *enumerate(calibration.factors)])
    record = {
        "format_version": CALIBRATION_FORMAT_VERSION,
        "network": calibration.network.name,
        "hour": calibration.hour,
        "fitted_trips": calibration.n_fitted,
        "coverage": calibration.coverage,
        "held_out": calibration.held_out,
        "median_errors": {days: score._asdict() for days, score in calibration.scores.items()},
        "notes": calibration.findings.notes,
        "warnings": calibration.findings.warnings,
    }
    write_text(folder / "calibration.json", json.dumps(record, indent=1, ensure_ascii=False) + "\n")
