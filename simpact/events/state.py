"""The whole state of a continuous-time run, and the few things that every event does with it."""

from enum import IntEnum, auto
from typing import Annotated

import numpy as np
import numpy.typing as npt

from simpact.config import Config
from simpact.engine import journal
from simpact.engine.journal import Entry, Journal
from simpact.engine.kernel import kernel
from simpact.engine.queue import Queue
from simpact.engine.random import Stream
from simpact.engine.records import NONE
from simpact.engine.structs import Struct
from simpact.formation.market import Market
from simpact.parameters.mirror import mirror_class
from simpact.population.population import Population


class Event(IntEnum):
    """The kinds of timer."""

    # The subject of these is a person.
    DEBUT = 0
    NORMAL_MORTALITY = auto()
    AIDS_MORTALITY = auto()
    RELOCATION = auto()
    BIRTH = auto()
    HIV_STAGE = auto()
    DIAGNOSIS = auto()
    MONITORING = auto()
    DROPOUT = auto()
    PREP = auto()
    CIRCUMCISION = auto()
    # The subject of these is a relationship.
    DISSOLUTION = auto()
    CONCEPTION = auto()
    HIV_TRANSMISSION = auto()
    HSV2_TRANSMISSION = auto()
    #: The markets' own timers are numbered from here.
    FIRST_OF_MARKETS = auto()


class Streams(Struct):
    """Each is named after its field."""

    traits: Stream
    relocation: Stream
    dissolution: Stream
    conception: Stream
    birth: Stream
    hiv_seeding: Stream
    hiv_transmission: Stream
    hiv_infection: Stream
    care: Stream
    hsv2_seeding: Stream
    hsv2_transmission: Stream
    prep: Stream
    condom: Stream
    circumcision: Stream
    mother_to_child: Stream


class State(Struct):
    params: Annotated[Config, mirror_class(Config)]
    queue: Queue
    journal: Journal
    streams: Streams
    population: Population
    markets: list[Market]
    reference_year: float
    #: When the loop is to log the population; infinity while that is left to the agenda.
    next_periodic_log: float
    #: Whether the run ever enables a process that Simpact Cyan lacks.
    is_extended: bool
    circumcision_has_begun: bool
    #: Model events only: neither the samplers' own steps nor the pseudo-events in the log.
    events_executed: int
    last_event_time: float
    #: By kind of entry: whether the loop is to return to Python after it; and whether that is due.
    is_watched: npt.NDArray[np.bool_]
    has_news: bool


@kernel
def log_pair(state: State, kind: int, first: int, second: int) -> Entry:
    state.has_news |= state.is_watched[kind]
    return journal.append(state.journal, state.queue.now, kind, first, second)


@kernel
def log(state: State, kind: int, who: int) -> Entry:
    return log_pair(state, kind, who, NONE)
