"""Other cities' trips give the clean table's result, at once or by following the advice."""

import json
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from fairride_agents.cli import main
from fairride_gym import FairRideWarning, InputError
from fairride_gym.io import inspect_trips, read_network, read_trips
from fairride_gym.io.calibration import calibrate
from fairride_gym.io.calibration.timed_trips import read_timed_trips
from fairride_gym.io.folders import write_network
from tests.readers import grid, town
from tests.readers.advice import advised, following

pytestmark = pytest.mark.filterwarnings("error::fairride_gym.FairRideWarning")
ROADS = read_network(grid.tables(travel_time=40))
_MINUTES = np.random.default_rng(0).integers(17 * 60, 19 * 60, 240) + np.arange(240) // 80 * 1440
TIMES = pd.Series(pd.Timestamp("2024-03-18") + pd.to_timedelta(np.sort(_MINUTES), "min"))
PLACES = grid.trips(TIMES)
CLEAN = PLACES.assign(time=TIMES)
X0, Y0, X1, Y1 = (PLACES[name].astype(str) for name in PLACES)
SECONDS = (
    40 * (abs(PLACES.diff(2, axis=1).iloc[:, 2:]) * [84_250, 111_195] / 400).sum(axis=1).round()
)


def rows(trips, roads=ROADS):
    return sorted(town.listed(trips, roads))


RIGHT = rows(read_trips(CLEAN, ROADS))


def renamed(*names):
    return CLEAN.set_axis(names, axis=1)


def table(**columns):
    return pd.DataFrame({"time": TIMES} | columns)


@pytest.mark.parametrize(
    "trips",
    [
        table(
            pickup_location="POINT (" + X0 + " " + Y0 + ")",
            dropoff_location="POINT (" + X1 + " " + Y1 + ")",
        ),
        table(origin=Y0 + ", " + X0, destination=Y1 + ", " + X1),
        table(start_coords="(" + X0 + "," + Y0 + ")", end_coords="(" + X1 + "," + Y1 + ")"),
        table(polyline="[[" + X0 + ", " + Y0 + "], [-73.98, 40.75], [" + X1 + ", " + Y1 + "]]"),
        table(geometry="LINESTRING (" + X0 + " " + Y0 + ", " + X1 + " " + Y1 + ")"),
        PLACES.assign(
            year=2024, month=3, day=TIMES.dt.day, hour=TIMES.dt.hour, minute=TIMES.dt.minute
        ),
        PLACES.assign(date=TIMES.dt.date, pickup_hour=TIMES.dt.hour, pickup_min=TIMES.dt.minute),
        PLACES.assign(date=TIMES, hour=TIMES.dt.hour, minute=TIMES.dt.minute),
        renamed("slng", "slat", "elng", "elat", "stime"),
        renamed("olng", "olat", "dlng", "dlat", "started_on").assign(created_date=TIMES[0]),
        renamed("olng", "olat", "dlng", "dlat", "treq").assign(tdep=None),
    ],
    ids=lambda trips: ",".join(trips),
)
def test_places_and_times_in_other_forms(trips, tmp_path):
    trips.to_csv(tmp_path / "trips.csv", index=False)
    assert rows(read_trips(tmp_path / "trips.csv", ROADS)) == RIGHT


def test_a_clock_in_parts_with_spaces_and_a_row_of_totals(tmp_path):
    parts = {name: getattr(TIMES.dt, name) for name in ("year", "month", "day", "hour", "minute")}
    text = PLACES.assign(**parts).to_csv(index=False) + ",,,,Total,720,4560,4200,7000\n"
    (tmp_path / "trips.csv").write_text(text.replace(",", ", "))
    assert rows(read_trips(tmp_path / "trips.csv", ROADS)) == RIGHT


def spelled(form, hours=0):
    return (TIMES + pd.Timedelta(hours=hours)).dt.strftime(form)


@pytest.mark.parametrize(
    ("trips", "cause", "blanks"),
    [
        (renamed(*"abcfg"), "no time or pickup or drop-off column", [*"gabcf"]),
        (renamed("olng", "olat", "dlng", "b", "time"), "no drop-off column", ["b"]),
        (CLEAN.assign(start_lat=0), "could each be the pickup_latitude", []),
        (PLACES.assign(booking_time=spelled("%F %T", -25), pickup_time=TIMES), "booked ahead", []),
        (PLACES.assign(booking_time=spelled("%F %T", -0.5), pickup_time=TIMES), "booked ahead", []),
        (pd.concat([CLEAN.assign(main_mode=m) for m in ("walk", "drt", "pt")]), "'pt', 'walk'", []),
        (pd.concat([CLEAN.assign(status=s) for s in ("Cancelled", "Completed")]), "Cancelled", []),
        (PLACES.assign(time=spelled("%FT%TZ", 4)), "is in UTC", []),
        (
            PLACES.assign(time=spelled("%T"), a=spelled("%F"), b=spelled("%F", 48)),
            "may hold it",
            ["a"],
        ),
        (PLACES.assign(date=spelled("%F"), uhr=spelled("%T")), "no time of day", ["uhr"]),
        (PLACES.assign(time="soon", wann=TIMES), "240 unreadable time", ["wann"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_following_the_advice_gives_the_right_trips(trips, cause, blanks):
    assert rows(following(partial(read_trips, trips, ROADS), cause, *blanks)) == RIGHT


def test_the_advice_on_the_order_of_dates():
    read = partial(read_trips, PLACES.assign(time=spelled("01/02/%Y %T")), ROADS)
    assert {str(row[0].date()) for row in rows(following(read, "ambiguous"))} == {"2024-02-01"}
    read = partial(read_trips, PLACES.assign(time=spelled("%d/%m/%Y %T")), ROADS)
    with pytest.raises(InputError, match="swapped") as refusal:
        read(date_order="mdy")
    assert rows(read(**advised(str(refusal.value).partition("Use")[2]))) == RIGHT


def test_the_advice_on_passengers():
    read = partial(read_trips, CLEAN.assign(npass=3), ROADS)
    assert following(read, "'npass' may be its size").passengers.tolist() == [3] * 240


def test_a_ride_that_was_booked_ahead_is_played_at_its_pickup():
    booked = TIMES.where(TIMES.index % 10 > 0, TIMES - pd.Timedelta(days=1))
    trips, report = inspect_trips(PLACES.assign(request_time=booked, pickup_time=TIMES), ROADS)
    assert rows(trips) == RIGHT
    assert any("24 trips seem booked ahead" in note for note in report.notes)


def test_where_takes_lists_and_several_columns_and_has_its_own_cache(tmp_path):
    path = tmp_path / "trips.csv"
    CLEAN.assign(kind=[*"abcd"] * 60, shared=[0.0, 1.0, 1.0] * 80).to_csv(path)
    for where, count in [({"kind": "a"}, 60), ({"Kind": ["A", "b"], "shared": 1}, 80), (None, 240)]:
        report = inspect_trips(path, ROADS, where=where)[1]
        assert (report.rows, report.usable, report.warnings) == (240, count, [])
    for where, cause in [
        ({"kind": "z"}, "No row has.*kind='a'"),
        ({"kin": 1}, "'kind'"),
        ("a", "must map"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_trips(path, ROADS, where=where)
    scenario = gym.make(
        "fairride_gym:FairRide-v0", network=ROADS, trips=path, where={"kind": "a"}
    ).unwrapped.scenario
    assert len(scenario.requests(0, "2024-03-18").time) == 20


def test_a_large_loss_of_rows_is_a_warning():
    far = CLEAN.assign(pickup_lon=CLEAN.pickup_lon + 0.2 * (CLEAN.index % 5 > 0))
    with pytest.warns(FairRideWarning, match="80% of the rows are dropped .192 off the network"):
        read_trips(far, ROADS)
    read_trips(pd.concat([far[:50], CLEAN[50:]]), ROADS)


@pytest.mark.parametrize(
    ("east", "north", "distances"),
    [(350, -300, "50 m from a road, and 112 m"), (0, 220, "0 m from a road, and 180 m")],
)
def test_a_shifted_datum_is_a_warning(east, north, distances):
    shifted = (PLACES + [east / 84_250, north / 111_195] * 2).assign(time=TIMES)
    with pytest.warns(FairRideWarning, match=f"typically {distances}.*GCJ-02"):
        read_trips(shifted, ROADS)


@pytest.mark.parametrize("crs", ["EPSG:32618", "ft"])
def test_trips_in_the_coordinates_of_the_networks_file(crs, tmp_path):
    metres = town.project(list(grid.DEGREES.values()), 32618)
    points = dict(enumerate(np.array(metres) / (0.3048 if crs == "ft" else 1), 1))
    roads = read_network(grid.tables(points=points, travel_time=40), units={"coordinates": crs})
    own = [(time, *points[a], *points[b]) for time, a, b, _ in RIGHT]
    trips = pd.DataFrame(own, columns=["time", "from_x", "from_y", "to_x", "to_y"])
    write_network(roads, roads.edge_seconds, tmp_path)  # as calibrate does
    for network in (roads, read_network(tmp_path)):
        assert rows(read_trips(trips, network), network) == RIGHT


def test_chicago_rounds_to_the_nearest_quarter_of_an_hour():
    quarters = pd.to_timedelta(np.repeat([0, 30, 45], 80), "min")
    trips = PLACES.assign(trip_start_timestamp=pd.Timestamp("2024-03-18 17:00") + quarters)
    env = gym.make("fairride_gym:FairRide-v0", network=ROADS, trips=trips, start="16:30")
    minutes = env.unwrapped.scenario.requests(0).time / 60 - 30
    first = minutes[minutes < 15]
    assert -7.5 <= first.min() < -5
    assert 5 < first.max() < 7.5


def test_fleetpys_folders_load_as_they_are(tmp_path):
    base, demand = tmp_path / "networks/Town/base", tmp_path / "demand/Town_2024/matched/Town"
    metres = town.project(list(grid.DEGREES.values()), 32618)
    nodes = [(n, False, *point) for n, point in enumerate(metres, 1)]
    town.write_table(base / "nodes.csv", ["node_index", "is_stop_only", "pos_x", "pos_y"], nodes)
    edges = [(a, b, 400, 40, 7) for a, b in grid.EDGES]
    town.write_table(
        base / "edges.csv",
        ["from_node", "to_node", "distance", "travel_time", "source_edge_id"],
        edges,
    )
    (base / "crs.info").write_text("epsg:32618")
    header = ["rq_time", "start", "end", "request_id"]
    for day in (18, 19, 20):
        body = [(t.hour * 3600 + t.minute * 60, a, b, 0) for t, a, b, _ in RIGHT if t.day == day]
        town.write_table(demand / f"2024-03-{day}.csv", header, body)
    roads = read_network(base.parent)
    assert rows(read_trips(demand, roads), roads) == RIGHT
    town.write_table(demand / "2024-03-20_sample_10_1.csv", header, body[::10])
    with pytest.warns(
        FairRideWarning, match="sample_10_1.csv' have no date, and all fall on 2024-03-20"
    ):
        read_trips(demand, roads)


def test_the_wait_is_not_counted_as_driving():
    start = (TIMES - TIMES.dt.normalize()).dt.total_seconds()
    legs = PLACES.assign(departureTime=start, waitTime=300, arrivalTime=start + 300 + SECONDS)
    timed = read_timed_trips(legs.assign(inVehicleTravelTime=SECONDS), ROADS)
    assert np.median(calibrate(ROADS, timed).edge_seconds) == pytest.approx(40, rel=0.02)
    legs = legs.assign(boarded=start + 300)
    (warning,) = read_timed_trips(legs, ROADS).findings.warnings
    assert "include the wait" in warning
    cured = read_timed_trips(legs, ROADS, **advised(warning, "boarded"))
    assert sorted(cured.duration) == sorted(timed.duration)


def test_thousands_among_whole_seconds():
    trips = CLEAN.assign(trip_seconds=[f"{5 * seconds:,.0f}" for seconds in SECONDS])
    assert sorted(read_timed_trips(trips, ROADS).duration) == sorted(5 * SECONDS[SECONDS > 0])


def test_check_counts_the_filters_as_an_episode_applies_them(tmp_path, capsys):
    CLEAN.assign(kind="a").to_csv(path := tmp_path / "trips.csv")
    network = grid.write_folder(tmp_path / "grid", travel_time=40)
    check = ["check", "--network", str(network), "--trips", str(path), "--json"]
    main([*check, "--set", 'where={"kind": "a"}'])
    facts = json.loads(capsys.readouterr().out)
    filters = facts["filters"]
    n_short = (SECONDS[TIMES.dt.strftime("%F") == filters["date"]] < 150).sum()
    assert (filters["requests"], filters["kept"]) == (80, 80 - n_short)
    assert filters["removed"] == {"min_trip_time": n_short, "min_nearby_share": 0}
    (warning,) = facts["warnings"]
    main([*check, "--set", warning.split()[-1].removesuffix(".")])
    facts = json.loads(capsys.readouterr().out)
    assert (facts["filters"]["kept"], facts["warnings"]) == (80, [])


def test_an_episode_warns_of_its_filters_and_names_a_fleet_that_fits():
    make = partial(
        gym.make, "fairride_gym:FairRide-v0", network=ROADS, trips=CLEAN, dates=["2024-03-18"]
    )
    with pytest.warns(FairRideWarning, match="filters remove"):
        make(n_vehicles=5).reset(seed=0)
    with pytest.warns(FairRideWarning, match="vehicles for 80 requests") as said:
        make(min_trip_time=0).reset(seed=0)
    fleet = json.loads(str(said[0].message).split("n_vehicles=")[1].partition(", or")[0])
    make(min_trip_time=0, n_vehicles=fleet).reset(seed=0)
