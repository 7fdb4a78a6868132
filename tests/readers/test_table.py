import numpy as np
import pandas as pd
import pytest

from simpact.errors import ConfigError
from simpact.readers import Source, read_table, table

NAMES = ("x", "y", "z")
ROWS = [[0, 1.5, 2], [10, 0.25, 1200], [20, 3, -4]]
HEADER = "x,y,z\n"
BODY = "0,1.5,2\n10,0.25,1200\n20,3,-4\n"
CLEAN = HEADER + BODY
FRAME = pd.DataFrame(ROWS, columns=NAMES)


def read(text, **options):
    return read_table(Source("t.csv", text.encode()), **options)


def quoted(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


FORMS = {
    "clean": CLEAN,
    "no final newline": CLEAN.rstrip(),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n\n"),
    "comments": '# a, "b\n' + CLEAN.replace("\n1", "\n  # 1,2,3\n1"),
    "padded": CLEAN.replace(",", " , "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
    "quoted": quoted(CLEAN),
    "thousands": CLEAN.replace("1200", '"1,200.0"'),
    "thousands by spaces": CLEAN.replace("1200", "1\u202f200"),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Shares in 2003\n\n" + CLEAN,
    "padded title": "Shares,,\n,,\n" + CLEAN,
    "title with a comma": "Shares, 2003\n" + CLEAN.replace(",", ";"),
    "empty rows and columns": CLEAN.replace("\n", ",,\n") + ",,,,\n,,,,\n",
    "pandas": FRAME.to_csv(),
    "pandas, filtered": FRAME.set_axis([7, 2, 5]).to_csv(sep=";", decimal=","),
    "write.csv": '"","x","y","z"\n"1",0,1.5,2\n"2",10,0.25,1200\n"3",20,3,-4\n',
    "write.csv, named rows": '"","x","y","z"\n"a",0,1.5,2\n"b",10,0.25,1200\n"c",20,3,-4\n',
    "write.table": '"x" "y" "z"\n"1" 0 1.5 2\n"2" 10 0.25 1200\n"3" 20 3 -4\n',
}


@pytest.mark.parametrize("options", [{}, {"needs_header": True, "delimiter": ";"}])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(form, options):
    result = read(FORMS[form], **options)
    assert result.header == NAMES
    assert result.numbers().tolist() == ROWS


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        quoted(BODY),
        "Shares, 2003\n" + BODY,
        '"1","2","3"\n' + BODY,
        "age,2003,2013\n" + BODY,
        'x,"wrapped\nname",z\n' + BODY,
        HEADER + "years,%,%\n" + BODY,
        pd.DataFrame(ROWS).to_csv(),
    ],
)
def test_the_data_is_found_with_any_header_or_none(text):
    assert read(text).numbers().tolist() == ROWS


@pytest.mark.parametrize(
    "text", ["w\n0.5\n2\n", "0.5\n2\n", "w\n0,5\n2,0\n", "0,5\n2\n", "Some weights\nw\n0.5\n2"]
)
def test_one_column(text):
    assert read(text).numbers().tolist() == [[0.5], [2]]


@pytest.mark.parametrize(
    ("text", "header"),
    [("0\n0.5\n", ("0",)), ("0;1|2\n0.5;1\n", ("0", "1|2"))],
)
def test_a_required_header_may_be_numbers(text, header):
    result = read(text, needs_header=True, delimiter=";")
    assert (result.header, len(result.values), result.values[0, 0]) == (header, 1, 0.5)


def test_a_missing_header_is_reported_where_one_is_needed():
    with pytest.raises(ConfigError, match="line 1: this table needs a header"):
        read(BODY, needs_header=True)


@pytest.mark.parametrize("cell", ["NA", "NaN", "#DIV/0!", "about 1", "1..5", "8%", '""', "-"])
@pytest.mark.parametrize("shape", ["x,y\n{},2\n3,4\n", "x,y\n1,{}\n3,4\n", "x\n{}\n3\n4\n"])
def test_a_faulty_first_row_is_not_taken_for_the_header(cell, shape):
    with pytest.raises(ConfigError, match=r"line 2: .*expected a number"):
        read(shape.format(cell)).numbers()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x,y\n1,"1,500"\n2,3\n', r"line 2: column 2 \(y\): '1,500' is ambiguous"),
        ("x;y\n1;0,5\n2;1.500\n", r"line 3: .*'1\.500' is ambiguous"),
        ("x;y\n1;950\n2;1.500\n", r"line 3: .*'1\.500' is ambiguous"),
        ("x,y\n1,2,5\n2,3,5\n3,1,5\n", "line 2: expected 2 cells, but found 3"),
        ("x,y,z\n1,2,5,3,5\n2,3,5,4,5\n", "line 2: expected 3 cells, but found 5.*semicolons"),
        (CLEAN + "\n30,1\n", "line 6: expected 3 cells, but found 2"),
        (CLEAN + "Total,4.75,1198\n", "line 5: column 1 .* not 'Total'"),
        ('x,y\n1,2\n3,"4\n5,6\n7,8\n', "line 3: a quotation mark is not closed"),
        ("NA,1\n2,3\n", "line 1: column 1: expected a number"),
        (HEADER, "no rows"),
        (" \n", "empty"),
    ],
)
def test_faults_name_their_line_and_cause(text, message):
    with pytest.raises(ConfigError, match=message):
        read(text).numbers()


@pytest.mark.parametrize(
    ("text", "options", "column"),
    [
        ("x;y\n1;0,5\n2;1,500\n", {}, [0.5, 1.5]),
        ('x,y\n1,"1,000,000"\n2,"1,500"\n', {}, [1e6, 1500]),
        ("x;y\n1;1.000.000\n2;1.500\n", {}, [1e6, 1500]),
        ("x;y\n1;0.5\n2;1.500\n", {}, [0.5, 1.5]),
        ("x,y\n1,950\n2,1.500\n", {}, [950, 1.5]),
        ("x;y\n1;950\n2;1.500\n", {"needs_header": True}, [950, 1.5]),
    ],
)
def test_other_cells_settle_what_a_mark_means(text, options, column):
    assert read(text, **options).numbers(1).ravel().tolist() == column


def test_only_the_columns_in_use_need_numbers():
    result = read("x,note,y\n1,infants,2\n3,,4\n")
    assert result.numbers(2, 0).tolist() == [[2, 1], [4, 3]]
    assert result.texts == {(0, 1): "infants"}


def test_an_unnamed_first_column_is_kept_if_it_is_needed():
    text = ",y\n0,5\n10,0\n"
    assert read(text).numbers().tolist() == [[5], [0]]
    assert read(text, min_columns=2).numbers().tolist() == [[0, 5], [10, 0]]


def test_fast_and_slow_stretches_join_up(monkeypatch):
    monkeypatch.setattr(table, "_CHUNK_CHARACTERS", 50)
    lines, line_numbers = ["a;b;c"], []
    for row in range(200):
        lines += ["# a comment", ""] * (row % 37 == 0)
        lines.append(f"{row};{'' if row % 11 == 0 else row / 4};1")
        line_numbers.append(len(lines))
    result = read("\n".join(lines), needs_header=True)
    expected = [[row, -1 if row % 11 == 0 else row / 4, 1] for row in range(200)]
    np.testing.assert_array_equal(result.numbers(empty=-1), expected)
    assert result.lines.tolist() == line_numbers


@pytest.mark.parametrize("limit", ["MAX_TABLE_ROWS", "MAX_TABLE_CELLS"])
def test_a_table_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(table, limit, 2)
    with pytest.raises(ConfigError, match="larger than the limit"):
        read(CLEAN)
