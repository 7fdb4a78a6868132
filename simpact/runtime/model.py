"""A run of the continuous-time model: the agenda of global events, around the compiled loop."""

import math
import time
from collections.abc import Collection
from enum import IntEnum, auto

import numpy as np
import numpy.typing as npt

from simpact.config import Config, Scenario
from simpact.engine.agenda import Agenda
from simpact.engine.records import Indices, Table
from simpact.engine.snapshot import Snapshot
from simpact.errors import SimulationError
from simpact.events import seeding
from simpact.events.logged import Logged
from simpact.formation import setup
from simpact.formation.market import Sampler
from simpact.population.person import Person
from simpact.population.population import Population
from simpact.runtime import footprint, loop, parameters, rescheduling
from simpact.runtime.driver import Consumer, Driver
from simpact.runtime.loop import Action, Pause
from simpact.runtime.runaway import Guard
from simpact.runtime.user_actions import Order

#: `advance` returns after about this many seconds.
_SLICE = 0.05


class GlobalEvent(IntEnum):
    """Those at one time fire in this order, before any personal event."""

    INTERVENTION = 0
    HIV_SEEDING = auto()
    HSV2_SEEDING = auto()
    SYNC_REFERENCE_YEAR = auto()
    SYNC_POPULATION = auto()
    PERIODIC_LOGGING = auto()
    CHECKSTOP = auto()


#: The section with the interval of each event that recurs.
_RECURRING = {
    GlobalEvent.SYNC_REFERENCE_YEAR: "sync_reference_year",
    GlobalEvent.SYNC_POPULATION: "sync_population",
    GlobalEvent.PERIODIC_LOGGING: "periodic_logging",
    GlobalEvent.CHECKSTOP: "checkstop",
}


def _interval(config: Config, event: GlobalEvent) -> float:
    return float(getattr(config, _RECURRING[event]).interval)


class Model:
    """One run. Call `advance` until it is `finished`, then `close`.

    `consume` gets the journal entries of the kinds in `wanted`, in chunks. Neither what is wanted
    nor where the run pauses has any effect on it. One that is `blank` waits for `restore`.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        wanted: Collection[Logged],
        consume: Consumer,
        *,
        blank: bool = False,
    ) -> None:
        footprint.refuse_if_too_large(scenario.config)
        self.finished = False
        self.interventions_fired = 0
        self.sampler = setup.main_sampler(scenario.config).name.lower()
        self._config = scenario.config
        self._configs = [scenario.config, *(change.config for change in scenario.interventions)]
        self._driver = Driver(self._configs, seed, wanted, consume)
        self._state = self._driver.state
        self._agenda: Agenda[GlobalEvent] = Agenda()
        self._remembered_size = self._config.population.nummen + self._config.population.numwomen
        if not blank:
            self._populate()
            self._plan([change.time for change in scenario.interventions])
        self._guard = Guard(self._state, self._config)
        self._started = time.monotonic()

    @property
    def time(self) -> float:
        """The time of the latest event."""
        return float(self._state.last_event_time)

    @property
    def now(self) -> float:
        """The time of the latest timer, which need not have been an event."""
        return float(self._state.queue.now)

    @property
    def events_executed(self) -> int:
        return self._state.events_executed

    @property
    def living_count(self) -> int:
        return self._driver.living_count

    @property
    def people(self) -> Table[Person]:
        """Everyone who ever lived."""
        return self._driver.people

    @property
    def population(self) -> Population:
        return self._state.population

    @property
    def config(self) -> Config:
        """The parameters in force."""
        return self._config

    @property
    def is_watched(self) -> npt.NDArray[np.bool_]:
        """By kind of entry: whether `advance` returns at once after it."""
        return self._state.is_watched

    @property
    def has_news(self) -> bool:
        """Whether a watched entry has been made since the last `hand_over_news`."""
        return self._state.has_news

    def advance(self, until: float = math.inf) -> bool:
        """Fire events up to a time, for a short while. True if none is left before or at that time.

        Raises:
            SimulationError: The run cannot go on. The journal has been handed over.
        """
        deadline = time.monotonic() + _SLICE
        try:
            while not self.finished:
                if self._step(math.nextafter(until, math.inf)):
                    return True
                if self._state.has_news or time.monotonic() > deadline:
                    break
        except (SimulationError, MemoryError) as error:
            self._driver.flush()
            cause = self._guard.lack_of_memory() if isinstance(error, MemoryError) else error
            raise SimulationError(f"At time {self._state.queue.now:.6g}, {cause}") from None
        return self.finished

    def close(self) -> None:
        """Journal the open relationships and ART episodes, and hand over all that is left."""
        self._driver.apply_to_all(Action.LOG_OPEN_EPISODES)
        self._driver.flush()

    def send_journal_to(self, consume: Consumer) -> None:
        self._driver.consume = consume

    def watch(self, kinds: list[Logged]) -> None:
        self._driver.flush()
        self._state.is_watched[kinds] = self._state.journal.wanted[kinds] = True

    def hand_over_news(self) -> None:
        if self._state.has_news:
            self._state.has_news = False
            self._driver.flush()

    def give(self, order: Order, people: Indices, now: float) -> npt.NDArray[np.bool_]:
        """Give people an order at a time before which all is done. Returns which of them obeyed."""
        self._state.queue.now = now
        return self._driver.give(order, people)

    def replan(self, scenario: Scenario, when: float, wanted: Collection[Logged]) -> None:
        """Go on with a scenario that has one more intervention, at a time that is not yet past.

        Raises:
            ConfigError: It needs something that had to be there from the start.
        """
        configs = [scenario.config, *(change.config for change in scenario.interventions)]
        self._driver.prepare_for(configs, wanted)
        self._configs, self._config = configs, configs[self.interventions_fired]
        self._agenda.add(when, GlobalEvent.INTERVENTION, GlobalEvent.INTERVENTION)

    def fire_interventions(self, now: float) -> None:
        """Fire those that are due at this time, before which all is done, and nothing else."""
        agenda, due = self._agenda, (now, GlobalEvent.INTERVENTION)
        while not self.finished and (agenda.next_time, agenda.next_item) == due:
            self._fire_global()

    def snapshot(self) -> Snapshot:
        """Hand over the journal, and return the state. It is valid until the run goes on."""
        return self._driver.snapshot() | {
            "finished": np.array(self.finished),
            "interventions_fired": np.array(self.interventions_fired, np.int64),
            "remembered_size": np.array(self._remembered_size, np.int64),
            "agenda": np.array(list(self._agenda), [("time", np.float64), ("event", np.int32)]),
        }

    def restore(self, saved: Snapshot) -> None:
        """Make a blank model go on from a copy of a snapshot."""
        self.finished = bool(saved["finished"])
        self.interventions_fired = int(saved["interventions_fired"])
        self._remembered_size = int(saved["remembered_size"])
        for when, event in saved["agenda"][["time", "event"]].tolist():
            self._agenda.add(when, event, GlobalEvent(event))
        first, self._config = self._config, self._configs[self.interventions_fired]
        parameters.update(self._state.params, first, self._config)
        self._state.reference_year = float(saved["reference_year"])
        self._set_formulas()
        self._driver.restore(saved)
        self._guard = Guard(self._state, self._config)
        for market in self._state.markets[:1]:
            self.sampler = Sampler(market.sampler).name.lower()

    def _populate(self) -> None:
        self._set_formulas()
        everyone = np.arange(self._remembered_size, dtype=np.int32)
        self._driver.apply(Action.ADD_FOUNDER, everyone)
        # A pick is kept if the other is in the market already. In this order women pick the men,
        # and of two men the one with the lower ID picks.
        men, women = np.split(everyone, [self._config.population.nummen])
        self._driver.apply(Action.ENTER_MARKETS, np.concatenate([men[::-1], women]))

    def _plan(self, intervention_times: list[float]) -> None:
        config = self._config
        starts = [(when, GlobalEvent.INTERVENTION) for when in intervention_times]
        starts.append((config.hiv_seeding.time, GlobalEvent.HIV_SEEDING))
        starts.append((config.hsv2_seeding.time, GlobalEvent.HSV2_SEEDING))
        for event in _RECURRING:
            first = config.periodic_logging.starttime
            has_own_start = event == GlobalEvent.PERIODIC_LOGGING and first >= 0
            if (interval := _interval(config, event)) > 0:
                starts.append((first if has_own_start else interval, event))
        for when, event in starts:
            if when >= 0:
                self._agenda.add(when, event, event)

    def _step(self, before: float) -> bool:
        """Do some of what is due before a time. True if nothing was."""
        steps = min(self._driver.batch, self._guard.events_to_next_check)
        pause = self._run_loop(before, steps)
        if pause == Pause.CRAMPED:
            self._driver.make_room()
        elif pause != Pause.REACHED:
            self.finished = pause == Pause.OVER
        elif self._agenda.next_time < before:
            self._fire_global()
        elif before == math.inf:
            self.finished = True
        else:
            return True
        if not self.finished:
            fired = steps if pause == Pause.OUT_OF_STEPS else 0
            self._guard.check(self._config, fired, self._agenda.next_time)
        return False

    def _run_loop(self, before: float, steps: int) -> Pause:
        """Until another global event is due, the loop keeps the periodic log by itself."""
        agenda, state, periodic = self._agenda, self._state, GlobalEvent.PERIODIC_LOGGING
        if agenda.next_item is periodic:
            state.next_periodic_log, _ = agenda.pop()
        try:
            return self._driver.advance(min(agenda.next_time, before), steps)
        finally:
            if (when := float(state.next_periodic_log)) < math.inf:
                agenda.add(when, periodic, periodic)
                state.next_periodic_log = math.inf

    def _fire_global(self) -> None:
        now, event = self._agenda.pop()
        state, driver = self._state, self._driver
        state.queue.now = now
        self.finished = loop.count_event(state)
        match event:
            case GlobalEvent.INTERVENTION:
                driver.log(Logged.INTERVENTION)
                self.interventions_fired += 1
                self._switch_to(self._configs[self.interventions_fired])
            case GlobalEvent.HIV_SEEDING:
                driver.log(Logged.HIV_SEEDING)
                params, stream = self._config.hiv_seeding, state.streams.hiv_seeding
                seeds = seeding.choose(params, "hivseed", state.population, stream, now)
                driver.apply(Action.SEED_HIV, seeds)
            case GlobalEvent.HSV2_SEEDING:
                driver.log(Logged.HSV2_SEEDING)
                params, stream = self._config.hsv2_seeding, state.streams.hsv2_seeding
                seeds = seeding.choose(params, "hsv2seed", state.population, stream, now)
                driver.apply(Action.SEED_HSV2, seeds)
            case GlobalEvent.SYNC_REFERENCE_YEAR:
                driver.log(Logged.SYNC_REFERENCE_YEAR)
                self._sync_reference_year()
            case GlobalEvent.SYNC_POPULATION:
                driver.log(Logged.SYNC_POPULATION)
                driver.log(Logged.POPULATION_SIZE, driver.living_count)
                self._remembered_size = driver.living_count
                self._synchronise_markets()
            case GlobalEvent.PERIODIC_LOGGING:
                driver.log(Logged.PERIODIC_LOGGING, driver.living_count, state.population.on_art)
            case GlobalEvent.CHECKSTOP if not self.finished:
                self._check_limits()
        if event in _RECURRING and (interval := _interval(self._config, event)) > 0:
            self._agenda.add(now + interval, event, event)

    def _set_formulas(self) -> None:
        for market in self._state.markets:
            setup.set_formula(market, self._config)
        self._synchronise_markets()

    def _synchronise_markets(self) -> None:
        size, reference_year = self._remembered_size, self._state.reference_year
        for market in self._state.markets:
            setup.synchronise(market, self._config, size, reference_year)
        if any(market.pairs.graph.edge_count for market in self._state.markets):
            self._driver.apply_to_all(Action.RESCHEDULE_PAIRS)

    def _sync_reference_year(self) -> None:
        self._state.reference_year = self._state.queue.now
        if any(market.formula.uses_reference_year for market in self._state.markets):
            self._synchronise_markets()
        if self._config.hiv_transmission.f1 != 0:
            relationships = np.arange(self._state.population.network.used, dtype=np.int32)
            self._driver.apply(Action.RESCHEDULE_HIV_TRANSMISSION, relationships)

    def _switch_to(self, config: Config) -> None:
        old, self._config = self._config, config
        parameters.update(self._state.params, old, config)
        if setup.formation_differs(old, config):
            self._set_formulas()
        for action in rescheduling.actions_after(old, config, self._state.is_extended):
            self._driver.apply_to_all(action)

    def _check_limits(self) -> None:
        limits, size = self._config.checkstop, self._driver.living_count
        if size > limits.max_popsize:
            raise SimulationError(f"Check failed: {size} people exceed checkstop.max.popsize")
        if (seconds := time.monotonic() - self._started) > limits.max_runtime:
            raise SimulationError(f"Check failed: {seconds:.3g} s exceed checkstop.max.runtime")
