"""Tables as people save and type them give what the clean file gives."""

import bz2
import codecs
import gzip
import json
from datetime import datetime

import pytest

HEADER = "time,bz,speed,density,temperature"
ROWS = [
    "2025-04-13T23:58:00Z,-5.25,450.5,4.125,106626",
    "2025-04-13T23:59:00Z,-4.5,1050.5,4.2,98000",
    "2025-04-14T00:00:00Z,3.75,460,,101500",
    "2025-04-14T00:01:00Z,2,455.25,3.9,99100",
]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
WITH_SYMBOLS = CLEAN.replace("density", "density (cm⁻³)")
RECORDS = [dict(zip(HEADER.split(","), row.split(","), strict=True)) for row in ROWS]


def with_header(header):
    return CLEAN.replace(HEADER, header)


def with_times(header, *times):
    rows = [f"{time},{row.partition(',')[2]}" for time, row in zip(times, ROWS, strict=True)]
    return "\n".join([HEADER.replace("time", header), *rows])


def timed(pattern, header="time"):
    return with_times(header, *(format(datetime.fromisoformat(row[:20]), pattern) for row in ROWS))


FORMS = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": WITH_SYMBOLS.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("Données du vent\n" + with_header(HEADER.replace("ity", "ity (1/cm³)"))).encode(
        "cp1252"
    ),
    "cp1251": ("Солнечный ветер\n" + CLEAN).encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(EUROPEAN.encode("utf-16")),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",,", ",NaN,").replace(",", "   ").replace("T", " "),
    "markdown": CLEAN.replace(",", " | ").replace("ure\n", "ure\n--- | --- | --- | --- | ---\n"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("106626", "106.626").replace("1050", "1.050"),
    "thousands commas": CLEAN.replace("106626", '"106,626"').replace("1050.5", '"1,050.5"'),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in EUROPEAN.splitlines()
    ),
    "capitals": CLEAN.upper(),
    "common names": with_header("time_tag,Bz (nT),Vsw,Np,Tp"),
    "long names": with_header(
        "Time (UTC),IMF Bz GSM [nT],Solar wind speed (km/s),Proton density (#/cc),Temp_K"
    ),
    "units row": with_header(HEADER + "\nUTC,nT,km/s,1/cm3,K"),
    "commented header": "# a station\n# " + CLEAN,
    "title": "Time and speed of the solar wind,,,,\nExported 2025-05-01, 12:00\n\n" + CLEAN,
    "a comment that names columns": "# time, bz, speed, density, temperature, kp\n" + CLEAN,
    "empty rows": CLEAN.replace("98000\n", "98000\n\n,,,,\n   \n"),
    "any order": "\n".join([HEADER, ROWS[2], ROWS[0], ROWS[3], ROWS[1]]),
    "duplicates": CLEAN + ROWS[1],
    "joined files": "\n".join([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "joined files of other columns": "\n".join(
        [HEADER, *ROWS[:3], "speed,time,bz,density,temperature"]
    )
    + "\n455.25,2025-04-14T00:01:00Z,2,3.9,99100",
    "words for missing": CLEAN.replace(",,", ",n/a,"),
    "fills": CLEAN.replace(",,", ",-9999.9,"),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "units in cells": CLEAN.replace("450.5", "450.5 km/s"),
    "a note of two lines": "\n".join(
        [HEADER + ",note", ROWS[0] + ',"shock,\nor not"', *(row + "," for row in ROWS[1:])]
    ),
    "offsets": with_times(
        "time",
        "2025-04-14T05:28+05:30",
        "2025-04-13 19:59:00 -0400",
        "2025-04-14 01:00 UTC+1",
        "2025-04-14T00:01:00.000+00:00",
    ),
    "offset in the header": with_times(
        "Time (UTC+2)", *(f"2025-04-14 {clock}" for clock in ("01:58", "01:59", "02:00", "02:01"))
    ),
    "day of year": timed("%Y-%jT%H:%M"),
    "packed": timed("%Y%m%d%H%M"),
    "day first": timed("%d/%m/%Y %H:%M"),
    "dotted": timed("%d.%m.%y %H:%M:%S"),
    "month first": timed("%-m/%-d/%Y %-I:%M %p"),
    "month names": timed("%a %d %b %Y %H:%M:%S GMT"),
    "date and time apart": timed("%Y-%m-%d,%H:%M", "Date,Time"),
    "calendar columns": timed("%Y,%j,%H,%M", "Year,DOY,Hour,Minute"),
    "unix": with_times("timestamp", *range(1744588680, 1744588920, 60)),
    "unix milliseconds": with_times("epoch", *range(1744588680000, 1744588920000, 60000)),
    "spreadsheet days": with_times("time", 45760.99861, 45760.99931, 45761, 45761.00069),
    "modified julian days": with_times("MJD", 60778.998611, 60778.999306, 60779, 60779.000694),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json array": json.dumps(RECORDS, indent=2),
    "json objects one after another": "\n".join(json.dumps(one, indent=2) for one in RECORDS),
    "json under a key": json.dumps({"station": "x", "data": RECORDS}),
    "json columns": json.dumps({key: [one[key] for one in RECORDS] for key in RECORDS[0]}),
    "pasted from a page": f"```json\n{json.dumps(RECORDS)}\n```\n",
}


def test_the_clean_table_gives_its_cells(read, values):
    reading = read(CLEAN)
    assert values(reading, "density") == {
        "2025-04-13T23:58": 4.125,
        "2025-04-13T23:59": 4.2,
        "2025-04-14T00:01": 3.9,
    }
    assert {(one.location, *set(one.end - one.time)) for one in reading.series} == {("l1", 60)}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_what_the_clean_table_gives(form, read, everything):
    reading = read(FORMS[form])
    assert reading.problems == ()
    assert everything(reading) == everything(read(CLEAN))


AMBIGUOUS_DATES = "time,bz\n03/04/2025 00:00,1\n03/04/2025 01:00,2\n"


def test_dates_that_fit_both_orders_are_refused_with_the_option_that_settles_it(read, values):
    reading = read(AMBIGUOUS_DATES)
    (problem,) = reading.problems
    assert not reading.series
    assert str(problem).startswith('wind.csv line 2: the date "03/04/2025 00:00"')
    assert "--date-order dmy" in problem.cause
    assert "input.date_order" in problem.cause
    assert min(values(read(AMBIGUOUS_DATES, date_order="dmy"), "bz")) == "2025-04-03T00:00"
    assert min(values(read(AMBIGUOUS_DATES, date_order="mdy"), "bz")) == "2025-03-04T00:00"


def test_a_header_or_one_row_far_down_settles_the_date_order(read, values):
    stated = AMBIGUOUS_DATES.replace("time", "time (dd/mm/yyyy hh:mm)")
    assert min(values(read(stated), "bz")) == "2025-04-03T00:00"
    long = AMBIGUOUS_DATES + "03/04/2025 02:00,1\n" * 20_000 + "03/13/2025 00:00,1\n"
    assert min(values(read(long), "bz")) == "2025-03-04T00:00"


def test_a_speed_that_looks_like_metres_a_second_needs_a_header_or_the_option(read, values):
    table = "time,speed,bz\n2025-01-01T00:00Z,450000,1\n2025-01-01T00:01Z,999999.9,2\n"
    reading = read(table)
    assert [one.variable for one in reading.series] == ["bz"]
    assert "--speed-unit m/s, or set input.speed_unit" in reading.problems[0].cause
    expected = {"2025-01-01T00:00": 450}
    assert values(read(table, speed_unit="m/s"), "speed") == expected
    assert values(read(table.replace("speed", "speed (m/s)")), "speed") == expected


def test_an_option_leaves_a_table_that_is_not_ambiguous_alone(read, everything):
    reading = read(CLEAN, speed_unit="m/s", decimal_mark="comma", date_order="mdy")
    assert everything(reading) == everything(read(CLEAN))


def test_a_comma_before_three_digits_alone_needs_the_option(read, values):
    table = "time;e2mev\n2025-01-01T00:00Z;1,234\n"
    assert "--decimal-mark" in read(table).problems[0].cause
    assert list(values(read(table, decimal_mark="comma"), "e2mev").values()) == [1.234]
    assert list(values(read(table, decimal_mark="point"), "e2mev").values()) == [1234]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ('2025-04-14T00:02Z,,"4,5e2",,', 'speed "4,5e2" has a decimal comma, but the other rows'),
        ("2025-04-14T00:02Z,,fast,,", 'speed "fast" is not a number'),
        ("2025-04-14T00:02Z,,4_50,,", 'speed "4_50" is not a number'),
        ("2025-04-14T00:02Z,,45,,", "speed 45 is outside the possible 150 to 3000 km/s"),
        ("2025-04-14T00:02Z,inf,,,", "bz inf is outside"),
        ("2025-02-30T00:02Z,1,450,,", 'time "2025-02-30T00:02Z" is no date'),
        ("2205-04-14T00:02Z,1,450,,", "of the years 1860 to 2100"),
        ("2025-04-14 00:02 CET,1,450,,", "is no date and time"),
        (",1,450,,", "the row has no time"),
        ("2025-04-14T00:02Z,1,5,450,4,90000", "has 6 cells, and the header 5"),
        ("2025-04-14T00:02Z,450,4,90000", "has 4 cells, and the header 5"),
        ('2025-04-14T00:02Z,"1,450,4,90000', "has 2 cells"),
        ("2025-04-14T00:02Z,,\x1b[2J,,", r'"\x1b[2J" is not a number'),
    ],
)
def test_a_bad_row_is_named_and_the_rest_is_kept(row, cause, read, everything):
    reading = read("\n".join([HEADER, *ROWS[:2], row, *ROWS[2:]]))
    (problem,) = reading.problems
    assert problem.line == 4
    assert cause in str(problem)
    assert everything(reading) == everything(read(CLEAN))


def test_a_problem_that_repeats_is_counted(read):
    reading = read(CLEAN + "2025-04-14T00:02Z,1,fast,,\n" * 300)
    assert len(reading.problems) == 6
    assert reading.problems[-1].cause == "295 more unreadable values of speed"


def test_trailing_empty_cells_may_be_left_off_but_a_cut_off_row_is_not_read(read, values):
    table = "time,bz,kp\n2025-01-01T00:00Z,1,3\n2025-01-01T01:00Z,2\n2025-01-01T02:00Z,3\n"
    reading = read(table + "2025-01-01T03:00Z,-1")
    assert list(values(reading, "bz").values()) == [1, 2, 3]
    assert "cut off" in reading.problems[0].cause


@pytest.mark.parametrize(
    "cells", ["4.67 2.33", "4.667 2.333", "4.7 2.3", "47 23", "5- 2+", "5M 2P"]
)
def test_kp_is_read_in_whole_thirds(cells, read, values):
    first, second = cells.split()
    reading = read(f"time,Kp\n2025-01-01T00:00Z,{first}\n2025-01-01T03:00Z,{second}\n")
    assert list(values(reading, "kp").values()) == [14 / 3, 7 / 3]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("time,bz,sped", 'the column "sped" is left out: did you mean speed?'),
        ("time,bz,speed (mph)", "does not know the unit or frame (mph)"),
        ("time,speed,Bz (RTN)", "does not know the unit or frame (RTN)"),
        ("when,bz,speed", "there is no time column"),
        ("time,foo,bar", "no column is one that swxd knows"),
        ("time,speed,Vsw", 'the columns "speed" and "Vsw" both give speed, and differ'),
    ],
)
def test_a_doubtful_header_is_explained(header, cause, read):
    reading = read(f"{header}\n2025-01-01T00:00Z,200,300\n")
    assert cause in reading.problems[-1].cause


def test_rows_carry_their_own_location_and_satellite(read):
    reading = read(
        "time,location,bz,e2mev,satellite,longitude\n"
        "2025-01-01T00:00Z,Earth,1,10,goes16,75.2W\n"
        "2025-01-01T00:00Z,,2,20,18,-137\n"
        "2025-01-01T00:00Z,moon,3,30,19,-75\n"
    )
    assert {(one.variable, one.location, one.satellite, *one.value) for one in reading.series} == {
        ("bz", "earth", "", 1),
        ("bz", "l1", "", 2),
        ("e2mev", "earth", "GOES-16", 10),
        ("e2mev", "earth", "GOES-18", 20),
        ("longitude", "earth", "GOES-16", -75.2),
        ("longitude", "earth", "GOES-18", -137),
    }
    assert str(reading.problems[0]) == 'wind.csv line 4: location "moon" is neither l1 nor earth'
    assert {one.location for one in read(CLEAN, location="earth").series} == {"earth"}


def test_b_comes_from_the_components_only_where_it_is_absent(read, values):
    table = "time,b,bx,by,bz\n2025-01-01T00:00Z,,12,3,4\n2025-01-01T00:01Z,,,3,4\n"
    measured = read("time,b\n2025-01-01T00:00Z,14\n")
    assert list(values(read(table + "2025-01-01T00:02Z,6,,3,4\n"), "b").values()) == [13, 5, 6]
    assert list(values([measured, read(table)], "b").values()) == [14, 5]


@pytest.mark.parametrize(
    ("above", "is_simulated"),
    [("# simulated", True), ("SYNTHETIC storm", True), ("# not simulated", False), ("", False)],
)
def test_a_table_may_say_that_it_is_simulated(above, is_simulated, read):
    assert read(f"{above}\n{CLEAN}").simulated == is_simulated
