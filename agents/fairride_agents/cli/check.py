"""`fairride check`: what was understood of a network and its trips."""

import dataclasses
import json
import textwrap
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from fairride_agents.cli.options import (
    ReadingSettings,
    TripPaths,
    ZonesPath,
    split_settings,
)
from fairride_agents.cli.roads import NetworkOrStandIn, inspect_roads
from fairride_gym import Config
from fairride_gym.data.coarse import CoarseNetwork
from fairride_gym.data.network import RoadNetwork
from fairride_gym.data.recorded import PooledDemand, RecordedDemand, Trips
from fairride_gym.data.requests import apply_filters
from fairride_gym.data.stand_in import StandIn
from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips
from fairride_gym.io.findings import Findings
from fairride_gym.io.trips.report import doubt_size, judge_parties, note_on_size
from fairride_gym.simulation import conditions

_MOST_LISTED = 8
_MOST_NODES = 20_000  # a larger network is judged by its stops, which is quick
_STOPS = 1_000
_OF_EPISODES = ("pool_dates", "min_trip_time", "min_nearby_share", "capacity")


def check(
    network: NetworkOrStandIn = None,
    trips: TripPaths = None,
    zones: ZonesPath = None,
    settings: ReadingSettings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="Draw the roads and pickups to this .png file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the map's file.")] = False,
) -> None:
    """Show what is understood of your data, before you train on it."""
    from fairride_gym.io.roads.plausibility import typical_speed  # Arrow takes long to import

    of_network, of_trips = split_settings("check", settings, also=_OF_EPISODES)
    if not trips and not network:
        raise InputError("There is nothing to check. Give --trips, --network or both.")
    if not trips and (zones or of_trips):
        raise InputError("--zones and these settings say how to read trips. Add --trips.")
    of_episodes = {name: of_trips.pop(name) for name in _OF_EPISODES if name in of_trips}
    config = Config(network=network, trips=trips, **of_episodes)
    if map_file:
        from fairride_agents.cli import maps

        maps.check_destination(map_file, overwrite=force)

    roads, findings = inspect_roads(network, trips, zones, of_network, of_trips)
    usable = None
    warnings = findings.warnings
    facts: dict[str, Any] = {
        "network": {
            "name": roads.name,
            "nodes": roads.n_nodes,
            "edges": len(roads.sources),
            "dropped_nodes": len(roads.dropped_node_ids),
            "dropped_edges": roads.n_dropped_edges,
            "stand_in": isinstance(roads, StandIn),
            "geographic": roads.geographic,
            "median_speed": typical_speed(roads),
            "notes": findings.notes,
        }
    }
    if trips:
        usable, report = inspect_trips(trips, roads, zones=zones, **of_trips)
        facts |= dataclasses.asdict(report)
        facts |= {"dates": list(report.dates), "trips_by_date": report.dates}
        warnings += report.warnings
        of_episode = judge_parties(usable, config.capacity)
        facts |= _episode_facts(roads, usable, config, of_episode)
        facts["notes"] += of_episode.notes
        warnings += of_episode.warnings
    facts["warnings"] = warnings
    if map_file:
        maps.draw_map(roads, usable, map_file)
        facts["map"] = str(map_file)
    typer.echo(json.dumps(facts, indent=2) if as_json else _as_text(facts))


def _episode_facts(
    roads: RoadNetwork, trips: Trips, config: Config, findings: Findings
) -> dict[str, Any]:
    """The hours, the fleet and the filters' losses, as an episode of the busiest date has them."""
    if roads.n_nodes > _MOST_NODES:
        roads = CoarseNetwork(roads, _STOPS)
        trips = roads.at_stops(trips)
    demand = (PooledDemand if config.pool_dates else RecordedDemand)(roads, trips)
    hour = demand.busy_start(config.start_seconds // 3600, config.length)
    start = f"{hour:02}:00"
    counts = demand.trips_by_date(hour * 3600, config.length)
    date = max(counts, key=counts.__getitem__)
    drawn = demand.draw(np.random.default_rng(0), date, hour * 3600, config.length, 1)
    n_drawn = len(drawn.time)
    n_kept = len(apply_filters(drawn, roads, config.min_trip_time, config.min_nearby_share).time)
    suggested = {
        "start": start,
        "requests_an_hour": n_drawn * 3600 / config.length,
        "mean_trip_seconds": round(drawn.duration.sum() / max(n_drawn, 1), 1),
        "n_vehicles": conditions.fitting_fleet(conditions.occupied_vehicles(drawn, config)),
    }
    removed, loss = conditions.filter_losses(config, drawn, n_kept)
    too_few = doubt_size(counts, start, config.length / 60, pooled=config.pool_dates)
    if doubt := too_few or loss:
        findings.warnings.append(doubt)
    if note := note_on_size(counts, pooled=config.pool_dates):
        findings.notes.append(note)
    filters = {"date": date, "requests": n_drawn, "kept": n_kept, "removed": removed}
    is_counted = not too_few and not isinstance(roads, CoarseNetwork)
    return {"suggested": suggested, "filters": filters if is_counted else None}


def _as_text(facts: dict[str, Any]) -> str:
    network = facts["network"]
    sections = {
        "Network": ["{name}: {nodes:,} nodes, {edges:,} edges".format(**network)],
    }
    if network["median_speed"]:
        sections["Network"].append(f"the median edge is driven at {network['median_speed']:g} km/h")
    sections["Network"] += [note.removeprefix(f"{network['name']}: ") for note in network["notes"]]
    if "rows" in facts:
        sections |= _trip_sections(facts)
    else:
        sections["Trips"] = ["none given, so synthetic demand is generated on this network"]
    if "map" in facts:
        sections["Map"] = [facts["map"]]
    sections["Warnings"] = facts["warnings"] or ["none"]
    return "\n".join(
        f"{'' if at else title:<11}{line}"
        for title, lines in sections.items()
        for at, line in enumerate(lines)
    )


def _trip_sections(facts: dict[str, Any]) -> dict[str, list[str]]:
    rows = facts["rows"]
    dates = facts["trips_by_date"]
    advice = facts["suggested"]
    dropped = []
    for reason, count in facts["dropped"].items():
        dropped.append(f"{count:,} {reason} ({count / rows:.1%})")
        if example := facts["examples"].get(reason):
            dropped += _wrap(f"first: {example}", indent="  ")
    listed = [f"{date} ({count:,})" for date, count in dates.items()]
    if len(listed) > _MOST_LISTED:
        listed[3:-3] = [f"{len(listed) - 6:,} more"]
    hourly = [
        f"{hour:02}h {rate:>7,.{int(rate < 100)}f}"
        for hour, rate in enumerate(facts["requests_an_hour"])
    ]
    step = facts["resolution"]
    low, high = advice["n_vehicles"]
    busiest = advice["requests_an_hour"]
    return {
        "Columns": _describe_columns(facts["columns"], facts["unused_columns"]),
        "Rows": [f"{rows:,} read, {facts['usable']:,} usable ({facts['usable'] / rows:.1%})"],
        "Dropped": dropped or ["none"],
        "Notes": facts["notes"],
        "Times": [f"rounded to {step:g} s" if step else "exact"],
        "Dates": _wrap(", ".join(listed)),
        "Requests": ["an hour, on an ordinary day:"]
        + ["   ".join(hourly[row::6]) for row in range(6)],
        "Filters": _describe_filters(facts["filters"], advice["start"]),
        "Fleet": [
            f"{low:,} to {high:,} vehicles, for {busiest:,.{int(busiest < 1)}f} requests "
            f"an hour from {advice['start']} and trips of {advice['mean_trip_seconds']:,.0f} s",
            f'--set start={advice["start"]} --set "n_vehicles=[{low},{high}]"',
        ],
    }


def _describe_filters(filters: dict[str, Any] | None, start: str) -> list[str]:
    if filters is None:
        return ["not counted, for so few trips or so large a network"]
    kept = "keep {kept:,} of the {requests:,} trips of {date}".format(**filters)
    removed = [f"{name} removes {count:,}" for name, count in filters["removed"].items()]
    return [
        f"{kept}, in the two hours from {start}",
        ", ".join(removed),
        "FairRide-Learned-v0 has milder filters than these, and fits its own fleet",
    ]


def _describe_columns(
    columns: dict[str, dict[str, str]], unused: dict[str, list[str]]
) -> list[str]:
    files_by_layout: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for file, roles in columns.items():
        files_by_layout.setdefault(tuple(roles.items()), []).append(file)
    lines = []
    for layout, files in files_by_layout.items():
        lines.append(files[0] + (f" and {len(files) - 1:,} more" if files[1:] else ""))
        lines += [f"  {role:<18} {name!r}" for role, name in layout]
        if names := dict.fromkeys(name for file in files for name in unused[file]):
            lines += _wrap("not used for requests: " + ", ".join(map(repr, names)), indent="  ")
    return lines


def _wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, 88, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
