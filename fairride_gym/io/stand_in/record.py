"""The file that marks a folder's network as a calibrated stand-in, and holds its discs."""

import json
from pathlib import Path

from fairride_gym._util.storage import write_text
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.stand_in import NAME, StandIn
from fairride_gym.errors import InputError
from fairride_gym.io.files import open_text, reading

FILE_NAME = "stand-in.json"
FORMAT_VERSION = 1


def write_record(network: StandIn, folder: Path) -> None:
    record = {"format_version": FORMAT_VERSION, "discs": network.discs.tolist()}
    write_text(folder / FILE_NAME, json.dumps(record) + "\n")


def as_stand_in(network: RoadNetwork, folder: Path) -> StandIn | None:
    """The network that was read from `folder`, if that says that it is a stand-in."""
    path = folder / FILE_NAME
    if not path.is_file():
        return None
    with reading(path, "", ValueError, LookupError, TypeError), open_text(path, "JSON") as file:
        record = json.load(file)
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a later FairRide. Upgrade to read it.")
        ids = network.node_ids
        return StandIn(
            ids,
            network.coordinates,
            ids[network.sources],
            ids[network.targets],
            network.edge_seconds,
            discs=record["discs"],
            timing="calibrated",
            name=f"{network.name} ({NAME})",
        )
