from pathlib import Path

import pytest

from simpact.cli.main import dispatch


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder with a small `model.txt`; gives status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text("population.simtime = 3\n")

    def call(line):
        return dispatch(line.split()), *capsys.readouterr()

    return call
