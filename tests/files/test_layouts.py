"""The kinds of layout that the cases stand for, in other spellings."""

import csv
import datetime
import io
import re
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import jpsd

CASES = Path(__file__).parent / "cases"
MONTHS = [f"{datetime.date(2000, month, 1):%B}" for month in range(1, 13)]
pytestmark = pytest.mark.quick


def lines(rows, delimiter=","):
    return [delimiter.join(map(str, row)) for row in rows]


def sheet(rows, form=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"][1:] if form else ():
        cell.number_format = form
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "header, keys, rate",
    [
        (["Year", *MONTHS], range(1990, 2010), (12, "year")),
        (["Jahr", "Jan", "Feb", "Mär", "Apr", "Mai", *MONTHS[5:]], range(1990, 2010), (12, "year")),
        (["", *range(1, 13)], range(1990, 2010), (12, "year")),
        (["year", "Q1", "Q2", "Q3", "Q4"], range(1950, 2010), (4, "year")),
        (["day", *(f"H{h}" for h in range(1, 25))], pd.date_range("2020", None, 10), (24, "day")),
    ],
)
def test_a_calendar_table_is_one_series_without_its_means(read, x, header, keys, rate):
    block = x[:240].reshape(len(keys), -1)
    rows = [[str(k)[:10], *row, row.mean().round(2)] for k, row in zip(keys, block, strict=True)]
    for order in (1, -1):
        result = read(lines([[*header, "Annual"], *rows[::order]]), "--sort")
        assert (result.values, result.rate) == ([x[:240].tolist()], rate)


def test_the_unfinished_end_of_a_calendar_is_left_out_and_a_hole_is_missing(read, x):
    rows = [[1990 + i, *row] for i, row in enumerate(x[:240].reshape(20, 12))]
    for end in (["***"] * 4, [-999] * 4, [""] * 4, []):
        table = lines([["Year", *MONTHS], *rows[:-1], rows[-1][:9] + end])
        assert read(table).values == [x[:236].tolist()]
    with pytest.raises(ValueError, match="12 rows absent"):
        read(lines([["Year", *MONTHS], *rows[:5], *rows[6:]]))


def test_twelve_named_columns_by_year_are_not_a_calendar(read, x):
    rows = [[1990 + i, *row] for i, row in enumerate(x[:240].reshape(20, 12))]
    assert len(read(lines([["year", *"abcefgijklmn"], *rows])).values) == 12
    assert len(read(lines([["Year", *MONTHS], *rows]), "--series-in", "columns").values) == 12


@pytest.mark.parametrize(
    "heading, rate",
    [
        (["# Sampling Rate (Hz):= 250.00"], (250, "second")),
        (["Scan rate [kHz],2.5", "x"], (2500, "second")),
        (["# fs = 2 kS/s"], (2000, "second")),
        (['# {"device": 7, "sampling rate": 100}'], (100, "second")),
        (["Sample interval: 4 ms"], (250, "second")),
        (["# time step = 10 min"], (144, "day")),
        (["# Interval: 5 m", "# heart rate 60"], None),
        (["# fs = 10 Hz", "# fs = 20 Hz"], None),
    ],
)
def test_a_rate_or_step_anywhere_in_a_heading(read, x, heading, rate):
    result = read([*heading, *map(str, x)])
    assert (result.values, result.rate) == ([x.tolist()], rate)


def test_a_stated_step_names_the_unit_of_a_column_that_has_none(read, x):
    rows = [["", "", "", i / 500, v] for i, v in enumerate(x)]
    rows[0][:2], rows[1][:2] = ["Record Length", 256], ["Sample Interval", 0.002]
    result = read(lines([list("abcxy"), *rows]))
    assert (result.values, result.rate) == ([x.tolist()], (500, "second"))


def test_a_name_in_a_comment_may_follow_a_label(read, x):
    assert read(["# Labels:= a\tb", *lines(np.c_[x, x], "\t")]).names == ["a", "b"]


def test_a_counter_that_wraps_shows_lost_rows(read, x):
    rows = lines([["packet", "x"], *((i % 64, v) for i, v in enumerate(x))])
    assert read(rows).values == [x.tolist()]
    with pytest.raises(ValueError, match="3 rows absent, the first before line 101"):
        read(rows[:100] + rows[103:])


def test_stamps_in_bursts_give_way_to_a_stated_rate_unless_they_show_a_pause(read, x):
    def table(stamps):
        return ["%Sample Rate = 250 Hz", "x,Timestamp", *lines(zip(x, stamps, strict=True))]

    stamps = 1.7e9 + np.arange(256) // 8 * 0.032
    result = read(table(stamps))
    assert (result.values, result.rate) == ([x.tolist()], (250, "second"))
    with pytest.raises(ValueError, match="pause longest before line 131"):
        read(table(stamps + (np.arange(256) > 127)))


@pytest.mark.parametrize(
    "name, flags, rate, noted",
    [
        ("Time (mm:ss)", (), (1, "second"), False),
        ("Time (hh:mm)", (), (1440, "day"), False),
        ("Time", (), (1440, "day"), True),
        ("Time", ("--date-format", "%M:%S"), (1, "second"), False),
    ],
)
def test_the_heading_tells_minutes_from_hours(read, x, name, flags, rate, noted):
    rows = [f"{i // 60:02}:{i % 60:02},{v}" for i, v in enumerate(x)]
    result = read([f"{name},x", *rows], *flags)
    assert (result.rate, "taken as hours and minutes" in result.notes) == (rate, noted)


@pytest.mark.parametrize("form, rate", [("h:mm", (48, "day")), ("[h]:mm:ss", (1 / 1800, "second"))])
def test_excel_times_and_durations_past_a_day(read, x, form, rate):
    result = read(sheet([["time", "x"], *([i / 48, v] for i, v in enumerate(x))], form))
    assert result.values == [x.tolist()]
    assert result.rate == (pytest.approx(rate[0]), rate[1])


def test_the_nearest_rate_in_a_tree_is_taken_and_a_doubtful_one_asked_for(read, x):
    def tree(**datasets):
        with h5py.File(buffer := io.BytesIO(), "w") as file:
            file.update({name.replace("_", "/"): value for name, value in datasets.items()})
        return buffer.getvalue()

    for content in (
        tree(audio_x=x, audio_fs=44100, eeg_data=x, eeg_fs=250),
        tree(fs=44100, eeg_data=x, eeg_info_fs=250),
        tree(audio_x=x, audio_fs=44100, eeg_data=x, fs=250),
    ):
        assert read(content, "--dataset", "eeg/data").rate == (250, "second")
    with pytest.raises(ValueError, match=r"no rate is stored with 'eeg/data', only 44100 Hz"):
        read(tree(audio_x=x, audio_fs=44100, eeg_data=x), "--dataset", "eeg/data")
    structs = {"mic": {"data": x, "fs": 44100}, "eeg": {"data": x, "fs": 250}}
    savemat(buffer := io.BytesIO(), structs)
    assert read(buffer.getvalue(), "--dataset", "eeg.data").rate == (250, "second")
    with pytest.raises(ValueError, match="differ in length or rate"):
        read(buffer.getvalue())


def test_a_stray_time_among_gaps_leaves_the_gaps_open(read, x):
    times = np.r_[0:100, 110:200, 205:271].astype(float)
    times[50] += 0.4
    result = read(lines([["hours", "x"], *zip(times, x, strict=True)]), "--missing", "mean")
    assert (len(result.values[0]), result.rate) == (271, (1, "hour"))
    assert "1 time off the even grid, the first at line 52" in result.notes


def test_the_advice_on_uneven_times_is_safe_to_follow(read, x):
    times = np.r_[0:100, 130:286] + np.random.default_rng(0).uniform(-0.2, 0.2, 256)
    rows = lines([["hours", "x"], *zip(times, x, strict=True)])
    with pytest.raises(ValueError, match="uneven") as refusal:
        read(rows)
    fs, unit = re.search(r"--fs (\S+) with --time-unit (\w+)", str(refusal.value)).groups()
    result = read(rows, "--fs", fs, "--time-unit", unit, "--missing", "mean")
    assert len(result.values[0]) / result.rate[0] == pytest.approx(286, abs=2)


TABLES = {
    **dict.fromkeys(("scope_side_heading.csv", "scope_increment.csv", "eeg_board.txt"), ","),
    **dict.fromkeys(("years_by_months.csv", "minutes_seconds.csv", "rate_in_heading.txt"), ","),
    "logger.lvm": "\t",
}


@settings(max_examples=70, derandomize=True, deadline=None, database=None)
@given(
    name=st.sampled_from(list(TABLES)),
    delimiter=st.sampled_from([",", ";", "\t", "sheet"]),
    changes=st.sets(st.sampled_from(["pad", "comma", "quote", "title", "shorten", "empty end"])),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_table_saved_again_is_read_the_same_or_refused(name, delimiter, changes, encoding):
    def cell(text):
        if not re.fullmatch(r" *-?\d+(\.\d+)?([eE][-+]?\d+)?", text):
            return text
        if delimiter == "sheet":
            return float(text)
        text = f"{float(text):.15g}" if "shorten" in changes else text
        return text.replace(".", ",") if "comma" in changes else text

    right = jpsd.read(CASES / name)
    rows = csv.reader((CASES / name).read_text().splitlines(), delimiter=TABLES[name])
    rows = [["Run of 3 May"], []] * ("title" in changes) + [list(map(cell, row)) for row in rows]
    rows += [[], []] * ("empty end" in changes)
    if "pad" in changes:
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
    if delimiter == "sheet":
        content = sheet(rows)
    else:
        quoting = csv.QUOTE_ALL if "quote" in changes else csv.QUOTE_MINIMAL
        csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
        content = text.getvalue().encode(encoding)
    try:
        again = jpsd.read(io.BytesIO(content))
    except ValueError as error:
        assert "comma" in changes and "decimal" in str(error), error
    else:
        assert (again.fs, again.time_unit) == (right.fs, right.time_unit)
        np.testing.assert_array_equal(list(again.values()), list(right.values()))


@pytest.mark.parametrize(
    "header",
    [
        "Year Oct Nov Dec Jan Feb Mar Apr May Jun Jul Aug Sep",
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec Year",
    ],
)
def test_a_calendar_in_another_order_is_not_misread(read, x, header):
    rows = [[1990 + i, *row] for i, row in enumerate(x[:240].reshape(20, 12))]
    with pytest.raises(ValueError, match="not in the order of the calendar"):
        read(lines([header.split(), *rows]))
