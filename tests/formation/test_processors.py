"""A seed gives the same logs whichever vector instructions the processor has."""

import json
import os
import subprocess
import sys

import pytest
from llvmlite import binding

from tests.events.running import EVERYTHING, population
from tests.formation import hazards

SCRIPT = """
import json, os, sys, simpact
for number, (sampler, settings) in enumerate(json.load(sys.stdin)):
    os.environ["SIMPACT_SAMPLER"] = sampler
    simpact.run(settings, f"{sys.argv[1]}/{number}", seed=1)
"""


def logs_with(environment, runs, folder):
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, folder]
    subprocess.run(command, input=json.dumps(runs), text=True, env=environment, check=True)
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*log.csv")}


@pytest.mark.slow  # it compiles the model for another processor
@pytest.mark.parametrize("features", ["", "+avx,+avx2"], ids=["generic", "avx2"])
def test_other_instructions_give_the_same_logs(features, tmp_path):
    if "avx2" in features and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor lacks AVX2")
    weights = hazards.coefficients("formation", "agegapry", iter([1, -1, -1] * 9))
    mapped = hazards.settings("formation", "agegapry", weights, 600, 8)
    unmapped = {key: value for key, value in mapped.items() if not key.startswith("person.geo")}
    eyecap = {"population.eyecap.fraction": 0.2}
    models = [EVERYTHING | population(150, 10), mapped, mapped | eyecap, unmapped | eyecap]
    runs = [(sampler, settings) for settings in models for sampler in ("rows", "blocks", "matrix")]
    fixed_point = hazards.settings(
        "formation", "agegap", hazards.penalties("agegap", iter([1, -1] * 9)), 600, 8
    )
    runs += [("matrix", fixed_point), ("matrix", fixed_point | eyecap)]
    runs.append(("pairs", models[0]))

    native = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_CPU")}
    generic = native | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    expected = logs_with(native, runs, tmp_path / "native")
    assert len(expected) >= 7 * len(runs)
    assert logs_with(generic, runs, tmp_path / "generic") == expected
