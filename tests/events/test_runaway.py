"""Models that are too large, that explode and that stall."""

import itertools
import math

import pytest

import simpact
from simpact.engine import capacity
from simpact.errors import ConfigError, SimulationError
from simpact.runtime import room, runaway
from tests.events.running import ages, fixed, population, prefixed, run, square

FERTILE = population(100, 300) | {"conception.alpha_base": 5}
RESTLESS = {"relocation.enabled": "yes", **prefixed("relocation.hazard", a=50, b=0)}
WATCHED = {"monitoring.cd4.threshold": 0, "monitoring.interval.piecewise.right": 1e-12}


def failure(settings, **options):
    with pytest.raises(SimulationError) as caught:
        run(settings, **options)
    return str(caught.value)


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(runaway, "_SAMPLE_EVENTS", 1000)
    monkeypatch.setattr(runaway, "_EVENTS_BETWEEN_CHECKS", 1000)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (FERTILE, "run away.*conception"),
        (FERTILE | fixed("birth.pregnancyduration", 0) | {"debut.debutage": 0}, "run away"),
        (WATCHED, "stalled.*monitoring.interval"),
        (RESTLESS, "stalled.*relocation.hazard.a"),
        (
            {"formation.hazard.agegap.baseline": 30, "dissolution.alpha_0": 30},
            "stalled.*formation and dissolution",
        ),
        (population(300, 15) | {"formation.hazard.agegap.numrel_man": 9}, "positive numrel"),
    ],
)
def test_the_message_names_the_likely_keys(settings, words):
    with pytest.raises(SimulationError, match=words):
        run(settings, wanted=())


@pytest.mark.usefixtures("short_stretches")
def test_a_tiny_interval_is_refused_or_else_stopped():
    tiny = population(5, 15) | {"periodiclogging.interval": 1e-7}
    for more in ({}, {"checkstop.interval": 1, "checkstop.max.runtime": 60}):
        with pytest.raises(ConfigError, match=r"periodiclogging\.interval: .* would not end"):
            run(tiny | more)
    assert "interval of periodiclogging" in failure(tiny | {"population.maxevents": 1e12})


@pytest.mark.usefixtures("short_stretches")
def test_a_sampler_that_makes_no_headway_is_stopped(monkeypatch):
    monkeypatch.setenv("SIMPACT_SAMPLER", "rows")
    settings = population(10, 15) | prefixed("formation.hazard.agegap", baseline=-1e12, meanage=1e8)
    assert "search for partners" in failure(settings | {"population.maxevents": 1000})


@pytest.mark.parametrize("settings", [FERTILE, WATCHED])
def test_a_run_stops_at_the_same_event_wherever_it_pauses(settings):
    pauses = [0.001 * 1.3**power for power in range(45)]
    assert failure(settings, wanted=()) == failure(settings, pauses=pauses)


def test_maxevents_ends_such_runs_as_it_does_in_cyan():
    for settings in (FERTILE, RESTLESS):
        limited = settings | {"population.maxevents": 400_000}
        assert run(limited, wanted=()).events_executed == 400_000


def test_a_checkstop_limit_replaces_the_limit_on_growth():
    limits = {"checkstop.interval": 1, "checkstop.max.popsize": 20_000}
    assert "checkstop.max.popsize" in (message := failure(FERTILE | limits, wanted=()))
    assert "Check failed" in message


@pytest.mark.usefixtures("short_stretches")
def test_neither_an_opening_burst_nor_a_brief_frenzy_is_a_stall():
    burst = prefixed("formation.hazard.agegap", baseline=40, numrel_man=-10, numrel_woman=-10)
    assert run(population(1000, 1) | burst, wanted=()).end > 1
    frenzy = RESTLESS | {"relocation.hazard.a": 20}
    assert run(population(50, 1e-6) | frenzy, wanted=()).events_executed > 20_000


def test_a_run_stops_before_memory_is_exhausted(monkeypatch):
    monkeypatch.setattr(runaway, "_SECONDS_BETWEEN_MEMORY_CHECKS", -1)
    monkeypatch.setattr(capacity, "used_memory", itertools.count(10**9, 10**9).__next__)
    monkeypatch.setattr(capacity, "free_memory", lambda: 10**9)
    settings = {"syncrefyear.interval": 1}
    assert "memory is running out" in failure(settings)
    monkeypatch.setattr(capacity, "free_memory", lambda: math.inf)
    assert run(settings).end > 15


def test_a_failed_allocation_in_mid_run_is_explained(monkeypatch):
    make_room = room.make_room

    def make_room_at_first(state, *arguments):
        if state.queue.now > 0:
            raise MemoryError
        make_room(state, *arguments)

    monkeypatch.setattr(room, "make_room", make_room_at_first)
    assert "memory is running out" in failure(FERTILE)


MAP = square("person.geo", 0, 1) | {"population.eyecap.fraction": 0.5}


@pytest.mark.parametrize(
    ("settings", "sampler", "free", "words"),
    [
        (population(10**6, 1), "", 1e9, "population.nummen: 2,000,000 people need 1.50 GB"),
        (population(10**9, 1), "", math.inf, "past the limits of 100,000,000 people"),
        (population(10**4, 1), "pairs", 1e9, "SIMPACT_SAMPLER: 100,000,000 candidate pairs"),
        (population(10**5, 1) | MAP, "", 1e9, "eyecap.fraction: the lists of 5,000,000,000 "),
        (MAP | prefixed("population.coarsemap", subdivx=4096, subdivy=4096), "", 1e9, "too many"),
    ],
)
def test_what_would_not_fit_is_refused_before_allocating(
    settings, sampler, free, words, monkeypatch, tmp_path
):
    monkeypatch.setenv("SIMPACT_SAMPLER", sampler)
    monkeypatch.setattr(capacity, "free_memory", lambda: free)
    monkeypatch.delattr(room, "make_room")
    with pytest.raises(ConfigError, match=words):
        simpact.run(settings, tmp_path / "out", agedist=ages(20, 40))
    assert not list(tmp_path.iterdir())
