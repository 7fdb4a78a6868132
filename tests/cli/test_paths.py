"""A command that is given a folder, or a file that is meant for another command."""

import shlex
import shutil
from pathlib import Path

import pytest

import simpact
from simpact.cli.quoting import command_line

STUDY = 'config = "model.txt"\n[parameters]\n"hivseed.time" = { values = [1] }\n'


@pytest.mark.parametrize(
    ("name", "smaller"),
    [("first-epidemic", "population.simtime=1"), ("faststi", "num_agents=20")],
)
def test_an_examples_folder_stands_for_its_config(command, name, smaller):
    assert f"simpact example {name}" in command(f"run {name}")[2]
    command(f"example {name}")
    assert command(f"run {name} --set {smaller} --quiet")[0] == 0
    assert Path("output/output.txt").exists()
    assert f"simpact run {name} --replicates" in command(f"sweep {name}")[2]


def test_an_example_that_needs_its_plugin_names_the_command(command):
    command("example faststi-tb")
    assert "run faststi-tb/config.ini --plugin=faststi-tb/tb.py" in command("run faststi-tb")[2]


def test_a_folder_stands_for_its_study_file_or_its_checkpoint(command):
    Path("study.toml").write_text(STUDY)
    assert command("sweep . --workers 1")[0] == 0
    assert command("run model.txt --checkpoint-every 2")[0] == 0
    assert command("resume output --outdir again")[0] == 0
    assert Path("again/personlog.csv").read_bytes() == Path("output/personlog.csv").read_bytes()


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("run study.toml", "is a study file. To run it:\n  simpact sweep study.toml\n"),
        ("check study.toml", "simpact sweep study.toml"),
        ("report study.toml", "simpact sweep study.toml"),
        ("run .", "simpact sweep study.toml"),
        ("run fit.txt", ":\n  simpact calibrate fit.txt\n  simpact compare fit.txt\n"),
        ("run saved.simpact", "simpact resume saved.simpact"),
        ("run empty", "is a folder without config.txt"),
        ("resume empty", "holds no checkpoint"),
        ("resume study.toml", "the command that started it resumes it"),
        ("calibrate model.txt", "simpact run model.txt --replicates"),
    ],
)
def test_the_right_command_is_named(command, line, advice):
    Path("study.toml").write_text(STUDY)
    Path("fit.txt").write_text(STUDY + "[compare]\n[calibrate]\n", encoding="utf-16")
    Path("saved.simpact").touch()
    Path("empty").mkdir()
    status, _, err = command(line)
    assert status == 2
    assert advice in err


@pytest.mark.parametrize("verb", ["summary", pytest.param("report", marks=pytest.mark.slow)])
def test_a_studys_folder_says_where_its_results_are(command, verb):
    simpact.run_many("model.txt", 2, "many", workers=1, keep_logs=True)
    for path in ("many", "many/summary.csv"):
        status, _, err = command(f"{verb} {path}")
        assert status == 2
        assert "Its results are in summary.csv, timeseries.csv." in err
    assert command(err.rpartition("runs: simpact ")[2])[0] == 0
    for other in ("run", "resume", "sweep"):
        assert "holds a study" in command(f"{other} many")[2]

    Path("many/summary.csv").unlink()
    shutil.rmtree("many/logs")
    assert "has not finished" in command(f"{verb} many")[2]
    command("run model.txt --outdir many")
    assert command("summary many")[0] == 0


def test_commands_are_quoted_for_the_users_shell():
    paths = [r"C:\runs\a.simpact", r"C:\My runs\a.simpact", "R&D/a.simpact", "it's"]
    assert command_line(*paths, is_windows=True) == (
        r'simpact C:\runs\a.simpact "C:\My runs\a.simpact" "R&D/a.simpact" "it' + "'s\""
    )
    assert shlex.split(command_line(*paths, is_windows=False)) == ["simpact", *paths]
