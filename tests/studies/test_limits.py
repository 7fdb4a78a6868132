"""Studies that are too large for any machine, or for this one's disk."""

import errno
import os
import signal
import tracemalloc

import pytest

import simpact
from tests.studies.small import MODEL, run_many, start, stored_runs, wait_for, write_config

LAW = {"hivseed.fraction": {"uniform": [0.1, 0.5]}}
SCENARIOS = {"a": {}, "b": {}}


def grid(parameters):
    times = range(1, parameters + 1)
    return {f"diagnosis.baseline@{time / 2}": {"values": list(range(-10, 0))} for time in times}


def calibration(**plan):
    return {"parameters": LAW, "calibrate": {"targets": "absent.csv", "runs": 500, **plan}}


@pytest.mark.parametrize(
    ("command", "study", "message"),
    [
        ("sweep", {"parameters": grid(11)}, "100,000,000,000 runs, and the limit is 10,000,000"),
        ("sweep", {"parameters": grid(5000)}, r"over 10\^18 runs"),
        ("sweep", {"parameters": LAW, "sweep": {"points": 20_000_000}}, "20,000,000 runs"),
        ("sweep", {"parameters": LAW, "sweep": {"points": 2**40, "design": "sobol"}}, "limit"),
        ("sweep", {"parameters": grid(1), "sweep": {"replicates": 10**7}}, "limit"),
        (
            "sweep",
            {"parameters": dict.fromkeys(grid(10), {"normal": [0, 1]}), "sweep": {"points": 10**7}},  # noqa: RUF024
            "for 10 sampled parameters is 5,000,000",
        ),
        ("compare", {"scenarios": SCENARIOS, "compare": {"replicates": 10**7}}, "limit"),
        ("calibrate", calibration(runs=10**12), "limit"),
        ("calibrate", calibration(particles=10**6), "particles: the limit is 100,000"),
        ("calibrate", calibration(validation_runs=10**9), "validation_runs: the limit is 100,000"),
    ],
)
def test_a_huge_study_is_refused(tmp_path, command, study, message):
    with pytest.raises(simpact.ConfigError, match=message):
        getattr(simpact, command)({"config": MODEL, **study}, tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("arguments", [{"replicates": 10**12}, {"workers": 10**9}])
def test_huge_counts_are_refused(arguments):
    with pytest.raises(simpact.ConfigError, match="limit"):
        run_many(**arguments)


def test_a_key_of_thousands_of_parts_is_refused(tmp_path):
    (tmp_path / "study.toml").write_text('config = "model.txt"\nsettings' + ".a" * 1500 + " = 1")
    with pytest.raises(simpact.ConfigError, match=r"study\.toml"):
        simpact.sweep(tmp_path / "study.toml")


@pytest.mark.slow
@pytest.mark.parametrize(
    "study", [{"parameters": grid(6)}, {"parameters": LAW, "sweep": {"points": 200_000}}]
)
def test_a_large_sweep_starts_without_listing_its_runs(monkeypatch, study):
    """Lists of these points took 40 MB or more."""

    def first_run(_, runs):
        tracemalloc.start()
        try:
            next(runs)
            raise InterruptedError(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()

    import scipy.stats  # noqa: F401 (its own memory is not to count)

    monkeypatch.setattr("simpact.studies.runner.Runner.complete", first_run)
    with pytest.raises(InterruptedError) as stop:
        simpact.sweep({"config": MODEL, **study}, workers=1)
    assert 0 < stop.value.args[0] < 15e6


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_the_largest_sweep_runs_obeys_sigterm_and_leaves_no_folders(tmp_path, monkeypatch):
    write_config(tmp_path)
    lines = (f'"{key}" = {{ values = {prior["values"]} }}' for key, prior in grid(7).items())
    (tmp_path / "study.toml").write_text('config = "model.txt"\n[parameters]\n' + "\n".join(lines))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    with start("simpact", "sweep", "study.toml", "--workers=2", cwd=tmp_path) as driver:
        try:
            wait_for(lambda: stored_runs(tmp_path / "sweep"))
        finally:
            driver.terminate()
    assert driver.returncode == 128 + signal.SIGTERM
    assert not list((tmp_path / "temporary").glob("simpact-*-*-*"))


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    ("size", "keep_logs", "place"),
    [(1, False, "temporary"), (8000, True, "temporary"), (8000, False, "resumes the study")],
)
def test_a_full_disk_ends_a_study_that_can_be_resumed(tmp_path, size, keep_logs, place):
    import resource

    arguments = {"replicates": 1 if place == "temporary" else 20, "keep_logs": keep_logs}
    expected = run_many(tmp_path / "whole", **arguments).summary
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        with pytest.raises(simpact.SimpactError) as failure:
            run_many(tmp_path / "cut", **arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert failure.match(f"^cannot write to .*{place}")
    assert run_many(tmp_path / "cut", **arguments).summary.equals(expected)


def test_a_table_that_does_not_fit_leaves_no_draft(tmp_path, monkeypatch):
    def lines(*_):
        yield b"run\n"
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("simpact.studies.tables.csv_lines", lines)
    with pytest.raises(simpact.SimpactError, match="No space left"):
        run_many(tmp_path, 1)
    assert not [*tmp_path.glob("*.csv*")]
