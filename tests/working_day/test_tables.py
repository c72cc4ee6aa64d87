"""Users' tables of shifts and traffic, and how shifts are drawn from them."""

import datetime
import gzip

import numpy as np
import pyarrow as pa
import pytest

from fairride_gym import Config, FairRideWarning, InputError
from fairride_gym.data import new_york
from fairride_gym.io.hours import load_traffic
from fairride_gym.simulation.shifts import plan_shifts

FACTORS = [round(1 + hour / 20, 2) for hour in range(24)]
HOURS = list(enumerate(FACTORS))
WHOLE_DAY = {"start": "04:00", "n_periods": 2880}


def saved(tmp_path, content):
    if not isinstance(content, str | bytes):
        return content
    (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / "table"


def traffic_text(header="hour,factor", row="{},{}", rows=HOURS):
    return "\n".join([header, *(row.format(*each) for each in rows)])


def factors_of(source, **settings):
    config = Config(traffic=source, **settings)
    return load_traffic(config.traffic, config.network).tolist()


def hours_of(source, count, **settings):
    """Each drawn shift's login and end, in hours after the first midnight."""
    config = Config(shifts=source, n_vehicles=count, **WHOLE_DAY | settings)
    drawn = plan_shifts(config).draw(np.random.default_rng(0), count)
    return (drawn + config.start_seconds) / 3600


@pytest.mark.parametrize(
    "content",
    [
        traffic_text(rows=HOURS[::-1]),
        traffic_text("Our survey\n\nHour of day;Traffic factor", "{};{}").replace(".", ","),
        traffic_text("time\tmultiplier\tnote", "{:02}:00\t{}\tfine").encode("utf-16"),
        traffic_text(rows=[(f"{(h - 1) % 12 + 1} {'AP'[h // 12]}M", f) for h, f in HOURS]),
        gzip.compress(traffic_text(row="{}.0,{}").encode()),
        pa.table({"hour": [datetime.time(hour) for hour in range(24)], "factor": FACTORS}),
        dict(HOURS[::-1]),
        np.array(FACTORS),
    ],
    ids=lambda content: type(content).__name__,
)
def test_traffic_is_read_in_any_form(content, tmp_path):
    assert factors_of(saved(tmp_path, content)) == FACTORS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (traffic_text(rows=HOURS[:7] + HOURS[9:]), r"lacks the hour\(s\) 7, 8"),
        (traffic_text(rows=[*HOURS, (7, 1)]), "row 25 .* '7' comes twice"),
        (traffic_text(rows=enumerate(FACTORS, 1)), "'24' is not a full hour"),
        (traffic_text(row="{}:30,{}"), "'0:30' is not a full hour"),
        (traffic_text(rows=[*HOURS[:23], (23, "")]), "the empty cell is not a number"),
        (traffic_text(rows=[*HOURS[:23], (23, 153)]), "hour 23 is 153"),
        (traffic_text(rows=[*HOURS[:23], (23, "1,5")]), "line 25"),
        (traffic_text("hour,speed_factor"), "no column factor"),
        (traffic_text(""), "names the columns"),
        ("hour,factor\n", "no rows"),
        (FACTORS[1:], "23 factors"),
        ([0] * 24, "above 0"),
    ],
)
def test_bad_traffic_is_refused_by_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        factors_of(saved(tmp_path, content))


def test_true_means_the_citys_own_traffic(tmp_path):
    assert factors_of(True) == list(new_york.TRAFFIC)
    with pytest.warns(FairRideWarning, match="no traffic.csv"):
        assert factors_of(True, network=tmp_path) == [1] * 24
    (tmp_path / "traffic.csv").write_text(traffic_text())
    assert factors_of(True, network=tmp_path) == FACTORS
    assert factors_of(True, network=tmp_path / "nodes.csv") == FACTORS


@pytest.mark.parametrize(
    "content",
    [
        "start,end\n06:00,14:30\n06:00,14:30\n17:30,02:00",
        "Shift start;Shift end;Drivers\n6:00 AM;2:30 PM;2\n5:30 PM;2:00 AM;1\n9:00 AM;1:00 PM;0",
        "login,hours,count\n6,8.5,2\n17:30,8:30,1",
        "start_hour,end_hour,n\n6,14.5,2\n17.5,26,1",
        "start_seconds,length_min,shifts\n21600,510,2\n63000,510,1",
        "start_hhmm,duration (h),n\n600,8.5,2\n1730,8.5,1",
        "start_datetime,hours,n\n45369.25,8.5,2\n45369.7291666667,8.5,1",
        "from,to,weight\n06h00,14h30,50%\n17h30,02h00,25%",
        "start,end,n\n18/03/2024 06:00,18/03/2024 14:30,2\n01/04/2024 17:30,02/04/2024 02:00,1",
        "start,end,n\n2024-03-18 06:00,14:30,2\n2024-03-18 17:30,02:00,1",
        pa.table(
            {
                "start": [datetime.datetime(2024, 3, 18, *time) for time in ((6, 0), (17, 30))],
                "duration": [datetime.timedelta(hours=8.5)] * 2,
                "count": [2, 1],
            }
        ),
    ],
    ids=lambda content: str(content).partition("\n")[0],
)
def test_shifts_are_read_in_any_form(content, tmp_path):
    assert hours_of(saved(tmp_path, content), 3).tolist() == [[6, 14.5], [6, 14.5], [17.5, 26]]


def test_shifts_in_utc_need_a_time_zone():
    table = {"start": ["2024-01-18T11:00:00Z"], "end": ["2024-01-18T19:00:00Z"]}
    assert hours_of(table, 1, timezone="America/New_York").tolist() == [[6, 14]]
    with pytest.raises(InputError, match="is in UTC"):
        hours_of(table, 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("driver,end\n1,14:00", "no column start"),
        ("start,pay\n06:00,14", "no column end or hours"),
        ("start,login,end\n6,6,14", "could each be the start"),
        ("start,end\n06:00,14:00\nsoon,14:00", "row 2 of column 'start': 'soon' is not a time"),
        ("start,end\n06:00,", "the empty cell is not a time"),
        ("start,end\n830,1700", "'830' could be a time of day in several ways"),
        ("start,end\n8.30,17.00", "'8.30' could be a time of day in several ways"),
        ("start_utc,hours\n11:00,8", "in UTC, and has no date"),
        ("start;hours;drivers\n06:00;8;1.000", "not a plain whole number"),
        ("start,end\n06:00,06:00", "makes the shift last 0 seconds or less"),
        ("start,end\n2024-03-18 17:00,2024-03-18 02:00", "before the shift's start"),
        ("start,duration\n06:00,8", "has no unit"),
        ("start,hours\n06:00,480", "over 48 hours"),
        ("start,hours,drivers\n06:00,8,-1", "not a number of 0 or more"),
        ("start,hours,drivers\n06:00,8,0", "every 'drivers' is 0"),
        ("start,hours\n03:00,2", "No shift lies inside the episode"),
        ([(6, 14)], "a table with named columns"),
    ],
)
def test_bad_shifts_are_refused_by_cause(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        hours_of(saved(tmp_path, content), 1)


def test_what_is_doubtful_or_left_out_is_said(capsys):
    with pytest.warns(FairRideWarning, match="lasts 20 hours"):
        hours_of({"start": ["9:00"], "end": ["5:00"], "cars": [4]}, 5)
    said = capsys.readouterr().err
    assert "not using the column(s) 'cars'" in said
    assert "leaving out 1 shift(s)" in said
    assert "set n_vehicles=1 to play each once" in said


def test_last_nights_shift_is_at_work_when_the_episode_starts():
    assert hours_of({"start": ["22:00"], "hours": [8]}, 2).tolist() == [[4, 6], [22, 28]]


def test_a_profile_by_the_hour_spreads_its_logins():
    login, end = hours_of({"hour": [6, 17], "share": [0.75, 0.25], "hours": [8, 4]}, 4000).T
    assert np.bincount((4 * login).astype(int))[24:28] == pytest.approx([750] * 4, abs=40)
    assert end - login == pytest.approx(np.where(login < 7, 8, 4))


def test_new_yorks_shifts_follow_the_published_figures():
    login, end = hours_of("new-york", 50_000).T
    assert (end - login).min() == pytest.approx(2)
    starts = np.bincount(login[login > 4].astype(int))[4:24]
    published = np.array(new_york.SHIFT_STARTS[4:])
    assert starts / starts.sum() == pytest.approx(published / published.sum(), abs=0.005)
    assert (end - login)[login // 1 == 6].mean() == pytest.approx(9.69, abs=0.1)
