"""Targets, the law of the sampler, and the recovery of known parameters."""

import math
import shutil

import numpy as np
import pytest

import simpact
from simpact.studies.calibration.targets import error_of, read_targets
from simpact.studies.definition import Definition
from simpact.studies.tasks import unpacked
from tests.studies.recovery import assert_recovered, fit_synthetic_data
from tests.studies.small import MODEL, ROOT, stored_runs

ESWATINI = ROOT / "config_examples/eswatini"
HEADER = "indicator,time,until,min_age,sex,value,scale,transform,cause\n"


def targets_of(tmp_path, rows):
    (tmp_path / "targets.csv").write_text(HEADER + rows)
    return read_targets(tmp_path / "targets.csv")


def test_the_error_is_the_root_mean_square_of_scaled_residuals(tmp_path):
    rows = "prevalence,3,,20,men,0.2,,,\ndeaths,1,2,,,0,5,,aids\ngrowth,1,2,,,0.01,,exp,\n"
    targets = targets_of(tmp_path, rows)
    assert targets[0].measure.arguments == {"ages": [20, math.inf], "sex": "men"}
    assert (targets[1].measure.when, targets[1].measure.arguments) == ((1, 2), {"cause": "aids"})
    squares = [0.5**2, 2**2, (math.exp(0.02) - 1) ** 2]
    assert error_of(targets, [0.3, 10, 0.03]) == pytest.approx(math.sqrt(sum(squares) / 3))
    assert error_of(targets, [math.nan, 10, 0.03]) == error_of(targets, []) == math.inf


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("prevalance,3,,,,0.2,,,", "indicator: expected one of"),
        ("prevalence,3,,,,0,,,", "scale: expected a positive number"),
        ("prevalence,3,4,,,0.2,,,", "until: .* takes only"),
        ("prevalence,3,,,1,0.2,,,", "sex: expected"),
        ("incidence,3,,,,0.2,,,", "until: expected"),
        ("prevalence,3,,,,20%,,,", "value: expected"),
        ("prevalence,3,,,,20,,,", "value: a share"),
        ("prevalence,3", "expected 9 cells"),
    ],
)
def test_a_bad_target_is_refused(tmp_path, row, message):
    with pytest.raises(simpact.ConfigError, match=f"line 2: {message}"):
        targets_of(tmp_path, row)


def test_targets_may_come_from_a_spreadsheet(tmp_path):
    path = tmp_path / "targets.csv"
    path.write_text("Indicator;Time;;Min age;Value;;\nprevalence;3;;20;0.2;;\n")
    (target,) = read_targets(path)
    assert (target.measure.when, target.group.youngest, target.value) == (3, 20, 0.2)
    path.write_text("indicator,time,value,\nprevalence,3,0.2,women\n")
    with pytest.raises(simpact.ConfigError, match="line 2: 'women' is in a column without a name"):
        read_targets(path)


def test_the_eswatini_study_sets_its_interventions():
    study = Definition(ESWATINI / "study.toml")
    assert (len(study.file.parameters), len(read_targets(ESWATINI / "targets.csv"))) == (19, 66)
    steps = {"d0": -5, "d1": 1, "d2": 2, "d3": 0.5, "d4": -0.25}
    changes = study.recipe.changes({**study.recipe.middle, **steps}, "CD4 350")
    with unpacked(study.model) as folder:
        later = study.model.plan(changes, 1, folder).scenario.interventions
    assert [step.config.diagnosis.baseline for step in later] == [-5, -4, -2, -1.5, -1.75, -1.75]
    thresholds = [float(step.settings["monitoring.cd4.threshold"]) for step in later]
    assert thresholds == [100, 150, 200, 350, 350, 350]


@pytest.mark.slow
def test_the_sampler_finds_a_known_posterior():
    """Data that are the parameter plus N(0, s^2) give it the variance s^2 + tolerance^2 / 3.

    The bounds are 4.5 standard errors, for false alarms of 1e-5. Without its weights the sample
    has about 60% of that variance, which is over 10 standard errors less.
    """
    pytest.importorskip("pyabc")
    from simpact.studies.calibration.sampler import sample

    generator, spread, points = np.random.default_rng(1), 0.08, []

    def evaluate(generation, first, shares):
        assert first == len(points)
        points.extend(shares[:, 0])
        return abs(shares[:, 0] + generator.normal(0, spread, len(shares)) - 0.5)

    generations = sample(evaluate, 1, 600, 6000, seed=1)
    last = generations[-1]
    assert len(points) == 6000
    assert len(generations) >= 4
    squares = (np.array(points)[last.numbers] - 0.5) ** 2
    variance = last.weights @ squares
    error = math.sqrt(last.weights**2 @ (squares - variance) ** 2)
    assert variance == pytest.approx(spread**2 + last.errors[-1] ** 2 / 3, abs=4.5 * error)


@pytest.mark.slow
def test_many_parameters_do_not_leave_all_the_weight_with_one_set():
    """Narrow kernels, as by Silverman's rule, leave an effective size under 10."""
    pytest.importorskip("pyabc")
    from simpact.studies.calibration.sampler import sample

    mixing = np.random.default_rng(1).normal(size=(19, 8))

    def evaluate(generation, first, shares):
        return np.linalg.norm((shares - 0.4) @ mixing, axis=1)

    generations = sample(evaluate, 19, 250, 4000, seed=1)
    assert np.median([each.effective_size for each in generations[1:]]) > 50


@pytest.mark.slow
def test_equal_errors_do_not_favour_the_early_runs():
    """The weights assume that all runs with one error are as likely to be kept.

    The bound is 4.5 standard errors, for false alarms of 1e-5. Keeping the first is off by over 15.
    """
    pytest.importorskip("pyabc")
    from simpact.studies.calibration.sampler import sample

    last = sample(lambda generation, first, shares: np.ones(len(shares)), 1, 200, 1000, seed=1)[-1]
    assert np.mean(last.numbers) == pytest.approx(499.5, abs=4.5 * 1000 / math.sqrt(12 * 200))


@pytest.mark.slow
@pytest.mark.parametrize(("particles", "budget"), [(10, 10), (10, 23), (10, 1501)])
def test_the_budget_is_spent_and_the_closest_runs_are_kept(particles, budget):
    """Without noise the particles close in on a point, until their spread is rounding error."""
    pytest.importorskip("pyabc")
    from simpact.studies.calibration.sampler import sample

    errors = []

    def evaluate(generation, first, shares):
        new = np.linalg.norm(shares - 0.3, axis=1)
        errors.extend(np.where(shares[:, 0] > 0.8, math.inf, new) if budget > 10 else new)
        return errors[first:]

    generations = sample(evaluate, 2, particles, budget, seed=1)
    assert len(errors) == budget == sum(each.runs for each in generations)
    assert generations[-1].numbers == np.argsort(errors)[:particles].tolist()
    assert generations[-1].weights.sum() == pytest.approx(1)


@pytest.mark.slow
def test_the_continuous_model_recovers_its_parameters_and_resumes(tmp_path):
    study = {
        "config": {**MODEL, "population.nummen": 150, "population.numwomen": 150},
        "seed": 1,
        "parameters": {
            "hivseed.fraction": {"uniform": [0.02, 0.6]},
            "conception.alpha_base": {"uniform": [-4, 0]},
        },
    }
    truth = {"hivseed.fraction": 0.2, "conception.alpha_base": -1}
    fitted = fit_synthetic_data(tmp_path, study, truth, [("prevalence", 0.5), ("population", 8)])
    assert_recovered(fitted, study, truth)
    assert fitted.posterior.weight.sum() == pytest.approx(1)
    assert len(fitted.summary) == 500 + 20
    assert fitted.summary.seed.is_unique
    best = simpact.run(tmp_path / "fit/best/config.txt")
    assert best.prevalence(0.5, None).value == fitted.fit.best[0]
    residuals = fitted.summary[list(fitted.fit.target)] / fitted.fit.value.to_numpy() - 1
    closest = (residuals[:500] ** 2).sum(axis="columns", skipna=False).idxmin()
    assert best.seed == fitted.summary.seed[closest]
    assert "<svg" in (tmp_path / "fit/report.html").read_text()

    cut = tmp_path / "cut"
    cut.mkdir()
    shutil.copy(tmp_path / "fit/study.json", cut)
    lines = (tmp_path / "fit/runs.jsonl").read_text().splitlines(keepends=True)
    (cut / "runs.jsonl").write_text("".join(lines[:333]))
    simpact.calibrate(study, cut, workers=2)
    assert stored_runs(cut)[:333] == stored_runs(tmp_path / "fit")[:333]
    for name in ("summary.csv", "posterior.csv", "fit.csv", "best/config.txt", "report.html"):
        assert (cut / name).read_bytes() == (tmp_path / "fit" / name).read_bytes()
