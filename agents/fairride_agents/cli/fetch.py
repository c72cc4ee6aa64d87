"""`fairride fetch`: download real Manhattan, or the roads of any other place."""

import re
from pathlib import Path
from typing import Annotated

import typer

from fairride_agents.cli.calibrate import describe_calibration
from fairride_gym._util.console import typed
from fairride_gym.errors import InputError

_DEFAULT_MONTH = "2025-02"


def _mirror(service: str) -> object:
    return typer.Option(help=f"Another address for {service}.", rich_help_panel="Mirrors")


def fetch(
    place: Annotated[
        str | None,
        typer.Option(help='Fetch only the roads of this place, like "Delft, Netherlands".'),
    ] = None,
    month: Annotated[
        str | None,
        typer.Option(help="The month of Manhattan's trips.", show_default=_DEFAULT_MONTH),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A new folder.", show_default="cities/<the place>")
    ] = None,
    tlc_url: Annotated[str | None, _mirror("TLC's files")] = None,
    nominatim_url: Annotated[str | None, _mirror("OpenStreetMap's place search")] = None,
    overpass_url: Annotated[str | None, _mirror("OpenStreetMap's Overpass API")] = None,
) -> None:
    """Download Manhattan's roads, taxi zones and a month of trips, or another place's roads."""
    from fairride_gym.io.fetch import fetch_manhattan, fetch_place
    from fairride_gym.io.fetch.downloads import Hosts

    hosts = Hosts(
        tlc_url or Hosts.tlc, nominatim_url or Hosts.nominatim, overpass_url or Hosts.overpass
    )
    if place is None:
        month = _DEFAULT_MONTH if month is None else month
        city = fetch_manhattan(out or _default_folder(f"manhattan {month}"), month, hosts)
        assert city.calibration is not None
        typer.echo(describe_calibration(city.calibration))
    elif month is not None:
        raise InputError("Trips can be fetched only for Manhattan. Leave out --place or --month.")
    elif not re.search(r"\w", place):
        raise InputError('--place needs a name, like "Delft, Netherlands".')
    else:
        city = fetch_place(out or _default_folder(place), place, hosts)
        typer.echo("Travel times are those at posted speeds, without traffic.")

    paths = {"--network": city.network, "--trips": city.trips, "--zones": city.zones}
    flags = " ".join(f"{flag} {typed(path)}" for flag, path in paths.items() if path)
    typer.echo(f"Saved in {city.network.parent}. Next:")
    typer.echo(f"  fairride check {flags}\n  fairride train {flags} --env FairRide-Learned-v0")


def _default_folder(name: str) -> Path:
    return Path("cities", "-".join(re.findall(r"\w+", name.lower())))
