"""Which columns are fitted, and which of their values are missing."""

import numpy as np
import pytest

pytestmark = pytest.mark.quick


def test_columns_by_name_or_number(read, x):
    lines = ["a,B,1,b2", *(f"{v},{2 * v},{4 * v},{8 * v}" for v in x)]
    flags = ("--header", "--column", "b", "--column", "4", "--column", "B")
    assert read(lines, *flags).values == [(2 * x).tolist(), (8 * x).tolist()]
    assert "taken as a position" in read(lines, "--column", "1").notes
    for wanted in ("c", "0", "5"):
        with pytest.raises(ValueError, match="matches no column; the columns are 1 'a', 2 'B'"):
            read(lines, "--column", wanted)


def test_only_the_chosen_columns_must_be_clean(read, x):
    lines = ["a,b,site", *(f"{v},{v},Kiel" for v in x), "0.5,broken,Kiel"]
    assert read(lines, "--column", "a").values == [[*x, 0.5]]
    with pytest.raises(ValueError, match="line 2 holds 'Kiel', not a number"):
        read(lines, "--column", "site")


def test_columns_may_differ_in_length(read, x):
    result = read(["a,b", *(f"{v},{v if i < 100 else ''}" for i, v in enumerate(x))])
    assert result.values == [x.tolist(), x[:100].tolist()]
    assert "ends early, at line 101" in result.notes


@pytest.mark.parametrize("at", [0, 100, 255])
@pytest.mark.parametrize("cell", ["NA", "nan", "#N/A", "#DIV/0!", '""', "null"])
def test_the_usual_gaps_are_missing_values(read, x, cell, at):
    lines = ["level", *map(str, x)]
    lines[at + 1] = cell
    with pytest.raises(ValueError, match=f"1 missing value, the first at line {at + 2}; give --"):
        read(lines)
    (values,) = read(lines, "--missing", "mean").values
    np.testing.assert_array_equal(values, np.where(np.arange(256) == at, np.nan, x))


@pytest.mark.parametrize("marker", ["-99.99", "-999", "9999", "-1e+30", "-32768", "9.96921e+36"])
@pytest.mark.parametrize("dtype", [None, np.float32])
def test_an_undeclared_marker_stops_the_run(read, x, tmp_path, marker, dtype):
    content = [marker if i == 7 else str(v) for i, v in enumerate(x)]
    if dtype:
        np.save(tmp_path / "x.npy", np.array(content, dtype=dtype))
        content = tmp_path / "x.npy"
    with pytest.raises(
        ValueError, match=r"looks like a marker.* 8\); give --missing-value"
    ) as info:
        read(content)
    advised = str(info.value).split("--missing-value ")[1].split()[0]
    for typed in (marker, advised):
        (values,) = read(content, "--missing-value", typed, "--missing", "mean").values
        assert np.flatnonzero(np.isnan(values)).tolist() == [7]
    (values,) = read(content, "--missing-value", "none").values
    assert values[7] == pytest.approx(float(marker))


def test_an_ordinary_99_is_a_measurement(read, x):
    values = np.r_[(80 + 4 * x).round(), 99, 99]
    assert read(list(map(str, values))).values == [values.tolist()]


def test_minus_one_among_counts_is_pointed_out(read, x):
    assert "--missing-value -1" in read(["-1", "-1", *map(str, abs(x))]).notes


def test_markers_of_text_and_with_decimal_commas(read, x):
    lines = ["M", "-99,99", *(str(v).replace(".", ",") for v in x)]
    flags = ("--missing-value", "M", "--missing-value", "-99,99", "--missing", "mean")
    np.testing.assert_array_equal(read(lines, *flags).values, [[np.nan, np.nan, *x]])


def test_a_marker_does_not_touch_the_times(read, x):
    lines = [f"{i / 2},{v}" for i, v in enumerate(x)]
    assert read(lines, "--missing-value", "0").rate == (2, "second")


def test_flags_are_left_out_and_can_mark_rows(read, x):
    lines = ["level,QC flag", *(f"{v},{2 * (i == 9)}" for i, v in enumerate(x))]
    assert "--missing-where 2=VALUE" in read(lines).notes
    result = read(lines, "--missing-where", "qc flag=2", "--missing", "mean")
    np.testing.assert_array_equal(result.values, [np.where(np.arange(256) == 9, np.nan, x)])
    assert "matches no row" in read(lines, "--missing-where", "2=7").notes


def test_infinity_is_named(read, x):
    with pytest.raises(ValueError, match=r"line 257 holds an infinite.*--missing-value -inf"):
        read([*map(str, x), "-Inf"])
