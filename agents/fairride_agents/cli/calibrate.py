"""`fairride calibrate`: learn a network's travel times from trips with recorded durations."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fairride_agents.cli.options import ReadingSettings, ZonesPath, split_settings
from fairride_agents.cli.roads import NetworkOrStandIn, inspect_roads
from fairride_agents.outputs import text_table
from fairride_gym._util.console import typed
from fairride_gym.data.stand_in import StandIn

if TYPE_CHECKING:
    from fairride_gym.io.calibration import Calibration

_MAP = "speeds.png"


def calibrate(
    trips: Annotated[
        list[str],
        typer.Option(help="Trips with drop-off times or durations: a file or folder. Repeatable."),
    ],
    out: Annotated[Path, typer.Option(help="A new folder for the calibrated network.")],
    network: NetworkOrStandIn = None,
    zones: ZonesPath = None,
    settings: ReadingSettings = None,
    hour: Annotated[
        int, typer.Option(min=0, max=23, help="The weekday hour that the edges' times stand for.")
    ] = 17,
) -> None:
    """Fit each street's travel time, and the traffic in each hour, to recorded trips."""
    from fairride_agents.cli.maps import draw_speeds
    from fairride_gym.io import calibration
    from fairride_gym.io.calibration.timed_trips import read_timed_trips
    from fairride_gym.io.folders import new_folder, write_calibration

    of_network, of_trips = split_settings("calibrate", settings)
    with new_folder(out) as folder:
        roads, findings = inspect_roads(network, trips, zones, of_network, of_trips)
        if isinstance(roads, StandIn):
            findings.warnings.remove(roads.caveat)  # the result has one of its own
        findings.announce()
        timed = read_timed_trips(trips, roads, zones=zones, **of_trips)
        result = calibration.calibrate(roads, timed, hour=hour)
        write_calibration(result, folder)
        draw_speeds(result, folder / _MAP)

    flags = ["--network", str(out), *(word for path in trips for word in ("--trips", path))]
    flags += ["--zones", zones] if zones else []
    for name, value in of_trips.items():
        flags += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]
    typer.echo(describe_calibration(result))
    typer.echo(f"Saved in {out}, with a map in {_MAP}. Next:\n  fairride check {typed(*flags)}")


def describe_calibration(result: "Calibration") -> str:
    from fairride_gym.io.calibration import WELL_COVERED

    rows = [
        {
            "Held-out trips": days,
            "Count": f"{score.trips:,}",
            "Before": f"{score.before:.1%}",
            "Hourly factors alone": f"{score.hours_only:.1%}",
            "After": f"{score.after:.1%}",
        }
        for days, score in result.scores.items()
    ]
    return "\n".join(
        [
            *(f"Note: {note}" for note in result.findings.notes),
            f"Fitted to {result.n_fitted:,} trips. {result.coverage:.0%} of the edges carry "
            f"{WELL_COVERED} or more.",
            f"Median error of a trip's duration, on other trips {result.held_out}:\n",
            text_table(rows) + "\n",
            *(f"Warning: {warning}" for warning in result.findings.warnings),
            f"The edges' times are those of weekdays from {result.hour:02}:00 to "
            f"{result.hour + 1:02}:00. traffic.csv has the other hours.",
        ]
    )
