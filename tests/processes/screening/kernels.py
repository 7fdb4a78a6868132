"""Everyone is tested at a constant rate. A positive test is a diagnosis."""

import numpy as np
from simpact.processes.screening import Screening, ScreeningRow

from simpact.engine.hazard import constant
from simpact.events import diagnosis
from simpact.events import process_timers as timers
from simpact.events.hooks import Hooks
from simpact.events.state import State, log
from simpact.processes.reactions import Own, on, on_timer


@on(Hooks.entry, Hooks.new_parameters)  # the second reaches the living if it is switched on later
def schedule(state: State, own: Own[Screening, ScreeningRow], who: int) -> None:
    if not timers.is_pending(own.timers.test, who):
        timers.start(own.timers.test, who)
    timers.set_hazard(own.timers.test, who, constant(np.log(own.params.rate * own.params.enabled)))


@on_timer("test")
def take_test(state: State, own: Own[Screening, ScreeningRow], who: int) -> None:
    own.people[who].tests += 1
    log(state, own.entries.test, who).value = own.people[who].tests
    if state.population.people[who].awaits_diagnosis:
        diagnosis.fire(state, who)
    timers.start(own.timers.test, who)
    schedule(state, own, who)
