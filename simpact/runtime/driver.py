"""Python's side of the compiled state: it builds it, makes room in it and empties its journal."""

import math
import time
from collections.abc import Callable, Collection, Sequence

import numpy as np
import numpy.typing as npt

from simpact.config import Config, extensions_in
from simpact.engine import journal, queue, snapshot
from simpact.engine.journal import Entry, Journal
from simpact.engine.random import new_stream
from simpact.engine.records import NONE, Indices, Table, head
from simpact.engine.snapshot import Snapshot
from simpact.events.logged import Logged
from simpact.events.state import Event, State, Streams
from simpact.formation import choice, setup
from simpact.population import grid
from simpact.population.person import Person
from simpact.population.population import living, new_population
from simpact.runtime import loop, parameters, room
from simpact.runtime import user_actions as orders
from simpact.runtime.loop import Action, Pause
from simpact.runtime.saving import OMITTED
from simpact.runtime.user_actions import Order

#: Takes a chunk of the journal, which is valid only during the call, and everyone so far.
Consumer = Callable[[Table[Entry], Table[Person]], None]

#: Kernels return after a batch of timers or people, so that Python can see an interrupt.
_FIRST_BATCH = 512
_LARGEST_BATCH = 8192
_SECONDS_PER_BATCH = 0.1
#: The time that these take for one subject does not grow with the population.
_ALWAYS_QUICK = frozenset(
    {
        Action.RESCHEDULE_RELOCATION,
        Action.RESCHEDULE_STAGE,
        Action.RESCHEDULE_DIAGNOSIS,
        Action.LOG_LOAD,
        Action.RESCHEDULE_HIV_TRANSMISSION,
    }
)


def _next_batch(size: int, started: float) -> int:
    """The size of a batch has no effect on the run, so it can follow the clock."""
    fitting = size * _SECONDS_PER_BATCH / max(time.perf_counter() - started, 1e-9)
    return max(1, int(min(fitting, 2 * size, _LARGEST_BATCH)))


class Driver:
    def __init__(
        self, configs: Sequence[Config], seed: int, wanted: Collection[Logged], consume: Consumer
    ) -> None:
        """Set up an empty population, for a run that will go through these configs."""
        config = configs[0]
        self.consume = consume
        #: How many timers `advance` can fire in a short while.
        self.batch = _FIRST_BATCH
        cells = (config.population.subdivx, config.population.subdivy)
        population = new_population(grid.new_grid(*cells if choice.uses_grid(config) else (0, 0)))
        timers = queue.new_queue()
        self.state = State(
            params=parameters.mirror_config(config),
            queue=timers,
            journal=Journal(wanted=np.array([kind in wanted for kind in Logged])),
            streams=Streams(**{name: new_stream(seed, name) for name in Streams.field_names()}),
            population=population,
            markets=setup.new_markets(configs, seed, population, timers, Event.FIRST_OF_MARKETS),
            next_periodic_log=math.inf,
            is_watched=np.zeros(len(Logged), np.bool_),
            is_extended=bool(extensions_in(configs)),
        )
        founders = config.population.nummen + config.population.numwomen
        room.make_first_room(self.state, founders, config.population.simtime)
        for market in self.state.markets:
            setup.add_timers(market)

    @property
    def people(self) -> Table[Person]:
        return head(self.state.population.people, self.state.population.count)

    @property
    def living_count(self) -> int:
        return self.state.population.men.count + self.state.population.women.count

    def flush(self) -> None:
        entries = self.state.journal
        length, entries.length = entries.length, 0
        if length > 0:
            self.consume(head(entries.entries, length), self.people)

    def prepare_for(self, configs: Sequence[Config], wanted: Collection[Logged]) -> None:
        """Get ready to go through other configs than were planned, or raise a `ConfigError`."""
        setup.check_ready(self.state.markets, configs)
        self.state.is_extended |= bool(extensions_in(configs))
        self.state.journal.wanted[list(wanted)] = True

    def snapshot(self) -> Snapshot:
        self.flush()
        return snapshot.take(self.state, OMITTED)

    def restore(self, saved: Snapshot) -> None:
        snapshot.restore(self.state, OMITTED, saved)
        room.make_room(self.state)

    def make_room(self) -> None:
        self.flush()
        room.make_room(self.state)

    def advance(self, until: float, steps: int) -> Pause:
        started = time.perf_counter()
        pause = Pause(loop.advance(self.state, until, steps))
        self.batch = _next_batch(self.batch, started)
        return pause

    def apply(self, action: Action, people: Indices) -> None:
        size = _LARGEST_BATCH if action in _ALWAYS_QUICK else _FIRST_BATCH
        while len(people) > 0:
            batch, started = people[:size], time.perf_counter()
            done = loop.apply(self.state, action, batch)
            size = _next_batch(size, started)
            if done < len(batch):
                self.make_room()
            people = people[done:]

    def give(self, order: Order, people: Indices) -> npt.NDArray[np.bool_]:
        """Give these people an order, and return which of them obeyed it."""
        obeyed, done = np.zeros(len(people), np.bool_), 0
        while True:
            done += orders.give(self.state, order, people[done:], obeyed[done:])
            if done == len(people):
                return obeyed
            self.make_room()

    def apply_to_all(self, action: Action) -> None:
        self.apply(action, living(self.state.population))

    def log(self, kind: Logged, value: float = 0.0, extra: float = 0.0) -> None:
        """Journal something that concerns no person."""
        entries = self.state.journal
        if entries.length == len(entries.entries):
            self.flush()
        journal.append_row(entries, (self.state.queue.now, kind, NONE, NONE, value, extra))
