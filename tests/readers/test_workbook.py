import datetime
import io

import openpyxl
import pytest

import simpact
from simpact.config import load
from simpact.errors import ConfigError
from simpact.readers import Source, find_file, read_lines, read_table
from simpact.readers import workbook as module
from simpact.studies.models.reading import read_models
from simpact.studies.tasks import unpacked
from tests.readers.saving import workbook

TABLE = [["x", "y"], [1, 0.1 + 0.7], [2, 1.234], [3, 950]]
AGES = "Age,Men,Women\n0,1,2\n15,3,4\n60,0,0\n"
OTHER_AGES = AGES.replace("15", "20")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def book(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(workbook(First=AGES, **{"Year 2": OTHER_AGES}))
    return tmp_path / "book.xlsx"


@pytest.mark.parametrize("corner", [(1, 1), (3, 2), (2, 4)])
def test_a_table_anywhere_on_a_sheet_keeps_its_digits_and_its_rows(corner):
    content = workbook(corner=corner, Data=[["Shares, by age"], ["# a, b"], *TABLE])
    table = read_table(Source("t.xlsx", content))
    assert (table.header, table.numbers().tolist()) == (("x", "y"), TABLE[1:])
    assert table.lines.tolist() == [corner[0] + row for row in (3, 4, 5)]


def test_a_hidden_sheet_is_not_the_first():
    book = openpyxl.load_workbook(io.BytesIO(workbook(Old=[[5]], New=[[7]])))
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save("t.xlsx")
    assert read_table(Source.read("t.xlsx")).numbers().tolist() == [[7]]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("=1+1", "formula without a saved result"),
        ("#N/A", "'#N/A'"),
        (datetime.date(2024, 9, 5), "'2024-09-05'"),
    ],
)
def test_a_cell_without_a_number_is_neither_empty_nor_a_comment(cell, cause):
    content = workbook(Data=[*TABLE, [cell, 1]], Other=[[1]])
    with pytest.raises(ConfigError, match=rf"t.xlsx\[Data\], line 5: .*{cause}"):
        read_table(Source("t.xlsx", content)).numbers(empty=0)


def test_faults_of_the_whole_file(book, monkeypatch):
    with pytest.raises(ConfigError, match="has no sheet 'Third', only 'First', 'Year 2'"):
        Source.read(find_file("book.xlsx[Third]", [book.parent]))
    with pytest.raises(FileNotFoundError, match=r"as in 'book.xlsx\[First\]'"):
        find_file("book.xlsx!First", [book.parent])
    with pytest.raises(ConfigError, match="save it as plain text"):
        read_lines(book)
    with pytest.raises(ConfigError, match="damaged workbook"):
        read_table(Source("t", book.read_bytes()[:-30]))
    with pytest.raises(ConfigError, match="first sheet is empty"):
        read_table(Source("t", workbook(Empty=[], Data=TABLE)))
    monkeypatch.setattr(module, "MAX_SHEET_CELLS", 11)
    with pytest.raises(ConfigError, match="over 11 cells"):
        Source.read(book)
    monkeypatch.setattr(module, "MAX_WORKBOOK_BYTES", 100)
    with pytest.raises(ConfigError, match="unpacks to over"):
        Source.read(book)


@pytest.mark.parametrize(
    ("name", "copy", "edge"),
    [("book.xlsx", "book.csv", 15), ("book.xlsx[year 2]", "book-year 2.csv", 20)],
)
def test_a_run_s_folder_and_a_study_hold_the_sheet(book, name, copy, edge):
    (book.parent / "model.txt").write_text(f"population.agedistfile = {name}  # a comment\n")
    scenario, (model,) = load("model.txt"), read_models("model.txt").values()
    assert scenario.config.population.men_ages.edges.tolist() == [0, edge, 60]
    book.unlink()
    assert list(scenario.files()) == ["config.txt", copy]
    for file, content in scenario.files().items():
        (book.parent / file).write_bytes(content)
    ages = scenario.config.population.men_ages
    assert load("config.txt").config.population.men_ages == ages
    with unpacked(model) as folder:
        assert model.plan({}, 1, folder).scenario.config.population.men_ages == ages


def test_a_checkpoint_holds_the_sheet(book):
    small = {"population.nummen": 5, "population.numwomen": 5, "population.simtime": 2}
    simulation = simpact.Simulation(small, agedist="book.xlsx[Year 2]", seed=1)
    simulation.advance(1)
    simulation.save("saved")
    book.unlink()
    assert simpact.Simulation.load("saved").finish().persons.equals(simulation.finish().persons)


def test_faststi_takes_sheets_of_one_workbook(tmp_path):
    content = workbook(agents="id,sex,note\n4,0,a man\n7,1,", deaths="sex,p,source\n0,0,us\n1,1,")
    (tmp_path / "all.xlsx").write_bytes(content)
    (tmp_path / "model.ini").write_text(
        "[Group]\nsimulation_period = 2 DAYS\nbefore_events = _read_agents\n"
        "during_events = _death\nafter_events = _write_living_agents_csv\n"
        "agents_input_file = all.xlsx\ndataset_mortality = all.xlsx[deaths]\n"
    )
    simulation = simpact.Simulation("model.ini", seed=1)
    (model,) = read_models("model.ini").values()
    (tmp_path / "all.xlsx").unlink()
    simulation.save("saved")
    assert list(simpact.Simulation.load("saved").finish().agents["id"]) == [4]
    with unpacked(model) as folder:
        group = model.plan({"dataset_mortality.factor": 0.5}, 1, folder, []).model.groups[0]
    assert group.setup.datasets["dataset_mortality"].values.tolist() == [[0], [0.5]]
