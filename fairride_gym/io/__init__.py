"""Readers for users' own road networks and trips. docs/data-formats.md lists what they take."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips
from fairride_gym.errors import InputError
from fairride_gym.io.files import with_sidecars
from fairride_gym.io.findings import Findings
from fairride_gym.io.trips.cache import Prepared, cached
from fairride_gym.io.trips.sources import ReadOptions, list_sources


def read_network(
    source: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
) -> RoadNetwork:
    """The largest strongly connected part of a road network, with a warning of what is in doubt.

    Args:
        source: a folder of tables, a network's file, a networkx graph, or a pair of node and edge
            tables. docs/data-formats.md lists the forms.
        columns: role to column name, for columns that are not recognised by their names.
        units: the units of "travel_time", "length", "speed" and "coordinates".
    """
    network, findings = inspect_network(source, columns=columns, units=units)
    findings.announce()
    return network


def inspect_network(
    source: Any, *, columns: object = None, units: object = None
) -> tuple[RoadNetwork, Findings]:
    """Like `read_network`, but silent, and with the findings that `fairride check` prints."""
    # Imported here, which keeps the start of an environment without files short.
    from fairride_gym.io.roads import assembly, forms
    from fairride_gym.io.roads.draft import NetworkOptions
    from fairride_gym.io.roads.plausibility import judge_built

    options = NetworkOptions(columns, units)
    if isinstance(source, RoadNetwork):
        if options.columns or options.units:
            raise InputError("A RoadNetwork is read already. Leave out its columns and units.")
        return source, Findings(warnings=[f"{source.name}: {d}" for d in judge_built(source)])
    draft = forms.read_draft(source, options)
    draft.options = options
    return assembly.assemble(draft), draft.findings


def read_trips(source: object, network: RoadNetwork, **settings: Any) -> Trips:
    """The usable trips of a source, and a notice of what was left out.

    Args:
        source: a CSV, Parquet or Excel file, a folder, a DataFrame, an Arrow table, or a list.
        settings: those of `ReadOptions`.
    """
    trips, report = inspect_trips(source, network, **settings)
    losses = [note for note in report.notes if note.startswith("passed over")]
    if n_dropped := report.rows - report.usable:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in report.dropped.items())
        losses.insert(0, f"dropped {n_dropped:,} of {report.rows:,} trips: {reasons}")
    Findings(["; ".join(losses)] if losses else [], report.warnings).announce()
    return trips


def inspect_trips(source: object, network: RoadNetwork, **settings: Any) -> Prepared:
    """Like `read_trips`, but silent, and with the report that `fairride check` prints."""
    network = network if isinstance(network, RoadNetwork) else read_network(network)
    options, sources = ReadOptions(**settings), list_sources(source)

    def prepare() -> Prepared:
        # Imported here, since trips from the cache need none of the parsers.
        from fairride_gym.io.trips.preparation import prepare_trips
        from fairride_gym.io.trips.scan import TripScan

        return prepare_trips(TripScan(sources, network, options))

    files = [table for table, _ in sources if isinstance(table, Path)]
    if len(files) < len(sources):
        return prepare()
    key = {
        "network": [network.key, network.crs, sorted(network.dropped_node_ids.tolist())],
        "in_folder": [in_folder for _, in_folder in sources],
        "options": repr(dataclasses.replace(options, zones=None)),
    }
    return cached(files + (with_sidecars(options.zones) if options.zones else []), key, prepare)
