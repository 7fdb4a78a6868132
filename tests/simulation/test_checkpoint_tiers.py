"""A checkpoint outlives changes to the model's layout, and to the samplers."""

import math

import numpy as np
import pytest
from numpy.lib import recfunctions

import simpact
from simpact.runtime import saving
from simpact.simulation.checkpoints import archive, legacy
from tests.baselines import models, outputs
from tests.events.invariants import assert_invariants
from tests.events.running import (
    CHILDLESS,
    EVERYTHING,
    IMMORTAL,
    NO_HIV,
    Run,
    ages,
    one_table,
    population,
    square,
    start,
)
from tests.laws import assert_uniform
from tests.simulation import make_checkpoints as made
from tests.simulation.steered import CASUAL, SMALL, assert_same

FIXTURES = [path for path in made.stored_checkpoints() if "faststi" not in path.name]


def label(checkpoint):
    return f"{checkpoint.parent.name}-{checkpoint.stem}"


def edited(simulation, path, edit):
    simulation.save(path)
    contents = archive.read(path)
    edit(contents)
    archive.write(path, contents, overwrite=True)
    return simpact.Simulation.load(path)


def test_what_a_checkpoint_lacks_has_its_default(tmp_path):
    """As if these had been added to the model since. None of them has been set by time 1."""

    def remove(contents):
        people = contents.arrays["model/core/population.people"]
        fields = ["infection_time", "infector", "stage_timer", "stage", "set_point"]
        contents.arrays["model/core/population.people"] = recfunctions.drop_fields(people, fields)
        for name in list(contents.arrays):
            if "processes.condom" in name or "timers.transmission" in name or "streams." in name:
                del contents.arrays[name]

    simulation = simpact.Simulation(SMALL | CASUAL, seed=1)
    simulation.advance(1)
    assert_same(edited(simulation, tmp_path / "saved", remove).finish(), simulation.finish())


def test_codes_go_by_name(tmp_path):
    def reverse(codes, values):
        highest = max(codes.values())
        codes.update({name: highest - code for name, code in codes.items()})
        values[:] = highest - values

    def renumber(contents):
        arrays, codes = contents.arrays, contents.facts["state"]["codes"]
        reverse(contents.facts["entry_codes"], arrays["journal"]["kind"])
        reverse(codes["timers"], arrays["model/core/queue.timers"]["kind"])
        reverse(codes["Stage"], arrays["model/core/population.people"]["stage"])
        reverse(codes["Route"], arrays["model/core/population.people"]["route"])

    simulation = simpact.Simulation(SMALL | CASUAL, seed=1)
    simulation.advance(6)
    assert_same(edited(simulation, tmp_path / "saved", renumber).finish(), simulation.finish())


def run_dropping_caches(settings, times, **options):
    """The run, with its samplers built anew at each of these times."""
    model, scenario, chunks = start(settings, **options)
    for time in times:
        while not model.advance(math.nextafter(time, 0)):
            pass
        saved = model.save()._replace(caches={})
        model = type(model)(scenario, 1, *hand_over(model), blank=True)
        model.restore(saved, time)
        seen = len(chunks)
        model.advance(time + 1e-9)
        model.save(portable=False)
        assert all((chunk["time"] >= time).all() for chunk in chunks[seen:])
    while not model.finished:
        model.advance()
    model.close()
    journal = np.concatenate(chunks)
    return Run(scenario, journal, one_table(model.people), model.time, model.events_executed)


def hand_over(model):
    return np.flatnonzero(model._state.journal.wanted).tolist(), model._driver.consume


ON_A_GRID = square("person.geo", 0, 1)
CANDIDATES = [
    ("pairs", 0.2, {}),
    ("rows", 0.04, {}),
    ("rows", 0.2, {}),
    ("rows", 0.2, ON_A_GRID),
    ("blocks", 0.2, {}),
    ("blocks", 1, {}),
    ("matrix", 0.2, {}),
    ("matrix", 1, {}),
]


@pytest.mark.parametrize(("sampler", "eyecap", "places"), CANDIDATES)
def test_without_its_cache_every_candidate_pair_still_forms_at_its_hazard(
    sampler, eyecap, places, monkeypatch
):
    """Nobody parts, so each of about 3,000 pairs forms once, after an Exp(1) time.

    `assert_uniform` has the false-alarm rate; an error of 15% in the hazard would fail it.
    """
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    each_sex = round(math.sqrt(3000 / eyecap))
    settings = population(each_sex, 40) | NO_HIV | IMMORTAL | CHILDLESS | places
    settings |= {"population.eyecap.fraction": eyecap, "dissolution.alpha_0": -math.inf}
    settings["formation.hazard.agegap.baseline"] = math.log(each_sex * eyecap)
    whole, rebuilt = (
        run_dropping_caches(settings, times, agedist=ages(20, 30)).relationships
        for times in ((), np.arange(0.15, 2, 0.15))
    )
    assert sorted(rebuilt[["first", "second"]].tolist()) == sorted(
        whole[["first", "second"]].tolist()
    )
    assert_uniform(np.exp(-rebuilt["value"]), 0, 1)
    if sampler != "pairs":
        assert not np.array_equal(rebuilt["value"], whole["value"])


@pytest.mark.parametrize(("sampler", "eyecap", "places"), CANDIDATES)
def test_without_its_cache_a_busy_run_has_only_possible_events(
    sampler, eyecap, places, monkeypatch
):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    fixed = {key: value for key, value in EVERYTHING.items() if not key.startswith("person.geo")}
    settings = population(150, 8) | fixed | places | CASUAL | {"population.eyecap.fraction": eyecap}
    settings["formation.hazard.agegap.beta"] = 0.05 * (eyecap == 1)
    assert_invariants(run_dropping_caches(settings, (0, 1, 2.5, 2.5, 6.1)))


@pytest.mark.parametrize("checkpoint", FIXTURES, ids=label)
def test_stored_checkpoints_open_with_samplers_that_have_changed(checkpoint, tmp_path, monkeypatch):
    """The candidates that a rebuilt sampler has are those of the one that was saved."""

    def candidates(simulation, name):
        simulation.save(tmp_path / name)
        return pairs_in(archive.read(tmp_path / name))

    with models.forcing(""):
        expected = candidates(made.load(checkpoint), "kept")
        monkeypatch.setattr(saving, "CACHE_REVISION", saving.CACHE_REVISION + 1)
        simulation = made.load(checkpoint)
        assert candidates(simulation, "rebuilt") == expected
        past, _ = made.finish(simulation, tmp_path / "output")
    stored = outputs.read(made.past_file(checkpoint))
    assert {name: past.get(name) for name in stored} == stored


def pairs_in(contents):
    found = {}
    for name, starts in contents.arrays.items():
        if name.endswith("candidates/starts"):
            owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts)).tolist()
            others = contents.arrays[name.replace("starts", "others")].tolist()
            found[name] = sorted(zip(owners, others, strict=True))
    return found


@pytest.mark.parametrize("name", ["rows-listed", "rows-grid", "matrix"])
def test_the_importer_finds_the_candidates_of_an_old_sampler(name):
    old, new = (archive.read(made.FOLDER / version / f"{name}.simpact") for version in "23")
    legacy.upgrade(old)
    assert pairs_in(old) == pairs_in(new)
    assert sum(map(len, pairs_in(new).values())) > 50
