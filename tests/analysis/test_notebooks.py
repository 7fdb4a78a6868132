"""The notebooks run from top to bottom, in a real kernel."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "notebooks"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))

    notebook = nbclient.execute(nbformat.read(path, 4), cwd=FOLDER, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not [output for output in outputs if "ConfigWarning" in output.get("text", "")]
