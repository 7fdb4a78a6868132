"""`simpact.read`, and what a run without some log or without its end can still say."""

import shutil
import subprocess
import sys
import tracemalloc

import pytest

import simpact
from simpact.errors import MissingOutputError
from simpact.outputs.logs import columns
from tests.analysis import tiny as tiny_history
from tests.analysis.conftest import run_busy
from tests.analysis.tiny import PREFIX

SHORT = {"population.simtime": 3}


def test_cyans_files(tiny):
    assert (tiny.seed, tiny.end, tiny["id"], tiny["simulationtime"]) == (77, 10, PREFIX, 10.2)
    assert "Simpact Cyan 1.0.0" in str(tiny)
    assert tiny.events.relationage.dropna().tolist() == [2.5]
    assert tiny.persons.TOD.tolist()[-3:] == [float("inf"), 5, 8]


def test_every_log_is_found(tmp_path):
    run = run_busy(tmp_path)
    assert {key for key in run if key.startswith("log")} <= simpact.read(tmp_path).keys()


def test_several_runs_in_a_folder(tmp_path):
    runs = [simpact.run(SHORT, tmp_path, seed=seed) for seed in (1, 2)]
    tiny_history.write(tmp_path)
    with pytest.raises(simpact.ConfigError, match="holds 3 runs") as caught:
        simpact.read(tmp_path)
    for run in runs:
        assert run["logpersons"] in str(caught.value)
        again = simpact.read(run["logpersons"])
        assert dict(again).items() <= {**run, "simulationtime": again["simulationtime"]}.items()
        assert (again.seed, again.concurrency()) == (run.seed, run.concurrency())
        assert simpact.__version__ in str(again)


def test_logs_with_names_of_their_own(tmp_path):
    names = {"logpersons": "people.txt", "logrelations": "sub/pairs.csv", "logsettings": "s.csv"}
    settings = SHORT | {f"logsystem.outfile.{key}": name for key, name in names.items()}
    for seed in (1, 2):
        run = simpact.run(settings, tmp_path, seed=seed)
        again = simpact.read(run["logpersons"])
        assert (again["logrelations"], again.end) == (run["logrelations"], 3)


def test_renamed_files_are_not_mixed_with_another_runs(tmp_path):
    first = simpact.run(SHORT, tmp_path / "first", seed=1)
    simpact.run(SHORT, tmp_path, seed=2)
    for file in (tmp_path / "first").iterdir():
        shutil.copy(file, tmp_path / f"old-{file.name}")
    assert simpact.read(tmp_path / "old-personlog.csv").relations.equals(first.relations)


@pytest.mark.parametrize(
    "off", [(), ("logevents",), ("logsettings",), ("logevents", "logsettings")]
)
def test_a_run_that_stopped_early_ends_there(tmp_path, off):
    settings = {"population.maxevents": 300, **{f"logsystem.outfile.{key}": "" for key in off}}
    run = simpact.run(settings, tmp_path, seed=1)
    again = simpact.read(tmp_path)
    assert run.end == pytest.approx(run["simulationtime"])
    assert again.end <= run.end if "logevents" in off else again.end == run.end
    for result in (run, again):
        with pytest.raises(simpact.ConfigError, match="within the run"):
            result.prevalence(run.end + 0.001)


def test_a_population_that_dies_out_can_be_asked_about_until_simtime(tmp_path):
    settings = {"population.nummen": 3, "population.numwomen": 0, "population.simtime": 300}
    run = simpact.run(settings, tmp_path, seed=1)
    assert run["simulationtime"] < 300
    for result in (run, simpact.read(tmp_path)):
        assert result.indicator("population", 300).value == 0


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("logevents", "diagnosed"),
        ("logtreatments", "art_coverage"),
        ("logviralloadhiv", "viral_suppression"),
        ("logcasualrelations", "concurrency"),
        ("logprep", "prep_coverage"),
    ],
)
def test_a_log_that_is_switched_off_is_not_taken_for_an_empty_one(tmp_path, key, name):
    settings = {"prep.enabled": "yes", "casual.enabled": "yes", f"logsystem.outfile.{key}": ""}
    simpact.run(SHORT | settings, tmp_path, seed=1)
    for result in (simpact.run(SHORT | settings, seed=1), simpact.read(tmp_path)):
        with pytest.raises(MissingOutputError, match=key):
            result.indicator(name)
        assert name not in set(result.summary().indicator)


def test_a_process_that_is_not_modelled_covers_nobody():
    result = simpact.run(SHORT, seed=1)
    assert result.prep_coverage().value == result.circumcision_coverage().value == 0


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("personlog", lambda lines: lines[:1], "lists nobody"),
        ("personlog", lambda lines: lines[:-1], "do not count up"),
        ("personlog", lambda lines: [*lines[:-1], lines[-1][:-9]], "cut short"),
        ("relationlog", lambda lines: [*lines, "1,2,3.0\n"], "missing"),
        ("relationlog", lambda lines: [*lines, "1,9,1,2,0,0\n"], "not in the person log"),
        ("treatmentlog", lambda lines: [*lines, "one,0,1,2,0,0\n"], "cannot read"),
        ("settingslog", lambda lines: lines[:1], "no complete settings log"),
    ],
)
def test_damaged_logs(tiny_folder, name, damage, message):
    path = tiny_folder / f"{PREFIX}{name}.csv"
    path.write_text("".join(damage(path.read_text().splitlines(keepends=True))))
    with pytest.raises(simpact.SimpactError, match=message):
        simpact.read(tiny_folder).summary()


def test_no_finished_run(tiny_folder):
    with pytest.raises(simpact.ConfigError, match="no such folder"):
        simpact.read(tiny_folder / "nothing")
    for file in list(tiny_folder.iterdir()):
        file.rename(f"{file}.partial")
    with pytest.raises(simpact.ConfigError, match="has not finished"):
        simpact.read(tiny_folder)


def test_the_event_log_is_never_held_in_memory(tiny_folder, monkeypatch):
    monkeypatch.setattr(columns, "_BLOCK_BYTES", 10_007)
    expected = simpact.read(tiny_folder).summary()
    path = tiny_folder / f"{PREFIX}eventlog.csv"
    first, *rest = path.read_text().splitlines(keepends=True)
    path.write_text("".join(first * 20_000 + line for line in rest))
    tracemalloc.start()
    try:
        found = simpact.read(tiny_folder).summary()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.equals(expected)
    assert peak < path.stat().st_size / 5


def test_indicators_import_no_heavy_library():
    script = """
import sys, simpact
assert "numpy" not in sys.modules
result = simpact.run({"population.simtime": 2}, seed=1)
from simpact.analysis.indicators.catalogue import INDICATORS
for name in INDICATORS:
    result.indicator(name)
print(sorted({"pandas", "matplotlib", "networkx"} & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("[]\n", 0), done.stderr


def test_a_run_that_has_no_event_left_still_ends_at_its_end_time(tmp_path):
    still = {"population.eyecap.fraction": 0, "mortality.normal.weibull.scale": "inf"}
    still |= {"hivseed.time": -1, "debut.debutage": 0, "population.simtime": 20}
    children = {"Age": [0, 5], "Percent.Male": [1, 0], "Percent.Female": [1, 0]}
    result = simpact.run(still, tmp_path, agedist=children, seed=1)
    assert result["eventsexecuted"] == 0
    assert result.end == simpact.read(tmp_path).end == 20
    assert "0.0% at the end" in str(result)
