"""`simpact.run`, from arguments to logs and tables."""

import copy
import multiprocessing
import os
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simpact

TABLES = {
    "persons": "logpersons",
    "relations": "logrelations",
    "events": "logevents",
    "treatments": "logtreatments",
    "viral_loads": "logviralloadhiv",
    "locations": "loglocation",
    "periodic": "logperiodic",
}
LOGS = [*TABLES.values(), "logsettings"]
PERIODIC_FILE = "periodiclogging.outfile.logperiodic"
SMALL = {
    "population.nummen": 40,
    "population.numwomen": 40,
    "population.simtime": 6,
    "periodiclogging.interval": 1,
}
AGES = {"Age": [10, 30, 60], "Percent.Male": [60, 40, 0], "Percent.Female": [50, 50, 0]}


def logs_of(result, keys=LOGS):
    return {key: Path(result[key]).read_bytes() for key in keys}


def key_of(log):
    return PERIODIC_FILE if log == "logperiodic" else f"logsystem.outfile.{log}"


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def run_with_every_input(outdir, **arguments):
    config = SMALL | {
        "person.eagerness.man.dist.type": "discrete.csv.onecol",
        "person.eagerness.man.dist.discrete.csv.onecol.file": "data:shares",
    }
    return simpact.run(
        config,
        outdir,
        agedist=AGES,
        data_files={"shares": [[1], [3]]},
        intervention=[{"time": 2, "diagnosis.baseline": 1}, {"time": 99, "diagnosis.baseline": 2}],
        **arguments,
    )


def test_the_result_names_every_file(tmp_path):
    result = run_with_every_input(tmp_path, seed=3)
    files = {"configfile", "outputfile", "agedistfile", "data:shares", *LOGS}
    assert result.keys() == {*files, "id", "simulationtime", "eventsexecuted"}
    assert names_in(tmp_path) == {
        *(Path(result[key]).name for key in files),
        "interventionconfig_1.txt",
        "interventionconfig_2.txt",
    }
    assert Path(result["logviralloadhiv"]) == tmp_path / "hivviralloadlog.csv"
    assert Path(result["outputfile"]).read_text().startswith(f"{result}\n\n# ")
    assert result.seed == 3
    with pytest.raises(TypeError):
        result["id"] = "other"


def test_the_totals_and_the_summary_agree_with_the_logs():
    result = simpact.run(SMALL, seed=1)
    events, people, end = result.events, result.persons, result["simulationtime"]
    assert result["eventsexecuted"] == (~events.eventname.str.startswith("(")).sum()
    assert end == pytest.approx(events.eventtime.iloc[-1], abs=1e-10)
    living = people[np.isinf(people.TOD)]
    adults = living[(end - living.TOB).between(15, 50, inclusive="left")]
    assert f"80 at the start, {len(living)} at the end" in str(result)
    assert f"{(people.InfectType >= 0).sum()} with HIV in all" in str(result)
    assert f"of whom {(living.InfectType >= 0).sum()} are alive" in str(result)
    assert f"{(adults.InfectType >= 0).mean():.1%} at the end" in str(result)


def test_the_summary_says_when_a_run_was_capped():
    assert "maxevents" in str(simpact.run(SMALL | {"population.maxevents": 10}, seed=1))
    assert "maxevents" not in str(simpact.run(SMALL | {"population.maxevents": 10**9}, seed=1))


@pytest.mark.parametrize("people", [40, 0])
def test_tables_are_the_same_without_a_folder(tmp_path, monkeypatch, people):
    monkeypatch.chdir(tmp_path)
    config = SMALL | {"population.nummen": people, "population.numwomen": people}
    in_memory = pickle.loads(pickle.dumps(simpact.run(config, seed=1)))
    assert names_in(tmp_path) == set()
    assert in_memory.keys() == {"id", "simulationtime", "eventsexecuted"}
    on_disk = simpact.run(config, "relative", seed=1)
    monkeypatch.undo()
    for table in TABLES:
        assert_frame_equal(getattr(on_disk, table), getattr(in_memory, table), check_exact=True)
        assert len(getattr(on_disk, table)) > 0 or people == 0


@pytest.mark.parametrize(("table", "log"), TABLES.items())
def test_a_log_is_the_same_whatever_else_is_logged(tmp_path, table, log):
    everything = simpact.run(SMALL, tmp_path / "all", seed=1)
    config = SMALL | {key_of(other): "" for other in LOGS if other != log}
    alone = simpact.run(config, tmp_path / "one", seed=1)
    assert alone.keys() & set(LOGS) == {log}
    assert logs_of(alone, [log]) == logs_of(everything, [log])
    assert_frame_equal(getattr(simpact.run(config, seed=1), table), getattr(everything, table))


@pytest.mark.parametrize("name", ["", os.devnull])
@pytest.mark.parametrize("has_folder", [False, True])
def test_a_log_that_is_off_has_no_table(tmp_path, name, has_folder):
    result = simpact.run(SMALL | {key_of("logevents"): name}, tmp_path if has_folder else None)
    with pytest.raises(simpact.SimpactError, match="switched off"):
        result.events  # noqa: B018


def test_without_an_interval_there_is_no_periodic_file(tmp_path):
    result = simpact.run(SMALL | {"periodiclogging.interval": -1}, tmp_path, seed=1)
    assert "logperiodic" not in result
    assert "periodiclog.csv" not in names_in(tmp_path)
    assert result.periodic.to_dict("list") == {"Time": [], "PopSize": [], "InTreatment": []}


def test_an_intervention_starts_a_new_periodic_file(tmp_path):
    changes = [
        {"time": 1.5, PERIODIC_FILE: "second.csv"},
        {"time": 2.5, PERIODIC_FILE: ""},
        {"time": 3.5, PERIODIC_FILE: "third.csv"},
        {"time": 4.5, PERIODIC_FILE: "unused.csv", "periodiclogging.interval": -1},
    ]
    result = simpact.run(SMALL, tmp_path, seed=1, intervention=changes)
    times = {
        name: pd.read_csv(tmp_path / name).Time.tolist()
        for name in ("periodiclog.csv", "second.csv", "third.csv")
    }
    assert times == {"periodiclog.csv": [1], "second.csv": [2], "third.csv": [4, 5]}
    assert "unused.csv" not in names_in(tmp_path)
    assert result.periodic.Time.tolist() == [1, 2, 4, 5]
    assert_frame_equal(result.periodic, simpact.run(SMALL, seed=1, intervention=changes).periodic)


def test_the_settings_log_has_the_interventions_that_fired(tmp_path):
    settings = pd.read_csv(run_with_every_input(tmp_path, seed=1)["logsettings"])
    assert settings[["t", "diagnosis.baseline"]].values.tolist() == [[0, 0], [2, 1]]


def test_a_second_run_numbers_its_whole_set_of_files(tmp_path):
    first = run_with_every_input(tmp_path, seed=1)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    second = run_with_every_input(tmp_path, seed=2)
    assert {path: path.read_bytes() for path in before} == before
    assert set(tmp_path.iterdir()) == {*before, *(p.with_stem(f"{p.stem}_1") for p in before)}
    assert (first["id"], second["id"]) == ("", "_1")


@pytest.mark.parametrize("earlier_runs", [0, 1])
@pytest.mark.parametrize("seed", [None, 2**63 - 1])
def test_a_runs_own_files_repeat_it(tmp_path, earlier_runs, seed):
    folder = tmp_path / "folder"
    folder.mkdir()
    for _ in range(earlier_runs):
        run_with_every_input(folder)
    others = list(folder.iterdir())
    result = run_with_every_input(folder, seed=seed)
    expected = logs_of(result, TABLES.values())
    for path in others:
        path.unlink()
    moved = shutil.move(folder, tmp_path / "moved")
    again = simpact.run(moved / Path(result["configfile"]).name, tmp_path / "again")
    assert again.seed == result.seed
    assert logs_of(again, TABLES.values()) == expected


def test_intervention_files_from_several_folders_are_copied_for_each_run(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "change.txt").write_text("diagnosis.baseline = 2\n")
    config = SMALL | {
        "intervention.enabled": True,
        "intervention.baseconfigname": tmp_path / "%" / "change.txt",
        "intervention.times": [1, 2],
        "intervention.fileids": "a,b",
    }
    for _ in range(3):
        result = simpact.run(config, tmp_path / "out", seed=1)
        assert_frame_equal(simpact.run(result["configfile"]).events, result.events)


def test_seeds():
    drawn = {simpact.run(SMALL, seed=seed).seed for seed in (None, None, -1, -1.0)}
    assert len(drawn) == 4
    seeded = SMALL | {"simulation.seed": 7}
    assert [simpact.run(seeded, seed=seed).seed for seed in (None, 0, np.int32(5), 5.0)] == [
        *(7, 0, 5, 5)
    ]
    assert not simpact.run(SMALL, seed=1).events.equals(simpact.run(SMALL, seed=2).events)


@pytest.mark.parametrize("seed", [1.5, -2, "1", True, float("nan"), float("inf"), 2**63])
def test_bad_seeds(seed):
    with pytest.raises(simpact.ConfigError, match="seed: expected a whole number"):
        simpact.run(SMALL, seed=seed)


def test_the_arguments_are_not_changed():
    arguments = {
        "cfg": {"population.nummen": np.int64(10), "population.msm": np.True_},
        "overrides": {"population.simtime": np.float32(2)},
        "intervention": {"late": {"time": 1, "diagnosis.baseline": 1}},
        "agedist": AGES,
    }
    original = copy.deepcopy(arguments)
    assert "intervention" in set(simpact.run(**arguments, seed=1).events.eventname)
    assert arguments == original


@pytest.mark.parametrize(
    "mistake",
    [
        {"population.numen": 10},
        {key_of("logevents"): "output.txt"},
        {key_of("logevents"): "./PersonLog.csv"},
    ],
)
def test_bad_input_writes_nothing(tmp_path, mistake):
    with pytest.raises(simpact.ConfigError):
        simpact.run(SMALL | mistake, tmp_path / "out")
    assert names_in(tmp_path) == set()


def test_warnings_point_at_the_caller():
    with pytest.warns(simpact.ConfigWarning, match="has no effect") as caught:
        simpact.run(SMALL, seed=1, intervention=[{"time": 1, "population.nummen": 5}])
    assert [warning.filename for warning in caught] == [__file__]


def test_a_failed_check_keeps_partial_logs_and_a_config_that_fails_alike(tmp_path):
    config = SMALL | {"checkstop.interval": 2, "checkstop.max.popsize": 1}
    with pytest.raises(simpact.SimulationError, match=r"(?s)Check failed.*kept in"):
        simpact.run(config, tmp_path, seed=1)
    complete = {name for name in names_in(tmp_path) if not name.endswith(".partial")}
    assert complete == {"config.txt", "sa_2003.csv"}
    last_line = (tmp_path / "eventlog.csv.partial").read_text().splitlines()[-1]
    assert last_line.startswith("2.0000000000,periodiclogging")
    with pytest.raises(simpact.SimulationError, match="Check failed"):
        simpact.run(tmp_path / "config.txt")


def logs_for_seed(outdir, seed):
    return logs_of(simpact.run(SMALL, outdir, seed=seed))


def test_threads_share_a_folder(tmp_path):
    seeds = range(12)
    expected = [logs_for_seed(tmp_path / "in turn", seed) for seed in seeds]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seed: logs_for_seed(tmp_path, seed), seeds)) == expected


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_forked_processes_share_a_folder_and_draw_their_own_seeds(tmp_path):
    simpact.run(SMALL, tmp_path)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        results = list(pool.map(simpact.run, [SMALL] * 4, [tmp_path] * 4))
    assert len({result.seed for result in results}) == 4
    for result in results:
        assert logs_of(result) == logs_for_seed(tmp_path, result.seed)
