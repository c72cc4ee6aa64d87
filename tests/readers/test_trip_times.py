"""Every spelling of a time gives the city's own clock, or a message that says what is unclear."""

from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_trips
from fairride_gym.io.tabular import delimited
from fairride_gym.io.trips.times import find_resolution
from tests.readers.advice import advised, following
from tests.readers.town import HEADER, TRIPS, listed, rows, write_table

NEW_YORK = "America/New_York"


def local(time):
    return time.replace(tzinfo=ZoneInfo(NEW_YORK))


def spelled(pattern):
    return lambda time: f'"{local(time):{pattern}}"'


def write_times(tmp_path, times, name="pickup_time"):
    body = [[time, 100, 101] for time in times]
    return write_table(tmp_path / "trips.csv", [name, "start", "end"], body)


@pytest.mark.parametrize(
    "spell",
    [
        spelled("%Y-%m-%dT%H:%M:%S.%f"),
        spelled("%Y/%m/%d %H:%M:%S"),
        spelled("%Y%m%d %H:%M:%S"),
        spelled("%d/%m/%Y %H:%M:%S"),
        spelled("%d.%m.%y, %H:%M:%S,000"),
        spelled("%m/%d/%Y %I:%M:%S %p"),
        spelled("%d-%b-%y %H:%M:%S"),
        spelled("%a, %d %b %Y %H:%M:%S %z"),
        spelled("%B %d, %Y %I:%M:%S%p"),
        spelled("%Y %b %d %H:%M:%S %Z"),
        lambda time: local(time).isoformat(),
        lambda time: f"{time:%m/%d/%Y %H:%M:%S}".removesuffix(" 00:00:00"),
        lambda time: round((time - datetime(1899, 12, 30)) / timedelta(days=1), 6),
    ],
)
def test_spellings(spell, tmp_path, roads):
    path = write_table(tmp_path / "trips.csv", body=rows(spell))
    assert listed(read_trips(path, roads), roads) == TRIPS
    assert listed(read_trips(path, roads, timezone=NEW_YORK), roads) == TRIPS


@pytest.mark.parametrize(
    "convert",
    [
        lambda time: local(time).astimezone(UTC),
        lambda time: pd.Timestamp(local(time)).tz_convert("Asia/Tokyo").isoformat(),
        lambda time: f"{local(time).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}",
        lambda time: f"{local(time).astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC",
        lambda time: int(local(time).timestamp()),
        lambda time: str(int(local(time).timestamp()) * 1000),
        lambda time: int(local(time).timestamp()) * 10**9,
    ],
)
def test_times_of_another_zone_need_the_citys(convert, roads):
    frame = pd.DataFrame(rows(convert), columns=HEADER)
    trips = following(partial(read_trips, frame, roads), r"is in UTC.*timezone=")
    assert listed(trips, roads) == TRIPS


@pytest.mark.parametrize("convert", [local, lambda t: datetime.fromisoformat(local(t).isoformat())])
def test_timestamps_in_the_citys_zone_need_no_setting(convert, roads):
    assert listed(read_trips(pd.DataFrame(rows(convert), columns=HEADER), roads), roads) == TRIPS


def test_date_and_time_in_two_columns(tmp_path, roads):
    header = ["Pickup date", "Pickup time", *HEADER[1:]]
    path = write_table(tmp_path / "t.csv", header, rows(lambda t: f"{t:%d/%m/%Y,%H:%M:%S}"))
    typed = pd.DataFrame([[t.date(), t.time(), *rest] for t, *rest in rows(lambda t: t)])
    for source in (path, typed.set_axis(header, axis=1)):
        assert listed(read_trips(source, roads), roads) == TRIPS


def test_typed_dates_without_a_time_are_refused(roads):
    frame = pd.DataFrame(rows(lambda time: pd.Timestamp(time.date())), columns=HEADER)
    frame["Uhrzeit"] = [time.time() for time, *_ in TRIPS]
    trips = following(partial(read_trips, frame, roads), "no time of day", "Uhrzeit")
    assert listed(trips, roads) == TRIPS


def test_undated_seconds_sit_on_the_first_day(tmp_path, roads):
    trips, report = inspect_trips(write_times(tmp_path, [45_000, 0, 37.5], "rq_time"), roads)
    assert trips.time.tolist() == [0, 37.5, 45_000]
    assert (report.dates, trips.resolution) == ({"1970-01-01": 3}, 0)


def test_day_and_month_are_never_guessed(tmp_path, roads):
    path = write_times(tmp_path, ["01/02/2024 17:00", "02/02/2024 17:00"])
    with pytest.raises(InputError, match="day and month are ambiguous in '01/02/2024'"):
        read_trips(path, roads)
    for order, first in (("dmy", "2024-02-01"), ("mdy", "2024-01-02")):
        assert [*inspect_trips(path, roads, date_order=order)[1].dates] == [first, "2024-02-02"]


def test_a_wrong_date_order_names_the_right_one(tmp_path, roads):
    path = write_times(tmp_path, ["13/02/2024 17:00"])
    with pytest.raises(InputError, match='swapped against date_order="mdy"') as refusal:
        read_trips(path, roads, date_order="mdy")
    cure = advised(str(refusal.value).partition("Use")[2])
    assert inspect_trips(path, roads, **cure)[1].dates == {"2024-02-13": 1}


def test_a_late_row_settles_day_and_month(tmp_path, roads, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 50)
    path = write_times(tmp_path, ["01/02/2024 17:00"] * 20 + ["13/02/2024 17:00"])
    assert inspect_trips(path, roads)[1].dates == {"2024-02-01": 20, "2024-02-13": 1}


@pytest.mark.parametrize(
    ("times", "order", "message"),
    [
        (["13/02/2024 17:00", "02/14/2024 17:00"], None, "swapped against the other dates"),
        (["2024-12-03 17:00", "2024-21-03 17:00"], None, "day and month swapped"),
        (["2024-03-01", "2024-03-02"], None, "no time of day"),
        ([45352.7083, 45352.7091], None, "a spreadsheet's days or seconds"),
        (['"1,022"', 95], None, "a fraction or thousands"),
        ([995, *(f"1.{n}" for n in range(100, 110))], None, "a fraction or thousands"),
        (["teatime"], None, "1 unreadable time.*'teatime'"),
    ],
)
def test_refusals(times, order, message, tmp_path, roads):
    with pytest.raises(InputError, match=message):
        read_trips(write_times(tmp_path, times), roads, date_order=order)


@pytest.mark.parametrize(
    "time",
    ["2024-03-01 25:00", "2024-03-01 13:00 PM", "2024-03-01 10:61", "0001-01-01 00:00", "0", "-5"],
)
def test_an_impossible_time_is_dropped(time, tmp_path, roads):
    _, report = inspect_trips(write_times(tmp_path, ["2024-03-01 10:00", time]), roads)
    assert (report.usable, report.dropped) == (1, {"unreadable time": 1})


@pytest.mark.parametrize(
    ("times", "resolution"),
    [
        ([0, 0.25, 7], 0),
        ([0, 60, 61], 1),
        ([60, 60, 180, 900], 60),
        ([0, 900, 900, 2700], 900),
        ([0, 900, 1800], 60),
        ([3600, 3600], 60),
    ],
)
def test_resolution(times, resolution):
    assert find_resolution(np.array(times, dtype=float)) == resolution
