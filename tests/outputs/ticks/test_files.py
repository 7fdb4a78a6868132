"""Which per-tick files a run writes, and that they leave the run alone."""

import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simpact
from simpact.cli.main import dispatch
from simpact.compat.cyan.execution import FatalError, execute
from simpact.config import load
from simpact.engine.records import columns
from simpact.outputs.folder import OutputFolder
from simpact.outputs.ticks.draws import cohort
from simpact.outputs.ticks.files import COLUMNS
from simpact.outputs.ticks.writer import TickWriter
from simpact.runtime.model import Model
from tests.outputs.ticks.models import ALL_FILES, BUSY

ROOT = Path(__file__).parents[3]
COUNTS = "per.tick.counts.output.file"
SHORT = {"population.simtime": 2, "ticks.per.year": 4}


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in Path(folder).glob(pattern)}


def test_the_headers(busy):
    lines = [Path(busy[0][key]).read_text().split("\n")[0] for key in list(ALL_FILES)[:6]]
    assert lines == [
        '"tick","entries","old_age_deaths","infection_deaths","infected_via_transmission",'
        '"infected_at_entry","uninfected","main_edge_count","casual_edge_count","vertex_count",'
        '"overlaps"',
        '"tick","p1","p2","type","network_type"',
        '"tick","p1","p1_age","p1_viral_load","p1_cd4","p1_art_status","p1_on_prep",'
        '"p1_infectivity","condom_used","p2","p2_age","p2_viral_load","p2_cd4","p2_on_prep",'
        '"network_type"',
        '"tick","p_id","viral_load","cd4_count","art_status"',
        '"tick","p_id","age","art_status","cause"',
        '"id","time of entry","time of death","infection status","time of infection","art status",'
        '"time of art initiation","time of art cessation","prep status","time of prep initiation",'
        '"time of prep cessation"',
    ]


def test_every_column_is_documented():
    page = (ROOT / "docs" / "tick-outputs.md").read_text(encoding="utf-8")
    assert set(",".join(COLUMNS.values()).split(",")) <= set(re.findall("`([^`\n]+)`", page))


@pytest.mark.parametrize("per_year", [0.3, 12, 365, 1000])
def test_the_other_logs_are_the_same_with_and_without_them(per_year, tmp_path):
    simpact.run(BUSY, tmp_path / "off", seed=5)
    ticks = {**ALL_FILES, "ticks.per.year": per_year, "save.network.at": "0,1,end"}
    simpact.run({**BUSY, **ticks, "biomarker.number.of.persons.to.log": 9}, tmp_path / "on", seed=5)
    off, on = (contents(tmp_path / name, "*log.csv") for name in ("off", "on"))
    assert off.pop("settingslog.csv") != on.pop("settingslog.csv")
    assert len(off) >= 6
    assert off == on


@pytest.mark.parametrize("key", ALL_FILES)
def test_an_output_is_the_same_alone_as_with_all_the_others(key, busy, tmp_path):
    config = Path(busy[0]["configfile"])
    names = [*ALL_FILES, "logsystem.outfile.logevents", "logsystem.outfile.logviralloadhiv"]
    simpact.run(config, tmp_path, overrides={name: "" for name in names if name != key})
    pattern = f"{Path(ALL_FILES[key]).stem}*"
    assert contents(tmp_path, pattern) == contents(config.parent, pattern) != {}


def test_the_files_do_not_depend_on_how_the_journal_is_cut(busy, tmp_path):
    """Here each chunk is tiny, and comes with the people as they are at the very end."""
    scenario, chunks = load(busy[0]["configfile"]), []
    model = Model(scenario, 1, TickWriter.wanted, lambda new, _: chunks.append(columns(new).copy()))
    while not model.finished:
        model.advance()
    model.close()
    journal = np.concatenate(chunks, dtype=chunks[0].dtype).view(np.recarray)
    with OutputFolder(tmp_path, []) as folder:
        writer = TickWriter(scenario, 1, folder)
        for start in range(0, len(journal), 7):
            writer.consume(journal[start : start + 7], model.people)
        writer.finish(model.people, scenario.config.population.simtime)
        folder.finish("")
    written = contents(tmp_path)
    del written["output.txt"]
    assert len(written) == 12
    assert written.items() <= contents(Path(busy[0]["configfile"]).parent).items()


def test_a_run_that_is_paused_updated_and_copied_writes_the_same(tmp_path):
    settings, change = {**BUSY, **ALL_FILES}, {"hivtransmission.param.a": 0}
    simpact.run(settings, tmp_path / "planned", seed=9, intervention=[{"time": 5, **change}])
    simulation = simpact.Simulation(settings, tmp_path / "steered", seed=9)
    simulation.advance(5)
    simulation.update(change)
    simulation.copy().finish()
    for name in ALL_FILES.values():
        pattern = f"{Path(name).stem}[._]*"
        assert (
            contents(tmp_path / "steered", pattern) == contents(tmp_path / "planned", pattern) != {}
        )


def test_more_people_than_fit_in_a_buffer(tmp_path):
    crowd = {"population.nummen": 20_000, "population.numwomen": 0, "hivseed.fraction": 1}
    everyone = {"biomarker.number.of.persons.to.log": 10**6, "population.simtime": 1e-9}
    result = simpact.run({**ALL_FILES, **crowd, **everyone}, tmp_path, seed=6)
    ids = list(range(1, 20_001))
    assert pd.read_csv(result["biomarker.log.file"]).p_id.tolist() == ids * 2
    assert sorted(pd.read_csv(result["person.data.file"]).id) == ids
    assert pd.read_csv(result["infection.events.file"]).p1.tolist() == ids


def test_everyone_is_as_likely_to_be_in_the_biomarker_log():
    """False alarms: under 1 in 10,000. Twice the chance for one of the 20 would fail."""
    sizes = {"population.nummen": 10, "population.numwomen": 10}
    config = load({**sizes, "biomarker.number.of.persons.to.log": 2}).config
    picks = np.concatenate([cohort(config, seed) for seed in range(2000)])
    assert stats.chisquare(np.bincount(picks, minlength=20)).pvalue > 1e-4


def test_overlaps_that_are_not_counted_are_minus_one(busy, tmp_path):
    result = simpact.run(busy[0]["configfile"], tmp_path, overrides={"count.overlaps": "false"})
    assert pd.read_csv(result[COUNTS]).equals(pd.read_csv(busy[0][COUNTS]).assign(overlaps=-1))


@pytest.mark.parametrize("taken", ["counts.csv", "nets/main_4.RDS", "nets/main_8.RDS"])
def test_one_taken_name_gives_all_files_a_number(taken, tmp_path):
    (tmp_path / "nets").mkdir()
    (tmp_path / taken).write_text("mine")
    files = {COUNTS: "counts.csv", "net.save.file": "./nets/main.RDS"}
    result = simpact.run({**SHORT, **files, "save.network.at": [4, 8, "END"]}, tmp_path, seed=7)
    assert (tmp_path / taken).read_text() == "mine"
    assert result["logevents"] == str(tmp_path / "eventlog_1.csv")
    assert result[COUNTS] == str(tmp_path / "counts_1.csv")
    snapshots = {tick: tmp_path / "nets" / f"main_{tick}_1.RDS" for tick in (4, 8)}
    assert result["net.save.file"] == {tick: str(path) for tick, path in snapshots.items()}
    assert all(path.is_file() for path in snapshots.values())


def test_a_last_tick_that_is_not_known_in_advance_finds_its_name_free(tmp_path):
    settings = {"net.save.file": tmp_path / "main.RDS", "population.maxevents": 100}
    first, second = (simpact.run(settings, tmp_path / name, seed=8) for name in "ab")
    ((tick, path),) = first["net.save.file"].items()
    assert second["net.save.file"] == {tick: path.replace(".RDS", "_1.RDS")}


def test_a_snapshot_cannot_take_the_name_of_another_file():
    with pytest.raises(simpact.ConfigError, match=r"would be named 'a_8\.csv'"):
        simpact.run({**SHORT, COUNTS: "a_8.csv", "net.save.file": "a.csv"})


@pytest.mark.parametrize("finish", [simpact.run, lambda cfg: simpact.Simulation(cfg).finish()])
def test_without_a_folder_nothing_is_written_and_one_warning_says_so(finish, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(simpact.ConfigWarning, match=f"{COUNTS}.*give outdir") as caught:
        assert COUNTS not in finish({**SHORT, **ALL_FILES})
    assert len(caught) == 1
    assert contents(tmp_path) == {}


def test_a_study_warns_of_them_unless_it_keeps_its_logs(tmp_path):
    settings, options = {**SHORT, COUNTS: "counts.csv"}, {"workers": 1, "seed": 1}
    with pytest.warns(simpact.ConfigWarning, match=f"{COUNTS}.*keep the logs") as caught:
        simpact.run_many(settings, 2, **options)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", simpact.ConfigWarning)
        simpact.run_many(settings, 2, tmp_path, keep_logs=True, **options)
    assert len(list(tmp_path.rglob("counts.csv"))) == 2


def test_a_run_without_them_does_not_import_them(tmp_path):
    code = (
        "import sys, simpact; simpact.run({'population.simtime': 1}, sys.argv[1]);"
        "sys.exit('simpact.outputs.ticks' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path], cwd=ROOT).returncode == 0


def test_cyans_executable_writes_them_too_and_overwrites_nothing(tmp_path):
    config = tmp_path / "config.txt"
    config.write_text("population.simtime = 1\nnet.save.file = main.RDS\n")
    execute(config, tmp_path, print, algorithm="opt")
    for log in tmp_path.glob("*log.csv"):
        log.unlink()
    with pytest.raises(FatalError, match=r"main_365\.RDS: already exists"):
        execute(config, tmp_path, print, algorithm="opt")


def test_the_command_reads_a_properties_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("config.txt").write_text("population.simtime = 1\n")
    Path("model.props").write_text(f"stop.at = 9\n{COUNTS} = ./output/counts.csv\nseed = 1\n")
    assert dispatch(["run", "config.txt", "--props", "model.props", "--outdir", "out"]) == 0
    assert capsys.readouterr().err.count("Warning") == 1
    assert len(pd.read_csv("out/output/counts.csv")) == 366
    assert dispatch(["check", "config.txt", "--props", "absent.props"]) == 2
