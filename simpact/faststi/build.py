"""Creating a simulation's state, growing its arrays, and applying a setup to it."""

from collections.abc import Sequence

import numpy as np

from simpact.engine import alarms
from simpact.engine.alarms import Alarms
from simpact.engine.journal import Journal
from simpact.engine.random import Stream, new_stream
from simpact.engine.records import Floats, Table, aligned, columns, enlarged, new_table
from simpact.errors import SimulationError
from simpact.faststi.events import stage
from simpact.faststi.fields import Field, bits
from simpact.faststi.inputs.datasets import KeyColumn
from simpact.faststi.inputs.model import Job, Setup
from simpact.faststi.limits import MOST_AGENTS, agents_that_fit
from simpact.faststi.logged import JournalKind, Line
from simpact.faststi.loop import JOURNAL_CHUNK
from simpact.faststi.people import MARKS_PER_WORD
from simpact.faststi.schedule import LINKS
from simpact.faststi.state import (
    AgentStore,
    EntrantHealth,
    FastStiState,
    LookupKey,
    LookupTable,
    MatingPool,
    Parameters,
    Risk,
    Totals,
)
from simpact.faststi.steps import CompiledStep

#: The hazard of a probability of 1 is infinite. This finite one does the same, because no
#: exponential draw comes near it.
_CERTAIN_HAZARD = 1e3
#: For each risk: its step, its dataset, and the field that says who is at risk.
_RISKS = {
    "death": (CompiledStep.DEATH, "dataset_mortality", Field.ID),
    "stage": (CompiledStep.STAGE, "dataset_infect_stage", Field.INFECTED),
    "coinfection": (CompiledStep.COINFECT, "dataset_coinfect", Field.COINFECTED),
    "infection": (CompiledStep.INFECT, "dataset_infect", Field.INFECTED),
}
_PLAIN_DATASETS = ("gen_sex", "gen_sex_preferred", "gen_mating", "rel_period", "single_period")


def new_state(job: Job, seed: int) -> FastStiState:
    """A state with no agents and no setup."""

    def stream(name: str) -> Stream:
        return new_stream(seed, f"faststi {job.sim} {name}")

    def entry(name: str) -> EntrantHealth:
        return EntrantHealth(
            infect=LookupTable(),
            treated=LookupTable(),
            resistant=LookupTable(),
            stream=stream(name),
        )

    defaults = np.array(list(job.group.extensions.fields.values()), np.float64)
    return FastStiState(
        people=AgentStore(
            max_partners=job.group.max_partners, own_count=len(defaults), own_defaults=defaults
        ),
        parameters=Parameters(),
        totals=Totals(),
        journal=Journal(),
        generated=entry("generation"),
        born=entry("birth"),
        pool=MatingPool(),
        seeking=Alarms(),
        parting=Alarms(),
        birthdays=Alarms(),
        **{name: LookupTable() for name in _PLAIN_DATASETS},
        **{f"{name}_stream": stream(name) for name in ("pool", "period", "order", "source")},
        **{
            name: Risk(dataset=LookupTable(), alarms=Alarms(), stream=stream(name))
            for name in _RISKS
        },
    )


def datasets_of(state: FastStiState) -> dict[str, LookupTable]:
    """Every dataset of a state, by its key."""
    found = {f"dataset_{name}": getattr(state, name) for name in _PLAIN_DATASETS}
    found |= {key: getattr(state, name).dataset for name, (_, key, _) in _RISKS.items()}
    for prefix, entry in (("gen", state.generated), ("birth", state.born)):
        for name in ("infect", "treated", "resistant"):
            found[f"dataset_{prefix}_{name}"] = getattr(entry, name)
    return found


def configure(state: FastStiState, setup: Setup, earlier: Setup | None) -> None:
    """Apply a setup, in place of an earlier one if there was any."""
    settings = setup.settings
    numbers = {name: getattr(settings, name) for name in Parameters.__annotations__}
    state.parameters = Parameters(**numbers | {"match_k": min(settings.match_k, MOST_AGENTS)})
    state.respects_orientation = settings.match_distance == "orientation"

    wanted = np.ones(len(JournalKind), np.bool_)
    wanted[[JournalKind.INITIAL_MATCH, JournalKind.MATCH]] = settings.record_matches
    wanted[JournalKind.BREAKUP] = settings.record_breakups
    wanted[JournalKind.INFECTION] = settings.record_infections
    state.journal.wanted = wanted
    reserve_journal(state)

    for key, dataset in datasets_of(state).items():
        given = setup.datasets.get(key)
        values = given.values if given else np.ones((1, 6))
        dataset.keys = _key_table(given.keys if given else ())
        dataset.values, dataset.width, dataset.is_set = values.ravel(), values.shape[1], bool(given)
    _configure_risks(state, setup)
    if earlier is None or _risks_in(setup) != _risks_in(earlier):
        # Have the loop draw every waiting time again. They are memoryless, so that is exact.
        state.scheduled = 0


def _risks_in(setup: Setup) -> dict[str, object]:
    steps = setup.steps()
    return {key: setup.datasets.get(key) for step, key, _ in _RISKS.values() if step in steps}


def _configure_risks(state: FastStiState, setup: Setup) -> None:
    called = _risks_in(setup)
    age_keys: list[KeyColumn] = []
    state.watched = 0
    for name, (step, key, eligibility) in _RISKS.items():
        risk: Risk = getattr(state, name)
        values = risk.dataset.values.reshape(-1, risk.dataset.width)
        chances = values[:, :1]
        if step == CompiledStep.STAGE:
            values, chances = stage.prepared(values)
            risk.dataset.values, risk.dataset.width = values.ravel(), values.shape[1]
        risk.hazards = _hazards(chances)
        risk.fields = 0
        if key in called:
            keys = setup.datasets[key].keys if key in setup.datasets else ()
            risk.fields = bits(eligibility, *(each.column.field for each in keys))
            age_keys += (each for each in keys if each.column.field == Field.AGE)
        if step == CompiledStep.DEATH:
            state.deaths_interact = bool(risk.fields & LINKS)
            risk.fields = 0 if state.deaths_interact else risk.fields
        state.watched |= risk.fields
    state.age_keys = _key_table(age_keys)


def _hazards(chances: Floats) -> Floats:
    """For each row of probabilities, -log of the probability that nothing succeeds."""
    with np.errstate(divide="ignore"):
        hazards: Floats = -np.log1p(-chances.clip(0.0, 1.0)).sum(axis=1)
    return np.minimum(hazards, _CERTAIN_HAZARD)


def _key_table(keys: Sequence[KeyColumn]) -> Table[LookupKey]:
    table = new_table(LookupKey, len(keys))
    for index, key in enumerate(keys):
        columns(table)[index] = (key.divisor, key.largest, key.stride, *key.column, key.of_partner)
    return table


def _all_alarms(state: FastStiState) -> list[Alarms]:
    risks = (getattr(state, name).alarms for name in _RISKS)
    return [state.seeking, state.parting, state.birthdays, *risks]


def reserve(state: FastStiState, agents: int) -> None:
    """Make room for this many agents, living and dead. Unused room takes up no memory."""
    people, pool = state.people, state.pool
    if agents <= len(people.agents):
        return
    most = agents_that_fit(people.max_partners, people.own_count)
    if agents > most:
        raise SimulationError(
            f"the population, living and dead, would pass {most:,}, the most that this machine can "
            "hold; look at birth_rate, birth_event_every_n and num_agents"
        )
    room = min(agents + agents // 2, most)
    for owner, names, length in (
        (people, ("agents", "ids", "iter_cured", "living"), room),
        (people, ("further_links",), room * (people.max_partners - 1)),
        (people, ("own",), room * people.own_count),
        (pool, ("members", "age_offsets", "sexes", "preferences"), room + 1),
        (state, ("selected",), room + 1),
        (state, ("marks",), room // MARKS_PER_WORD + 1),
    ):
        for name in names:
            setattr(owner, name, aligned(getattr(owner, name), length))
    for each in _all_alarms(state):
        alarms.reserve(each, room)
    reserve_journal(state)


def reserve_journal(state: FastStiState) -> None:
    """Make the journal large enough for all that one more step can write before it is emptied."""
    people, journal = state.people, state.journal
    has_records = journal.wanted[: JournalKind.REPORT].any()
    one_step = len(people.agents) * ((people.max_partners + 1) // 2) if has_records else 0
    journal.entries = enlarged(journal.entries, JOURNAL_CHUNK + one_step + len(Line) + 1)


def remove_everybody(state: FastStiState) -> None:
    """Forget all agents, living and dead."""
    people = state.people
    columns(people.agents)[: people.count] = 0
    for each in _all_alarms(state):
        each.times[: people.count] = 0
    people.count = people.alive = people.next_id = state.scheduled = state.pool.length = 0
