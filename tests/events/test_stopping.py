"""Global events, and the ways in which a run ends."""

import math

import numpy as np
import pytest

from simpact.errors import SimulationError
from simpact.events.logged import Logged
from tests.events import kinds
from tests.events.invariants import EVENTS
from tests.events.running import (
    CHILDLESS,
    IMMORTAL,
    NO_HIV,
    SINGLE,
    ages,
    population,
    prefixed,
    run,
    start,
)

STILL = SINGLE | NO_HIV | IMMORTAL | {"debut.debutage": 0}


def test_the_first_event_after_the_end_time_is_the_last():
    result = run(population(100, 5))
    times = result.times(*EVENTS)
    assert times[-2] <= 5 < times[-1] == result.end


def test_an_event_at_the_end_time_does_not_end_the_run():
    result = run(population(5, 4) | STILL | {"periodiclogging.interval": 2})
    assert result.times(*EVENTS).tolist() == [2, 4, 6]


def test_a_run_ends_when_no_event_is_left():
    result = run(population(30, math.inf) | CHILDLESS)
    assert result.end == result.people["death_time"].max() < 200


@pytest.mark.parametrize("sampler", ["pairs", "rows", "blocks", "matrix"])
@pytest.mark.parametrize("eyecap", [0.01, 1])
def test_a_run_without_people_ends(sampler, eyecap, monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    model, _, _ = start(
        population(0, 5) | {"population.eyecap.fraction": eyecap, "hivseed.time": 2}
    )
    assert any(model.advance() for _ in range(100))
    assert (model.finished, model.time) == (True, 2)


@pytest.mark.parametrize("limit", [1, 2, 300])
def test_maxevents_cuts_the_same_run_short(limit):
    settings = {"periodiclogging.interval": 0.1}
    whole, cut = run(settings), run(settings | {"population.maxevents": limit})
    assert cut.events_executed == limit
    assert cut.entries(*EVENTS).tolist() == whole.entries(*EVENTS)[:limit].tolist()


def test_maxevents_of_0_is_no_limit():
    assert run({"population.maxevents": 0}).end > 15


def test_checkstop_counts_as_an_event_but_is_not_logged():
    result = run(population(5, 100) | STILL | {"checkstop.interval": 2, "population.maxevents": 3})
    assert (result.end, result.events_executed, len(result.times(*EVENTS))) == (6, 3, 0)


def test_checkstop_fails_only_above_its_limit_and_not_as_the_last_event():
    def check(years, limit, changes=()):
        limits = {"checkstop.interval": 2, "checkstop.max.popsize": limit}
        return run(population(5, years) | STILL | limits, changes)

    assert check(5, 10).end == 6
    assert check(1, 9).end == 2
    with pytest.raises(SimulationError, match=r"At time 2, .*10 people exceed"):
        check(5, 9)
    with pytest.raises(SimulationError, match=r"At time 4, .*popsize"):
        check(5, 10, [{"time": 3, "checkstop.max.popsize": 9}])


def test_checkstop_watches_the_running_time():
    with pytest.raises(SimulationError, match=r"checkstop\.max\.runtime"):
        run(population(5, 1e7) | STILL | prefixed("checkstop", interval=1, **{"max.runtime": 1e-9}))


def test_the_journal_is_handed_over_before_an_error():
    model, _, chunks = start({"checkstop.interval": 2, "checkstop.max.popsize": 1})
    with pytest.raises(SimulationError):
        [model.advance() for _ in range(1000)]
    whole = run({}).journal
    assert np.concatenate(chunks).tolist() == whole[whole["time"] < 2].tolist()


def test_global_events_at_one_time_have_a_fixed_order_before_personal_ones():
    recurring = ("periodiclogging", "syncpopstats", "syncrefyear")
    settings = {f"{name}.interval": 2 for name in recurring} | {
        "hivseed.time": 2,
        "hsv2seed.time": 2,
    }
    settings |= {"hivseed.fraction": 1, "diagnosis.baseline": math.inf}
    events = run(population(1, 3) | STILL | settings, [{"time": 2}]).entries(*EVENTS)
    assert events["kind"][events["time"] == 2].tolist() == [
        Logged.INTERVENTION,
        Logged.HIV_SEEDING,
        kinds.HSV2_SEEDING,
        Logged.SYNC_REFERENCE_YEAR,
        Logged.SYNC_POPULATION,
        Logged.PERIODIC_LOGGING,
        Logged.DIAGNOSIS,
        Logged.DIAGNOSIS,
    ]


@pytest.mark.parametrize(
    ("interval", "first", "expected"),
    [(2, -1, [2, 4, 6]), (2, 0, [0, 2, 4, 6]), (2, 3.5, [3.5, 5.5]), (0, 1, []), (-1, 1, [])],
)
def test_periodic_logging_times(interval, first, expected):
    settings = prefixed("periodiclogging", interval=interval, starttime=first)
    assert run(population(5, 5) | STILL | settings).times(*EVENTS).tolist() == expected


@pytest.mark.parametrize("pauses", [(), (1500,), (10, 1001, 4999)])
def test_a_global_event_in_the_far_future_is_the_last_wherever_the_run_pauses(pauses):
    assert run(population(0, 1) | {"hivseed.time": 5000}, pauses=pauses).end == 5000


AGEING = {
    "formation.hazard.agegapry": {"formation.hazard.type": "agegapry"},
    "formationmsm.hazard.agegapry": {
        "formationmsm.hazard.type": "agegapry",
        "population.msm": "yes",
    },
    "hivtransmission": {"hivtransmission.param.f1": 0.5, "hivseed.fraction": 0.5},
}


def lagging(prefix, years, each_sex=300):
    # With a limit on events the config is only doubtful, so it is the run that must notice.
    limits = {f"{prefix}.maxageref.diff": 2, "population.maxevents": 10**9}
    return population(each_sex, years) | AGEING[prefix] | limits


@pytest.mark.parametrize("prefix", AGEING)
def test_a_reference_year_that_lags_too_far_stops_the_run(prefix):
    for interval in (-1, 3):
        with pytest.raises(SimulationError, match=r"At time 2\.\d+, .*maxageref\.diff"):
            run(lagging(prefix, 5) | {"syncrefyear.interval": interval})
    assert run(lagging(prefix, 5) | {"syncrefyear.interval": 2}).end > 5


@pytest.mark.parametrize("prefix", AGEING)
def test_the_event_after_the_end_time_may_find_the_reference_year_too_old(prefix):
    assert all(run(lagging(prefix, 2, 30), seed=seed).end > 2 for seed in range(40))


@pytest.mark.parametrize(
    ("prefix", "reason"),
    [
        ("formation.hazard.agegapry", SINGLE),
        ("formation.hazard.agegapry", {"population.numwomen": 0}),
        ("formationmsm.hazard.agegapry", {"population.msm": "no"}),
        ("hivtransmission", {"hivtransmission.param.f1": 0}),
        ("hivtransmission", {"hivseed.gender": "female", "hivseed.fraction": 1, **CHILDLESS}),
    ],
)
def test_the_lag_does_not_matter_where_no_hazard_uses_the_reference_year(prefix, reason):
    assert run(lagging(prefix, 5) | reason, agedist=ages(20, 40)).end > 5
