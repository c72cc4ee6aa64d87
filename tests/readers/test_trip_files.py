"""The same trips come out of every form of file, and a file that cannot be read says why."""

import bz2
import gzip
import lzma
import pickle
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

from fairride_gym.errors import InputError
from fairride_gym.io import inspect_trips, read_trips
from fairride_gym.io.tabular import delimited
from tests.readers.town import HEADER, TRIPS, listed, rows, table_text, write_table

CLEAN = table_text(HEADER, rows())
TOP, BODY = CLEAN.split("\n", 1)
NOTED = table_text([*HEADER, "note"], [[*row, '"café, ""au""\nlait"'] for row in rows()])
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": NOTED.encode("cp1252"),
    "line breaks in cells": NOTED,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table_text(
        HEADER, [[f'"{cell}"'.replace(".", ",") for cell in row] for row in rows()], ", "
    ),
    "typeset minus": CLEAN.replace(",-", ",−"),
    "spaces": CLEAN.replace(",", " , "),
    "capitals": CLEAN.upper(),
    "names as words": TOP.replace("_", " ").title() + "\n" + BODY,
    "title": "Trips, March; final\nExported by: dispatch\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "surplus separators": TOP + "\n" + BODY.replace("\n", ",,\n"),
    "surplus separator in one row": TOP + "\n" + BODY.replace("\n", ",\n", 1),
    "surplus separator in the header": TOP + ",\n" + BODY,
    "other order": table_text(HEADER[::-1], [row[::-1] for row in rows()[::-1]]),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def frame():
    return pd.DataFrame(rows(pd.Timestamp), columns=HEADER)


@pytest.mark.parametrize("block_size", [50, 4_000_000])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_text_gives_the_same_trips(form, block_size, tmp_path, roads, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", block_size)
    trips, report = inspect_trips(write(tmp_path / "trips.csv", FORMS[form]), roads)
    assert listed(trips, roads) == TRIPS
    assert (report.rows, report.dropped, trips.resolution) == (4, {}, 1)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame,
        lambda frame: frame.astype(str),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype("category"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.set_index("pickup_datetime"),
        lambda frame: frame.assign(unused=[{}, 1, "a", None]),
        lambda frame: [frame[2:], frame[:0], frame[:2]],
        lambda frame: frame.to_dict("list"),
        pa.Table.from_pandas,
    ],
)
def test_tables_in_memory(convert, roads):
    assert listed(read_trips(convert(frame()), roads), roads) == TRIPS


def test_a_folder_or_list_may_mix_forms(tmp_path, roads, capsys):
    frame()[:1].to_parquet(tmp_path / "misnamed.csv")
    write_table(tmp_path / "below" / "b.CSV", body=rows()[1:3])
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("../c.csv", table_text(HEADER, rows()[3:]))
    write_table(tmp_path / ".partial-copy.csv")
    write_table(tmp_path / "zone_names.csv", ["LocationID", "Zone"], [[1, "West"]])

    assert listed(read_trips([tmp_path, str(tmp_path / "c.zip")], roads), roads) == TRIPS
    assert "zone_names.csv, which is not a table of trips" in capsys.readouterr().err
    assert not (tmp_path.parent / "c.csv").exists()


def test_every_dropped_row_is_counted_once(tmp_path, roads, capsys):
    time, party, lon, lat, *dropoff = rows()[0]
    dirty = [
        [time, party, lon, lat, *dropoff, "surplus"],
        HEADER,
        ["", party, 0, 0, *dropoff],
        ["2024-02-30 10:00:00", party, lon, lat, *dropoff],
        [time, party, 0, 0, *dropoff],
        [time, party, "n/a", lat, *dropoff],
        [time, party, "inf", lat, *dropoff],
        [time, party, lat, lon, *dropoff],
        [time, party, lon, lat - 0.005, *dropoff],
        [time, "-1", lon, lat, *dropoff],
        [time, "two", lon, lat, *dropoff],
        [time, party, -73.9],
    ]
    path = write_table(tmp_path / "trips.csv", body=rows() + dirty)
    trips, report = inspect_trips(path, roads)
    assert listed(trips, roads) == TRIPS
    assert (report.rows, report.usable) == (16, 4)
    assert report.dropped == {
        "malformed row": 2,
        "unreadable time": 3,
        "missing location": 3,
        "latitude and longitude swapped": 1,
        "off the network": 1,
        "unreadable passenger count": 2,
    }
    assert report.examples["malformed row"].startswith("line 6 of")

    read_trips(path, roads)
    (notice,) = capsys.readouterr().err.splitlines()
    assert "dropped 12 of 16 trips: 2 malformed row, 3 unreadable time" in notice
    assert inspect_trips(path, roads, max_snap_distance=600)[1].usable == 5


def test_unrecorded_passengers_count_as_one(roads):
    trips, report = inspect_trips(frame().assign(passenger_count=[0, None, 3.0, 1]), roads)
    assert trips.passengers.tolist() == [1, 1, 3, 1]
    assert "2 trips record no passengers and count as 1" in report.notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (TOP, "no rows under the header"),
        (BODY, "has no header"),
        (gzip.compress(CLEAN.encode() * 500)[:-40], "cut off"),
        (bz2.compress(CLEAN.encode())[:-9], "cut off"),
        (b"PK\x03\x04 and no more", "cut off"),
        (frame().to_parquet()[:-20], "Parquet file that is cut off"),
        (pickle.dumps(frame()), "a pickle"),
        (bytes(range(256)), "a binary file"),
        ("<!DOCTYPE html><title>Access denied</title>", "a web page"),
        ('{"trips": []}', "JSON"),
        (table_text(HEADER[:4], [row[:4] for row in rows()]), "no drop-off column"),
        (table_text([*HEADER, "note"], [[*rows()[0], '"open'], *rows()]), "line 2: a quotation"),
        (CLEAN.replace("-73.", "4."), "Check that the network covers the trips' area"),
        (table_text(HEADER, [r[:2] + r[:1:-1] for r in rows()]), "longitude are swapped"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_a_refusal_names_its_cause_in_one_line(content, cause, tmp_path, roads):
    with pytest.raises(InputError, match=cause) as refusal:
        read_trips(write(tmp_path / "trips.csv", content), roads)
    assert "trips.csv" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_trips_beside_the_network_are_read_with_a_longer_reach(roads):
    beside = frame().assign(pickup_longitude=-74.0)  # 840 m west of the first column of nodes
    with pytest.raises(InputError, match="raise max_snap_distance"):
        read_trips(beside, roads)
    with pytest.warns(UserWarning, match="places lie typically"):
        trips = read_trips(beside, roads, max_snap_distance=900)
    assert [trip[1] for trip in listed(trips, roads)] == [trip[1] // 10 * 10 for trip in TRIPS]


def test_what_is_no_source_is_refused(tmp_path, roads):
    with zipfile.ZipFile(tmp_path / "letter.docx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    with zipfile.ZipFile(tmp_path / "future.dat", "w") as archive:
        archive.writestr("trips.csv", CLEAN)
        archive.infolist()[0].extract_version = 138
    for source, cause in [
        (tmp_path / "future.dat", "damaged"),
        (tmp_path / "absent.csv", "does not exist"),
        (tmp_path / "letter.docx", "Office document"),
        (tmp_path, "holds no CSV, Parquet or Excel"),
        ("", "Give a path"),
        ([], "is empty"),
        (42, "Give a path, a DataFrame"),
        ({"t": [[1]], "start": [1], "end": [1]}, "holds list"),
        ({"t": pa.array([1], pa.timestamp("s", "Mars")), "start": [1], "end": [1]}, "tz=Mars"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_trips(source, roads)


@pytest.mark.parametrize(
    "setting",
    [
        {"columns": ["time"]},
        {"columns": {"time": 1}},
        {"timezone": "New York"},
        {"timezone": 5},
        {"date_order": "ymd"},
        {"max_snap_distance": -1},
        {"max_snap_distance": float("nan")},
        {"max_snap_distance": "far"},
    ],
)
def test_a_bad_setting_is_named(setting, roads):
    with pytest.raises(InputError, match=next(iter(setting))):
        read_trips(frame(), roads, **setting)
