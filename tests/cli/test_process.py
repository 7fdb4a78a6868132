"""Whole processes: what they import, and how they end."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import simpact

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(simpact.__file__).parents[1])}
#: Steady births and deaths for longer than any test waits.
ENDLESS = "population.simtime = 1e7\nperiodiclogging.interval = 0.1\n"
HEAVY = {"numba", "pandas", "rich", "scipy", "pydantic"}


@pytest.fixture(autouse=True)
def _folder_with_an_earlier_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text("population.simtime = 10\n")
    simpact.run("model.txt", "output", seed=1)


def start(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, *arguments],
        text=True,
        stderr=subprocess.PIPE,
        **{"env": ENVIRONMENT, "stdout": subprocess.PIPE, **options},
    )


def outcome(process):
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    return process.returncode, out, err


def complete_files():
    files = (path for path in Path("output").iterdir() if path.suffix != ".partial")
    return {path.name: path.read_bytes() for path in files}


def assert_only_inputs_were_added(earlier):
    now = complete_files()
    assert earlier.items() <= now.items()
    assert now.keys() - earlier.keys() == {"config_1.txt", "sa_2003_1.csv"}


@pytest.mark.parametrize(
    ("line", "needed"),
    [
        ("--help", set()),
        ("check model.txt", {"pydantic"}),
        ("run model.txt", {"pydantic", "numba"}),
    ],
)
def test_a_command_imports_only_what_it_needs(line, needed):
    status, _, err = outcome(start("-X", "importtime", "-m", "simpact", *line.split()))
    modules = {row.rpartition("|")[2].strip() for row in err.splitlines()}
    assert status == 0
    # Numba itself imports SciPy's empty top level, to check its version.
    assert modules & HEAVY == (needed | {"scipy"} if "numba" in needed else needed)
    assert "scipy.linalg" not in modules


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_nothing_that_looks_finished(name):
    number, earlier = getattr(signal, name), complete_files()
    Path("model.txt").write_text(ENDLESS)
    process = start(
        *("-m", "simpact", "run", "model.txt"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    log = Path("output/eventlog_1.csv.partial")
    while process.poll() is None and not (log.exists() and log.stat().st_size):
        time.sleep(0.01)
    process.send_signal(number)
    status, out, err = outcome(process)
    assert_only_inputs_were_added(earlier)
    assert (status, out) == (-number if name == "SIGKILL" else 128 + number, "")
    if name != "SIGKILL":
        assert err.startswith(f"Stopped by {name}.\nThe run did not finish.")
        assert ".partial" in err


@posix_only
def test_a_signal_stops_a_long_call_of_machine_code():
    script = """
import hashlib, os, signal, threading
from simpact.cli.stopping import stopping_on_signals
with stopping_on_signals("Nothing is left."):
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGTERM)).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    assert outcome(start("-c", script)) == (143, "", "Stopped by SIGTERM.\nNothing is left.\n")


@posix_only
def test_a_signal_in_a_callback_from_machine_code_leaves_no_traceback():
    script = """
import ctypes, signal, time
from simpact.cli.stopping import stopping_on_signals
with stopping_on_signals("Nothing is left."):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
    time.sleep(60)
"""
    assert outcome(start("-c", script)) == (143, "", "Stopped by SIGTERM.\nNothing is left.\n")


@posix_only
def test_a_file_that_cannot_grow_ends_the_run_with_a_message():
    import resource

    earlier = complete_files()
    process = start(
        *("-m", "simpact", "run", "model.txt"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    status, out, err = outcome(process)
    assert (status, out) == (1, "")
    assert err.startswith("Error: cannot write to")
    assert "The run did not finish" in err
    assert_only_inputs_were_added(earlier)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a device that is always full")
@pytest.mark.parametrize(
    "line",
    [
        "simpact summary output",
        "simpact --version",
        pytest.param("simpact.cli.cyan --showconfigoptions", marks=pytest.mark.slow),
        pytest.param("simpact.cli.faststi -p", marks=pytest.mark.slow),
    ],
)
def test_output_that_cannot_be_written_is_an_error_of_one_line(line):
    module, *arguments = line.replace("simpact ", "simpact.cli.main ").split()
    with Path("/dev/full").open("w") as full:
        process = start("-c", f"from {module} import main; main()", *arguments, stdout=full)
    assert outcome(process) == (
        1,
        None,
        "Error: cannot write the output: No space left on device\n",
    )


@posix_only
def test_a_pipe_that_nobody_reads_needs_no_word():
    reading, writing = os.pipe()
    os.close(reading)
    process = start("-m", "simpact", "data-dir", stdout=writing)
    os.close(writing)
    assert outcome(process) == (1, None, "")


def test_output_in_a_windows_code_page_takes_any_name():
    Path("model.txt").rename("CD4 \u2265 350.txt")
    environment = ENVIRONMENT | {"PYTHONIOENCODING": "cp1252"}
    process = start("-m", "simpact", "check", "CD4 \u2265 350.txt", env=environment)
    status, out, _ = outcome(process)
    assert (status, out) == (0, "CD4 \\u2265 350.txt is valid.\n")


def test_a_file_that_a_plugin_leaves_open_is_not_lost():
    Path("notes.py").write_text(
        "from simpact.faststi import Plugin\n"
        "plugin = Plugin()\n"
        "notes = open('notes.txt', 'w')\n"
        "def note(): notes.write('kept')\n"
        "note()\n"
    )
    model = Path(simpact.__file__).parents[1] / "config_examples" / "faststi" / "config.ini"
    assert outcome(start("-m", "simpact", "check", model, "--plugin", "notes.py"))[0] == 0
    assert Path("notes.txt").read_text() == "kept"
