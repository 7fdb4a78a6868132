"""What a killed process leaves is removed, and a finished draft is never lost."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import simpact
from simpact.faststi.logged import Output
from simpact.outputs import folder, leftovers
from simpact.outputs.drafts import new_draft
from simpact.outputs.faststi.sinks import replacing
from simpact.simulation.checkpoints import archive

CONTENTS = archive.Contents({"fact": 1}, {})
HOLDER = """
import sys
from pathlib import Path
from simpact.outputs.drafts import new_draft
from simpact.outputs.leftovers import temporary_folder
with temporary_folder() as folder:
    (folder / "input.csv").touch()
    new_draft(Path("checkpoint.simpact")).touch()
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(folder, "_SECONDS_BETWEEN_RENAMINGS", (0, 0))


def names():
    return {path.name for path in Path().iterdir()}


@pytest.mark.parametrize(
    "later_work",
    [
        lambda: archive.write(Path("other.simpact"), CONTENTS, overwrite=True),
        lambda: folder.OutputFolder(".", []).finish(""),
        lambda: simpact.run_many({"population.simtime": 1}, 1, workers=1),
    ],
    ids=["checkpoint", "run", "study"],
)
def test_drafts_and_folders_go_once_their_process_is_killed(tmp_path, later_work):
    source = str(Path(simpact.__file__).parents[1])
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": source}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], env=environment, **pipes) as holder:
        holder.stdout.readline()
        held = names()
        later_work()
        holder.kill()
    assert len(held) == 2
    assert held <= names()
    later_work()
    assert not held & names()


def test_what_another_machine_has_left_goes_after_a_week_and_a_users_files_never():
    foreign = {"a.csv.simpact-00000000-1-00000000.partial", "a.simpact.0123abcd.partial"}
    own = {"eventlog.csv.partial", "log.20240101.partial", "simpact-analysis", "a.simpact"}
    busy = Path("simpact-00000000-1-00000000")
    busy.mkdir()
    for name in (*foreign, *own, busy / "runs.jsonl"):
        Path(name).touch()
    leftovers.remove_abandoned(Path())
    assert names() == {*foreign, *own, busy.name}
    for name in names():
        os.utime(name, (0, 0))
    leftovers.remove_abandoned(Path())
    assert names() == {*own, busy.name}


def test_a_draft_of_this_process_stays():
    new_draft(Path("a.csv")).touch()
    leftovers.remove_abandoned(Path())
    assert len(names()) == 1


def hold_open(monkeypatch, name, times):
    """As Windows does for a file that is open: refuse to replace it."""
    refusals, replace = iter(range(times)), os.replace

    def reluctant(source, target):
        if Path(target).match(name) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", reluctant)


def test_results_that_cannot_replace_an_open_file_are_kept_beside_it(monkeypatch):
    Path("results.csv").write_text("old")
    Path("results_1.csv").write_text("older")
    hold_open(monkeypatch, "results.csv", 99)
    targets = {Output.RESULTS: "results.csv", Output.AGENTS: "agents.csv"}
    with (
        pytest.raises(simpact.SimulationError, match=r"is kept as .*results_2\.csv$"),
        replacing(targets) as sink,
    ):
        [stream.write(b"new") for stream in sink.streams.values()]
    expected = {"results.csv": "old", "results_1.csv": "older", "results_2.csv": "new"}
    assert {name: Path(name).read_text() for name in names()} == {**expected, "agents.csv": "new"}


def test_a_checkpoint_that_cannot_replace_an_open_file_is_kept_beside_it(monkeypatch):
    Path("a.simpact").write_text("old")
    hold_open(monkeypatch, "a.simpact", 99)
    with pytest.raises(simpact.SimulationError, match=r"a_1\.simpact"):
        archive.write(Path("a.simpact"), CONTENTS, overwrite=True)
    assert archive.read(Path("a_1.simpact")) == CONTENTS


def test_a_draft_that_cannot_be_renamed_at_all_stays(monkeypatch):
    hold_open(monkeypatch, "*", 99)
    with pytest.raises(simpact.SimulationError, match="rename it before the next run"):
        archive.write(Path("a.simpact"), CONTENTS, overwrite=True)
    assert [archive.read(path) for path in Path().iterdir()] == [CONTENTS]


def test_a_file_that_is_held_for_a_moment_still_gets_its_name(monkeypatch):
    hold_open(monkeypatch, "output.txt", 2)
    folder.OutputFolder(".", []).finish("")
    assert names() == {"output.txt"}
