"""Calls by address, and the overflow of what kernels cannot enlarge."""

import numpy as np
import pytest

from simpact.engine import journal, queue
from simpact.engine.hooks import adjust, connect, hook_type, notify
from simpact.engine.journal import Entry, Journal
from simpact.engine.kernel import JIT_ENABLED, kernel
from simpact.engine.records import new_table
from simpact.engine.structs import Struct
from simpact.errors import SimulationError


class Counter(Struct):
    total: int


@kernel
def count(state, owner, first, second):
    if first < 0:
        raise SimulationError("negative")
    state.total = 10 * state.total + owner.total + first - second


@kernel
def scale(state, owner, value, who):
    return value * owner.total + who


@kernel
def tell(hook, state, first, second):
    notify(hook, state, first, second)


@kernel
def ask(hook, state, value, who):
    return adjust(hook, state, value, who)


def test_reactions_run_in_order_with_their_owners_and_pass_errors_on():
    hook, state = hook_type(2)(), Counter()
    tell(hook, state, 5, 4)
    assert state.total == 0
    connect(hook, [(count, Counter(total=2)), (count, Counter(total=6))], Counter)
    tell(hook, state, 5, 4)
    assert state.total == 37
    with pytest.raises(SimulationError, match="negative"):
        tell(hook, state, -1, 0)


def test_each_reaction_adjusts_what_the_last_one_left():
    hook, state = hook_type(1, adjusts=True)(), Counter()
    assert ask(hook, state, 0.5, 1) == 0.5
    connect(hook, [(scale, Counter(total=2)), (scale, Counter(total=5))], Counter)
    assert ask(hook, state, 0.5, 1) == 11


@pytest.mark.skipif(not JIT_ENABLED, reason="only compiled code has types")
def test_a_reaction_that_returns_the_wrong_thing_is_refused():
    with pytest.raises(TypeError, match="must return none"):
        connect(hook_type(2)(), [(scale, Counter())], Counter)


@kernel
def write(entries, count):
    for _ in range(count):
        journal.append(entries, 1.0, 0, 7, 7)


@pytest.mark.parametrize("is_last_wanted", [True, False])
def test_the_journal_never_writes_past_its_array(is_last_wanted):
    memory = new_table(Entry, 4)
    entries = Journal(entries=memory[:3], wanted=np.ones(1, bool))
    write(entries, 3)
    entries.wanted[0] = is_last_wanted
    with pytest.raises(SimulationError, match="more than the journal had room for"):
        write(entries, 1)
    assert memory.first.tolist() == [7, 7, 7, 0]


def test_the_queue_never_writes_past_its_array():
    timers = queue.new_queue()
    queue.reserve_timers(timers, 4)
    for _ in range(len(timers.timers)):
        queue.add_timer(timers, 0, 0, 1.0)
    with pytest.raises(SimulationError, match="more timers than the queue had room for"):
        queue.add_timer(timers, 0, 0, 1.0)
