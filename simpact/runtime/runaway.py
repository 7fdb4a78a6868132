"""Stopping a model that explodes or stalls, with a message that names the likely keys.

The checks only read the state. Those of growth and of the event rate are made at fixed counts of
events, so a run that they stop always stops at the same event, wherever it pauses.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from simpact.config import Config
from simpact.engine import capacity
from simpact.engine.records import columns
from simpact.errors import SimulationError
from simpact.events.state import Event, State
from simpact.processes.declaration import Process
from simpact.processes.registry import BY_NAME
from simpact.runtime.processes import ActiveProcesses

_EVENTS_BETWEEN_CHECKS = 2**15
#: A run that will end within this many events is left to end.
_FEW_EVENTS_LEFT = 10**8

#: A population has run away if it is this large, this many times its first size, and has grown by
#: this much a year: more than any real one does.
_MANY_PEOPLE = 10_000
_MANY_TIMES = 20
_FASTEST_GROWTH = 0.05

#: The clock has stalled if a person has this many events a year, which is one an hour. The rate is
#: measured over a sample of events that is larger than the burst at the start of any run.
_MAX_EVENTS_PER_PERSON_YEAR = 10_000
_SAMPLE_EVENTS = 2**18
_SAMPLE_EVENTS_PER_PERSON = 50
_SAMPLES_OF_IDLING = 4
_FEWEST_PEOPLE = 100
_YEARS_OF_IDLING = 1000

_SECONDS_BETWEEN_MEMORY_CHECKS = 0.25
_LITTLE_MEMORY = 2**27

_BIRTHS = "the conception.* keys, birth.pregnancyduration.dist and debut.debutage"
_PARTNERS = "the formation and dissolution hazards, such as a huge baseline or a positive numrel"
_CARE = "monitoring.interval.piecewise.*, dropout.interval.dist and diagnosis.baseline"
_RATE_KEYS: dict[int, str] = {
    Event.CONCEPTION: _BIRTHS,
    Event.BIRTH: _BIRTHS,
    Event.DEBUT: _BIRTHS,
    Event.NORMAL_MORTALITY: f"mortality.normal.weibull.scale, {_BIRTHS}",
    Event.DISSOLUTION: _PARTNERS,
    Event.DIAGNOSIS: _CARE,
    Event.MONITORING: _CARE,
    Event.DROPOUT: _CARE,
}
_RECURRING = "the interval of periodiclogging, syncpopstats, syncrefyear and checkstop"


class _Reading(NamedTuple):
    events: int
    time: float


class Guard:
    """Watches one run. Fire at most `events_to_next_check` events, then call `check`."""

    def __init__(self, state: State, config: Config, processes: ActiveProcesses) -> None:
        self._state, self._processes = state, processes
        self._limits = config.population
        checks_made = state.events_executed // _EVENTS_BETWEEN_CHECKS
        self._next_check = (checks_made + 1) * _EVENTS_BETWEEN_CHECKS
        self._sample_start = self._latest_event = _Reading(state.events_executed, state.queue.now)
        self._idle_steps = 0
        self._memory_check_due = time.monotonic() + _SECONDS_BETWEEN_MEMORY_CHECKS
        self._memory_at_first: int | None = None

    @property
    def events_to_next_check(self) -> int:
        return self._next_check - self._state.events_executed

    def check(self, config: Config, steps: int, next_global: float) -> None:
        """Raise `SimulationError` if the run should not go on.

        Args:
            config: The parameters in force.
            steps: How many timers are known to have fired since the last call.
            next_global: When the next global event is due.
        """
        events = self._state.events_executed
        if events == self._latest_event.events:
            self._check_idling(steps)
        else:
            self._latest_event, self._idle_steps = _Reading(events, self._state.queue.now), 0
        if events >= self._next_check:
            self._next_check += _EVENTS_BETWEEN_CHECKS
            if not 0 < self._limits.maxevents <= events + _FEW_EVENTS_LEFT:
                self._check_growth(config)
                self._check_event_rate(next_global)
        if time.monotonic() > self._memory_check_due:
            self._check_memory()

    def lack_of_memory(self) -> SimulationError:
        """The error for a run that cannot get more memory."""
        population = self._state.population
        return SimulationError(
            f"memory is running out, with {self._living:,} people alive, "
            f"{population.network.edge_count:,} relationships and "
            f"{self._state.events_executed:,} events. For too many people, look at {_BIRTHS}; for "
            f"too many relationships, at {_PARTNERS}; for many events, give an output folder"
        )

    @property
    def _living(self) -> int:
        return self._state.population.men.count + self._state.population.women.count

    def _check_growth(self, config: Config) -> None:
        if config.checkstop.interval > 0 and config.checkstop.max_popsize < math.inf:
            return
        first, living = self._limits.nummen + self._limits.numwomen, self._living
        is_large = living > max(_MANY_PEOPLE, _MANY_TIMES * first)
        if is_large and math.log(living / first) > _FASTEST_GROWTH * self._state.queue.now:
            raise SimulationError(
                f"the population has run away, from {first:,} to {living:,} people: look at "
                f"{_BIRTHS}. To allow this, set checkstop.interval and checkstop.max.popsize"
            )

    def _check_event_rate(self, next_global: float) -> None:
        start, events = self._sample_start, self._state.events_executed
        if events - start.events < self._sample_size:
            return
        self._sample_start = _Reading(events, self._state.queue.now)
        if self._has_stalled(events - start.events, start.time, self._limits.simtime):
            raise SimulationError(
                f"the clock has stalled: {events - start.events:,} events took "
                f"{self._state.queue.now - start.time:.3g} years. Look for a zero interval or a "
                f"huge rate in {self._keys_to_blame(next_global)}"
            )

    def _check_idling(self, steps: int) -> None:
        """The samplers' steps and some timers are not events, so not even `maxevents` ends them."""
        self._idle_steps += steps
        if self._idle_steps < _SAMPLES_OF_IDLING * self._sample_size:
            return
        process, keys = self._process_due
        if self._has_stalled(self._idle_steps, self._latest_event.time, math.inf):
            if process:
                raise SimulationError(f"the clock has stalled: look at {keys}")
            raise SimulationError(
                "the clock has stalled in the search for partners: look for a huge weight of age, "
                "of an age gap or of time in the formation hazard"
            )
        idle_years = self._state.queue.now - self._latest_event.time
        is_endless = self._limits.simtime == math.inf and idle_years > _YEARS_OF_IDLING
        if is_endless and process:
            raise SimulationError(
                f"only {process.title} has changed for {idle_years:,.0f} years, and that ends no "
                "run: give population.simtime a finite value"
            )

    def _check_memory(self) -> None:
        """Arrays grow by being copied, so a run needs room for much of itself again."""
        used = capacity.used_memory()
        self._memory_at_first = self._memory_at_first or used
        grown = used - self._memory_at_first
        if grown > _LITTLE_MEMORY and capacity.free_memory() < grown / 2:
            raise self.lack_of_memory()
        self._memory_check_due = time.monotonic() + _SECONDS_BETWEEN_MEMORY_CHECKS

    @property
    def _sample_size(self) -> int:
        return _SAMPLE_EVENTS + _SAMPLE_EVENTS_PER_PERSON * self._living

    def _has_stalled(self, steps: int, since: float, end: float) -> bool:
        now = self._state.queue.now
        years, years_left = now - since, end - now
        exceeds_event_rate = steps > _MAX_EVENTS_PER_PERSON_YEAR * years * max(
            self._living, _FEWEST_PEOPLE
        )
        return exceeds_event_rate and (years == 0 or steps * years_left > _FEW_EVENTS_LEFT * years)

    @property
    def _next_kind(self) -> int:
        queue = self._state.queue
        return int(columns(queue.timers)["kind"][np.argmin(queue.times[: queue.used])])

    @property
    def _process_due(self) -> tuple[Process | None, str]:
        """If the next timer is a process's: that process, and the keys that govern the timer."""
        kind = self._next_kind
        for name, timer in self._processes.timers.items():
            if timer.kind == kind:
                folder, _, timer_name = name.partition(".")
                process = BY_NAME[folder]
                return process, process.timers[
                    timer_name
                ].rate_keys or f"{process.section.prefix}.*"
        return None, ""

    def _keys_to_blame(self, next_global: float) -> str:
        """The keys of what is due next, which is nearly always what stalls the clock."""
        queue = self._state.queue
        if next_global <= queue.times[: queue.used].min(initial=math.inf):
            return _RECURRING
        kind, (process, keys) = self._next_kind, self._process_due
        if process:
            return keys
        if kind >= Event.FIRST_OF_MARKETS:
            return _PARTNERS
        return _RATE_KEYS.get(kind) or f"the keys of {Event(kind).name.lower().replace('_', ' ')}"
