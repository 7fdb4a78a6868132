"""Logs that were saved again give the clean file's result, and damaged ones simpact's own error."""

import csv
import io
import random
import re

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

import simpact
from tests.analysis import tiny as tiny_history
from tests.analysis.folders import FILES, FOREIGN, RESULTS, copy_of, edit_lines
from tests.analysis.tiny import PREFIX

NUMBER = re.compile(r"-?(\d+(\.\d+)?|inf|nan)")


def text(rows, delimiter=",", end="\n"):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, lineterminator=end).writerows(rows)
    return stream.getvalue()


def with_numbers(rows, change):
    return [[change(cell) if NUMBER.fullmatch(cell) else cell for cell in row] for row in rows]


def by_pandas(rows):
    spelt = with_numbers(rows, lambda cell: "" if "nan" in cell else repr(float(cell)))
    return text([[number - 1 if number else "", *row] for number, row in enumerate(spelt)])


def by_r(rows):
    words = {"inf": "Inf", "-inf": "-Inf", "nan": "NA", "-nan": "NA", "": "NA"}
    return "".join(
        ",".join(
            [f'"{number or ""}"']
            + [words.get(cell, cell if NUMBER.fullmatch(cell) else f'"{cell}"') for cell in row]
        )
        + "\n"
        for number, row in enumerate(rows)
    )


def as_workbook(rows):
    book, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in with_numbers(rows, lambda cell: float(cell) if cell[-1].isdigit() else cell):
        sheet.append(row)
    book.save(stream)
    return stream.getvalue()


#: From rows of one length, of which the first is a header.
FORMS = {
    "unquoted": text,
    "excel": lambda rows: "\ufeff" + text(rows, end="\r\n"),
    "decimal commas": lambda rows: text(with_numbers(rows, lambda x: x.replace(".", ",")), ";"),
    "sep=": lambda rows: "sep=;\n" + text(rows, ";"),
    "unicode text": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "no last line end": lambda rows: text(rows, end="\r\n").rstrip().replace(",", ", "),
    "pandas": by_pandas,
    "r": by_r,
    "title and empty rows": lambda rows: "Run of Monday\n\n" + text(rows) + ",,,\n\n",
    "reordered": lambda rows: text([row[9::-1] + row[10:] for row in rows]),
    "extra column": lambda rows: text([["note", *rows[0]], *(["ok", *row] for row in rows[1:])]),
    "capitals": lambda rows: text([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "workbook": as_workbook,
}


def save_again(path, form, delimiter=","):
    rows = list(
        csv.reader(io.StringIO(path.read_text()), delimiter=delimiter, skipinitialspace=True)
    )
    if "eventlog" in path.name:
        names = "eventtime eventname p1name p1ID p1gender p1age p2name p2ID p2gender p2age"
        rows = [[*names.split(), "V11", "V12", "V13", "V14"], *([*r, *[""] * 4][:14] for r in rows)]
    content = FORMS[form](rows)
    path.unlink()
    path = path.with_suffix(".xlsx") if form == "workbook" else path
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("form", FORMS)
def test_cyans_logs_in_each_form(tiny, tiny_folder, form):
    for path in list(tiny_folder.glob("*.csv")):
        save_again(path, form)
    again = simpact.read(tiny_folder)
    assert_frame_equal(again.summary(), tiny.summary(), check_exact=True)
    assert again._history.intervention_times == [2]
    for log in ("persons", "relations", "events", "treatments"):
        assert_frame_equal(getattr(again, log), getattr(tiny, log), check_exact=True)


@pytest.mark.parametrize("form", ["pandas", "r", "decimal commas"])
def test_a_manifest_accepts_every_log_that_was_only_saved_again(small, tmp_path, form):
    folder = copy_of(small, tmp_path / "run")
    for path in list(folder.glob("*log.csv")):
        save_again(path, form)
    again = simpact.read(folder)
    assert again.concurrency() == small.concurrency()
    for log in FILES:
        assert_frame_equal(getattr(again, log), getattr(small, log), rtol=1e-14, atol=0)
    edit_lines(folder / "treatmentlog.csv", lambda lines: lines[:-1])
    with pytest.raises(simpact.ConfigError, match="the run wrote"):
        simpact.read(folder).art_coverage()


@pytest.mark.parametrize(
    "save",
    [
        lambda table, path: table.to_csv(path),
        lambda table, path: table[::-1].to_csv(path, sep=";", decimal=",", index=False),
    ],
)
def test_the_results_own_tables_saved_over_the_logs(tiny, tiny_folder, save):
    for log in ("events", "persons", "viral_loads"):
        save(getattr(tiny, log), tiny_folder / f"{PREFIX}{FILES[log]}")
    again = simpact.read(tiny_folder)
    assert_frame_equal(again.events, tiny.events)
    assert_frame_equal(again.summary(), tiny.summary())


def test_words_that_a_spreadsheet_has_capitalised(tiny, tiny_folder):
    path = tiny_folder / f"{PREFIX}eventlog.csv"
    path.write_text(path.read_text().replace("relationage", "Relationage").replace("diag", "Diag"))
    assert_frame_equal(simpact.read(tiny_folder).events, tiny.events)


def test_an_event_log_without_a_header_keeps_its_first_line(tiny, tiny_folder):
    path = tiny_folder / f"{PREFIX}eventlog.csv"
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    assert_frame_equal(simpact.read(tiny_folder).events, tiny.events)


@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_faststis_results_in_each_form(faststi, tmp_path, form, has_manifest):
    folder = copy_of(faststi, tmp_path / "run", has_manifest=has_manifest)
    save_again(folder / RESULTS, form, ";")
    again = simpact.read(folder)
    assert_frame_equal(again.results, faststi.results)
    assert_frame_equal(again.timeseries("prevalence"), faststi.timeseries("prevalence"))


def test_dates_as_a_spreadsheet_shows_them_are_not_guessed(faststi, tmp_path):
    path = copy_of(faststi, tmp_path / "run") / RESULTS
    path.write_text(re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", path.read_text()))
    with pytest.raises(simpact.ConfigError, match="line 2: expected a date such as"):
        simpact.read(path)


@pytest.mark.parametrize(
    ("log", "old", "new", "message"),
    [
        ("relations", "3.5000000000,0.0000000000", "3.5,abc", "2: cannot read AgeGap: .* 'abc'"),
        ("relations", "3.5000000000", "3,5", "2: expected 6 cells, but found 7"),
        ("relations", "3.5000000000", "35.000.000.000", "2: .* decimal point for thousands"),
        ("relations", "3.5000000000", "", "2: cannot read DisTime: .* empty"),
        ("relations", "\n4,3", "\n4.5,3", "3: cannot read ID1: expected a whole number"),
        ("relations", '"DisTime"', '"End"', "1: expected one column named DisTime"),
        ("persons", "\n1,0,", "\n1,2,", "2: Gender is 2, but must be one of 0, 1"),
        ("persons", "       inf", "#NAME?", "2: cannot read TOD: .*#NAME"),
        ("events", "woman_2,2,1,23", "woman_2,3,1,23", "5: expected a person's name and their ID"),
        ("events", "5.0000000000,diag", "five,diag", "5: cannot read eventtime"),
    ],
)
def test_a_faulty_cell_is_named_with_its_file_and_line(tiny_folder, log, old, new, message):
    path = tiny_folder / f"{PREFIX}{FILES[log]}"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(simpact.ConfigError, match=f"{FILES[log]}, line {message}"):
        ask_everything(tiny_folder, log)


PIECES = [
    *(bytes([code]) for code in b',;\t \n\r"#.-\0\xff'),
    *(b"", b"0", b"-1", b"7", b"1e308", b"1e999", b"inf", b"-inf", b"nan", b"NA", b"1,500", b"x"),
    *(b"9" * 30, b"9" * 5000, b"True", b"sep=", b"\xef\xbb\xbf", "\u0663".encode(), b"[]", b"null"),
]
SIGNATURES = [b"", b"\x1f\x8b", b"PK\x03\x04xl/workbook.xml", b"\xff\xfe", b'"ID","Gender",']


def damaged(content, chance):
    if chance.random() < 0.1:
        return chance.choice(SIGNATURES) + chance.randbytes(chance.choice([0, 5, 3000]))
    for _ in range(chance.randint(1, 3)):
        cells = list(re.finditer(rb"[^,;\n]+", content))
        start, end = chance.choice(cells).span() if cells else (0, 0)
        if chance.random() < 0.4:
            start = chance.randint(start, end)
            end = start + chance.choice([0, 1, 60, len(content)])
        content = content[:start] + chance.choice(PIECES) + content[end:]
    return content


def ask_everything(folder, log):
    result = simpact.read(folder)
    if log != "results":
        result.newick()
        for name in ("art_coverage", "viral_suppression", "diagnosed", "concurrency", "incidence"):
            result.indicator(name)
    else:
        result.summary()
    return getattr(result, log)


def fuzz(path, log, seed, cases):
    """The good file must be accepted. Returns how many of the damaged ones were refused."""
    good, chance, refused = path.read_bytes(), random.Random(seed), 0
    ask_everything(path.parent, log)
    for _ in range(cases):
        path.write_bytes(damaged(good, chance))
        try:
            ask_everything(path.parent, log)
        except simpact.SimpactError as error:
            refused += 1
            message = str(error)
            assert not FOREIGN.search(message.replace(str(path.parent), ""))
            assert len(message) < 2000
    return refused


@pytest.mark.parametrize("cases", [12, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("log", ["persons", "relations", "viral_loads", "events", "settings"])
def test_any_bytes_in_place_of_a_log(tmp_path, log, cases):
    path = tiny_history.write(tmp_path) / f"{PREFIX}{FILES.get(log, 'settingslog.csv')}"
    assert fuzz(path, log if log in FILES else "prep", log, cases) > 0


@pytest.mark.parametrize("cases", [12, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "has_manifest"), [(RESULTS, True), (RESULTS, False), ("output.txt", True)]
)
def test_any_bytes_in_place_of_faststis_files(faststi, tmp_path, name, has_manifest, cases):
    folder = copy_of(faststi, tmp_path / "run", has_manifest=has_manifest)
    assert fuzz(folder / name, "results", name, cases) > 0
