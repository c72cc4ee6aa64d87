"""The settings that say how a network is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from fairride_gym.errors import InputError, suggest
from fairride_gym.io.roads.columns import ROLES
from fairride_gym.io.roads.units import UNITS, parse_unit

_QUANTITIES = (*UNITS, "coordinates")


@dataclass(frozen=True)
class NetworkOptions:
    columns: Mapping[str, str | None] = field(default_factory=dict)  # None: there is no such one
    units: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def checked(cls, columns: object, units: object) -> Self:
        """From the settings `network_columns` and `network_units`."""
        columns, units = ({} if given is None else given for given in (columns, units))
        if not isinstance(columns, Mapping) or not all(
            isinstance(name, str | None) for name in columns.values()
        ):
            raise InputError('network_columns must map roles to names, like {"speed": "v0"}.')
        for role in columns.keys() - ROLES:
            raise InputError(f"network_columns has no role {role!r}. {suggest(str(role), ROLES)}")
        if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
            raise InputError('network_units must map quantities to units, like {"length": "mi"}.')
        return cls(columns, {quantity: _unit(quantity, text) for quantity, text in units.items()})


def _unit(quantity: str, text: str) -> str:
    if quantity not in _QUANTITIES:
        raise InputError(
            f"network_units has no quantity {quantity!r}. {suggest(str(quantity), _QUANTITIES)}"
        )
    if quantity == "coordinates":
        return parse_unit("length", text) or text  # or else a projection
    if unit := parse_unit(quantity, text):
        return unit
    raise InputError(f"{text!r} is no unit of {quantity}. {suggest(text, UNITS[quantity])}")
