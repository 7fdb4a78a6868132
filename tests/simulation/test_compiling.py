"""Parameters are data: after one run, no config needs more compiled code."""

import subprocess
import sys
from pathlib import Path

#: A new process, which lists the compiled code that it asks for after its first run.
SCRIPT = """
import os, tempfile
import simpact
from simpact.engine import cache
from tests.simulation.steered import AGE_MIXING, CASUAL, ON_A_MAP, SMALL

def listing(function, *arguments, **options):
    print(function.__module__, function.__name__)
    return load_or_build(function, *arguments, **options)

with tempfile.TemporaryDirectory() as folder:
    simpact.run({}, folder, seed=1)
    load_or_build, cache.load_or_build = cache.load_or_build, listing
    for sampler in ("pairs", "rows", "blocks", "matrix"):
        os.environ["SIMPACT_SAMPLER"] = sampler
        for settings in (AGE_MIXING, CASUAL, ON_A_MAP):
            later = [{"time": 2, "monitoring.cd4.threshold": 900}]
            simpact.run(SMALL | settings, folder, intervention=later, seed=1)
"""


def test_no_later_config_needs_more_compiled_code():
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == ""
