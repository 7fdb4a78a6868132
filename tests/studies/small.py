"""A model that runs in a few milliseconds, and ways to start simpact in other processes."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import simpact

ROOT = Path(__file__).parents[2]
MODEL = {
    "population.nummen": 60,
    "population.numwomen": 60,
    "population.simtime": 8,
    "hivseed.fraction": 0.3,
}


def write_config(folder, **more):
    path = folder / "model.txt"
    path.write_text("".join(f"{key} = {value}\n" for key, value in {**MODEL, **more}.items()))
    return path


def start(module, *arguments, cwd):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(command, cwd=cwd, env={**os.environ, "PYTHONPATH": str(ROOT)})


def stored_runs(folder):
    """The complete lines of a study's store."""
    path = folder / "runs.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def run_many(outdir=None, replicates=4, cfg=MODEL, **arguments):
    return simpact.run_many(cfg, replicates, outdir, **{"seed": 1, "workers": 1, **arguments})


def cut_short(folder, runs):
    """Leave a finished study as a kill after that many runs would have."""
    lines = (folder / "runs.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "runs.jsonl").write_bytes(b"".join(lines[:runs]))
    for table in folder.glob("*.csv"):
        table.unlink()


def edit_manifest(folder, **changes):
    """None removes an entry."""
    manifest = {**json.loads((folder / "study.json").read_text()), **changes}
    (folder / "study.json").write_text(json.dumps({k: v for k, v in manifest.items() if v}))
