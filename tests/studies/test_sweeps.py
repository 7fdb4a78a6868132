"""Study files, their parameters and formulas, and the designs of a sweep."""

import math

import numpy as np
import pytest
from scipy import stats

import simpact
from simpact.cli.main import dispatch
from simpact.studies.formulas import Expression
from simpact.studies.parameters import Prior
from tests.studies.small import MODEL, ROOT, write_config


def sweep(**study):
    return simpact.sweep({"config": MODEL, "seed": 1, "series": {}, **study}, workers=1)


def test_a_grid_sets_keys_formulas_and_interventions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "inputs").mkdir()
    config = write_config(tmp_path / "inputs")
    (tmp_path / "inputs/study.toml").write_text("""
        config = "model.txt"
        [parameters]
        half = { values = [20, 30] }
        hivtransmission.param.a = { values = [-2, 0.5] }
        [settings]
        population.nummen = "= 2 * half"
        "diagnosis.baseline@3.5" = "= log(half)"
        [sweep]
        replicates = 3
        """)
    assert dispatch(["sweep", "inputs/study.toml", "--workers=1", "--set=sweep.replicates=2"]) == 0
    study = simpact.Study("sweep")
    table = study.summary
    assert list(table.half) == [20] * 4 + [30] * 4
    assert list(table.point) == [0, 0, 1, 1, 2, 2, 3, 3]
    assert list(table.seed) == list(table.seed[:2]) * 4
    for row in table.to_dict("records"):
        key = "hivtransmission.param.a"
        result = simpact.run(
            config,
            seed=row["seed"],
            overrides={"population.nummen": 2 * row["half"], key: row[key]},
            intervention=[{"time": 3.5, "diagnosis.baseline": math.log(row["half"])}],
        )
        for name in ("infections", "art_coverage"):
            np.testing.assert_equal(row[name], result.indicator(name).value)
    first = study.timeseries.query("indicator == 'population' and time == 0")
    assert list(first["mean"]) == [100, 100, 120, 120]


@pytest.mark.parametrize("design", ["latin", "sobol"])
def test_a_sample_has_one_point_in_each_stratum(design):
    parameters = {"hivseed.fraction": {"uniform": [0.1, 0.5]}, "hivseed.time": {"uniform": [0, 8]}}
    table = sweep(parameters=parameters, sweep={"design": design, "points": 8}).summary
    assert sorted((table["hivseed.fraction"] - 0.1) // 0.05) == list(range(8))
    assert sorted(table["hivseed.time"] // 1) == list(range(8))
    assert table.seed.is_unique


def test_files_that_a_study_names_travel_with_it():
    files = [str(ROOT / "config_examples/eswatini/ages.csv"), str(ROOT / "data/sa_2003.csv")]
    table = sweep(parameters={"population.agedistfile": {"values": files}}).summary
    direct = [simpact.run(MODEL, seed=table.seed[0], agedist=file).prevalence() for file in files]
    assert list(table.prevalence) == [each.value for each in direct]


def test_failed_runs_are_recorded_and_the_rest_go_on():
    with pytest.warns(simpact.ConfigWarning, match="runs failed"):
        table = sweep(
            parameters={"x": {"uniform": [-1, 3]}},
            settings={"hivseed.fraction": "= sqrt(x / 2)"},
            sweep={"points": 4},
        ).summary.sort_values("x")
    assert list(table.prevalence.isna()) == [True, False, False, True]
    assert "has no value" in table.failure.iloc[0]
    assert table.failure.iloc[3].startswith("hivseed.fraction: expected")


GRID = {"parameters": {"hivseed.fraction": {"values": [0.1]}}}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({}, "needs at least one"),
        ({**GRID, "swep": {}}, "swep: unknown key"),
        ({**GRID, "seed": "one"}, "seed: expected"),
        ({**GRID, "group": "A"}, "only a FastSTI model"),
        ({**GRID, "sweep": {"points": 4}}, "applies only to"),
        ({**GRID, "settings": {"hivseed.fraction": 0.2}}, "set twice"),
        ({**GRID, "settings": {"diagnosis.baseline@1": 0, "diagnosis.baseline@1.0": 1}}, "twice"),
        ({**GRID, "settings": {"diagnosis.baselin@1": 0}}, "unknown key"),
        ({**GRID, "settings": {"diagnosis.baseline@soon": 0}}, "number of years"),
        ({**GRID, "settings": {"diagnosis.baseline@9": 0}}, "after the end"),
        ({**GRID, "settings": {"population.nummen@1": 5}}, "cannot change"),
        ({**GRID, "settings": {"simulation.seed": 5}}, "its own seeds"),
        ({**GRID, "settings": {"population.agedistfile": "absent.csv"}}, "cannot find"),
        ({**GRID, "settings": {"diagnosis.baseline": "= y"}}, "y is not among"),
        ({**GRID, "indicators": {"prevalence": {"window": [1, 2]}}}, "takes only"),
        ({**GRID, "indicators": {"seed": {"indicator": "growth"}}}, "two columns"),
        ({**GRID, "series": {"prevalence": {"times": [2, 1]}}}, "rising times"),
        ({"parameters": {"hivseed.fraction": {"values": [0.1, 7]}}}, "hivseed.fraction: expected"),
        ({"parameters": {"x": {"uniform": [2, 1]}}}, "then a higher one"),
        ({"parameters": {"x": {"uniform": [1, 2]}}}, "sweep.points: is needed"),
        (
            {"parameters": {"x": {"beta": [1, 2]}}, "sweep": {"design": "sobol", "points": 3}},
            "of 2",
        ),
    ],
)
def test_a_bad_study_is_refused(study, message):
    with pytest.raises(simpact.ConfigError, match=message):
        sweep(**study)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ({"loguniform": [2, 50]}, stats.loguniform(2, 50)),
        ({"normal": [2, 5]}, stats.norm(2, 5)),
        ({"beta": [2, 5]}, stats.beta(2, 5)),
        ({"values": [0, 1, 2]}, stats.randint(0, 3)),
    ],
)
def test_priors_have_their_laws(prior, law):
    shares = [0.01, 0.3, 0.4, 0.99]
    assert [Prior(**prior).quantile(share) for share in shares] == pytest.approx(law.ppf(shares))


def test_formulas_are_arithmetic():
    assert Expression("= -a ** 2 + max(b, 1) / 4 - round(exp(log(2.2)))")({"a": 3, "b": 2}) == -10.5
    with pytest.raises(ValueError, match="has no value"):
        Expression("= 9 ** 9 ** 9")({})


@pytest.mark.parametrize(
    "text", ["open('x')", "a.b", "'a' * 3", "[1]", "a ^ 2", "log(1, 2)", "1 +"]
)
def test_formulas_are_nothing_else(text):
    with pytest.raises(ValueError, match=r"formula|argument"):
        Expression(text)
