"""Measure what a study costs beyond its runs, and what pairing saves.

    python tests/benchmarks/studies.py [PART ...]

`throughput` needs two idle cores. Its last column is the only one that is not on the wall clock.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import simpact
from simpact.studies.models.reading import read_models
from simpact.studies.replicates import replicate
from simpact.studies.runner import Options, run_seed

ESWATINI = Path(__file__).resolve().parents[2] / "config_examples" / "eswatini"
CONFIG = ESWATINI / "config.txt"
_CYCLES = 2
#: A user's own loop. It measures the study's summary, but no time series.
LOOP = """
import json, sys, simpact
for seed in json.loads(sys.argv[2]):
    result = simpact.run(sys.argv[1], seed=seed)
    for name in ("population", "prevalence", "art_coverage", "infections", "deaths"):
        result.indicator(name)
"""


def seconds_of(*commands):
    """From the start of some Python processes until the last has ended; and their CPU time."""
    started, used = time.perf_counter(), cpu_seconds()
    processes = [subprocess.Popen([sys.executable, *map(str, each)]) for each in commands]
    if any([process.wait() for process in processes]):  # noqa: C419 (waits for all)
        sys.exit("a process has failed")
    return time.perf_counter() - started, cpu_seconds() - used


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def throughput(runs=None):
    """The same Eswatini runs in a study, and in independent processes."""
    runs = runs or 400
    simpact.run(seed=1)
    seeds = [run_seed(1, "replicates", index) for index in range(runs)]
    print("| Processes | Runs | Independent, s | Study, s | Throughput | Time added | CPU added |")
    print("|---" * 7 + "|")
    for workers in (1, 2):
        shares = [json.dumps(seeds[start::workers]) for start in range(workers)]
        loops = [("-c", LOOP, CONFIG, share) for share in shares]
        # A shared machine's speed drifts, so the two take turns, and each time is a mean of turns.
        alone, study = [], []
        for is_study in (False, True, True, False) * _CYCLES:
            if is_study:
                study.append(study_seconds(runs, workers))
            else:
                alone.append(seconds_of(*loops))
        (alone, alone_cpu), (study, cpu) = np.mean(alone, axis=0), np.mean(study, axis=0)
        cells = f"{alone:.1f} | {study:.1f} | {alone / study:.0%} | {study / alone - 1:+.0%}"
        print(f"| {workers} | {runs} | {cells} | {cpu / alone_cpu - 1:+.0%} |", flush=True)


def study_seconds(runs, workers):
    with tempfile.TemporaryDirectory() as folder:
        options = ("--replicates", runs, "--workers", workers, "--seed", 1, "--outdir", folder)
        return seconds_of(("-m", "simpact", "run", CONFIG, "--quiet", *options))


def memory(runs=None):
    """Peak memory of one process that is both the driver and the worker, on a 200-person model."""
    runs = runs or 10_000

    def show(label):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(
            f"| {label} | {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} |", flush=True
        )

    def watch(done, total, failures):
        if done and done % max(total // 10, 1) == 0:
            show(f"{done:,} runs")

    print("| After | Peak, MB |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        replicate(read_models(None), runs, Options(Path(folder), 1, progress=watch), seed=1)
    show("the tables")


def pairing(runs=None):
    """The Eswatini comparison with the config's own parameters."""
    whole = tomllib.loads((ESWATINI / "study.toml").read_text(encoding="utf-8"))
    study = {key: whole[key] for key in ("seed", "scenarios", "indicators")}
    study |= {"config": CONFIG, "series": {}, "compare": {"replicates": runs or 100}}
    print(simpact.compare(study).differences.to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, throughput, pairing)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--runs", type=int, help="instead of each part's own number")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        print(f"\n{parts[name].__doc__}\n", flush=True)
        parts[name](arguments.runs)
