"""What a config's user is told of the tables of its distributions."""

import numpy as np
import pytest

import simpact
from simpact.config import load
from simpact.simulation.checkpoints import archive

GAP = "person.agegap.man.dist"
MAP = "person.geo.dist2d"
BODY = "0,4\n10,1\n50,0\n"


def law(kind, file):
    scenario = load({f"{GAP}.type": kind, f"{GAP}.{kind}.file": file})
    return scenario.config.man_traits.age_gap, [str(warning) for warning in scenario.warnings]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("\ufeff" + BODY, "Cyan would skip it because of the file's byte-order mark"),
        ("\ufeff0,0\n" + BODY, "'0,0' cannot be a row of this table, so it is skipped"),
        *((f"{row}\n{BODY}", "is skipped") for row in ("-,-", "NA,NA", "?,0", '"0",0', "0,x")),
        (BODY.replace("\n", ",a note\n"), "Cyan would skip it because of a cell that is no plain"),
        ("-,-,-\n" + BODY.replace("\n", ",a note\n"), "is skipped"),
        ("x,0\n" + BODY, "this row has numbers, but is taken for a header"),
    ],
)
def test_a_doubtful_first_row_of_two_columns(write, text, doubt):
    bins, (warning,) = law("discrete.csv.twocol", write("t.csv", text))
    assert (bins.edges.tolist(), bins.cumulative.tolist()) == ([0, 10, 50], [4, 5])
    assert warning.startswith(f"t.csv, line 1: {GAP}: ")
    assert doubt in warning


@pytest.mark.parametrize("text", [BODY, "\ufeffx,w\n" + BODY, "age,2003\n" + BODY, "0,1\n1,0\n"])
def test_a_clear_first_row_gets_no_warning(write, text):
    assert law("discrete.csv.twocol", write("t.csv", text))[1] == []


@pytest.mark.parametrize(
    ("text", "doubt"),
    [("\ufeff1\n2\n", "byte-order mark"), ("0\n0.5\n", "pandas"), ("1\n\n2\n", "blank line")],
)
def test_one_column(write, text, doubt):
    bins, (warning,) = law("discrete.csv.onecol", write("t.csv", text))
    assert len(bins.cumulative) == 2
    assert doubt in warning


def on_a_map(file, **keys):
    keys = {f"{MAP}.discrete.{key}": value for key, value in {"densfile": file, **keys}.items()}
    return {f"{MAP}.type": "discrete", **keys}


@pytest.mark.parametrize("flipy", [True, False])
def test_points_keep_north_up_and_say_where_they_lie(write, flipy):
    file = write("m.csv", "X,Y,Z\n31.0,-26.0,4\n31.5,-26.0,1\n31.0,-27.0,2\n")
    (warning,) = load(on_a_map(file)).warnings
    assert "xoffset = 30.75, yoffset = -27.5, width = 1, height = 2" in warning.message
    scenario = load(on_a_map(file, xoffset=30.75, yoffset=-27.5, height=2, flipy=flipy))
    assert scenario.warnings == ()
    assert np.diff(scenario.config.geography.location.cumulative, prepend=0).tolist() == [
        2,
        4,
        0,
        1,
    ]


def test_a_checkpoint_opens_with_a_map_that_is_now_refused(write, tmp_path):
    small = {"population.nummen": 5, "population.numwomen": 5, "population.simtime": 1}
    rows = "0,5,0\n1,1,1\n"
    simulation = simpact.Simulation(small | on_a_map(write("m.csv", rows)), seed=1)
    simulation.save("new")
    contents = archive.read(tmp_path / "new")
    number = contents.facts["inputs"].index("m.csv")
    contents.arrays[f"inputs/{number}"] = np.frombuffer(f"sea,2,3\n{rows}".encode(), np.uint8)
    archive.write(tmp_path / "old", contents, overwrite=False)
    assert simpact.Simulation.load("old").finish().persons.equals(simulation.finish().persons)
