"""What the settings `shifts` and `traffic` give. Traffic is a factor for each hour of the day."""

from pathlib import Path
from typing import Any

import numpy as np

from fairride_gym._util.arrays import Floats
from fairride_gym.data import new_york
from fairride_gym.data.shifts import ShiftTable, new_york_shifts
from fairride_gym.errors import InputError, warn

FILE_NAME = "traffic.csv"
LEAST_FACTOR = 0.1
MOST_FACTOR = 10.0


def load_shifts(source: Any, timezone: str | None, date_order: str | None) -> ShiftTable:
    """The table that the setting `shifts` gives."""
    if isinstance(source, str) and source == new_york.NAME:
        return new_york_shifts()
    from fairride_gym.io.hour_tables import read_shifts  # Arrow takes long to import

    return read_shifts(source, timezone, date_order)


def load_traffic(source: Any, network: Any = None) -> Floats:
    """The 24 factors of the setting `traffic`. True means those of the `network` setting."""
    if source is True:
        source = new_york.NAME if network is None else _beside(network)
    if isinstance(source, str) and source == new_york.NAME:
        return np.array(new_york.TRAFFIC)
    if isinstance(source, tuple):
        return checked_factors(np.array(source), "traffic")
    from fairride_gym.io.hour_tables import read_traffic  # Arrow takes long to import

    return checked_factors(*read_traffic(source))


def checked_factors(factors: Floats, where: str) -> Floats:
    for hour in np.flatnonzero(~((factors >= LEAST_FACTOR) & (factors <= MOST_FACTOR))):
        raise InputError(
            f"{where}: the factor of hour {hour} is {factors[hour]:g}. Give one from "
            f"{LEAST_FACTOR:g} to {MOST_FACTOR:g}: 1.5 means that driving takes 50% longer."
        )
    return factors


def _beside(network: Any) -> Path | tuple[float, ...]:
    if isinstance(network, str):
        path = Path(network)
        folder = path.parent if path.name.lower().startswith(("nodes.", "edges.")) else path
        if (folder / FILE_NAME).is_file():
            return folder / FILE_NAME
    warn(
        f"The network has no {FILE_NAME}, so its roads are as fast at every hour. Fit one with "
        f"`fairride calibrate`, or set traffic to a table, to '{new_york.NAME}' or to false."
    )
    return (1.0,) * 24
