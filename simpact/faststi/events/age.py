"""`_age`: everybody alive grows older by one time step.

    age = age_offset + clock

Only the shared clock moves. For those who reach another age band in a risk's dataset, the waiting
times are drawn again.
"""

from simpact.engine.alarms import list_due
from simpact.engine.kernel import kernel
from simpact.faststi.schedule import AGE, fields_changed
from simpact.faststi.state import FastStiState


@kernel
def run(state: FastStiState) -> int:
    people = state.people
    people.ageings += 1
    people.clock += state.parameters.time_step
    if not state.watched & AGE:
        return 0
    count = list_due(state.birthdays, people.count, people.ageings, state.selected)
    for index in range(count):
        fields_changed(state, state.selected[index], AGE)
    return count
