"""How a table with columns of words is laid out, from the start of its file alone."""

import pandas as pd
import pytest

from simpact.errors import ConfigError
from simpact.readers import Source, find_layout, read_records, text

FRAME = pd.DataFrame({"ID": [1, 2], "Name": ["man 1", "é, b"], "Age": [20.5, 31.25]})
KNOWN = {"ID", "Name", "Age"}.__contains__


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
@pytest.mark.parametrize("index", [False, True])
def test_the_start_of_a_file_tells_how_to_parse_all_of_it(
    tmp_path, monkeypatch, encoding, sep, decimal, index
):
    monkeypatch.setattr(text, "_START_BYTES", 512)
    frame, path = pd.concat([FRAME] * 50, ignore_index=True), tmp_path / "t.csv"
    table = frame.to_csv(sep=sep, decimal=decimal, index=index)
    path.write_bytes(f"People, by Age\n\n{table}".encode(encoding))
    start = Source.read_start(path)
    layout = find_layout(start, names=KNOWN, needs_header=True)
    assert len(start.content) <= 512
    parsed = pd.read_csv(
        path,
        encoding=start.encoding(),
        sep=layout.delimiter,
        decimal="," if layout.notation.decimal_comma else ".",
        skiprows=layout.first_line - 1,
        usecols=range(layout.first_column, layout.width),
        names=[*range(layout.first_column), *layout.names],
    )
    pd.testing.assert_frame_equal(parsed, frame)


def test_a_header_needs_no_rows():
    layout = find_layout(Source("t", b"Title\nID;Name;Age\n"), names=KNOWN, needs_header=True)
    assert (layout.names, layout.first_line) == (("ID", "Name", "Age"), 3)


def records(content):
    return read_records(Source("t", content.encode()), KNOWN)


def test_a_note_may_wrap_but_an_open_quote_swallows_no_row():
    assert records('ID,Name\n1,"two\nlines"\n2,b\n\nSource: a survey\n').lines == (2, 4)
    with pytest.raises(ConfigError, match="line 2: a quotation mark is not closed"):
        records('ID,Name\n1,"a\n2,b\n3,c\n')


@pytest.mark.parametrize("row", ["prevalence 10 0.2", "prevalence 10 NA 0.2"])
def test_a_last_row_typed_with_spaces_is_no_footnote(row):
    table = "Name,ID,Age\na,1,2\nb,3,4\n"
    assert records(f"{table}From the surveys of 2006 and 2010\n").lines == (2, 3)
    with pytest.raises(ConfigError, match="line 4: expected 3 cells"):
        records(f"{table}{row}\n")


def test_a_column_of_words_alone():
    assert records("Name\nsimple\nagegap\n").column(0) == ["simple", "agegap"]


@pytest.mark.parametrize(
    "error",
    ["#N/A", "#DIV/0!", "#NV", "#N/D", "#¡DIV/0!", "#ЗНАЧ!", "#NOM?", "#####", "#YOK", "#HIÁNYZIK"],
)
def test_a_spreadsheet_s_error_is_no_comment(error):
    table = records(f'ID;Age\n#####\n# Why?\n#3;4\n"# a; b";\n{error};0,5\n')
    assert table.rows == ((error, "0,5"),)
