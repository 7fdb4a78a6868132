"""A process that is off, or has no efficacy, leaves the rest of a run exactly as it is."""

import numpy as np
import pytest

from simpact.events.logged import Logged
from tests.events import kinds
from tests.events.running import EVERYTHING, population, prefixed, run

MODEL = EVERYTHING | population(250, 8) | {"casual.enabled": "yes", "mtct.enabled": "yes"}
MODEL |= prefixed("hivtransmission.param", a=-1, b=0)
USELESS = {
    "prep": prefixed("prep", enabled="yes", efficacy=0),
    "prep target": prefixed("prep", enabled="yes", efficacy=0, coverage=0.5)
    | {"prep.eligible.partners.min": 2},
    "condom": prefixed("condom", enabled="yes", efficacy=0) | {"condom.use.diagnosed": 0.9},
    "circumcision": prefixed("circumcision", enabled="yes", efficacy=0, prevalence=0.3),
}
OWN_KINDS = (
    *(kinds.PREP_START, kinds.PREP_STOP, kinds.PREP_ENDED, kinds.PREP_STILL_OPEN),
    *(kinds.CIRCUMCISION, kinds.ALREADY_CIRCUMCISED),
)
#: This makes many stages overdue, and so due at the very same time.
TIES = {"time": 6, "aidsstage.start": 30, "aidsstage.final": 4}


def the_rest(result):
    return result.journal[~np.isin(result.journal["kind"], OWN_KINDS)].tolist()


@pytest.fixture(scope="module")
def plain():
    return run(MODEL, [{"time": 3}, TIES])


@pytest.mark.parametrize("name", USELESS)
@pytest.mark.parametrize("is_late", [False, True])
def test_no_efficacy_changes_no_other_event(plain, name, is_late):
    early, late = ({}, USELESS[name]) if is_late else (USELESS[name], {})
    result = run(MODEL | early, [{"time": 3, **late}, TIES])
    assert len(result.entries(*OWN_KINDS)) or result.people["condom.used_at_infection"].any()
    assert len(result.entries(Logged.TRANSMISSION)) > 30
    assert the_rest(result) == the_rest(plain)
    assert result.events_executed == plain.events_executed


@pytest.mark.parametrize("process", ["prep", "condom", "circumcision"])
def test_with_efficacy_the_runs_part_only_once_it_is_on(plain, process):
    change = {"time": 3, **USELESS[process], f"{process}.efficacy": 1}
    ours, theirs = the_rest(run(MODEL, [change, TIES])), the_rest(plain)
    parting = next(one[0] for one, other in zip(ours, theirs, strict=False) if one != other)
    assert 3 < parting < 6


def test_the_settings_of_processes_that_are_off_do_nothing():
    model = EVERYTHING | population(100, 6)
    off = {f"{name}.enabled": "no" for name in ("prep", "condom", "circumcision", "mtct", "casual")}
    settings = {"prep.coverage": 1, "condom.use": 1, "circumcision.prevalence": 1}
    settings |= {"mtct.probability": 1, "casual.formation.hazard.agegap.baseline": 2}
    assert run(model | off | settings).journal.tolist() == run(model).journal.tolist()


def test_pausing_changes_nothing():
    model = MODEL | USELESS["prep target"] | USELESS["circumcision"] | {"prep.efficacy": 0.9}
    paused = run(model, pauses=np.arange(0, 8, 0.1))
    assert paused.journal.tolist() == run(model).journal.tolist()
