"""Whatever is done to a good file, its reader gives a result or simpact's own error.

Each case starts from a file that must be accepted, so that the damage reaches deep into a reader.
"""

import io
import random
import re
import zipfile

import numpy as np
import pytest
from PIL import Image

from simpact.config import load
from simpact.config.age_table import read_ages
from simpact.errors import ConfigError
from simpact.faststi.inputs.load import Loader
from simpact.parameters.laws import LawFiles, OneColumnBins, TwoColumnBins
from simpact.readers import Source, read_grid
from simpact.studies.calibration.targets import read_targets
from simpact.studies.definition import Definition
from simpact.studies.parameters import Prior
from simpact.studies.posteriors import read_posterior
from tests.readers.saving import workbook

PIECES = [
    *b",;\t \n\r\"'#=[]{}()|.-+%<@$\\\0\xff",
    *(b"0", b"1", b"-1", b"1e308", b"1e999", b"inf", b"nan", b"NA", b"1,500", b"9" * 5000, b"true"),
    *(b"#N/A", b"sep=", b"Age", b"Men", b"Total", b"x", b"65+", b"\xef\xbb\xbf", b"[]", b"{}", b""),
    *("\u00b2".encode(), "\u0663".encode(), b"a." * 2000, b"[" * 2000, b"\n\n", b",,\n", b"1e-320"),
]
#: Signs that a library's message, or one of Python's, has come through.
FOREIGN = re.compile(
    r"could not|invalid literal|Error\b|Errno|codec|\(at line|pydantic|valid (dict|int|str|list|n)"
    r"|should (be|have)|instance of|out of range|argument|\.py\b"
)


def lzw_map():
    file = io.BytesIO()
    Image.fromarray(np.ones((3, 4), np.float32)).save(file, "TIFF", compression="tiff_lzw")
    return file.getvalue()


def ages(path):
    men, women, _ = read_ages(Source.read(path))
    for each in (men, women):
        assert len(each.edges) == len(each.cumulative) + 1
        assert (np.diff(each.edges) > 0).all()
        assert 0 < each.cumulative[-1] < np.inf
    return men.cumulative[-1]


def grid(path):
    cells = read_grid(Source.read(path))
    assert cells.ndim == 2
    assert not np.isnan(cells).any()
    return cells.size


def bins(law):
    return lambda path: (
        law(file="").resolve(LawFiles({"file": Source.read(path)}, [])).cumulative[-1]
    )


def faststi(key, measure):
    def read(path):
        model = path.with_name("m.ini")
        model.write_text(f"[Group]\nbefore_events = _read_agents\nagents_input_file = a\n{key} = t")
        path.with_name("a").write_text("id\n0\n")
        return measure(Loader(model).model().groups[0])

    return read


def posterior(path):
    found = read_posterior(path, {"a": Prior(uniform=[0.0, 1.0]), "b": Prior(values=["x", "y"])})
    assert sum(found.weights) == pytest.approx(1)
    return found.weights[0]


AGES = "Age,Percent Male,Percent Female\n0,1.5,2\n15,2.5,3\n85,0,0\n"
STUDY = (
    "seed = 3\n[config]\npopulation.nummen = 5\n[parameters]\nx = {uniform = [0.1, 0.5]}\n"
    'y.values = [1, 2]\n[settings]\n"hivseed.fraction" = "= x * y / 2"\n[scenarios.a]\n'
    '"diagnosis.baseline@2" = -1\n[sweep]\ndesign = "sobol"\npoints = 4\n'
    "[indicators]\nprevalence = {time = 1}\n"
)
#: A good file, its reader, and what that must find.
KINDS = {
    "config": (
        '$A = 20\ndebut.debutage = ${A}  # years\npopulation.msm = "no"\n'
        "monitoring.interval.piecewise.cd4s = 200, 350\n",
        lambda path: load(path).config.debut.debutage,
        20,
    ),
    "properties": (
        "# BARS\nstop.at = 10\nper.tick.counts.output.file = counts.csv\n",
        lambda path: len(load(props=path).config.tick_outputs.files),
        1,
    ),
    "ini": (
        "[A]\nsimulation_period = 2 YEARS\nstart_date = 2000; 1; 2\nduring_events = _age; _report\n"
        "[B]\nmatch_k@1 YEAR = 3\ncsv_delimiter = ,\n",
        lambda path: len(Loader(path).model().groups),
        2,
    ),
    "study": (STUDY, lambda path: Definition(path).file.sweep.points, 4),
    "ages": (AGES, ages, 4),
    "bands": ("Title\nEdad;M;H\n<15;1,5;2\n[15,65);2;3\n65+;1;1\nTotal;4,5;6\n", ages, 6),
    "long form": (
        "Time,Sex,AgeStart,AgeEnd,Value\n1,Male,0,4,2\n1,Female,0,4,2\n1,Male,5,9,1\n",
        ages,
        3,
    ),
    "workbook": (workbook(Ages=AGES), ages, 4),
    "one column": ("w\n1.5\n2\n", bins(OneColumnBins), 3.5),
    "two columns": ("-,-\n0,1.5\n2,2\n3,0\n", bins(TwoColumnBins), 3.5),
    "map": ("1,2,3\n0,5,0\n4,4,4\n7,1,1\n", grid, 12),
    "points": ("X,Y,Z\n31.0,-26,4\n31.5,-26,1\n31.0,-27,2\n", grid, 4),
    "ASCII grid": ("ncols 2\nnrows 2\ncellsize 1\nNODATA_value -9\n1 2\n-9 3\n", grid, 4),
    "TIFF": (lzw_map(), grid, 12),
    "dataset": (
        "sex;age|10-YEAR;p\n0;0;0.5\n1;0;0.25\n",
        faststi(
            "dataset_infect", lambda group: group.setup.datasets["dataset_infect"].values[-1, 0]
        ),
        0.25,
    ),
    "agents": (
        "id,age,partners_0,note\n3,20.5,4,x\n4,31,3,\n",
        faststi("agents_input_file", lambda group: len(group.agent_file.ids)),
        2,
    ),
    "targets": (
        "indicator,time,until,ages,sex,value,unit,scale,transform,cause\n"
        "prevalence,3,,15-49,F,20,%,1,,\ndeaths,1,2,,,7,,,log,aids\n",
        lambda path: read_targets(path)[0].value,
        0.2,
    ),
    "posterior": (",a,b,weight\n0,0.5,x,1\n1,0.25,y,3\n", posterior, 0.25),
}


def damaged(content, rng):
    if content.startswith(b"PK") and rng.random() < 0.7:
        # Otherwise the archive's checksums would catch nearly everything.
        file, target = io.BytesIO(), rng.choice(["sheet1.xml"] * 3 + ["workbook.xml"])
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, damaged(part, rng) if name.endswith(target) else part)
        return file.getvalue()
    if rng.random() < 0.03:
        return rng.randbytes(rng.randrange(50))
    if content.startswith(b"II"):
        changes = {rng.randrange(4, len(content)): rng.randrange(256) for _ in range(2)}
        return bytes(changes.get(place, byte) for place, byte in enumerate(content))
    parts = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        place, piece = rng.randrange(len(parts) + 1), rng.choice(PIECES + parts)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        parts[place : place + rng.choice([0, 1, 1, 1, 4])] = [piece]
    return b"".join(parts)


def check(kind, folder, seeds):
    good, read, expected = KINDS[kind]
    good, path = good if isinstance(good, bytes) else good.encode(), folder / "t"
    path.write_bytes(good)
    assert read(path) == expected
    messages, accepted = [], 0
    for seed in seeds:
        path.write_bytes(content := damaged(good, random.Random(seed)))
        try:
            read(path)
            accepted += 1
        except ConfigError as error:
            messages += (problem.message for problem in error.problems)
        except Exception as error:
            error.add_note(f"seed {seed}: {content[:500]!r}")
            raise
    assert {message[:300] for message in messages if FOREIGN.search(message)} == set()
    assert 0 < accepted < len(seeds)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_a_result_or_a_report(kind, tmp_path):
    check(kind, tmp_path, range(100))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_much_more_damage(kind, tmp_path):
    check(kind, tmp_path, range(100, 900))
