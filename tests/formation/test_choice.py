"""Which sampler a run gets."""

import pytest

import simpact
from tests.events.running import population, square

STUDY = population(2000, 0) | {"population.maxevents": 1}
LARGE = population(6000, 0) | {"population.maxevents": 1}
GAPS = {"formation.hazard.agegap.gap_factor_man": -0.5}
MAP = square("person.geo", 0, 1)


@pytest.mark.parametrize(
    ("forced", "settings", "expected"),
    [
        ("", population(100, 0), "rows"),
        ("", LARGE, "blocks"),
        ("", LARGE | MAP, "blocks"),
        ("", LARGE | {"population.eyecap.fraction": 0.2}, "blocks"),
        ("", LARGE | {"population.eyecap.fraction": 0.01}, "rows"),
        ("", LARGE | MAP | {"population.eyecap.fraction": 0.06}, "matrix"),
        ("", LARGE | MAP | {"population.eyecap.fraction": 0.03}, "rows"),
        ("", LARGE | GAPS, "blocks"),
        ("", STUDY, "blocks"),
        ("", STUDY | GAPS, "matrix"),
        ("", STUDY | GAPS | {"population.msm": "yes"}, "matrix"),
        ("", STUDY | {"population.eyecap.fraction": 0.2}, "matrix"),
        ("", STUDY | GAPS | {"formation.hazard.agegap.beta": 0.1}, "blocks"),
        ("", STUDY | GAPS | {"formation.hazard.agegap.t_max": 50}, "blocks"),
        ("", STUDY | GAPS | {"formation.hazard.agegap.gap_factor_woman": 0.1}, "blocks"),
        ("", STUDY | GAPS | {"formation.hazard.agegap.gap_factor_woman": -3}, "blocks"),
        ("", STUDY | GAPS | {"population.nummen": 3000}, "blocks"),
        ("matrix", LARGE, "matrix"),
        ("pairs", population(100, 0), "pairs"),
        ("rows", LARGE, "rows"),
        ("blocks", population(100, 0), "blocks"),
        ("blocks", population(100, 0) | MAP | {"population.eyecap.fraction": 0.2}, "rows"),
    ],
)
def test_the_result_names_the_sampler(forced, settings, expected, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", forced)
    assert simpact.run(settings, seed=1).sampler == expected


def test_an_unknown_sampler_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("SIMPACT_SAMPLER", "fastest")
    with pytest.raises(simpact.ConfigError, match="pairs, rows, blocks or matrix"):
        simpact.run(None, tmp_path)
    assert not list(tmp_path.iterdir())
