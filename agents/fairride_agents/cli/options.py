"""The flags that the commands share, and how they are read."""

import json
from typing import Any

from fairride_gym.errors import InputError


def parse_settings(pairs: list[str] | None) -> dict[str, Any]:
    """Read `--set name=value` flags. A value is JSON if it can be, and text otherwise."""
    settings = {}
    for pair in pairs or []:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set needs name=value, as in n_vehicles=2000, but got {pair!r}.")
        try:
            value = json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
        except json.JSONDecodeError:
            value = text
        settings[name.strip()] = value
    return settings
