"""Following the setting that a message names, as a user would."""

import json
import re

import pytest

from fairride_gym import FairRideWarning, InputError


def advised(message, *blanks):
    """The first setting in a message, with its "..." filled in by `blanks` in order."""
    name, value = re.search(r'(\w+)=(\{.*?\}|"[^"]*")', str(message)).groups()
    for blank in blanks:
        value = value.replace('"..."', json.dumps(blank), 1)
    return {name.removeprefix("network_"): json.loads(value)}


def following(read, cause, *blanks):
    """`read(**settings)` must object for this cause, and then be content with its own advice."""
    with pytest.raises((InputError, FairRideWarning), match=cause) as objection:
        read()
    return read(**advised(objection.value, *blanks))
