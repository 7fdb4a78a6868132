"""Pausing, updating and copying a run of the continuous-time model."""

import numpy as np
import pytest

import simpact
from tests.simulation.steered import (
    AGE_MIXING,
    CASUAL,
    ON_A_MAP,
    PREVENTION,
    SMALL,
    assert_same,
    files_in,
)

CHANGE = {"diagnosis.baseline": 1, "hivtransmission.param.a": -0.5, "debut.debutage": 16}


@pytest.mark.parametrize("sampler", ["pairs", "rows", "blocks", "matrix"])
@pytest.mark.parametrize("settings", [CASUAL, AGE_MIXING, ON_A_MAP])
def test_a_chain_of_copies_equals_an_unbroken_run(settings, sampler, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    arguments = {"cfg": SMALL | settings, "intervention": [{"time": 4, **CHANGE}], "seed": 1}
    simulation = simpact.Simulation(**arguments)
    for time in (0, 0.01, 2, 4, 7.3, 12, 20):
        simulation.advance(time)
        simulation = simulation.copy()
    assert_same(simulation.finish(), simpact.run(**arguments))


# At 2 come the seeding, a sync, a periodic log and a planned intervention; 12 is the end.
@pytest.mark.parametrize("time", [0, 2, 0.1 + 0.2, 5.5, 12])
def test_an_update_writes_the_files_of_an_intervention(time, tmp_path):
    planned = [{"time": 2, "diagnosis.baseline": 0}, {"time": 8, "hivtransmission.param.b": 1}]
    change = CHANGE | PREVENTION | {"periodiclogging.outfile.logperiodic": "later.csv"}
    if time <= 2:
        change["hivseed.fraction"] = 0.5
    simulation = simpact.Simulation(SMALL, tmp_path / "a", planned, seed=2)
    simulation.advance(time)
    simulation.update(change)
    simulation.finish()
    simpact.run(SMALL, tmp_path / "b", seed=2, intervention=[*planned, {"time": time, **change}])
    assert files_in(tmp_path / "a") == files_in(tmp_path / "b")


def test_branches_do_not_disturb_each_other():
    trunk = simpact.Simulation(SMALL, seed=3)
    trunk.advance(5)
    branch = trunk.copy()
    branch.update(CHANGE)
    for time in np.arange(5, 12):
        branch.advance(time)
        trunk.advance(time)
    assert_same(branch.finish(), simpact.run(SMALL, seed=3, intervention=[{"time": 5, **CHANGE}]))
    assert_same(trunk.finish(), simpact.run(SMALL, seed=3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"diagnosis.basline": 1}, "did you mean diagnosis.baseline"),
        ({"diagnosis.baseline": "high"}, "diagnosis.baseline"),
        ({"population.simtime": 30}, "only at the start"),
        ({"hivseed.fraction": 0.9}, "seeding is over"),
        ({"formation.hazard.agegap.beta": 0.1}, "couples parted"),
        ({"casual.enabled": "yes"}, "no casual network"),
        (["diagnosis.baseline"], "expected a dict"),
    ],
)
def test_a_refused_update_changes_nothing(change, message):
    simulation = simpact.Simulation(SMALL, seed=4)
    simulation.advance(5)
    with pytest.raises(simpact.ConfigError, match=message):
        simulation.update(change)
    assert_same(simulation.finish(), simpact.run(SMALL, seed=4))


def test_an_intervention_after_the_end_prepares_for_an_update():
    beta = {"formation.hazard.agegap.beta": 0.1}
    late = {"time": 1000, **beta}
    simulation = simpact.Simulation(SMALL, intervention=[late], seed=4)
    simulation.advance(5)
    simulation.update(beta)
    assert_same(simulation.finish(), simpact.run(SMALL, seed=4, intervention=[{"time": 5, **beta}]))


@pytest.mark.parametrize("until", [2.9, float("nan"), "5", None])
def test_time_goes_only_forwards(until):
    simulation = simpact.Simulation(SMALL, seed=5)
    simulation.advance(3)
    with pytest.raises(simpact.ConfigError, match="until"):
        simulation.advance(until)
    assert simulation.time == 3


def test_a_run_that_is_over_or_has_failed_takes_no_orders():
    simulation = simpact.Simulation(SMALL, seed=5)
    simulation.advance(13)
    with pytest.raises(simpact.ConfigError, match="has ended"):
        simulation.update(CHANGE)
    assert simulation.finish()["simulationtime"] == simulation.time > simulation.end_time
    with pytest.raises(simpact.SimulationError, match="has finished"):
        simulation.finish()

    failing = simpact.Simulation(SMALL | {"checkstop.interval": 1, "checkstop.max.popsize": 5})
    with pytest.raises(simpact.SimulationError, match="Check failed"):
        failing.advance(3)
    with pytest.raises(simpact.SimulationError, match="cannot be used any more"):
        failing.finish()


def test_a_bad_output_folder_does_not_lose_the_run(tmp_path):
    (tmp_path / "file").touch()
    simulation = simpact.Simulation(SMALL, tmp_path / "file", seed=6)
    simulation.advance(5)
    with pytest.raises(simpact.ConfigError, match="output folder"):
        simulation.finish()
    simulation.outdir = tmp_path / "folder"
    assert_same(simulation.finish(), simpact.run(SMALL, seed=6))
