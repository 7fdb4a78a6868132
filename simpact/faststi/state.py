"""The whole state of one simulation, as plain numbers and arrays."""

from enum import IntEnum
from typing import Annotated

import numpy as np
import numpy.typing as npt

from simpact.engine.alarms import Alarms
from simpact.engine.journal import Journal
from simpact.engine.random import Stream
from simpact.engine.records import Floats, Index, Indices, Record, Table
from simpact.engine.structs import Struct
from simpact.faststi.steps import CompiledStep, Phase

Byte = Annotated[int, np.dtype(np.uint8)]
Bytes = npt.NDArray[np.uint8]
Integers = npt.NDArray[np.int64]


class Agent(Record):
    """An agent, in half a cache line. Agents are stored in order of id, and stay when they die."""

    #: In minutes: the age minus `AgentStore.clock`; or for the dead, the age at death.
    age_offset: Index
    #: The position in the list of the living; NONE for the dead.
    place: Index
    iter_death: Index
    #: The first partner, and the tick after which that relationship ends. For a single agent,
    #: `partner` is NONE and `relchange` is the tick after which they look for one.
    partner: Index
    relchange: Index
    sex: Byte
    sex_preferred: Byte
    infected: Byte
    treated: Byte
    resistant: Byte
    coinfected: Byte
    risk: Byte
    cause_of_death: Byte
    num_partners: Annotated[int, np.dtype(np.int16)]


class PartnerLink(Record):
    """One side of a relationship: the partner, and the tick after which it ends."""

    partner: Index
    relchange: Index


class AgentStore(Struct):
    #: How many agents there have been, and how many are alive.
    count: int
    alive: int
    agents: Table[Agent]
    ids: Integers
    next_id: int
    iter_cured: Indices
    #: For each agent, `max_partners - 1` links after the first.
    further_links: Table[PartnerLink]
    max_partners: int
    #: For each agent, the `own_count` fields that plugins have declared.
    own: Floats
    own_count: int
    own_defaults: Floats
    living: Indices
    #: How often everybody has aged, and by how many minutes in all.
    ageings: int
    clock: int


class LookupKey(Record):
    """A column of a dataset that selects the row."""

    divisor: int
    largest: Index
    stride: Index
    source: Index
    slot: Index
    of_partner: bool


class LookupTable(Struct):
    """A dataset, in the form that compiled code reads."""

    keys: Table[LookupKey]
    #: Row after row, `width` values each.
    values: Floats
    width: int
    is_set: bool
    was_missed: bool


class Risk(Struct):
    """An event that has a probability for each agent at each call, such as death.

    Its alarms hold the number of the call at which it next happens to each agent.
    """

    dataset: LookupTable
    #: For each row, -log(1 - p) of the probability p that anything happens in one call.
    hazards: Floats
    #: The fields that the hazard depends on, as bits; none if the event is never called.
    fields: int
    calls: int
    alarms: Alarms
    stream: Stream


class EntrantHealth(Struct):
    """How agents get their infection, treatment and resistance as they enter."""

    infect: LookupTable
    treated: LookupTable
    resistant: LookupTable
    stream: Stream


class MatingPool(Struct):
    """The mating pool, with copies of the fields that matching compares."""

    length: int
    members: Indices
    age_offsets: Integers
    sexes: Bytes
    preferences: Bytes
    #: The position of the next member to look for a partner, if matching has paused; otherwise 0.
    searcher: int


class Parameters(Struct):
    """The settings of the same names."""

    time_step: int
    num_agents: int
    age_min: int
    age_max: int
    age_alpha: float
    age_beta: float
    match_k: int
    max_match_distance: float
    initial_infect_stage: int
    birth_rate: float
    prob_birth_male: float
    prob_birth_msw: float
    prob_birth_wsm: float


class Totals(Struct):
    initial_infections: int
    simulation_infections: int
    initial_matches: int
    simulation_matches: int
    breakups: int


class Instruction(Record):
    """A step of the current phase. It runs from tick `first` on, at the multiples of `every`."""

    action: CompiledStep
    every: int
    first: int


class EditKind(IntEnum):
    FIELDS = 0
    PAIR = 1
    PART = 2
    KILL = 3


class Edit(Record):
    """A change that Python has made to an agent's fields, or asks the compiled loop to make."""

    change: EditKind
    who: Index
    #: The partner, or the bits of the changed fields.
    other: Index


class FastStiState(Struct):
    people: AgentStore
    parameters: Parameters
    totals: Totals
    journal: Journal

    phase: Phase
    tick: int
    instructions: Table[Instruction]
    #: How often the phase's list has been run through, and the next position in it.
    rounds: int
    position: int
    edits: Table[Edit]
    pending_edits: int

    generated: EntrantHealth
    born: EntrantHealth
    gen_sex: LookupTable
    gen_sex_preferred: LookupTable
    #: How many agents are waiting to enter, and where the latest batch starts.
    entrants: int
    first_entrant: int
    has_read_agents: bool

    pool: MatingPool
    gen_mating: LookupTable
    rel_period: LookupTable
    single_period: LookupTable
    respects_orientation: bool
    pool_stream: Stream
    period_stream: Stream
    order_stream: Stream

    death: Risk
    stage: Risk
    coinfection: Risk
    infection: Risk
    source_stream: Stream
    #: Whether mortality depends on partners. `_death` then draws for every agent, and uses no
    #: alarms.
    deaths_interact: bool
    #: A bit mask of the fields that any risk depends on, and the risks' keys that are ages.
    watched: int
    age_keys: Table[LookupKey]

    #: The ticks at which singles join the pool and couples part.
    seeking: Alarms
    parting: Alarms
    #: The value of `AgentStore.ageings` at which an agent reaches another row of a risk's dataset.
    birthdays: Alarms
    #: The agents before this one have their alarms set.
    scheduled: int

    #: Working space: the agents that an event acts on, and the bit set of `sort_by_place`.
    selected: Indices
    marks: Integers
