"""The timers that a process gets, on a queue of their own."""

import math

import numpy as np
import pytest

from simpact.engine import queue
from simpact.engine.hazard import Hazard
from simpact.engine.random import new_stream
from simpact.engine.records import columns, table_of
from simpact.events import process_timers as timers
from simpact.events.process_timers import ProcessTimer, Wait
from simpact.population.grid import new_grid
from simpact.population.population import make_room, new_population
from tests.laws import assert_uniform

ONCE_A_YEAR = Hazard(0.0, 0.0, math.inf)


def new_timer(subjects=3, **kind):
    pending, population = queue.new_queue(), new_population(new_grid(0, 0))
    queue.reserve_timers(pending, subjects)
    make_room(population, 4 * subjects)
    return ProcessTimer(
        queue=pending,
        population=population,
        stream=new_stream(1, "waits"),
        waits=table_of(np.repeat(Wait.defaults, subjects)),
        **kind,
    )


def due(timer, subject):
    return timer.queue.times[timer.waits[subject].slot]


def test_a_suspended_timer_goes_on_with_what_was_left_of_its_draw():
    timer = new_timer()
    timers.start_with(timer, 0, 3.0)
    timers.set_hazard(timer, 0, ONCE_A_YEAR)
    timer.queue.now = 1.0
    timers.suspend(timer, 0)
    assert due(timer, 0) == math.inf
    timer.queue.now = 8.0
    timers.set_hazard(timer, 0, ONCE_A_YEAR)
    assert due(timer, 0) == 10


def test_a_timer_that_is_not_pending_touches_no_other():
    timer = new_timer()
    timer.queue.times[:] = 7.0
    timers.suspend(timer, 0)
    timers.set_hazard(timer, 0, ONCE_A_YEAR)
    timers.set_rate_until(timer, 0, 1.0, 2.0)
    timers.cancel(timer, 0)
    assert not timers.is_at_breakpoint(timer, 0)
    assert (timer.queue.times == 7).all()


@pytest.mark.parametrize("of_couples", [False, True])
@pytest.mark.parametrize("counts_as_event", [False, True])
def test_each_wait_is_a_new_draw_and_takes_no_new_slot(of_couples, counts_as_event):
    """The second couple has the first one's number, and its first person."""
    timer, waits = new_timer(of_couples=of_couples, counts_as_event=counts_as_event), []
    for serial in range(2):
        subject = 0 if of_couples else serial
        columns(timer.population.relationships)["serial"][subject] = serial
        for _ in range(600):
            timers.start(timer, subject)
            timers.set_hazard(timer, subject, ONCE_A_YEAR)
            waits.append(due(timer, subject))
            timers.cancel(timer, subject)
        timers.end(timer, subject)
    assert len(set(waits)) == len(waits)
    assert_uniform(np.exp(-np.array(waits)))
    assert timer.queue.used <= 2
