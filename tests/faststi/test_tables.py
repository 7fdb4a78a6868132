"""Reading datasets and agent files."""

import io
import sys

import pytest

import simpact
from simpact.faststi import Plugin
from simpact.faststi.inputs.load import Loader
from simpact.faststi.units import YEAR
from tests.faststi.models import FOR_EVER, FROM_FILE, USUAL, csv, reported, table

DATASET = "sex;age|30-YEAR;scale;shape|2\n0;0;1.5;1\n0;1;2.5;1\n1;0;3.5;2\n1;1;4.5;2\n"
AGENTS = "id;age;sex_preferred;partners_0\n0;20.5;1;-1\n1;31.25;0;0\n2;40;1;-1\n"


def with_row_names(text):
    header, *rows = text.splitlines()
    return "".join(f"{name};{row}\n" for name, row in [("", header), *enumerate(rows, 1)])


FORMS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "commas": lambda text: text.replace(";", ","),
    "tabs": lambda text: text.replace(";", "\t"),
    "decimal commas": lambda text: text.replace(".", ","),
    "quotes": lambda text: '"' + text.replace(";", '";"').replace("\n", '"\n"')[:-1],
    "blank lines and comments": lambda text: text.replace("\n", "\n \n# a; comment\n"),
    "title": lambda text: f"sep=;\nMy table\n{text}",
    "empty rows and columns": lambda text: text.replace("\n", ";;\n") + ";;;;;\n",
    "row names": with_row_names,
    "other spelling": lambda text: text.upper().replace("_", ".").replace(";", " ; "),
}


def loaded(shop, key, content):
    (shop.folder / "é 1.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    keys = {"agents_input_file": "age\n1\n", "before_events": "_read_agents", key: "é 1.csv"}
    return Loader(shop.write(keys)).model().groups[0]


@pytest.mark.parametrize("form", FORMS)
def test_tables_as_people_save_them(shop, form):
    group = loaded(shop, "dataset_rel_period", FORMS[form](DATASET))
    dataset = group.setup.datasets["dataset_rel_period"]
    assert dataset.values.tolist() == [[1.5, 1], [2.5, 1], [3.5, 2], [4.5, 2]]
    assert [(key.divisor, key.stride) for key in dataset.keys] == [(1, 2), (30 * YEAR, 1)]

    file = loaded(shop, "agents_input_file", FORMS[form](AGENTS)).agent_file
    assert file.partners.tolist() == [[1], [0], [-1]]
    assert [list(values) for values in file.columns.values()] == [
        [10_781_954, 16_435_906, 40 * YEAR],
        [1, 0, 1],
    ]


@pytest.mark.parametrize("heading", ["Share of men", "p, daily", "1 in 4", "A title\nShare of men"])
@pytest.mark.parametrize("cell", ["0.25", '"0.25"', " 2.5e-1 ", "0.25;"])
def test_the_heading_of_a_single_value_may_be_any_text(shop, heading, cell):
    group = loaded(shop, "dataset_gen_sex", f"{heading}\n{cell}\n")
    assert group.setup.datasets["dataset_gen_sex"].values.tolist() == [[0.25]]


@pytest.mark.parametrize("first", ["0.25", "0", "1", '"0"'])
@pytest.mark.parametrize("heading", ["Share of men", "share"])
def test_a_first_value_is_not_taken_for_the_header(shop, heading, first):
    message = shop.refusal({"dataset_gen_sex": f"{heading}\n{first}\n0.75\n"})
    assert "line 3: one row too many" in message


def test_the_only_heading_of_an_agent_file_may_have_spaces(shop):
    file = loaded(shop, "agents_input_file", "sex preferred\n0\n1\n1\n").agent_file
    assert [list(values) for values in file.columns.values()] == [[0, 1, 1]]


@pytest.mark.parametrize(("heading", "warnings"), [("0.25", 1), ("0", 0)])
def test_a_fraction_as_the_only_heading_is_doubted(shop, heading, warnings):
    model = Loader(shop.write({"dataset_gen_sex": f"{heading}\n0.75\n"})).model()
    assert sum("taken for the header" in each.message for each in model.warnings) == warnings


def test_a_timer_loses_its_fraction_and_a_negative_one_never_runs_out(shop):
    keys = {
        "agents_input_file": "partners_0;relchange_0\n1;3.7\n0;9\n3;-1\n2;-1\n5;-1\n4;5\n",
        "during_events": "_breakup",
        "simulation_period": "20 DAYS",
        "dataset_single_period": FOR_EVER,
        "record_breakups": 1,
    }
    with pytest.warns(simpact.ConfigWarning, match="line 4: relchange_0: a negative tick means"):
        breakups = shop.run(FROM_FILE | keys).partnerships
    assert list(breakups["agent_1"]) == [0, 5]
    assert list(breakups["date"].dt.day) == [5, 7]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0;1;1\n1;1;1\n", "line 1: this table needs a header"),
        ("sex;scale;shape\n0;1;1\n", "line 1: the header has 'scale', which is not a field"),
        ("sxe;a;b|2\n0;1;1\n", "'sxe', which is not a field"),
        ("sex;a;b|4\n0;1;1\n", "line 1: expected the number of value columns, from 1 to 3"),
        ("sex;a\n0;1\n", "line 1: dataset_rel_period needs 2 value columns, but this has 1"),
        ("age|0;a;b|2\n0;1;1\n", "line 1: expected field, field|divisor"),
        ("partners_3;a;b|2\n0;1;1\n", "at most 3 partners"),
        ("sex;a;b|2\n1;1;1\n0;1;1\n", "line 2: expected the keys 0 here, not 1"),
        ("sex;a;b|2\n0;1;1\n# gap\n2;1;1\n", "line 4: expected the keys 1 here, not 2"),
        ("sex;a;b|2\n0;1;1\n0.5;1;1\n", "line 3: one row too many"),
        ("sex;risk;a;b|2\n0;0;1;1\n0;1;1;1\n1;0;1;1\n", "line 4: the row for the keys 1, 1 must"),
        ("a;b|2\n1;1\n2;1\n", "line 3: one row too many: a dataset without keys has one row"),
        ("sex;a;b|2\n0;1;1\n1;1\n2;1;1\n", "line 3: expected 3 cells, but found 2"),
        ("sex;a;b|2\n0;1;1\n1;x;1\n", "line 3: column 2 (a): expected a number, not 'x'"),
        ("sex;a;b|2\n0;1;1\n1;inf;1\n", "line 3: expected finite numbers"),
        ("sex;a;b|2\n0;1;1\n1;5;0\n", "line 3: dataset_rel_period needs a scale of at least 0"),
    ],
)
def test_a_wrong_dataset_is_named_even_if_unused(shop, content, expected):
    message = shop.refusal({"dataset_rel_period": content})
    assert "dataset_rel_period.csv, line" in message
    assert expected in message


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("sex;p\n0;0.5\n1;50\n", "line 3: dataset_infect holds probabilities"),
        ("age;p\n0;0\n", "line 1: age is in minutes"),
        ("sex;p\n;0.5\n1;0.5\n", "line 2: an empty cell is read as 0"),
    ],
)
def test_a_doubtful_dataset_is_named(shop, content, expected):
    with pytest.warns(simpact.ConfigWarning, match=expected):
        shop.run({"dataset_infect": content})


@pytest.mark.parametrize(
    ("header", "sizes", "expected"),
    [
        *((name, [3], [0, 1, 2]) for name in ("id", "cause_of_death", "iter_cured", "iter_death")),
        ("relchange_0|10", [3], [0, 1, 2]),
        ("relchange_1", [9], [7, 0, 0]),
        ("partners_0", [3], [2, 0, 0]),
        ("partners_1", [3], [1, 0, 0]),
        ("partners_2", [3], [0, 0, 0]),
        ("orientation", [2], [0, 1, 1]),
        ("orientation", [4], [1, 0, 3]),
        ("birthday|10-years", [3], [1, 2, 2]),
        ("weight|2", [3], [0, 1, 2]),
    ],
)
def test_every_field_can_be_a_key_for_events_and_for_plugins(shop, header, sizes, expected):
    plugin, seen = Plugin(), []
    plugin.field("weight", 0.0)

    @plugin.event
    def look(sim):
        seen.extend(sim.lookup("dataset_infect_stage")[:, 3])

    agents = """\
age;sex;sex_preferred;infected;weight;cause_of_death;iter_cured;iter_death;\
partners_0;partners_1;relchange_0;relchange_1
19;0;1;1;-3;0;0;0;2;1;9;7
20;0;0;1;3.9;1;1;1;0;-1;10;0
70;1;1;1;1e9;2;2;2;0;-1;25;0
"""
    stages = table(f"{header};a;b;c;d;e;f|6", sizes, lambda key: [0, 0, 1, key, 0, 0])
    keys = {"agents_input_file": agents, "dataset_infect_stage": stages}
    result = shop.run(
        FROM_FILE | keys | {"before_events": "_read_agents; look; _stage"}, plugins=[plugin]
    )
    assert list(result.agents["treated"]) == seen == expected


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("20;1\n30;0\n", "line 1: this table needs a header"),
        ("age;gender\n20;1\n", "line 1: the header has 'gender', which is not a field"),
        ("age;birthday\n20;1\n", "line 1: birthday repeats a field"),
        ("age\n20\n-1\n", "line 3: age: expected an age from 0 to 1000 years, not -1"),
        ("sex\n0\n256\n", "line 3: sex: expected a whole number from 0 to 255, not 256"),
        ("sex\n0\n0.5\n", "line 3: sex: expected a whole number"),
        ("id\n5\n6\n5\n", "line 4: the id 5 is that of an earlier row too"),
        ("id;partners_0\n5;-1\n6;0\n", "line 3: the partner 0 is not the id of any agent"),
        ("partners_0\n0\n-1\n", "line 2: agent 0 is its own partner"),
        ("partners_0;partners_1\n1;1\n-1;-1\n", "line 2: the partner 1 is named twice"),
        ("partners_0\n1\n2\n-1\n", "line 3: agent 0 names this one, who already has another"),
        ("partners_0;num_partners\n1;2\n0;1\n", "line 2: num_partners is 2"),
        ("sex_preferred;orientation\n0;0\n", "either sex_preferred or orientation"),
        ("sex;orientation\n0;0\n0;1\n", "orientation is ambiguous"),
        ("sex;orientation\n0;1\n0;2\n", "line 3: orientation 2"),
    ],
)
def test_a_wrong_agent_file_is_named(shop, content, expected):
    message = shop.refusal(FROM_FILE | {"agents_input_file": content})
    assert "agents_input_file.csv, line" in message
    assert expected in message


@pytest.mark.parametrize("partners", [[1, -1], [-1, 0], [1, 0], ["", 0]])
def test_a_link_from_either_side_is_one_couple(shop, partners):
    keys = FROM_FILE | {
        "agents_input_file": csv("partners_0;age", [[each, 20] for each in partners])
    }
    result = shop.run(keys | {"num_simulations": 2})
    assert list(result.agents["partner"]) == [1, 0] * 2
    assert reported(result, "INITIAL_MATCHES") == reported(result, "NUM_PARTNERS") == [1, 1]
    if partners != [1, 0]:
        assert "does not name this one in return" in shop.refusal(keys | {"mutual_csv_partners": 0})


def test_each_link_that_is_given_from_one_side_has_its_timer(shop):
    agents = "partners_0;partners_1;relchange_0\n1;-1;8\n0;-1;8\n0;-1;3\n"
    keys = {
        "during_events": "_breakup",
        "dataset_single_period": "a;b|2\n1;1\n",
        "record_breakups": 1,
    }
    breakups = shop.run(FROM_FILE | keys | {"agents_input_file": agents}).partnerships
    assert list(zip(breakups["date"].dt.day - 1, breakups["agent_2"], strict=True)) == [
        (4, 2),
        (9, 1),
    ]


@pytest.mark.parametrize(
    "content", ["orientation\n0\n1\n2\n3\n", "sex;orientation\n0;1\n0;0\n1;0\n1;1\n"]
)
def test_both_codes_for_orientation(shop, content):
    agents = shop.run(FROM_FILE | {"agents_input_file": content}).agents
    assert (list(agents["sex"]), list(agents["sex_preferred"])) == ([0, 0, 1, 1], [0, 1, 0, 1])


def test_each_group_reads_its_own_file_in_its_own_unit(shop, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"age\n3\n")))
    more = "[B]\nagents_input_file = stdin\n[C]\nage_input_time_step = 5 YEARS\n"
    agents = shop.run(FROM_FILE | {"agents_input_file": "age\n7\n"}, more).agents
    assert list(agents["age"]) == [7, 3, 15]


def test_ids_continue_and_reading_again_starts_afresh(shop):
    keys = USUAL | {
        "agents_input_file": "id;age\n7;20\n4;30\n",
        "num_agents": 2,
        "during_events": "_no_op",
    }
    for events, ids in [
        ("_read_agents; _generate_agents", [4, 7, 8, 9]),
        ("_generate_agents; _read_agents", [0, 1, 6, 9]),
        ("_read_agents; _generate_agents; _read_agents", [4, 7]),
    ]:
        assert list(shop.run(keys | {"before_events": events}).agents["id"]) == ids
