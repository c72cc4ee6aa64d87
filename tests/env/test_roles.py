"""Each setting says what it is, and what it says is true."""

import collections
import dataclasses
import types

import numpy as np
import pytest

from fairride_gym import Config, InputError
from fairride_gym.config.roles import SUBJECTS, Role

NAMES = [field.name for field in dataclasses.fields(Config)]


def test_every_setting_has_exactly_one_subject():
    by_subject = [name for subject in SUBJECTS for name in Config.names(subject)]
    assert sorted(by_subject) == sorted(NAMES)


def with_setting(name, value):
    """The config with that one setting, or None if it is refused."""
    needed = {"network": "roads", "trips": "trips.csv"}
    try:
        return Config(**needed | {name: value})
    except (InputError, TypeError):
        return None


@pytest.mark.parametrize("name", NAMES)
def test_a_setting_that_imports_a_function_says_so(name):
    configs = with_setting(name, "math:sqrt"), with_setting(name, {"mine": "math:sqrt"})
    imports = any("built-in function" in repr(getattr(each, name)) for each in configs if each)
    assert imports == (name in Config.names(Role.FUNCTION))


@pytest.mark.parametrize("name", NAMES)
def test_a_setting_that_names_a_file_says_so(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = with_setting(name, "file.csv")
    is_path = config is not None and getattr(config, name) == str(tmp_path / "file.csv")
    assert is_path == (name in Config.PATHS)


@pytest.mark.parametrize("kind", [collections.UserList, np.array, collections.deque])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_vehicles", [120, 360]),
        ("supply", [0.5, 1.5]),
        ("trips", ["a.csv", "b.csv"]),
        ("dates", ["2016-03-29", "2016-03-30"]),
        ("traffic", [1.25] * 24),
        ("fare", [2.5, 0.5, 1.0]),
    ],
)
def test_any_sequence_is_taken_as_a_list_is(kind, name, value):
    expected = with_setting(name, value)
    assert expected is not None
    assert repr(with_setting(name, kind(value))) == repr(expected)


def test_any_mapping_is_taken_as_a_dict_is():
    where = types.MappingProxyType({"kind": collections.UserList(["taxi"])})
    assert repr(with_setting("where", where).where) == "{'kind': ['taxi']}"
