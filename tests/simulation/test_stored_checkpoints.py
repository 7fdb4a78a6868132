"""The checkpoints of every format still open, hold their past, and lead to their future."""

import pytest

import simpact
from tests.baselines import models, outputs
from tests.simulation import make_checkpoints as made

CHECKPOINTS = made.stored_checkpoints()


def label(checkpoint):
    return f"{checkpoint.parent.name}-{checkpoint.stem}"


@pytest.fixture(scope="module", params=CHECKPOINTS, ids=label)
def resumed(request, tmp_path_factory):
    """A checkpoint, the notes and the past of the run in it, and that run's result."""
    with models.forcing(""):
        simulation = made.load(request.param)
        past, result = made.finish(simulation, tmp_path_factory.mktemp("resumed"))
    return request.param, simulation.notes, past, result


def test_every_format_still_opens(resumed):
    """If this fails, mend the loading, never the fixture: see the end of docs/steering.md."""
    checkpoint, notes, past, result = resumed
    stored = outputs.read(made.past_file(checkpoint))
    assert {name: past.get(name) for name in stored} == stored
    if "living" in notes:
        assert notes["living"][1:] == list(result.periodic.PopSize)
    if (totals := checkpoint.with_name("past.json")).exists():
        expected = outputs.read(totals).get(checkpoint.stem)
        assert expected is None or early_totals(result) == expected


def early_totals(result):
    """What past.json has for the three oldest fixtures, from the runs that were saved."""
    if "simulations" in result:
        early = result.partnerships.query("date < '2018-04-15'")
        return [len(early), int(early.agent_1.sum()), int(early.agent_2.sum())]
    infected = result.persons.query("InfectTime < 5")
    formed = result.relations.query("FormTime < 5")
    return [len(infected), int(infected.ID.sum()), len(formed), int(formed.ID1.sum())]


def test_a_checkpoint_leads_to_its_future(resumed):
    checkpoint, _, _, result = resumed
    stored = outputs.stored_or_skip(made.future_file(checkpoint))
    outputs.assert_unmoved(stored, outputs.describe(result))


def test_every_format_has_fixtures_and_the_current_one_has_them_all(tmp_path):
    """After a change of format: python -m tests.simulation.make_checkpoints"""
    simpact.Simulation(models.population(5, 1), seed=1).save(tmp_path / "saved")
    current = made.format_of(tmp_path / "saved")
    formats = [made.format_of(path) for path in CHECKPOINTS]
    assert formats == [int(path.parent.name) for path in CHECKPOINTS]
    assert set(formats) == set(range(1, current + 1))
    assert {path.stem for path in CHECKPOINTS if path.parent.name == str(current)} >= {
        *made.RECIPES
    }


@pytest.mark.parametrize(
    "checkpoint", [path for path in CHECKPOINTS if path.stem.startswith(models.SAMPLERS)], ids=label
)
def test_a_samplers_fixture_has_every_process_at_work(checkpoint):
    past = outputs.read(made.past_file(checkpoint))
    unused = {name for name, value in past.items() if value == 0}
    to_come = (
        {"prep: rows", "circumcisions: rows"} if "before-rollout" in checkpoint.stem else set()
    )
    assert unused == to_come
    assert {"prep: rows", "mtct: rows", "casual_relations: rows", "exposures: rows"} <= past.keys()
    future = outputs.read(made.future_file(checkpoint))["totals"]
    assert checkpoint.stem.startswith(future["sampler"])
    assert future.keys() >= models.EVENTS_OF_EVERY_PROCESS


@pytest.mark.parametrize("name", ["matrix", "faststi-epidemic"])
def test_the_past_does_not_depend_on_the_future(name, tmp_path):
    """So it holds on every C library, and in a release that draws other random numbers."""
    checkpoint = made.FOLDER / "2" / f"{name}.simpact"
    stored, simulation = outputs.read(made.past_file(checkpoint)), made.load(checkpoint)
    change = {"birth_rate": 0.3} if "faststi" in name else {"dissolution.alpha_0": 1}
    simulation.at(simulation.time, lambda sim: sim.update(change))
    past, result = made.finish(simulation, tmp_path)
    assert {name: past.get(name) for name in stored} == stored
    assert outputs.totals(result) != outputs.read(made.future_file(checkpoint))["totals"]
