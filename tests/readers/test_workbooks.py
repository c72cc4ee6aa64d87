"""A workbook as people save one gives the clean table's result, or names what is wrong."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from fairride_gym import InputError
from fairride_gym.io import files, inspect_trips, read_network, read_trips
from fairride_gym.io.hours import load_shifts, load_traffic
from tests.readers import town
from tests.readers.advice import advised

TITLE = [["Trips in March"], [], ["Exported", datetime.date(2024, 4, 2)], []]


def save(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def serial(time):
    return (time - datetime.datetime(1899, 12, 30)) / datetime.timedelta(days=1)


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: time,
        str,
        serial,
        lambda time: time.strftime("%d.%m.%Y %H:%M:%S"),
        lambda time: time if time.day < 13 else time.strftime("%d/%m/%Y %H:%M:%S"),
    ],
    ids=["dates", "text", "numbers", "day first", "mixed"],
)
def test_a_title_empty_rows_and_other_sheets(spell, tmp_path, roads):
    first, *rest = ([None, *row] for row in town.rows(spell))
    path = save(
        tmp_path / "trips.xlsx",
        notes=[["Read me"], ["date", "trips"], [datetime.date(2024, 3, 1), 3]],
        empty=[],
        trips=[*TITLE, [None, *town.HEADER], [], first, [], *rest, [" "]],
        hidden=[town.HEADER, *town.rows()],
    )
    trips, report = inspect_trips(path, roads)
    assert (town.listed(trips, roads), report.rows) == (town.TRIPS, 4)
    assert f"passed over {path} (sheet 'notes')" in report.notes


def test_a_german_export_gets_from_message_to_message_to_the_right_trips(tmp_path, roads):
    header = ["Zeit", "Fahrgäste", "Länge A", "Breite A", "Länge B", "Breite B", "Status"]
    body = [[*row, "gefahren"] for row in town.rows()] + [[*town.rows()[0], "storniert"]]
    sheet = [*TITLE, header, *body, ["Summe", 99]]
    path = save(tmp_path / "a.xlsx", Hinweise=[["Export vom 1.4.2024"]], Fahrten=sheet)
    with pytest.raises(InputError, match=r"sheet 'Fahrten'.*among 'Zeit'") as refusal:
        read_trips(path, roads)
    settings = advised(refusal.value, "Zeit", *header[2:6])
    report = inspect_trips(path, roads, **settings)[1]
    assert "no column is read as passengers, so every party counts as 1" in report.notes
    parties, cancelled = report.warnings
    settings["columns"] |= advised(parties)["columns"]
    trips, report = inspect_trips(path, roads, **settings, **advised(cancelled, "gefahren"))
    assert (town.listed(trips, roads), report.warnings) == (town.TRIPS, [])


def test_plain_numbers_that_may_be_days_or_seconds(tmp_path, roads):
    rows = [["pickup_time", *town.HEADER[1:]], *town.rows(serial)]
    with pytest.raises(InputError, match=r"spreadsheet's days or seconds.* _date for days"):
        read_trips(save(tmp_path / "trips.xlsx", a=rows), roads)
    rows[0][0] += "_date"
    trips = read_trips(save(tmp_path / "trips.xlsx", a=rows), roads)
    assert town.listed(trips, roads) == town.TRIPS


def test_a_sheet_for_each_day_with_dates_and_times_apart(tmp_path, roads):
    header = ["date", "time", *town.HEADER[1:]]
    rows = [[row[0].date(), row[0].time(), *row[1:]] for row in town.rows(lambda time: time)]
    path = save(tmp_path / "trips.xlsx", first=[header, *rows[:3]], second=[header, rows[3]])
    assert town.listed(read_trips(path, roads), roads) == town.TRIPS


def test_a_folder_counts_a_workbook_that_was_also_saved_as_csv_once(tmp_path, roads):
    save(tmp_path / "a.xlsx", trips=[town.HEADER, *town.rows()[:2]])
    save(tmp_path / "b.xlsx", trips=[town.HEADER, *town.rows()[2:]])
    town.write_table(tmp_path / "b.csv", body=town.rows()[2:])
    assert town.listed(read_trips(tmp_path, roads), roads) == town.TRIPS


def test_networks(tmp_path, roads):
    nodes = [["id", "lon", "lat"], *((n, *point) for n, point in town.NODES.items())]
    edges = [*TITLE, ["id", "source", "target", "travel_time"], *((0, *e) for e in town.EDGES)]
    save(tmp_path / "nodes.xlsx", a=nodes)
    save(tmp_path / "edges.xlsx", a=edges)
    assert read_network(tmp_path).key == roads.key
    assert read_network(save(tmp_path / "town.xlsx", a=edges, b=nodes)).key == roads.key
    with pytest.raises(InputError, match=r"'am'.* and .*'pm'.* could each be the table"):
        read_network(save(tmp_path / "town.xlsx", am=edges, pm=edges, b=nodes))


def test_traffic_and_shifts(tmp_path):
    hours = [["hour", "factor"], *([datetime.time(hour), 1 + hour / 8] for hour in range(24))]
    assert load_traffic(save(tmp_path / "a.xlsx", a=TITLE + hours)).tolist() == [
        *1 + np.arange(24) / 8
    ]
    rows = [["start", "duration"], [datetime.time(6, 30), datetime.timedelta(hours=25, minutes=5)]]
    with pytest.warns(UserWarning, match="usual shift lasts 25.08"):
        load_shifts(save(tmp_path / "b.xlsx", a=rows), None, None)


def test_refusals(tmp_path, roads, monkeypatch):
    def refused(path, cause):
        with pytest.raises(InputError, match=cause):
            read_trips(path, roads)

    whole = save(tmp_path / "whole.xlsx", a=[town.HEADER, *town.rows()])
    (tmp_path / "cut.xlsx").write_bytes(whole.read_bytes()[:-200])
    refused(tmp_path / "cut.xlsx", "cut off or damaged")
    (tmp_path / "cut.xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600))
    refused(tmp_path / "cut.xls", "a workbook that is cut off")
    with zipfile.ZipFile(whole) as good, zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as bad:
        for name in good.namelist():
            bad.writestr(name, good.read(name)[: 900 if "sheet1" in name else None])
    refused(tmp_path / "bad.xlsx", "a workbook that is cut off")
    refused(save(tmp_path / "empty.xlsx", a=[]), "is empty")

    book = openpyxl.load_workbook(whole)
    book.active["XFD1048576"] = "a stray note"
    book.save(tmp_path / "stray.xlsx")
    refused(tmp_path / "stray.xlsx", "17,179,869,184 cells in .* over the limit.*as CSV")
    monkeypatch.setattr(files, "LARGEST", 1000)
    refused(whole, "MB in .* over the limit")
