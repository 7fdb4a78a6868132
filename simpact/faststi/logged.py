"""What a simulation writes. The time of an entry in its journal is the tick."""

from enum import IntEnum, StrEnum


class Output(StrEnum):
    """The three files, by the names of their tables."""

    RESULTS = "results"
    AGENTS = "agents"
    PARTNERSHIPS = "partnerships"


class JournalKind(IntEnum):
    """The kinds of journal entry. The first four are named as in the partnerships file."""

    INITIAL_MATCH = 0
    MATCH = 1
    BREAKUP = 2
    INFECTION = 3
    #: `first` is a `Line`, and `value` its value.
    REPORT = 4


class Line(IntEnum):
    """The lines of a report, in order."""

    MIN_AGE_ALIVE = 0
    MAX_AGE_ALIVE = 1
    MEAN_AGE_ALIVE = 2
    MEDIAN_AGE_ALIVE = 3
    INFECT_RATE_ALIVE = 4
    POP_ALIVE = 5
    NUM_PARTNERS = 6
    MIN_AGE_DEAD = 7
    MAX_AGE_DEAD = 8
    MEAN_AGE_DEAD = 9
    INFECT_RATE_DEAD = 10
    POP_DEAD = 11
    INITIAL_INFECTIONS = 12
    SIMULATION_INFECTIONS = 13
    INITIAL_MATCHES = 14
    SIMULATION_MATCHES = 15
    BREAKUPS = 16
    TIME_TAKEN = 17
