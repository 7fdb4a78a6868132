"""Saving and loading, in Python and on the command line."""

import os
import zipfile

import numpy as np
import pytest
from numpy.lib import recfunctions

import simpact
from simpact.cli.main import dispatch
from simpact.simulation.checkpoints import archive
from simpact.simulation.checkpoints import format as checkpoint
from tests.simulation import make_checkpoints as made
from tests.simulation.steered import AGE_MIXING, CASUAL, ON_A_MAP, SMALL, assert_same, files_in

TICKS = {"ticks.per.year": 4, "per.tick.counts.output.file": "c.csv", "person.data.file": "p.csv"}


@pytest.fixture
def saved(tmp_path):
    simulation = simpact.Simulation(SMALL, seed=1)
    simulation.advance(4)
    simulation.save(tmp_path / "saved")
    return tmp_path / "saved"


@pytest.mark.parametrize(
    ("settings", "sampler"),
    [(CASUAL | TICKS, "blocks"), (AGE_MIXING, "pairs"), (ON_A_MAP, "rows"), (ON_A_MAP, "matrix")],
)
def test_a_resumed_run_writes_the_files_of_an_unbroken_one(
    settings, sampler, tmp_path, monkeypatch
):
    ages = tmp_path / "ages.csv"
    ages.write_text("Age,Percent.Male,Percent.Female\n0,1,1\n15,3,3\n40,0,0\n")
    change = {"hivtransmission.param.a": -0.5}
    arguments = {"cfg": SMALL | settings, "seed": 2, "agedist": ages}
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    simpact.run(**arguments, outdir=tmp_path / "whole", intervention=[{"time": 3, **change}])
    simulation = simpact.Simulation(**arguments)
    simulation.advance(3)
    ages.unlink()
    monkeypatch.delenv("SIMPACT_SAMPLER")
    simulation.update(change)
    for time in (3, 7.5):
        simulation.advance(time)
        simulation.save(tmp_path / str(time))
        simulation = simpact.Simulation.load(tmp_path / str(time), tmp_path / "resumed")
    assert simulation.time == 7.5
    assert simulation.finish().sampler == sampler
    assert files_in(tmp_path / "resumed") == files_in(tmp_path / "whole")


def test_callbacks_go_on_after_a_copy_and_a_checkpoint(tmp_path):
    whole = made.continuous()
    whole.save(tmp_path / "saved")
    others = [whole.copy(), made.load(tmp_path / "saved")]
    for simulation in (whole, *others):
        simulation.advance(11)
    people, expected = whole.people.table(), whole.finish()
    assert people.visited.any()
    for simulation in others:
        assert simulation.people.table().equals(people)
        assert_same(simulation.finish(), expected)
        assert simulation.notes == whole.notes
    with pytest.raises(simpact.ConfigError, match="calls visit"):
        simpact.Simulation.load(tmp_path / "saved", callbacks=[made.count_living, made.trace])


@pytest.mark.parametrize("note", [(1, 2), {1: 2}, {"a": [{3}]}, np.zeros(2)])
def test_notes_that_would_not_come_back_are_refused(note, tmp_path):
    simulation = simpact.Simulation(SMALL)
    simulation.notes["note"] = note
    with pytest.raises(simpact.ConfigError, match="only numbers"):
        simulation.save(tmp_path / "saved")
    assert not list(tmp_path.iterdir())


def test_functions_that_share_a_name_are_refused(tmp_path):
    simulation = simpact.Simulation(SMALL)
    simulation.at(1, lambda sim: 1)
    simulation.at(2, lambda sim: 2)
    with pytest.raises(simpact.ConfigError, match="two different functions"):
        simulation.save(tmp_path / "saved")


def test_every_cut_and_flipped_bit_is_noticed_or_harmless(saved):
    content, damaged = saved.read_bytes(), saved.with_name("damaged")
    original, refusals = archive.read(saved), []
    for place in np.linspace(0, len(content) - 1, 40).astype(int):
        flipped = content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :]
        for version in (content[:place], flipped):
            damaged.write_bytes(version)
            try:
                contents = archive.read(damaged)
            except simpact.ConfigError as error:
                refusals.append(str(error))
            else:
                assert contents.facts == original.facts
                for name, array in original.arrays.items():
                    assert contents.arrays[name].tobytes() == array.tobytes()
    assert len(refusals) > 60
    assert set(refusals) == {f"{damaged}: is damaged, or is not a checkpoint"}


def test_an_archive_that_was_packed_again_without_a_part_is_refused(saved):
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(saved.with_name("new"), "w") as new:
        for name in old.namelist():
            if name != "journal.npy":
                new.writestr(name, old.read(name))
    with pytest.raises(simpact.ConfigError, match="damaged"):
        simpact.Simulation.load(saved.with_name("new"))


def edit_father(contents):
    contents.arrays["model/core/population.people"]["father"][0] = 10**6


def add_field(contents):
    people = contents.arrays["model/core/population.people"]
    wider = recfunctions.append_fields(people, "luck", np.zeros(len(people)), usemask=False)
    contents.arrays["model/core/population.people"] = wider


def rename(codes, old, new):
    codes[new] = codes.pop(old)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda c: c.facts.update(format=99), "upgrade simpact"),
        (lambda c: c.facts.pop("seed"), "lacks 'seed'"),
        (lambda c: rename(c.facts["state"]["codes"]["timers"], "debut", "rite"), "know its rite"),
        (lambda c: rename(c.facts["entry_codes"], "formation", "rite"), "know its rite"),
        (lambda c: rename(c.facts["state"]["codes"]["Stage"], "CHRONIC", "LATE"), "know its LATE"),
        (lambda c: c.add("model/core", {"queue.spare": np.array(1)}), "place for its queue.spare"),
        (lambda c: c.add("model/processes.luck", {"a": np.array(1)}), "its processes.luck"),
        (add_field, "place for its population.people.luck"),
        (lambda c: c.add("model/core", {"queue.used": np.array(1.0)}), "queue.used has another"),
        (lambda c: c.add("model/core", {"queue.used": np.array(10**9)}), "used is out of range"),
        (edit_father, "people.father is out of range"),
    ],
)
def test_contents_that_do_not_fit_the_model_are_refused(saved, edit, message):
    contents = archive.read(saved)
    edit(contents)
    archive.write(saved, contents, overwrite=True)
    with pytest.raises(simpact.ConfigError, match=message):
        simpact.Simulation.load(saved)


def test_an_older_format_is_migrated_and_fields_go_by_name(saved, monkeypatch):
    contents = archive.read(saved)
    people = contents.arrays["model/core/population.people"]
    backwards = np.zeros(len(people), [(n, people.dtype[n]) for n in people.dtype.names[::-1]])
    for name in people.dtype.names:
        backwards[name] = people[name]
    contents.arrays["model/core/population.people"] = backwards
    contents.facts.update(format=checkpoint.VERSION - 1, clock=contents.facts.pop("time"))
    archive.write(saved, contents, overwrite=True)

    def migrate(old):
        old.facts.update(format=checkpoint.VERSION, time=old.facts.pop("clock"))

    monkeypatch.setitem(checkpoint.MIGRATIONS, checkpoint.VERSION - 1, migrate)
    assert_same(simpact.Simulation.load(saved).finish(), simpact.run(SMALL, seed=1))


def test_a_failed_save_leaves_the_earlier_checkpoint(saved, monkeypatch):
    before, simulation = saved.read_bytes(), simpact.Simulation(SMALL)
    with pytest.raises(simpact.ConfigError, match="already exists"):
        simulation.save(saved)

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(simpact.SimulationError, match="No space"):
        simulation.save(saved, overwrite=True)
    assert files_in(saved.parent) == {"saved": before}


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.txt").write_text("".join(f"{k} = {v}\n" for k, v in SMALL.items()))
    run = ["run", "model.txt", "--seed=1", "--quiet"]
    assert dispatch([*run, "--outdir=whole"]) == 0
    assert dispatch([*run, "--outdir=saved", "--checkpoint-every=5"]) == 0
    assert simpact.Simulation.load("saved/checkpoint.simpact").time == 10
    assert dispatch(["resume", "saved/checkpoint.simpact", "--outdir=resumed"]) == 0
    saved = files_in("saved")
    first = saved.pop("checkpoint.simpact")
    assert files_in("whole") == saved == files_in("resumed")

    assert dispatch(["resume", "saved/checkpoint.simpact", "--checkpoint-every=1"]) == 0
    assert simpact.Simulation.load("saved/checkpoint_1.simpact").time == 11
    assert files_in("saved")["checkpoint.simpact"] == first
    assert dispatch([*run, "--checkpoint-every=0"]) == dispatch(["resume", "model.txt"]) == 2
    assert "is not a checkpoint" in capsys.readouterr().err
