"""Periods and lists of events that cannot do what was meant."""

import pytest

from simpact.faststi.inputs.load import Loader


def warnings_of(tmp_path, lines):
    (tmp_path / "m.ini").write_text(f"[Group]\nduring_events = _age\n{lines}\n")
    return [f"{each.key}: {each.message}" for each in Loader(tmp_path / "m.ini").model().warnings]


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        ("simulation_period = 10", "so no step is run. It has no unit, so it is 10 minutes"),
        ("simulation_period = 3650  # days", "simulation_period: has no unit"),
        ("simulation_period = 6 MONTHS\ntime_step = YEAR", "of 1 YEAR, so no step is run"),
        ("simulation_period = 0", "so no step is run"),
        ("simulation_period = 1 YEAR\ntime_step = 7", "time_step: has no unit"),
        ("age_min = 15", "age_min: has no unit, so it is 15 minutes"),
        ("stabilization_events = _age", "never run, since stabilization_steps is 0"),
        ("agents_input_file = book.xlsx#Agents", "write [Agents]"),
    ],
)
def test_a_doubtful_setting_gets_one_warning(tmp_path, lines, doubt):
    (warning,) = warnings_of(tmp_path, lines)
    assert doubt in warning


@pytest.mark.parametrize(
    "lines", ["simulation_period = 14400", "simulation_period = 5259490", "age_min = 15 MINUTES"]
)
def test_minutes_that_are_meant_get_none(tmp_path, lines):
    assert warnings_of(tmp_path, lines) == []
