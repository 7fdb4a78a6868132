"""A steered run ends, fails with its logs kept, or is refused; and what it writes stays small."""

import copy
import csv
import functools
import math

import pytest
from pandas.testing import assert_frame_equal

import simpact
from simpact import ConfigError, Simulation, SimulationError
from simpact.analysis import settings
from simpact.bundled import examples_folder
from simpact.cli.main import dispatch
from simpact.outputs.cyan.settings import settings_log
from simpact.outputs.logs.finding import read_settings
from simpact.outputs.stored_file import StoredFile
from simpact.simulation import stalling

FEW = {"population.nummen": 10, "population.numwomen": 10}
DYING_OUT = FEW | {"population.simtime": "inf", "conception.alpha_base": "-inf"}


def config_file(folder, cfg):
    path = folder / "model.txt"
    path.write_text("".join(f"{key} = {value}\n" for key, value in cfg.items()))
    return str(path)


def at_most(count, calls):
    """A callback that notes its times, and fails where the run would otherwise never end."""

    def note(sim):
        calls.append(sim.time)
        assert len(calls) < count

    return note


class TestAfterTheLastDeath:
    def test_repeating_calls_end_and_single_ones_are_still_made(self):
        plain = simpact.run(DYING_OUT, seed=1)
        last_death = plain.persons.TOD.max()
        sim, yearly, single = Simulation(DYING_OUT, seed=1), [], []
        sim.every(1, at_most(1000, yearly))
        assert_frame_equal(sim.copy().finish().events, plain.events)
        assert yearly == list(range(math.ceil(last_death) + 1))
        sim.at(500, at_most(2, single))
        sim.people.schedule(lambda sim, who: None, 1, a=-50)
        sim.finish()
        assert single == [yearly[-1]] == [500]

    def test_a_chain_of_single_calls_ends(self):
        sim, times = Simulation(DYING_OUT, seed=1), []

        def again(sim):
            at_most(1000, times)(sim)
            sim.at(sim.time + 1, again)

        sim.at(0, again)
        assert sim.finish().persons.TOD.max() < times[-1]

    def test_it_is_over(self):
        sim = Simulation(DYING_OUT, seed=1)
        sim.advance(10)
        assert not sim.is_over
        sim.advance(300)
        assert sim.is_over

    def test_checks_of_the_population_end(self):
        limits = {"checkstop.interval": 1, "checkstop.max.popsize": 100, "checkstop.max.runtime": 5}
        result = simpact.run(DYING_OUT | limits, seed=1)
        assert result["simulationtime"] == math.ceil(result.persons.TOD.max())

    @pytest.mark.parametrize("end", ["inf", 1e12])
    def test_checkpoints_end(self, end, tmp_path, monkeypatch):
        save, note = Simulation.save, at_most(6, [])
        monkeypatch.setattr(Simulation, "save", lambda s, *a, **k: (note(s), save(s, *a, **k)))
        model = config_file(tmp_path, DYING_OUT | {"population.simtime": end})
        for name, options in (("plain", []), ("paused", ["--checkpoint-every=50"])):
            assert (
                dispatch(["run", model, "--seed=1", f"--outdir={tmp_path / name}", *options]) == 0
            )
        plain, paused = (tmp_path / name / "eventlog.csv" for name in ("plain", "paused"))
        assert plain.read_bytes() == paused.read_bytes()


class TestStalling:
    def test_a_call_for_the_present_time(self, tmp_path):
        note = at_most(20_000, [])

        def again(sim):
            note(sim)
            sim.at(sim.time, again)

        sim = Simulation(FEW, tmp_path, seed=1)
        sim.at(5, again)
        with pytest.raises(SimulationError, match=r"(?s)At time 5, the clock has stalled.*again"):
            sim.finish()
        times = [float(line.split(",")[0]) for line in (tmp_path / "eventlog.csv.partial").open()]
        assert 4 < times[-1] < 5

    @pytest.mark.parametrize("a", [800, 25])
    def test_a_huge_hazard(self, a, monkeypatch):
        monkeypatch.setattr(stalling, "_SAMPLE_CALLS", 100)
        monkeypatch.setattr(stalling, "_SAMPLE_CALLS_PER_PERSON", 1)
        note = at_most(500, [])

        def again(sim, who):
            note(sim)
            sim.people.schedule(again, who, a=a)

        sim = Simulation(FEW, seed=1)
        sim.people.schedule(again, [1, 2], a=a)
        with pytest.raises(SimulationError, match="the clock has stalled"):
            sim.advance(1)

    def test_many_calls_at_once_or_close_together_are_no_stall(self):
        sim, calls = Simulation(FEW, seed=1), []
        for _ in range(13_000):
            sim.at(0, calls.append)
        sim.every(1e-7, calls.append)
        sim.advance(13_000e-7)
        assert len(calls) == 26_000


def test_a_failed_run_with_checkpoints_keeps_the_logs_of_one_without(tmp_path, capsys):
    limits = {"checkstop.interval": 2.5, "checkstop.max.popsize": 5}
    model, kept = config_file(tmp_path, FEW | limits), []
    for name, options in (("plain", []), ("paused", ["--checkpoint-every=1"])):
        assert dispatch(["run", model, "--seed=1", f"--outdir={tmp_path / name}", *options]) == 1
        assert capsys.readouterr().err.count("What it had logged is kept") == 1
        kept.append({path.name: path.read_bytes() for path in (tmp_path / name).glob("*.partial")})
    assert kept[0] == kept[1]
    assert kept[0]["eventlog.csv.partial"]


async def coroutine(*arguments):
    pass


def generator(*arguments):
    yield


async def both(*arguments):
    yield


class Awaited:
    async def __call__(self, *arguments):
        pass


@pytest.mark.parametrize(
    "callback", [coroutine, generator, both, functools.partial(coroutine, 1), Awaited()]
)
def test_a_callback_that_would_never_run_is_refused(callback):
    sim = Simulation(FEW, seed=1)
    for add in (
        lambda: sim.at(1, callback),
        lambda: sim.every(1, callback),
        lambda: sim.on("death", callback),
        lambda: sim.people.schedule(callback, 1, a=0),
    ):
        with pytest.raises(ConfigError, match="runs none of its code"):
            add()
    sim.at(1, lambda sim: callback(sim))
    with pytest.raises(SimulationError, match="runs none of its code"):
        sim.finish()


@pytest.mark.parametrize("copier", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("time", [None, 5])
def test_the_copy_module_makes_a_real_copy(copier, time):
    sim = Simulation(FEW, seed=1)
    if time:
        sim.advance(time)
        sim.notes.update(seen=[], own=sim)
    twin = copier(sim)
    twin.notes.setdefault("seen", []).append(1)
    twin.advance(10)
    assert (sim.time, sim.notes.get("seen", [])) == (time or 0, [])
    assert twin.notes.get("own", twin) is twin
    assert_frame_equal(twin.finish().events, sim.finish().events)
    assert copier(sim).is_over


@pytest.mark.parametrize(("count", "rows_with_lists"), [(500, 501), (501, 1)])
def test_very_many_interventions_are_listed_once(count, rows_with_lists, tmp_path):
    changes = [{"time": n / 100, "diagnosis.baseline": n} for n in range(1, count + 1)]
    result = simpact.run(FEW, tmp_path, intervention=changes, seed=1)
    with (tmp_path / "settingslog.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for key in ("intervention.times", "intervention.fileids"):
        assert [row[key].count(",") + 1 for row in rows if row[key] != "NA"] == [
            count
        ] * rows_with_lists
    assert settings.by_interventions(read_settings(StoredFile(tmp_path / "settingslog.csv"))) == [
        (n / 100, ("diagnosis.baseline", str(n), str(n - 1))) for n in range(1, count + 1)
    ]
    assert result["simulationtime"] > 15


def test_a_list_that_is_too_long_for_a_cell_does_not_keep_the_log_from_opening(tmp_path):
    texts = {"intervention.times": ",".join(["0.123456789012345"] * 10_000), "debut.debutage": "15"}
    (tmp_path / "log.csv").write_bytes(settings_log([(0.0, texts)] * 10_001))
    assert (
        read_settings(StoredFile(tmp_path / "log.csv"))
        == [(0.0, {"debut.debutage": "15"})] * 10_001
    )


def test_a_failed_faststi_run_keeps_its_results_so_far(tmp_path):
    def fail(sim):
        raise SimulationError("it broke")

    small = {"num_agents": 100, "num_simulations": 1}
    sim = Simulation(examples_folder() / "faststi" / "config.ini", tmp_path, overrides=small)
    sim.at(2, fail)
    with pytest.raises(SimulationError, match=r"it broke\s+The run did not finish"):
        sim.finish()
    assert any(b"POP_ALIVE" in path.read_bytes() for path in tmp_path.glob("*.partial"))
