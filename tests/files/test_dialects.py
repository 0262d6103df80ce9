"""Random dialects read back exactly, and damage never goes by unnoticed."""

import csv
import datetime
import io

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d"]


@st.composite
def tables(draw):
    """The lines of a file, the number above its data, and the values and rate that it holds."""
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    shape = draw(st.integers(40, 90)), draw(st.integers(1, 3))
    form = draw(st.sampled_from(["{:.2f}", "{:.5f}", "{!r}", "{:.6e}", "{:+.6E}"]))
    cells = rng.normal(draw(st.sampled_from([0, 50])), draw(st.sampled_from([1, 300])), shape)
    cells = [[form.format(v) for v in row] for row in cells.tolist()]
    values = np.array(cells, dtype=float).T.tolist()
    delimiter, point = draw(st.sampled_from(",;\t ")), draw(st.sampled_from(".,"))
    marks = str.maketrans(".E", point + draw(st.sampled_from("ED")))
    rows = [[cell.translate(marks) for cell in row] for row in cells]
    names, rate = ["Höhe", "b c", "x2"][: shape[1]], None
    first = draw(st.sampled_from(["nothing", "index", "seconds", *DATES]))
    if first != "nothing":
        if first == "index":
            name, lead = "", [str(i) for i in range(shape[0])]
        elif first == "seconds":
            name, rate = "Time", (8, "second")
            lead = [f"{i / 8:.4f}".replace(".", point) for i in range(shape[0])]
        else:
            name, rate = "DATE", (1, "day")
            start = draw(st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)))
            lead = [(start + datetime.timedelta(i)).strftime(first) for i in range(shape[0])]
        names, rows = [name, *names], [[a, *row] for a, row in zip(lead, rows, strict=True)]
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows([names, *rows] if draw(st.booleans()) else rows)
    above = draw(
        st.sampled_from(
            [[], ["The tide at the port of Kiel"], ["# 3 runs; 2,5 m", "% x"], ["Run 7", ""]]
        )
    )
    lines = above + text.getvalue().splitlines()
    return lines, len(lines) - shape[0], values, rate


def save(data, lines):
    end = data.draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return (end.join(lines) + data.draw(st.sampled_from(["", end, 3 * end]))).encode(encoding)


@SEEDED
@given(table=tables(), data=st.data())
def test_any_dialect_reads_back(read, table, data):
    lines, _, values, rate = table
    for filler in data.draw(st.lists(st.sampled_from(["", "  ", "# 1,2", "% 3"]), max_size=2)):
        lines.insert(data.draw(st.integers(0, len(lines))), filler)
    try:
        result = read(save(data, lines))
    except ValueError as error:  # the one honest refusal: 50,25 could be two whole numbers
        assert "--decimal comma or --delimiter comma" in str(error)
        result = read(save(data, lines), "--decimal", "comma")
    assert (result.values, result.rate) == (values, rate)


@SEEDED
@given(table=tables(), data=st.data())
def test_a_damaged_row_is_never_read_as_other_values(read, table, data):
    lines, above, values, rate = table
    line = data.draw(st.integers(above, len(lines) - 1) | st.sampled_from([above, len(lines) - 1]))
    digits = [i for i, character in enumerate(lines[line]) if character.isdigit()]
    at = data.draw(st.sampled_from(digits)) + 1
    junk = data.draw(st.sampled_from(["x", "\0", "..", "€", "_", "--", "?!", "O"]))
    lines[line] = lines[line][:at] + junk + lines[line][at:]
    try:
        result = read(save(data, lines))
    except ValueError as error:
        assert f"line {line + 1} " in str(error) or "--" in str(error)
    else:
        assert (result.values, result.rate) == (values, rate)


@SEEDED
@given(table=tables(), data=st.data())
def test_a_file_cut_short_keeps_the_rows_before_the_cut(read, table, data):
    lines, above, values, _ = table
    whole = data.draw(st.integers(25, len(lines) - above - 1))
    last = lines[above + whole]
    content = save(data, [*lines[: above + whole], last[: data.draw(st.integers(0, len(last)))]])
    try:
        result = read(content)
    except ValueError as error:
        assume("--decimal comma or --delimiter comma" not in str(error))
        assert f"line {above + whole + 1}" in str(error) or "--" in str(error)
    else:
        assert [v[:whole] for v in result.values] == [v[:whole] for v in values]


@SEEDED
@given(
    lines=st.lists(st.text('0123456789,;. \t"-eD#%:/aN', max_size=12), max_size=4),
    repeats=st.sampled_from([1, 30]),
    flags=st.sampled_from([(), ("--header",), ("--series-in", "rows"), ("--column", "2")]),
)
def test_nonsense_ends_in_values_or_a_message_of_ours(read, lines, repeats, flags):
    try:
        result = read(lines * repeats, *flags)
    except ValueError as error:
        assert any(word in str(error) for word in ("--", "line ", "it holds", "it is")), error
    else:
        assert np.isfinite(np.concatenate(result.values)).all()
