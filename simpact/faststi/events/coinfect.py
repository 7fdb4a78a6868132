"""`_coinfect`: each agent with coinfected = 0 gets 1, with probability `dataset_coinfect`."""

from simpact.engine.kernel import kernel
from simpact.faststi.fields import Field, bits
from simpact.faststi.schedule import fields_changed, select_successes
from simpact.faststi.state import FastStiState

_CHANGES = bits(Field.COINFECTED)


@kernel
def run(state: FastStiState) -> int:
    count = select_successes(state, state.coinfection)
    for index in range(count):
        who = state.selected[index]
        state.people.agents[who].coinfected = 1
        fields_changed(state, who, _CHANGES)
    return count
