"""The built-in events, and the steps that each is made of."""

from enum import Enum, IntEnum, auto
from itertools import zip_longest

from simpact.faststi.logged import Output


class Phase(IntEnum):
    """Checkpoints store the names of this class and of its members."""

    BEFORE = 0
    STABILIZATION = 1
    DURING = 2
    AFTER = 3

    @property
    def key(self) -> str:
        """The parameter that lists the phase's events."""
        return f"{self.name.lower()}_events"


class CompiledStep(IntEnum):
    """A step in compiled code."""

    #: Hands a `PythonStep` or a plugin's event to Python.
    CALL_PYTHON = 0
    AGE = auto()
    COUNT_GENERATED = auto()
    GENERATE = auto()
    COUNT_BIRTHS = auto()
    BIRTH = auto()
    INITIAL_MATING = auto()
    MATING_POOL = auto()
    SORT_POOL = auto()
    SHUFFLE_MATING = auto()
    SHUFFLE_LIVING = auto()
    MATCH = auto()
    INITIAL_REL = auto()
    BREAKUP = auto()
    INFECT = auto()
    STAGE = auto()
    COINFECT = auto()
    DEATH = auto()
    REPORT = auto()


class PythonStep(Enum):
    """A step in Python."""

    READ_AGENTS = auto()
    GENERATION_HOOKS = auto()
    BIRTH_HOOKS = auto()
    PLUGIN_MATCH = auto()
    PLUGIN_REPORT = auto()
    RESULTS_HEADER = auto()
    AGENTS_HEADER = auto()
    PARTNERSHIPS_HEADER = auto()
    WRITE_ALL = auto()
    WRITE_LIVING = auto()
    WRITE_DEAD = auto()
    WRITE_PRETTY = auto()


#: A string is the name of a plugin's event.
Step = CompiledStep | PythonStep | str

HEADERS: dict[Step, Output] = {
    PythonStep.RESULTS_HEADER: Output.RESULTS,
    PythonStep.AGENTS_HEADER: Output.AGENTS,
    PythonStep.PARTNERSHIPS_HEADER: Output.PARTNERSHIPS,
}
AGENT_WRITERS = (PythonStep.WRITE_ALL, PythonStep.WRITE_LIVING, PythonStep.WRITE_DEAD)
#: The file that each writing step writes to.
OUTPUTS: dict[Step, Output] = {
    **HEADERS,
    **dict.fromkeys((*AGENT_WRITERS, PythonStep.WRITE_PRETTY), Output.AGENTS),
    CompiledStep.REPORT: Output.RESULTS,
}

_GENERATE = (CompiledStep.COUNT_GENERATED, CompiledStep.GENERATE, PythonStep.GENERATION_HOOKS)
_PAIR = (CompiledStep.SHUFFLE_MATING, CompiledStep.MATCH)

EVENTS: dict[str, tuple[Step, ...]] = {
    "_no_op": (),
    "_read_agents": (PythonStep.READ_AGENTS,),
    "_generate_agents": _GENERATE,
    "_generate_and_pair": (
        *_GENERATE,
        CompiledStep.INITIAL_MATING,
        *_PAIR,
        CompiledStep.INITIAL_REL,
    ),
    "_age": (CompiledStep.AGE,),
    "_initial_mating": (CompiledStep.INITIAL_MATING,),
    "_mating_pool": (CompiledStep.MATING_POOL, CompiledStep.SORT_POOL),
    "_shuffle_mating": (CompiledStep.SHUFFLE_MATING,),
    "_shuffle_living": (CompiledStep.SHUFFLE_LIVING,),
    "_rkpm": (CompiledStep.MATCH,),
    "_initial_rel": (CompiledStep.INITIAL_REL,),
    "_breakup": (CompiledStep.BREAKUP,),
    "_breakup_and_pair": (CompiledStep.BREAKUP, CompiledStep.MATING_POOL, *_PAIR),
    "_infect": (CompiledStep.INFECT,),
    "_stage": (CompiledStep.STAGE,),
    "_coinfect": (CompiledStep.COINFECT,),
    "_birth": (CompiledStep.COUNT_BIRTHS, CompiledStep.BIRTH, PythonStep.BIRTH_HOOKS),
    "_death": (CompiledStep.DEATH,),
    "_report": (CompiledStep.REPORT, PythonStep.PLUGIN_REPORT),
    "_write_results_csv_header": (PythonStep.RESULTS_HEADER,),
    "_write_agents_csv_header": (PythonStep.AGENTS_HEADER,),
    "_write_partnerships_csv_header": (PythonStep.PARTNERSHIPS_HEADER,),
    "_write_agents_csv": (PythonStep.WRITE_ALL,),
    "_write_living_agents_csv": (PythonStep.WRITE_LIVING,),
    "_write_dead_agents_csv": (PythonStep.WRITE_DEAD,),
    "_write_agents_pretty": (PythonStep.WRITE_PRETTY,),
}

#: Other names that FastSTI's manual gives to events.
EVENT_ALIASES = {
    "_mating": "_mating_pool",
    "_generate": "_generate_agents",
    "_rpkm": "_rkpm",
    "_write_agents": "_write_agents_csv",
    "write_agents_csv": "_write_agents_csv",
    "_write_live_agents_csv": "_write_living_agents_csv",
}


def steps_of(events: tuple[str, ...]) -> list[Step]:
    """The steps of a list of events, in order. A sort that a shuffle would undo is left out."""
    steps = [step for event in events for step in EVENTS.get(event, (event,))]
    return [
        step
        for step, following in zip_longest(steps, steps[1:])
        if (step, following) != (CompiledStep.SORT_POOL, CompiledStep.SHUFFLE_MATING)
    ]
