"""Readers for users' own road networks and trips. docs/data-formats.md lists what they take."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import Trips
from fairride_gym.data.stand_in import StandIn
from fairride_gym.errors import InputError
from fairride_gym.io.cache import Prepared, cached
from fairride_gym.io.files import with_sidecars
from fairride_gym.io.findings import Findings
from fairride_gym.io.stand_in import VERSION as STAND_IN_VERSION
from fairride_gym.io.stand_in.record import as_stand_in
from fairride_gym.io.trips.report import TripReport
from fairride_gym.io.trips.sources import ReadOptions, TripSource, list_sources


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
        if isinstance(source, StandIn):
            return source, Findings(warnings=[source.caveat])
        return source, Findings(warnings=[f"{source.name}: {d}" for d in judge_built(source)])
    draft = forms.read_draft(source, options)
    draft.options = options
    network = assembly.assemble(draft)
    if draft.folder and (stand_in := as_stand_in(network, draft.folder)):
        draft.findings.warnings.append(stand_in.caveat)
        return stand_in, draft.findings
    return network, draft.findings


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


def inspect_trips(
    source: object, network: RoadNetwork, **settings: Any
) -> tuple[Trips, TripReport]:
    """Like `read_trips`, but silent, and with the report that `fairride check` prints."""
    network = network if isinstance(network, RoadNetwork) else read_network(network)
    options = ReadOptions(**settings)
    sources = list_sources(source)

    def prepare() -> Prepared:
        # Imported here, since trips from the cache need none of the parsers.
        from fairride_gym.io.trips.preparation import prepare_trips

        return prepare_trips(sources, network, options)

    key = [network.key, network.crs, sorted(network.dropped_node_ids.tolist())]
    arrays, facts = _once("trips", sources, options, key, prepare)
    report = TripReport(**facts)
    return Trips(resolution=report.resolution, **arrays), report


def derive_network(source: object, **settings: Any) -> StandIn:
    """Stand-in roads for trips that come without a network, and a warning of their limits.

    The arguments are those of `read_trips`.
    """
    network, findings = inspect_stand_in(source, **settings)
    findings.announce()
    return network


def inspect_stand_in(
    source: object, *, untimed: Collection[str] = (), **settings: Any
) -> tuple[StandIn, Findings]:
    """Like `derive_network`, but silent. The durations of the dates `untimed` are not used."""
    options = ReadOptions(**settings)
    sources = list_sources(source)

    def prepare() -> Prepared:
        from fairride_gym.io.stand_in.derivation import derive

        return derive(sources, options, untimed)

    arrays, facts = _once("roads", sources, options, [STAND_IN_VERSION, sorted(untimed)], prepare)
    tails, heads = arrays["edges"].T
    network = StandIn(
        np.arange(len(arrays["coordinates"])),
        arrays["coordinates"],
        np.append(tails, heads),
        np.append(heads, tails),
        np.tile(arrays["edge_seconds"], 2),
        discs=arrays["discs"],
        timing="fitted" if facts["timed_dates"] else "guessed",
        timed_dates=facts["timed_dates"],
    )
    findings = Findings(**facts["findings"])
    findings.warnings.append(network.caveat)
    return network, findings


def _once(
    what: str,
    sources: list[TripSource],
    options: ReadOptions,
    key: object,
    prepare: Callable[[], Prepared],
) -> Prepared:
    """Through the cache, unless a source is in memory."""
    files = [table for table, _ in sources if isinstance(table, Path)]
    if len(files) < len(sources):
        return prepare()
    if options.zones:
        files += with_sidecars(options.zones)
    in_folder = [in_folder for _, in_folder in sources]
    reading = repr(dataclasses.replace(options, zones=None))
    return cached(what, files, [key, in_folder, reading], prepare)
