"""simpact's runs have the means of Simpact Cyan's and FastSTI's. README.md has the method.

If the models are the same, all these comparisons together raise a false alarm for about one choice
of seeds in a thousand.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simpact
from tests.agreement import measures
from tests.baselines.models import forcing

FOLDER = Path(__file__).parent
REFERENCES = {
    path.parent.name: pd.read_csv(path, index_col="statistic")
    for path in sorted(FOLDER.glob("*/*/reference.csv"))
}
FALSE_ALARM = 1e-3
COMPARISONS = sum(map(len, REFERENCES.values()))
RUNS = 30

#: Cyan's cases are too small for simpact to choose every sampler, so each is forced on some.
SAMPLER_OF = {
    "agegapry_negative": "blocks",
    "hsv2": "matrix",
    "interventions": "pairs",
    "msm_agegap": "blocks",
    "relocation": "rows",
    "study_eswatini": "matrix",
    "treatment": "rows",
}
#: Other cases have the same samplers and much of the same model.
SLOW = ("agegapry_negative", "treatment")


def simulate(case, overrides=None, first_seed=1):
    """A table of statistics, with a row for each run."""
    (config,) = FOLDER.glob(f"*/{case}/config.*")
    if config.suffix == ".ini":
        overrides = {"num_simulations": RUNS} | (overrides or {})
        result = simpact.run(config, seed=first_seed, overrides=overrides)
        return measures.of_faststi_simulations(result)
    with forcing(SAMPLER_OF[case]):
        seeds = range(first_seed, first_seed + RUNS)
        results = (simpact.run(config, seed=seed, overrides=overrides) for seed in seeds)
        return pd.DataFrame(map(measures.of_cyan_run, results))


def t_scores(runs, reference):
    """Two-sample t. If the models are the same, the reference's sd is that of both."""
    runs = runs[reference.index]
    error = reference.sd * np.sqrt(1 / runs.count() + 1 / reference.runs)
    return (runs.mean() - reference["mean"]) / error


def disagreements(case, runs):
    """The t of each statistic that is beyond Bonferroni's limit, or that no run defines."""
    reference = REFERENCES[case]
    scores = t_scores(runs, reference)
    limits = stats.t.isf(FALSE_ALARM / COMPARISONS / 2, reference.runs - 1)
    return scores[~(scores.abs() < limits)].round(1).to_dict()


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=[pytest.mark.slow] * (case in SLOW))
        for case in sorted({*SAMPLER_OF, "read-agents-comma", *REFERENCES})
    ],
)
def test_the_means_agree(case):
    assert len(REFERENCES[case]) >= 15
    assert disagreements(case, simulate(case)) == {}


def mistake(case, key, value, sign, marks=()):
    return pytest.param(case, {key: value}, sign, id=key, marks=marks)


@pytest.mark.parametrize(
    ("case", "wrong", "sign"),
    [
        mistake("relocation", "relocation.hazard.a", -0.1, "relocation events"),
        mistake("read-agents-comma", "match_k", 4, "couples: mean age gap"),
        mistake("hsv2", "hivtransmission.param.e2", 0, "transmission events", pytest.mark.slow),
        mistake(
            "treatment",
            "monitoring.cd4.threshold",
            500,
            "mean CD4 count at the start of ART",
            pytest.mark.slow,
        ),
    ],
)
def test_a_wrong_parameter_is_caught(case, wrong, sign):
    """Each of these is caught with more than 99.9% of the choices of seeds."""
    assert sign in disagreements(case, simulate(case, wrong))
