"""The subcommands, called in this process."""

import io
import sys
from pathlib import Path

import pytest

import simpact
from simpact.cli import progress
from simpact.cli.examples import example_configs
from simpact.engine.cache import on_compile


def test_run_ends_with_a_summary(command):
    status, out, _ = command("run model.txt --seed 5 --set population.nummen=10")
    topics = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert status == 0
    assert list(topics) == ["People", "Infections", "Prevalence", "Events", "Seed", "Logs"]
    assert topics["People"].startswith("110 at the start")
    assert topics["Seed"] == "5"
    assert str(Path("output").absolute()) in topics["Logs"]
    same = simpact.run("model.txt", "python", seed=5, overrides={"population.nummen": 10})
    assert Path("output/eventlog.csv").read_bytes() == Path(same["logevents"]).read_bytes()


def test_quiet_prints_nothing(command):
    assert command("run model.txt --quiet --outdir a/b") == (0, "", "")
    assert Path("a/b/personlog.csv").exists()


@pytest.mark.parametrize("verb", ["run", "check"])
def test_bad_input_gets_one_report_and_no_files(command, verb):
    Path("model.txt").write_text("population.numen = 5\npopulation.simtime = long\n")
    status, out, err = command(f"{verb} model.txt --set debut.debutage=-1 --set nonsense")
    assert (status, out) == (2, "")
    assert "4 problems" in err
    assert "model.txt, line 1: population.numen: unknown key; did you mean population.nummen" in err
    assert "expected KEY=VALUE, not 'nonsense'" in err
    assert not Path("output").exists()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("run absent.txt", "absent.txt: cannot be read"),
        ("run model.txt --outdir model.txt", "cannot be used as the output folder"),
        ("run model.txt --seed -5", "seed: expected a whole number"),
        ("run model.txt --sed 5", "--seed"),
        ("config hivsed.time", "did you mean hivseed.time"),
        ("example absent", "first-epidemic"),
    ],
)
def test_mistakes_in_the_command_line(command, line, complaint):
    status, _, err = command(line)
    assert status == 2
    assert complaint in err


def test_a_failed_run_has_status_1(command):
    status, out, err = command("run model.txt --set hivseed.type=amount --set hivseed.amount=999")
    assert (status, out) == (1, "")
    assert "The run did not finish" in err


def test_check_shows_warnings(command):
    Path("model.txt").write_text("population.simtime = 3${NOT_A_VARIABLE}\n")
    status, out, err = command("check model.txt")
    assert (status, out) == (0, "model.txt is valid.\n")
    assert err.startswith("Warning: model.txt, line 1")


def test_config_lists_keys(command):
    status, out, _ = command("config debut")
    setting, *explanation = out.splitlines()
    assert (status, setting) == (0, "debut.debutage = 15")
    assert "Unit: years. Range:" in explanation[-1]
    assert out in command("config")[1]


def test_version(command):
    assert command("--version") == (0, f"simpact {simpact.__version__}\n", "")


def test_every_example_is_listed_and_can_be_copied(command):
    names = [line.split()[0] for line in command("example")[1].splitlines()]
    assert names == list(example_configs())
    for name in names:
        suggestion = command(f"example {name}")[1].partition("simpact run ")[2].strip()
        config = Path(suggestion.split()[0])
        assert command(f"check {suggestion}") == (0, f"{config} is valid.\n", "")


def test_an_example_never_replaces_a_copy(command):
    command("example msm")
    Path("msm/config.txt").write_text("mine")
    assert command("example msm")[0] == 2
    assert Path("msm/config.txt").read_text() == "mine"


def test_the_notice_of_compiling_is_shown_once(capsys):
    with progress.notice_of_compiling():
        on_compile.get()()
        on_compile.get()()
    assert capsys.readouterr().err.count("Compiling") == 1


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_shown_on_a_terminal_only(command, monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setenv("TERM", "xterm")
    assert command("run model.txt")[0] == 0
    assert ("Year 3.0 of 3" in screen.getvalue()) == is_terminal


def test_running_out_of_memory_is_explained(command, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr("simpact.runtime.model.Model.advance", exhaust)
    status, _, err = command("run model.txt")
    assert status == 1
    assert "Error: out of memory. \nThe run did not finish." in err
