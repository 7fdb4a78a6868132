"""Studies that other code has begun, and tables that are read back."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import simpact
from simpact.studies.cells import cell_of, unmarked
from simpact.studies.fingerprint import digest_of_sources
from simpact.studies.parameters import Prior
from simpact.studies.posteriors import read_posterior
from simpact.studies.tables import csv_lines
from simpact.studies.tasks import Task, carry_out
from tests.studies.small import MODEL, cut_short, edit_manifest, run_many, stored_runs

FIRST_RELEASE = Path(__file__).parent / "format_1_studies"


@pytest.mark.parametrize(
    ("command", "file", "folder", "finished"),
    [
        (simpact.sweep, "study.toml", "sweep", 1),
        (simpact.compare, "study.toml", "compare", 1),
        (simpact.sweep, "faststi.toml", "faststi", 1),
        pytest.param(simpact.calibrate, "study.toml", "calibrate", 12, marks=pytest.mark.slow),
    ],
)
def test_a_study_of_the_first_release_is_resumed(tmp_path, command, file, folder, finished):
    if command is simpact.calibrate:
        pytest.importorskip("pyabc")
    copy = shutil.copytree(FIRST_RELEASE / folder, tmp_path / folder)
    planned = stored_runs(copy)
    cut_short(copy, finished)
    with pytest.warns(simpact.ConfigWarning, match="not recorded which code"):
        study = command(FIRST_RELEASE / file, copy, workers=1)
    assert stored_runs(copy)[:finished] == planned[:finished]
    assert list(study.summary.seed) == [run["seed"] for run in planned]
    for name in planned[0]["labels"].keys() - {"generation"}:
        assert list(study.summary[name]) == pytest.approx([run["labels"][name] for run in planned])


def test_the_first_releases_names_are_read_as_they_were_given():
    study = simpact.Study(FIRST_RELEASE / "compare")
    assert list(study.summary.scenario) == ["a\rb", "'=1+1"] * 2


def test_other_code_may_write_a_studys_tables_but_not_add_to_its_runs(tmp_path):
    expected = run_many(tmp_path).summary
    edit_manifest(tmp_path, code="0.1.0+0123456789abcdef")
    cut_short(tmp_path, 4)
    assert run_many(tmp_path).summary.equals(expected)
    cut_short(tmp_path, 2)
    with pytest.raises(simpact.ConfigError, match=r"begun by simpact 0\.1\.0\+0123456789abcdef"):
        run_many(tmp_path)
    assert len(stored_runs(tmp_path)) == 2
    cut_short(tmp_path, 0)
    assert run_many(tmp_path).summary.equals(expected)


def test_a_worker_refuses_the_task_of_other_code():
    with pytest.raises(simpact.SimpactError, match="install the same code"):
        carry_out(Task([], [], False, None, simpact.__version__))


def test_the_fingerprint_follows_the_code_and_not_the_system(tmp_path):
    def digest(name, source):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(source)
        return digest_of_sources(tmp_path)

    first = digest("events/birth.py", b"rate = 1\n")
    assert digest("events/birth.py", b"rate = 1\r\n") == first
    assert digest("_bundled/plugin.py", b"") == first
    assert digest("events/._birth.py", b"as macOS leaves on some disks") == first
    assert digest("events/birth.py", b"rate = 2\n") != first


NAMES = ["a\rb", "=1+1", "a\r\nb", '"a",b', "-1", "@x", "\t=x", " +x", "'=x", "'x", "007", "NA"]


def test_text_stays_text(tmp_path):
    study = {
        "config": {**MODEL, "population.simtime": 1},
        "scenarios": {name: {} for name in NAMES},
        "indicators": {"=count": {"indicator": "population"}},
        "compare": {"replicates": 2},
    }
    found = simpact.compare(study, tmp_path, workers=1)
    assert list(found.summary.scenario) == NAMES * 2
    assert list(found.timeseries.scenario.unique()) == NAMES
    assert list(found.differences.scenario) == NAMES[1:]
    assert set(found.differences.indicator) == {"=count"}
    assert found.summary["=count"].min() > 100
    for path in tmp_path.glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            header, *rows = csv.reader(file)
        assert {len(row) for row in rows} == {len(header)}
        texts = [*header, *(row[header.index("scenario")] for row in rows)]
        assert not [text for text in texts if text.strip().startswith(tuple("=+-@"))]


def test_a_parameter_of_texts_is_not_read_as_numbers():
    values = {"population.nummen": {"values": ["060", "+61"]}}
    study = simpact.sweep({"config": MODEL, "parameters": values, "series": {}}, workers=1)
    assert list(study.summary["population.nummen"]) == ["060", "+61"]


def test_a_posteriors_marked_text_is_read_back(tmp_path):
    (tmp_path / "posterior.csv").write_bytes(
        b"".join(csv_lines(["x", "weight"], [("-inf", 1.0), ("+a", 1.0)]))
    )
    priors = {"x": Prior(values=["-inf", "+a"])}
    assert read_posterior(tmp_path, priors).sets == [{"x": "-inf"}, {"x": "+a"}]


def test_a_negative_number_is_not_marked():
    assert [cell_of(each) for each in (-1, -0.5, np.float64(-2.5))] == ["-1", "-0.5", "-2.5"]
    assert unmarked("-1") == "-1"


@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_numbers_are_read_back_exactly(tmp_path, line_end):
    run_many(tmp_path, 1)
    numbers = np.random.default_rng(1).lognormal(0, 10, 1000).tolist()
    lines = csv_lines(["run", "seed", "x", "failure"], [(0, 0, x, None) for x in numbers])
    (tmp_path / "summary.csv").write_bytes(b"".join(lines).replace(b"\n", line_end))
    assert list(simpact.Study(tmp_path).summary.x) == numbers


@pytest.mark.parametrize("content", [b"", b"run;seed;failure\n0;1;\n", b"\xff\xfe", b'run\n"'])
def test_a_damaged_table_is_named(tmp_path, content):
    run_many(tmp_path, 1)
    (tmp_path / "summary.csv").write_bytes(content)
    with pytest.raises(simpact.ConfigError, match=r"summary\.csv: is not as simpact wrote it"):
        _ = simpact.Study(tmp_path).summary


def test_a_summary_that_has_lost_rows_is_refused_and_can_be_written_again(tmp_path):
    run_many(tmp_path, 3)
    path = tmp_path / "summary.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(simpact.ConfigError, match="has 2 rows, but the study wrote 3"):
        _ = simpact.Study(tmp_path).summary
    path.unlink()
    assert len(run_many(tmp_path, 3).summary) == 3


def test_a_calibrations_posterior_that_has_lost_rows_serves_only_by_its_own_name(tmp_path):
    shutil.copy(FIRST_RELEASE / "calibrate" / "study.json", tmp_path)  # It has 10 particles.
    path, priors = tmp_path / "posterior.csv", {"x": Prior(uniform=[0.0, 1.0])}
    path.write_text("x\n" + "0.5\n" * 10)
    assert len(read_posterior(tmp_path, priors).sets) == 10
    path.write_text("x\n" + "0.5\n" * 9)
    with pytest.raises(simpact.ConfigError, match="has 9 rows, but the study wrote 10"):
        read_posterior(tmp_path, priors)
    assert len(read_posterior(path, priors).sets) == 9
