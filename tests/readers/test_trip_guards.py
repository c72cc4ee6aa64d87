"""Trips with other clocks or names are read rightly, refused, or read with a warning."""

import json
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from fairride_gym.io import cache, inspect_trips, read_network, read_trips
from fairride_gym.io.trips import clock_numbers
from tests.readers import grid
from tests.readers.advice import following

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
NEW_YORK = "America/New_York"
ROADS = read_network(grid.tables(travel_time=40))
_MINUTES = np.random.default_rng(0).integers(17 * 60, 19 * 60, 60) + np.arange(60) // 20 * 1440
TIMES = pd.Series(pd.Timestamp("2024-03-18") + pd.to_timedelta(np.sort(_MINUTES), "min"))
DATE, CLOCK, spelled = TIMES.dt.date, TIMES.dt.strftime("%H:%M"), TIMES.dt.strftime
IN_UTC = TIMES + pd.Timedelta(hours=4)


@pytest.fixture
def write(tmp_path):
    def write(times=TIMES, header=True, **columns):
        grid.trips(times, **columns).to_csv(tmp_path / "trips.csv", index=False, header=header)
        return tmp_path / "trips.csv"

    return write


def times_of(trips):
    return trips.time.astype("datetime64[s]").tolist()


def make(trips, **settings):
    return gym.make("fairride_gym:FairRide-v0", network=ROADS, trips=trips, **settings)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"date": DATE, "time": spelled("%H%M")}, r"numbers like 1\d+ are read as 1\d:\d\d"),
        ({"date": DATE, "time": spelled("%H%M%S")}, "are read as 1"),
        ({"service_date": DATE, "pickup_time": CLOCK}, "the column 'service_date'"),
        ({"Datum": spelled("%d.%m.%Y"), "time": CLOCK}, "the column 'Datum'"),
        ({"date": DATE, "time_hhmm": spelled("%H%M")}, None),
        ({"date": DATE, "pickup_seconds": _MINUTES % 1440 * 60}, None),
        ({"date": DATE, "time": _MINUTES % 1440 * 60}, None),
        ({"year": 2024, "month": 3, "day": TIMES.dt.day, "time": CLOCK}, None),
        ({"pickup_time_utc": IN_UTC}, None),
        ({"time": TIMES, "period": "PM", "timezone": NEW_YORK, "rider_id": 7, "count": 1}, None),
    ],
)
def test_times_are_read_rightly(columns, warning, write):
    path = write(**columns)
    trips, report = inspect_trips(path, ROADS, timezone=NEW_YORK)
    assert times_of(trips) == TIMES.tolist()
    assert len(report.warnings) == bool(warning)
    if warning:
        with pytest.warns(FairRideWarning, match=warning):  # from the cache, too
            make(path, timezone=NEW_YORK)


def test_minutes_from_midnight(write):
    path = write(date=DATE, time_minutes=_MINUTES % 1440)
    assert times_of(read_trips(path, ROADS, columns={"time": "time_minutes"})) == TIMES.tolist()


def test_numbered_days_stay_apart(write):
    trips = read_trips(write(day=TIMES.dt.day - 17, pickup_time=CLOCK), ROADS)
    assert trips.time.tolist() == ((np.sort(_MINUTES) + 1440) * 60).tolist()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"date": DATE, "time": _MINUTES % 1440}, "just after midnight.*units="),
        ({"date": DATE, "time": spelled("%H.%M")}, "just after midnight"),
        ({"time": spelled("%y%m%d%H%M")}, "digits of a date and a time"),
        ({"time": spelled("%Y%m%d%H")}, "digits of a date and a time"),
        ({"time": TIMES, "header": False}, "has no header.*Add a first line"),
    ],
)
def test_what_is_in_doubt_is_refused(columns, cause, write):
    with pytest.raises(InputError, match=cause):
        make(write(**columns))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"time": TIMES, "num_trips": 12}, "'num_trips' may count them"),
        ({"time": spelled("%Y-%m-%d %I:%M"), "half": "PM"}, "'half' holds AM or PM"),
        ({"time": IN_UTC, "tz": "UTC"}, "by 'tz' they may be in UTC"),
    ],
)
def test_an_unused_column_that_looks_like_the_answer(columns, doubt, write):
    with pytest.warns(FairRideWarning, match=doubt):
        read_trips(write(**columns), ROADS)


@pytest.mark.parametrize(
    ("columns", "cause", "blanks"),
    [
        ({"time": CLOCK, "dayofyear": TIMES.dt.day}, "'dayofyear' may hold it", ["dayofyear"]),
        ({"time": CLOCK, "booked": DATE, "driven": DATE}, "'booked', 'driven' may", ["driven"]),
        ({"time": CLOCK, "episode": TIMES.dt.day}, "every 'episode' fall on one day", []),
        ({"pickup_time_utc": IN_UTC}, "is in UTC.*timezone=", []),
    ],
)
def test_the_advice_on_days_and_clocks_gives_the_right_times(columns, cause, blanks, write):
    trips = following(partial(read_trips, write(**columns), ROADS), cause, *blanks)
    first_midnight = trips.time[0] // 86_400 * 86_400  # numbered days have no calendar
    assert (trips.time - first_midnight).tolist() == (np.sort(_MINUTES) * 60).tolist()


@pytest.mark.parametrize("name", ["Personen", "n_pass", "aantal_reizigers"])
def test_the_advice_on_party_sizes(name, write):
    read = partial(read_trips, write(time=TIMES, **{name: 3}), ROADS)
    assert following(read, f"'{name}' may be its size").passengers.tolist() == [3] * 60


def test_passengers_under_another_name_and_the_columns_left_over(write, tmp_path, capsys):
    path = write(time=TIMES, nb_passengers=3, fare=9.5)
    assert read_trips(path, ROADS).passengers.tolist() == [3] * 60
    network = grid.write_folder(tmp_path / "grid", travel_time=40)
    assert main(["check", "--network", str(network), "--trips", str(path)]) == 0
    assert "not used for requests: 'fare'" in capsys.readouterr().out


def a_citys_day():
    trips_by_hour = [30, 20, 12, 6, 4, 6, 20, *[45] * 10, 70, 70, 60, 55, 50, 45, 40]
    seconds = np.repeat(np.arange(24) * 3600, trips_by_hour)
    seconds += np.random.default_rng(0).integers(3600, size=len(seconds))
    return pd.Series(pd.Timestamp("2024-03-18") + pd.to_timedelta(np.sort(seconds), "s"))


def test_local_times_that_are_labelled_as_utc(write):
    day = a_citys_day()
    path = write(day, time=day.dt.strftime("%Y-%m-%d %H:%M:%S UTC"))
    with pytest.warns(FairRideWarning, match='quietest hour is around 00:00.*timezone="UTC"'):
        make(path, timezone=NEW_YORK)
    assert times_of(read_trips(path, ROADS, timezone="UTC")) == day.tolist()


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda day: day + pd.Timedelta(hours=5), "quietest hour is around 09:00"),
        (lambda day: day.dt.strftime("%Y-%m-%d %I:%M:%S"), "12-hour clock"),
    ],
)
def test_a_day_with_the_wrong_rhythm(spoil, doubt, write):
    with pytest.warns(FairRideWarning, match=doubt):
        read_trips(write(a_citys_day(), time=spoil(a_citys_day())), ROADS)


def test_a_file_that_is_given_twice():
    trips = grid.trips(a_citys_day(), time=a_citys_day())
    with pytest.warns(FairRideWarning, match="50% of the trips repeat another"):
        read_trips([trips, trips], ROADS)


def test_a_misreading_of_an_earlier_version_is_not_served_from_the_cache(
    write, own_cache, monkeypatch
):
    path = write(date=DATE, time_hhmm=spelled("%H%M"))
    with monkeypatch.context() as old:
        old.setattr(cache, "FORMAT_VERSION", 2)
        old.setattr(clock_numbers, "to_seconds", lambda numbers, unit: numbers)
        assert times_of(read_trips(path, ROADS))[0].hour == 0
    assert times_of(read_trips(path, ROADS)) == TIMES.tolist()


def a_sample(n_trips):
    seconds = np.random.default_rng(0).integers(5 * 365 * 86_400, size=n_trips)
    return pd.Series(pd.Timestamp("2019-01-01") + pd.to_timedelta(seconds, "s"))


def test_a_thin_sample_is_called_so_and_can_be_pooled(write, tmp_path, capsys):
    times = a_sample(300)
    path, network = write(times, time=times), grid.write_folder(tmp_path / "grid", travel_time=40)
    check = ["check", "--network", str(network), "--trips", str(path), "--json"]
    main(check)
    (warning,) = json.loads(capsys.readouterr().out)["warnings"]
    assert "no date has enough trips" in warning
    with pytest.warns(FairRideWarning, match="pool_dates=True"):
        make(path)

    main([*check, "--set", "pool_dates=true", "--set", "min_trip_time=0"])
    assert json.loads(capsys.readouterr().out)["warnings"] == []
    env = make(path, pool_dates=True, min_trip_time=0, min_nearby_share=0, n_vehicles=5)
    env.reset(seed=0)
    scenario = env.unwrapped.scenario
    evening = times[times.dt.hour.isin([17, 18])]
    on_weekdays = int((evening.dt.day_of_week < 5).sum())
    counts = [len(scenario.requests(0, date).time) for date in scenario.dates]
    assert counts == [on_weekdays, len(evening) - on_weekdays]


def test_pooled_days_share_no_date_and_the_test_has_the_latest():
    times = a_sample(20_000)
    trips, stages = grid.trips(times, time=times), []
    for split in ("train", "validation", "test"):
        scenario = make(trips, pool_dates=True, split=split, min_trip_time=0).unwrapped.scenario
        stages.append(scenario.recorded_dates(scenario.dates))
        for date in scenario.dates:
            assert len({*np.is_busday(sorted(scenario.recorded_dates([date])))}) == 1
    assert sorted(date for stage in stages for date in stage) == sorted({*map(str, times.dt.date)})
    assert max(stages[0] | stages[1]) < min(stages[2])
