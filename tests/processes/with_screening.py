"""What `test_adding` runs in a copy of the package that has the process `screening`."""

import math
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simpact
from simpact.config import catalogue, load
from simpact.engine import cache
from tests.baselines import outputs
from tests.laws import assert_share
from tests.simulation import make_checkpoints as made
from tests.simulation.steered import CASUAL, SMALL, files_in

SETTINGS = SMALL | CASUAL | {"population.nummen": 1200, "population.numwomen": 1200}
SWITCH_ON = [{"time": 2, "screening.enabled": "yes", "screening.rate": 0.2}]


def it_runs():
    in_memory = simpact.run(SETTINGS, intervention=SWITCH_ON, seed=1)
    simpact.run(SETTINGS, "whole", intervention=SWITCH_ON, seed=1)
    for result in (in_memory, simpact.read("whole")):
        assert_frame_equal(result.tests, in_memory.tests, check_exact=True)
        assert result.tests.Time.min() > 2
        assert (result.events.eventname == "screening").sum() == len(result.tests)
        people = result.persons.set_index("ID")
        assert (result.tests.Time.to_numpy() < people.TOD[result.tests.ID]).all()
        adults = people.query("TOD > 7 and -43 < TOB <= -8")
        was_tested = adults.index.isin(result.tests.query("Time <= 7").ID)
        assert_share(was_tested, 1 - math.exp(-0.2 * 5))
        assert result.indicator("ever_tested", 7).value == pytest.approx(was_tested.mean())
        assert "ever_tested" in set(result.summary().indicator)
    assert {info.key for info in catalogue("screening")} == {"screening.enabled", "screening.rate"}
    (warning,) = load({"screening.enabled": "yes", "screening.rate": 50}).warnings
    assert "per 100 person-years" in warning.message


def it_is_saved_and_resumed():
    simulation = simpact.Simulation(SETTINGS, intervention=SWITCH_ON, seed=1)
    for time in (1, 5):
        simulation.advance(time)
        simulation.save(f"{time}.simpact")
        simulation = simpact.Simulation.load(f"{time}.simpact", "resumed")
    simulation.finish()
    assert "testlog.csv" in files_in("resumed")
    assert files_in("resumed") == files_in("whole")


def old_checkpoints_open_beside_it():
    """It comes first in the registry, so every other process's entries have new codes."""
    for path in made.FOLDER.glob("*/m[ai][px]*.simpact"):
        past, _ = made.finish(made.load(path), f"{path.parent.name}-{path.stem}")
        stored = outputs.read(made.past_file(path))
        assert {name: past.get(name) for name in stored} == stored, path
    simulation = made.load(made.FOLDER / "2" / "matrix.simpact")
    simulation.update({"screening.enabled": "yes"})
    assert simulation.finish().tests.Time.min() > 6.3


def nobody_is_tested():
    assert simpact.run(SETTINGS, intervention=SWITCH_ON, seed=1).tests.empty


def note_builds(built):
    load_or_build = cache.load_or_build

    def noting(function, variant, *, build, **options):
        def noted():
            built.add(f"{function.__module__}.{function.__name__}")
            return build()

        return load_or_build(function, variant, build=noted, **options)

    cache.load_or_build = noting


if __name__ == "__main__":
    assert Path(simpact.__file__).is_relative_to(Path.cwd())
    compiled = set()
    note_builds(compiled)
    for step in sys.argv[1:]:
        globals()[step]()
    print(*sorted(compiled))
