"""`fairride check`: what was understood of a network and its trips."""

import dataclasses
import json
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from fairride_agents.cli.options import parse_settings
from fairride_gym.errors import InputError, suggest

_SETTINGS = ("columns", "timezone", "date_order", "max_snap_distance")
_MOST_LISTED = 8


def check(
    network: Annotated[
        str, typer.Option(help="A folder with nodes.csv and edges.csv, or a GraphML file.")
    ],
    trips: Annotated[
        list[str] | None, typer.Option(help="A CSV or Parquet file, or a folder. Can be repeated.")
    ] = None,
    zones: Annotated[
        str | None, typer.Option(help="A zipped shapefile or GeoJSON, for trips with zone ids.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help=f"One of {', '.join(_SETTINGS)}."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
    map_file: Annotated[
        Path | None, typer.Option("--map", help="Draw the roads and pickups to this .png file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the map's file.")] = False,
) -> None:
    """Show what is understood of your data, before you train on it."""
    from fairride_gym.data.readers import inspect_trips, read_network
    from fairride_gym.data.readers.fleet_advice import advise_fleet

    options = parse_settings(settings)
    for name in options.keys() - _SETTINGS:
        raise InputError(f"check has no setting {name!r}. {suggest(name, _SETTINGS)}")
    if not trips and (zones or options):
        raise InputError("--zones and --set say how to read trips. Add --trips.")
    if map_file:
        from fairride_agents.cli import check_map

        check_map.check_destination(map_file, overwrite=force)

    roads, usable = read_network(network), None
    facts: dict[str, Any] = {
        "network": {
            "name": roads.name,
            "nodes": roads.n_nodes,
            "edges": len(roads.sources),
            "dropped_nodes": len(roads.dropped_node_ids),
            "dropped_edges": roads.n_dropped_edges,
            "geographic": roads.geographic,
        }
    }
    if trips:
        usable, report = inspect_trips(trips, roads, zones=zones, **options)
        facts |= dataclasses.asdict(report)
        facts |= {"dates": list(report.dates), "trips_by_date": report.dates}
        facts["suggested"] = advise_fleet(roads, usable, report)._asdict()
    if map_file:
        check_map.draw_map(roads, usable, map_file)
        facts["map"] = str(map_file)
    typer.echo(json.dumps(facts, indent=2) if as_json else _as_text(facts))


def _as_text(facts: dict[str, Any]) -> str:
    network = facts["network"]
    sections = {
        "Network": ["{name}: {nodes:,} nodes, {edges:,} edges".format(**network)],
    }
    if network["dropped_nodes"]:
        dropped = "{dropped_nodes:,} nodes and {dropped_edges:,} edges dropped".format(**network)
        sections["Network"].append(f"{dropped}: outside the largest strongly connected part")
    if "rows" in facts:
        sections |= _trip_sections(facts)
    else:
        sections["Trips"] = ["none given, so synthetic demand is generated on this network"]
    if "map" in facts:
        sections["Map"] = [facts["map"]]
    return "\n".join(
        f"{'' if at else title:<11}{line}"
        for title, lines in sections.items()
        for at, line in enumerate(lines)
    )


def _trip_sections(facts: dict[str, Any]) -> dict[str, list[str]]:
    rows, dates, advice = facts["rows"], facts["trips_by_date"], facts["suggested"]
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
    return {
        "Columns": _describe_columns(facts["columns"]),
        "Rows": [f"{rows:,} read, {facts['usable']:,} usable ({facts['usable'] / rows:.1%})"],
        "Dropped": dropped or ["none"],
        "Notes": facts["notes"],
        "Times": [f"rounded to {step:g} s" if step else "exact"],
        "Dates": _wrap(", ".join(listed)),
        "Requests": ["an hour, on an ordinary day:"]
        + ["   ".join(hourly[row::6]) for row in range(6)],
        "Fleet": [
            f"{low:,} to {high:,} vehicles, for up to {advice['requests_an_hour']:,.0f} requests "
            f"an hour from {advice['start']} and trips of {advice['mean_trip_seconds']:,.0f} s",
            f'--set start={advice["start"]} --set "n_vehicles=[{low},{high}]"',
        ],
    }


def _describe_columns(columns: dict[str, dict[str, str]]) -> list[str]:
    files_by_layout: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for file, roles in columns.items():
        files_by_layout.setdefault(tuple(roles.items()), []).append(file)
    lines = []
    for layout, files in files_by_layout.items():
        lines.append(files[0] + (f" and {len(files) - 1:,} more" if files[1:] else ""))
        lines += [f"  {role:<18} {name!r}" for role, name in layout]
    return lines


def _wrap(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, 88, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
