"""Targets and posteriors, as R, pandas and spreadsheets save them."""

import csv
import io

import pandas as pd
import pytest

from simpact.errors import ConfigError
from simpact.studies.calibration.targets import read_targets
from simpact.studies.parameters import Prior
from simpact.studies.posteriors import read_posterior
from tests.readers.saving import workbook

TARGETS = (
    "indicator,time,until,min_age,max_age,sex,value\n"
    "prevalence,31.25,,15,50,women,0.143\nincidence,30,31.5,,,,0.031\n"
)
POSTERIOR = "hivseed.fraction,a@2,on,weight\n0.1,1500,True,1.5\n0.25,-2,False,0.5\n"
PRIORS = {
    "hivseed.fraction": Prior(uniform=[0.0, 1.0]),
    "a@2": Prior(normal=[0.0, 1.0]),
    "on": Prior(values=[True, False]),
}


def frame(text):
    return pd.read_csv(io.StringIO(text))


def as_r(text, sep=",", row_names='"",'):
    def cell(value):
        if value in ("", "True", "False"):
            return value.upper() or "NA"
        return f'"{value}"' if value[0].isalpha() else value

    header, *rows = text.replace("@", ".").splitlines()
    lines = [row_names + ",".join(map(cell, header.split(",")))]
    lines += [f'"{n}",' + ",".join(map(cell, row.split(","))) for n, row in enumerate(rows, 1)]
    return "\n".join(lines).replace(",", sep)


FORMS = {
    "write.csv": as_r,
    "write.table": lambda text: as_r(text, " ", ""),
    "pandas": lambda text: frame(text).to_csv(),
    "pandas, twice": lambda text: frame(frame(text).to_csv()).set_axis([0, 0]).to_csv(),
    "quoted": lambda text: frame(text).to_csv(index=False, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda text: frame(text).to_csv(sep=";", decimal=",", na_rep="NA"),
    "sep=": lambda text: "sep=;\n" + text.replace(",", ";"),
    "titles": lambda text: "Eswatini, by time and weight\n\n" + text + "\nSource: a survey\n",
    "capitals": str.upper,
    "remarks": lambda text: frame(text).assign(id=["a", "b"], Remarks="x; y").to_csv(index=False),
    "workbook": lambda text: workbook(corner=(2, 2), Data="The table\n" + text),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "t"

    return save


@pytest.fixture
def targets(saved):
    def read(content):
        warnings = []
        return read_targets(saved(content), warnings.append), list(map(str, warnings))

    return read


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(saved, targets, form):
    assert targets(FORMS[form](TARGETS)) == (targets(TARGETS)[0], [])
    posterior = read_posterior(saved(FORMS[form](POSTERIOR)), PRIORS)
    assert [list(each.values()) for each in posterior.sets] == [
        [0.1, 1500, True],
        [0.25, -2, False],
    ]
    assert posterior.weights == [0.75, 0.25]


@pytest.mark.parametrize(
    "text",
    [
        "Indicator,Time,Until,Min.Age,MaxAge,Gender,Value,lower,upper\n"
        "HIV prevalence,31.25,NA,15,50,Female,0.143,0.1,0.2\nIncidence,30,31.5,,,Both,0.031,,\n",
        "indicator,time,until,age,sex,value,unit\n"
        "Prevalence,31.25,,15-49,F,14.3,%\nincidence,30,31.5,,,3.1,per 100 person-years\n",
        'indicator,time,until,ages,sex,value,unit\nprevalence,31.25,,"[15,50)",women,0.143,share\n'
        'incidence,30,31.5,,,31,"per 1,000"\n',
    ],
)
def test_targets_in_a_survey_s_words(targets, text):
    found, warnings = targets(text)
    assert warnings == []
    assert [(each.measure[:3], *each[1:]) for each in found] == [
        (each.measure[:3], *each[1:]) for each in targets(TARGETS)[0]
    ]


def test_a_scale_is_in_the_value_s_unit_unless_that_is_transformed(targets):
    text = (
        "indicator,time,value,unit,scale,transform\nprevalence,1,20,%,2,\nprevalence,1,20,%,2,log"
    )
    assert [(each.value, each.scale) for each in targets(text)[0]] == [(0.2, 0.02), (0.2, 2)]


@pytest.mark.parametrize("row", ["incidence,1,2,3.1", "mortality,1,2,0.9", "growth,1,2,-1.5"])
def test_a_rate_that_looks_like_a_percentage_gets_a_warning(targets, row):
    (target,), (warning,) = targets(f"indicator,time,until,value\n{row}\n")
    assert target.value == float(row.rpartition(",")[2])
    assert "line 2: value: " in warning
    assert "add a column unit" in warning
    assert targets(f"indicator,time,until,value,unit\n{row},per 1\n")[1] == []


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("#DIV/0!,1,,0.2,", "line 3: indicator: .*'#DIV/0!'"),
        ("prevalence,1,#N/A,0.2,", "line 3: min_age: .*'#N/A'"),
        ("prevalence,1,,NA,", "line 3: value: .*missing"),
        ("prevalence,1,,20,promille", "line 3: unit: expected share"),
        ("population,1,,20,%", "line 3: unit: expected people"),
    ],
)
def test_a_faulty_target_is_named(targets, row, cause):
    with pytest.raises(ConfigError, match=cause):
        targets(f"indicator,time,min_age,value,unit\nprevalence,1,,0.2,\n{row}\n")


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#NV", "NA", ""])
def test_a_set_without_a_value_is_not_dropped(saved, cell):
    path = saved(f"hivseed.fraction,weight\n0.1,0.5\n{cell},0.5\n")
    with pytest.raises(ConfigError, match=r"line 3: expected a number.*hivseed.fraction"):
        read_posterior(path, {"hivseed.fraction": PRIORS["hivseed.fraction"]})


def test_a_named_sheet(tmp_path):
    (tmp_path / "b.xlsx").write_bytes(workbook(Cover=[["Fits"]], T=TARGETS, P=POSTERIOR))
    assert [each.value for each in read_targets(tmp_path / "b.xlsx[T]")] == [0.143, 0.031]
    assert read_posterior(tmp_path / "b.xlsx[P]", PRIORS).weights == [0.75, 0.25]
