"""What the page on studies and its notebook tell a user to do, works."""

import json
import re
import shlex

import matplotlib
import pytest

import simpact
from simpact.cli.main import dispatch
from tests.studies.small import ROOT


@pytest.mark.slow
def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, {})
        elif language == "toml" and "config" in code:
            (tmp_path / "study.toml").write_text(code)
        for line in re.findall(r"^\$ simpact (.*)", code, re.MULTILINE):
            assert dispatch(shlex.split(line)) == 0
    assert len(simpact.Study("sweep").summary) == 8
    assert list(simpact.Study("comparison").differences.pairs) == [4]


@pytest.mark.slow
def test_the_slurm_example_makes_jobs_that_end_in_time(monkeypatch):
    """Nothing is submitted, and the scheduler listens on this machine alone."""
    jobqueue = pytest.importorskip("dask_jobqueue")
    seen = {}

    class Cluster(jobqueue.SLURMCluster):
        def __init__(self, scheduler_options, **options):
            local = {**scheduler_options, "host": "127.0.0.1"}
            super().__init__(scheduler_options=local, **options)

        def adapt(self, **bounds):
            seen.update(bounds, script=self.job_script())

    monkeypatch.setattr(jobqueue, "SLURMCluster", Cluster)
    monkeypatch.setattr(simpact, "calibrate", lambda *_, scheduler: seen.update(client=scheduler))
    page = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    exec(re.search(r"^```py\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1], {})
    assert seen["minimum"] > 0
    assert "client" in seen
    for words in ("-t 02:00:00", "--lifetime=110m", "--memory-limit 3.73GiB", "--no-dashboard"):
        assert words in seen["script"]


@pytest.mark.slow
def test_the_notebook_fits_the_data_and_finds_that_treatment_helps(monkeypatch):
    """The median error falls to a fraction of the prior's; the effect is many standard errors."""
    pytest.importorskip("pyabc")
    matplotlib.use("agg")
    monkeypatch.chdir(ROOT / "notebooks")
    names = {}
    for cell in json.loads((ROOT / "notebooks/study.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    errors = names["fitted"].generations["median"]
    assert errors.iloc[-1] < 0.7 * errors.iloc[0]
    assert names["compared"].differences.set_index("indicator").high["infections"] < 0
