"""Each kind of input file, in each form in which people save it, means what the clean one does."""

import re
from typing import NamedTuple

import pytest

import simpact
from simpact.config import load
from tests.readers.saving import workbook


class Kind(NamedTuple):
    """A clean file, and the model that names it as FILE."""

    text: str
    model: str


def law(kind, *keys):
    prefix = "person.agegap.man.dist"
    return f"{prefix}.type = {kind}\n" + "".join(f"{prefix}.{kind}.{key}\n" for key in keys)


MAP = "person.geo.dist2d.type = discrete\nperson.geo.dist2d.discrete."
AGENTS = "id,age,sex,sex_preferred\n0,20.5,0,1\n1,31.25,1,0\n2,40,0,1\n3,22,1,0\n"
INI = """[Group]
num_simulations = 1
simulation_period = 30 DAYS
before_events = _read_agents
during_events = _age; _death
after_events = _write_agents_csv
agents_input_file = agents.csv
dataset_mortality = deaths.csv
"""
OTHER_FILES = {"agents.csv": AGENTS, "deaths.csv": "p\n0.02\n", "map.csv": "1,2,3\n4,5,6\n7,8,9\n"}
SETTINGS = "diagnosis.baseline = -1.5\nhivseed.type = amount\nhivseed.amount = 100000\n"
SETTINGS += "hivseed.stop.short = no\n"

TABLES = {
    "ages": Kind(
        "Age,Percent Male,Percent Female\n0,1.5,2\n15,2.25,3\n85,0,0\n",
        "population.agedistfile = FILE",
    ),
    "one column": Kind("mass\n1.5\n2\n0.25\n", law("discrete.csv.onecol", "file = FILE")),
    "two columns": Kind("x,mass\n-2,1.5\n0.5,2\n4,0\n", law("discrete.csv.twocol", "file = FILE")),
    "density": Kind("a,b,c\n1.5,2,0\n4,0.25,6\n1,1,3\n", MAP + "densfile = FILE"),
    "mask": Kind(
        "a,b,c\n1,0,1\n0,1,1\n1,1,0\n",
        MAP + "densfile = map.csv\nperson.geo.dist2d.discrete.maskfile = FILE",
    ),
    "dataset": Kind("sex,p\n0,0.5\n1,0.0001\n", INI.replace("deaths.csv", "FILE")),
    "agents": Kind(AGENTS, INI.replace("agents.csv", "FILE")),
}
CONFIGS = {
    "config": Kind(SETTINGS, ""),
    "intervention": Kind(
        SETTINGS,
        "hivseed.time = 5\nintervention.enabled = yes\nintervention.times = 1\n"
        "intervention.baseconfigname = FILE",
    ),
    "ini": Kind(INI, ""),
}


def rows(change):
    return lambda text: "".join(change(*row) + "\n" for row in enumerate(text.splitlines()))


def european(text):
    return re.sub(r"(?<=\d)\.", ",", text.replace(",", ";"))


def quoted(line):
    return '"' + line.replace(",", '","') + '"'


def values(change):
    return lambda text: re.sub(r"= (.*)", lambda match: "= " + change(match[1]), text)


def encoded(encoding):
    return lambda text: f"# Région\n{text}".replace("\n", "\r\n").encode(encoding)


OF_ANY_FILE = {
    **{name: encoded(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")},
    "CR": lambda text: text.replace("\n", "\r"),
    "no final newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n \t\n"),
    "non-breaking spaces": lambda text: re.sub("[ \n]", "\u00a0\\g<0>", text),
    "capitals": lambda text: re.sub(r"(?m)^[a-z][\w.]*", lambda key: key[0].upper(), text),
}
OF_A_TABLE = {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": european,
    "quoted": rows(lambda _, line: quoted(line)),
    "sep=": lambda text: "sep=;\n" + european(text),
    "title": lambda text: "Survey of 2003\n\n" + text,
    "empty rows and columns": lambda text: text.replace("\n", ",,\n") + ",,,\n,,,\n",
    "write.csv": rows(lambda row, line: f'"{row}",{line}' if row else '"",' + quoted(line)),
    "pandas": rows(lambda row, line: f"{row - 1 if row else ''},{line}"),
    "dots in the header": lambda text: re.sub("[ _]", ".", text),
    "workbook": lambda text: workbook(Data=text, Other=[[1]]),
    "all at once": lambda text: encoded("utf-16")(
        "The survey;;\n" + european(text).replace("\n", ";;\n") + ";;;;"
    ),
}
OF_A_CONFIG = {
    "indented comments": lambda text: text.replace("\n", "\n   # a = b\n"),
    "comments after values": values(lambda value: f"{value}  # why = because"),
    "quoted values": values(lambda value: value if ";" in value else f'"{value}"'),
    "R's words": values(lambda value: {"no": "FALSE", "amount": "Amount"}.get(value, value)),
    "R's numbers": values(lambda value: {"100000": "1e+05", "1": "1.0"}.get(value, value)),
}


@pytest.fixture
def meaning(tmp_path):
    """What a kind of file comes to, if it has this content."""

    def of(kind, content):
        for name, text in OTHER_FILES.items():
            (tmp_path / name).write_text(text)
        (tmp_path / "mes données").mkdir(exist_ok=True)
        path = tmp_path / "mes données" / "été 1.txt" if kind.model else tmp_path / "model.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        model = tmp_path / "model.txt"
        if kind.model:
            model.write_bytes(kind.model.replace("FILE", "mes données\\été 1.txt").encode())
        if "[Group]" in kind.text + kind.model:
            return simpact.run(model, seed=1).agents.to_csv()
        scenario = load(model)
        assert scenario.warnings == ()
        return scenario.config, [change.config for change in scenario.interventions]

    return of


def differing(meaning, kind, forms):
    clean = meaning(kind, kind.text)
    return [name for name, form in forms.items() if meaning(kind, form(kind.text)) != clean]


@pytest.mark.parametrize("name", TABLES)
def test_tables(meaning, name):
    kind = TABLES[name]
    assert differing(meaning, kind, OF_ANY_FILE | OF_A_TABLE) == []
    edited = re.sub(r"(?<=[,\n])(0\.5|1\.5|20\.5|1(?=,1,0))", "0", kind.text)
    assert meaning(kind, edited) != meaning(kind, kind.text)

    bare = kind.text.partition("\n")[2]
    if name in ("dataset", "agents"):
        with pytest.raises(simpact.ConfigError, match=r"line 1: .*needs a header"):
            meaning(kind, bare)
    else:
        assert meaning(kind, bare) == meaning(kind, european(bare)) == meaning(kind, kind.text)


@pytest.mark.parametrize("name", CONFIGS)
def test_configs(meaning, name):
    assert differing(meaning, CONFIGS[name], OF_ANY_FILE | OF_A_CONFIG) == []


def test_a_config_from_a_fork_of_cyan_gets_one_complete_report(tmp_path):
    unknown = [f"facilities.district{number}.coverage" for number in range(60)]
    lines = [f"{key} = 1" for key in unknown] + [
        r"population.agedistfile = C:\Users\me\ages.csv",
        "person.geo.dist2d.type = discrete",
        "person.geo.dist2d.discrete.densfile = /scratch/me/map.tiff",
    ]
    (tmp_path / "fork.txt").write_text("\n".join(lines))
    with pytest.raises(simpact.ConfigError) as caught:
        simpact.run(tmp_path / "fork.txt")
    assert [problem.line for problem in caught.value.problems] == [*range(1, 62), 63]


def test_no_input_is_run_as_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in ("open('ran', 'w').close() or 1", "$(touch ran)", "`touch ran`", "1 + 1"):
        (tmp_path / "table.csv").write_text(f"Age,Men,Women\n0,1,1\n9,1,{code}\n20,0,0\n")
        for name, text in (
            ("a.txt", f"$A = {code}\npopulation.simtime = ${{A}}"),
            ("b.txt", "population.agedistfile = table.csv"),
            ("c.ini", f"[Group]\nnum_agents = {code}"),
            ("d.ini", f"[Group]\nbefore_events = {code}"),
        ):
            (tmp_path / name).write_text(text)
            with pytest.raises(simpact.ConfigError):
                simpact.run(name)
    assert not (tmp_path / "ran").exists()
