"""The compiled loop over a phase's steps. Pausing it, anywhere, never changes a run."""

from enum import IntEnum

from simpact.engine.kernel import kernel
from simpact.engine.records import NONE
from simpact.errors import SimulationError
from simpact.faststi.events import (
    age,
    birth,
    breakup,
    coinfect,
    death,
    generate,
    infect,
    match,
    periods,
    pool,
    report,
    shuffle,
    stage,
)
from simpact.faststi.people import slot_of
from simpact.faststi.schedule import EVERY_FIELD, fields_changed
from simpact.faststi.state import Edit, EditKind, FastStiState
from simpact.faststi.steps import CompiledStep, Phase

#: The loop pauses once the journal has this many entries. Beyond them the journal must have room
#: for all that one step can write.
JOURNAL_CHUNK = 2**15
#: It also pauses after handling about this many agents, which takes a fraction of a second.
_WORK_BETWEEN_PAUSES = 2**19


class FastStiPause(IntEnum):
    """Why `advance` has returned."""

    #: The rounds that were asked for are done.
    DONE = 0
    #: Python must do the step before `state.position`.
    PYTHON_STEP = 1
    #: There is no room for `state.entrants`.
    NEEDS_CAPACITY = 2
    #: The loop has run for a while. Python can empty the journal, show progress and handle Ctrl-C.
    YIELD = 3


@kernel
def _apply(state: FastStiState, edit: Edit) -> None:
    people, who, other = state.people, int(edit.who), int(edit.other)
    if edit.change == EditKind.FIELDS:
        fields_changed(state, who, other)
    elif edit.change == EditKind.KILL:
        if people.agents[who].place != NONE:
            death.kill(state, who)
    elif edit.change == EditKind.PART:
        if slot_of(people, who, other) == NONE:
            raise SimulationError("a plugin parted two agents who are not partners")
        breakup.record(state, who, other)
        breakup.part(state, who, other)
    else:
        one, another = people.agents[who], people.agents[other]
        if who == other or slot_of(people, who, other) != NONE:
            raise SimulationError("a plugin paired an agent with itself, or with its partner")
        if one.place == NONE or another.place == NONE:
            raise SimulationError("a plugin paired an agent after killing it")
        if max(one.num_partners, another.num_partners) >= people.max_partners:
            raise SimulationError("a plugin gave an agent more partners than its max_partners")
        match.pair(state, who, other)


@kernel
def _schedule_newcomers(state: FastStiState) -> int:
    end = min(state.people.count, state.scheduled + _WORK_BETWEEN_PAUSES)
    for who in range(state.scheduled, end):
        if state.people.agents[who].place != NONE:
            fields_changed(state, who, EVERY_FIELD)
    count = end - state.scheduled
    state.scheduled = end
    return count


@kernel
def _perform(state: FastStiState, action: int) -> int:
    if action == CompiledStep.AGE:
        return age.run(state)
    if action == CompiledStep.BREAKUP:
        return breakup.run(state)
    if action == CompiledStep.MATING_POOL:
        return pool.run(state)
    if action == CompiledStep.SORT_POOL:
        return pool.sort(state)
    if action == CompiledStep.SHUFFLE_MATING:
        return shuffle.run_mating(state)
    if action == CompiledStep.MATCH:
        return match.run(state)
    if action == CompiledStep.INFECT:
        return infect.run(state)
    if action == CompiledStep.STAGE:
        return stage.run(state)
    if action == CompiledStep.COINFECT:
        return coinfect.run(state)
    if action == CompiledStep.DEATH:
        return death.run(state)
    if action == CompiledStep.REPORT:
        return report.run(state)
    if action == CompiledStep.SHUFFLE_LIVING:
        return shuffle.run_living(state)
    if action == CompiledStep.INITIAL_MATING:
        return pool.run_initial(state)
    if action == CompiledStep.INITIAL_REL:
        return periods.run_initial(state)
    if action == CompiledStep.GENERATE:
        return generate.run(state)
    if action == CompiledStep.BIRTH:
        return birth.run(state)
    if action == CompiledStep.COUNT_GENERATED:
        generate.request_entrants(state, state.parameters.num_agents)
    elif action == CompiledStep.COUNT_BIRTHS:
        birth.count(state)
    return 0


@kernel
def _is_under_way(state: FastStiState, action: int) -> bool:
    """Whether a long step stopped part of the way, to let the loop pause."""
    if action == CompiledStep.GENERATE or action == CompiledStep.BIRTH:
        return state.entrants > 0
    return state.pool.searcher > 0


@kernel
def advance(state: FastStiState, rounds: int) -> FastStiPause:
    """Apply Python's edits, then go on until the phase's list has been run `rounds` times."""
    for index in range(state.pending_edits):
        _apply(state, state.edits[index])
    state.pending_edits = 0

    people = state.people
    work = 0
    while work < _WORK_BETWEEN_PAUSES and state.journal.length < JOURNAL_CHUNK:
        if state.scheduled < people.count:
            work += _schedule_newcomers(state)
        elif state.rounds >= rounds:
            return FastStiPause.DONE
        elif people.count + state.entrants > len(people.agents):
            return FastStiPause.NEEDS_CAPACITY
        elif state.position == len(state.instructions):
            state.position = 0
            state.rounds += 1
            if state.phase == Phase.DURING:
                state.tick += 1
            work += 1 + people.count // 1024
        else:
            step = state.instructions[state.position]
            if state.tick >= step.first and state.tick % step.every == 0:
                if step.action == CompiledStep.CALL_PYTHON:
                    state.position += 1
                    return FastStiPause.PYTHON_STEP
                work += _perform(state, step.action)
            if not _is_under_way(state, step.action):
                state.position += 1
    return FastStiPause.YIELD
