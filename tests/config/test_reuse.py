"""What one load keeps for the next is never out of date."""

import pytest

from simpact.config import builder, load
from simpact.errors import ConfigError

CHANGES = [
    {"time": 1, "person.cd4.start.dist.type": "fixed", "person.cd4.start.dist.fixed.value": 7},
    {"time": 2, "person.vsp.model.type": "logweibullwithnoise", "relocation.enabled": "no"},
    {"time": 3, "person.vsp.model.type": "logdist2d", "prep.enabled": "yes"},
]


@pytest.mark.parametrize("settings", [{}, {"person.eagerness.man.dist.fixed.value": 2}])
def test_shared_defaults_are_what_would_be_built(settings, monkeypatch):
    shared = load(settings, intervention=CHANGES)
    assert shared.config.birth is load().config.birth
    monkeypatch.setattr(builder, "_default", lambda *_: None)
    built = load(settings, intervention=CHANGES)
    assert built.config.birth is not shared.config.birth
    assert built == shared


def test_a_default_that_names_a_variable_follows_it(monkeypatch):
    for prefix in ("first-", "second-"):
        monkeypatch.setenv("SIMPACT_OUTPUT_PREFIX", prefix)
        assert load().config.logs.logevents.startswith(prefix)


def test_an_edited_age_table_is_read_again(tmp_path):
    path = tmp_path / "ages.csv"
    for oldest in (50, 60):
        path.write_text(f"Age,Men,Women\n0,1,0\n{oldest},0,0\n")
        men_only = load({"population.numwomen": 0}, agedist=path)
        assert men_only.config.population.men_ages.high == oldest
        with pytest.raises(ConfigError, match="women: all weights are 0"):
            load(agedist=path)
