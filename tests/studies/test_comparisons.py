"""Scenarios that share a burn-in, and their paired differences."""

import numpy as np
import pytest
from scipy import stats

import simpact
from simpact.simulation.continuous.paused import PausedRun
from simpact.studies.comparisons import paired
from tests.studies.small import MODEL, write_config


def compare(**study):
    return simpact.compare({"config": MODEL, "seed": 1, "series": {}, **study}, workers=1)


def test_a_branch_is_the_run_that_its_settings_give_alone(tmp_path, monkeypatch):
    steps = {1: {"diagnosis.baseline": -1}, 5: {"monitoring.cd4.threshold": 2000}}
    for time, settings in steps.items():
        (tmp_path / f"at{time}.txt").write_text("{} = {}\n".format(*next(iter(settings.items()))))
    plan = {"enabled": "yes", "baseconfigname": "at%.txt", "times": "1,5", "fileids": "1,5"}
    config = write_config(tmp_path, **{f"intervention.{key}": plan[key] for key in plan})
    scenarios = {
        "as planned": {},
        "frozen": {"monitoring.cd4.threshold@5": 100},
        "safer": {"hivtransmission.param.a@3": -4, "diagnosis.baseline@6": 2},
    }
    alone = {
        "as planned": steps,
        "frozen": {**steps, 5: {"monitoring.cd4.threshold": 100}},
        "safer": {**steps, 3: {"hivtransmission.param.a": -4}, 6: {"diagnosis.baseline": 2}},
    }
    branchings, branch = [], PausedRun.branch
    monkeypatch.setattr(
        PausedRun, "branch", lambda run, plan: branchings.append(run.time) or branch(run, plan)
    )
    indicators = {"incidence": {}, "art_coverage": {}}
    study = compare(
        config=config, scenarios=scenarios, compare={"replicates": 3}, indicators=indicators
    )
    assert branchings == [3] * 9
    for row in study.summary.itertuples():
        changes = [{"time": time, **settings} for time, settings in alone[row.scenario].items()]
        result = simpact.run(MODEL, seed=row.seed, intervention=changes)
        assert row.incidence == result.incidence().value
        assert row.art_coverage == result.art_coverage().value

    by_scenario = study.summary.pivot(index="replicate", columns="scenario", values="incidence")
    (found,) = study.differences.query(
        "scenario == 'safer' and indicator == 'incidence'"
    ).difference
    assert found == pytest.approx((by_scenario["safer"] - by_scenario["as planned"]).mean())


def test_scenarios_may_differ_from_the_start():
    scenarios = {"few": {}, "many": {"population.nummen": 70}}
    indicators = {"population": {"time": 0}}
    study = compare(scenarios=scenarios, compare={"replicates": 2}, indicators=indicators)
    assert study.differences[["difference", "low", "high"]].to_numpy().tolist() == [[10, 10, 10]]


def test_differences_are_paired_and_leave_out_broken_pairs():
    before, after = np.array([10, 20, np.nan, 35, 50, 7]), np.array([8, 19, 1, 30, 49, np.nan])
    found = paired(before, after)
    before, after = before[[0, 1, 3, 4]], after[[0, 1, 3, 4]]
    assert (found.pairs, found.difference, found.reference_mean) == (4, -2.25, 28.75)
    interval = stats.ttest_rel(after, before).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(interval))
    ratio = stats.ttest_rel(after, before).statistic / stats.ttest_ind(after, before).statistic
    assert found.gain == pytest.approx(ratio**2)


def from_posterior(path, replicates=2):
    return compare(
        config={**MODEL, "population.simtime": 0.1, "population.numwomen": 5},
        parameters={"population.nummen": {"values": [1, 2, 3]}},
        scenarios={"a": {}, "b": {}},
        compare={"replicates": replicates, "posterior": path},
        indicators={"population": {"time": 0}},
    )


def test_a_posterior_is_drawn_by_its_weights(tmp_path):
    """Ignoring them would draw the set of no weight, but for a chance of (2/3)^25 < 1e-4."""
    (tmp_path / "posterior.csv").write_text("weight,population.nummen\n5,1\n0,2\n5,3\n")
    study = from_posterior(tmp_path, 25)
    assert set(study.summary.population) == {6, 8}  # A false alarm has the chance 2^-24.
    assert list(study.differences.high) == [0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("weight\n1\n", "expected one column named population.nummen"),
        ("population.nummen,other\n1,1\n", "other is not among"),
        ("population.nummen,weight\n1,1\n2,-1\n", "line 3: expected a weight"),
        ("population.nummen,weight\n1,\n", "line 2"),
    ],
)
def test_a_posterior_of_another_study_is_refused(tmp_path, table, message):
    (tmp_path / "other.csv").write_text(table)
    with pytest.raises(simpact.ConfigError, match=message):
        from_posterior(tmp_path / "other.csv")


@pytest.mark.parametrize("name", ["calibration", "."])
def test_a_comparison_before_its_calibration_says_what_to_do(tmp_path, name):
    with pytest.raises(simpact.ConfigError, match=r"compare\.posterior: .*simpact calibrate"):
        from_posterior(tmp_path / name)
