"""Any input gives a result or a `ConfigError`, and any saved table reads back unchanged."""

import csv
import io
import math
import re

import numpy as np
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from simpact import readers
from simpact.errors import ConfigError
from tests.outcomes import accepts_and_refuses

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

PIECES = [*',,,;;\t \n\n\n\r""#.-', "1", "25", "0.5", "1,500", "x", "NA", "inf", "sep=", "é", "\0"]
table_like = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)


plain_rows = st.lists(st.lists(st.integers(0, 99), min_size=2, max_size=2), min_size=1, max_size=3)


@accepts_and_refuses(
    st.just([]) | plain_rows,
    table_like.map(str.encode) | st.binary() | st.just(b""),
    st.booleans(),
    st.sampled_from([None, ";", "1"]),
    examples=200,
)
def test_any_bytes_are_a_table_or_a_config_error(rows, rest, needs_header, delimiter):
    """The bytes stand alone, or follow some sound rows."""
    start = "".join(f"{a};{b}\n" for a, b in [("a", "b"), *rows]) if rows else ""
    source = readers.Source("t", start.encode() + rest)
    try:
        table = readers.read_table(source, needs_header=needs_header, delimiter=delimiter)
        numbers = table.numbers()
    except ConfigError as error:
        files = {problem.file for problem in error.problems}
    else:
        assert not np.isnan(numbers).any()
        assert len(numbers) == len(table.lines) > 0
        assert table.header is None or len(table.header) == numbers.shape[1]
        if table.header == ("a", "b"):
            assert numbers[: len(rows)].tolist() == rows
        else:
            assert rest or delimiter == "1"
        return True
    assert files == {"t"}
    assert rest or not rows or delimiter == "1"
    return False


@accepts_and_refuses(st.dictionaries(st.integers(4, 199), st.integers(0, 255), max_size=4))
def test_a_damaged_tiff_is_a_grid_or_a_config_error(damage):
    file, pixels = io.BytesIO(), np.arange(12.0).reshape(3, 4)
    tifffile.imwrite(file, pixels)
    content = bytes(damage.get(place, byte) for place, byte in enumerate(file.getvalue()))
    try:
        grid = readers.read_grid(readers.Source("t.tif", content))
    except ConfigError:
        assert damage
        return False
    assert grid.ndim == 2
    assert not np.isnan(grid).any()
    # A TIFF file has no checksum, so damage can make another sound one.
    assert damage or grid.tolist() == pixels.tolist()
    return True


@accepts_and_refuses(
    st.text()
    | st.text("0123456789+-.,eExXpinfa \"'#")
    | (st.integers(-(10**9), 10**9) | st.floats() | st.booleans()).map(str),
    examples=200,
)
def test_any_text_is_a_value_or_a_value_error(text):
    assert readers.bare_value(text) in text
    assert readers.bare_name(text) in text
    values = {}
    for parse in (readers.parse_real, readers.parse_integer, readers.parse_boolean):
        try:
            outcome = values[parse] = parse(text)
        except ValueError as error:
            outcome = str(error)
        assert outcome.startswith("expected") if type(outcome) is str else not math.isnan(outcome)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?|-?inf", text):
        assert values[readers.parse_real] == float(text)
    if re.fullmatch(r"-?[0-9]{1,18}", text):
        assert values[readers.parse_integer] == int(text)
    if text in ("True", "False"):
        assert values[readers.parse_boolean] is (text == "True")
    return bool(values)


@st.composite
def saved_tables(draw):
    width = draw(st.integers(2, 4))
    # Two decimals at most, since three after one mark may be thousands.
    number = st.integers(-9999, 9999) | st.integers(-(10**6), 10**6).map(lambda n: n / 100)
    rows = draw(st.lists(st.lists(number, min_size=width, max_size=width), min_size=1, max_size=5))
    mark, delimiter = draw(st.sampled_from(".,")), draw(st.sampled_from(",;\t"))
    cells = [[str(value).replace(".", mark) for value in row] for row in rows]
    if draw(st.booleans()):
        cells.insert(0, ["Age", "Percent Male", "b", "c_2"][:width])
        if draw(st.booleans()):
            cells = [[str(index or ""), *row] for index, row in enumerate(cells)]
        cells = [["Table of shares"]] * draw(st.integers(0, 1)) + cells
    padding = [""] * draw(st.integers(0, 2))
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    writer.writerows(row + padding for row in cells)
    return rows, text.getvalue().encode(draw(st.sampled_from(["utf-8-sig", "utf-16", "cp1252"])))


@seeded
@given(saved_tables())
def test_forms_combine(case):
    rows, content = case
    table = readers.read_table(readers.Source("t", content), min_columns=2)
    assert table.numbers().tolist() == rows
