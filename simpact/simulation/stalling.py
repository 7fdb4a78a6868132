"""Stopping callbacks that call for themselves so soon that the run gets nowhere."""

from simpact.errors import SimulationError
from simpact.simulation.callbacks import Call, Callbacks, name_of
from simpact.simulation.plans import Paused

#: The pace is measured over more calls than any one moment needs.
_SAMPLE_CALLS = 10_000
_SAMPLE_CALLS_PER_PERSON = 20
#: As for the model's own events, one an hour for each person is too many.
_MAX_CALLS_PER_PERSON_YEAR = 10_000
_FEWEST_PEOPLE = 100
#: A run that will end within this many calls is left to end.
_FEW_CALLS_LEFT = 10**6


class Pace:
    """Watches the calls of one `Simulation.advance`."""

    def __init__(self, run: Paused, callbacks: Callbacks) -> None:
        self._run, self._callbacks = run, callbacks
        self._begin_sample()

    def count(self, call: Call) -> None:
        """Note a call, and raise `SimulationError` if the clock has stalled."""
        if call.interval and call.number:
            return  # it has waited for its interval
        self._calls += 1
        years, years_left = self._run.time - self._since, self._run.plan.end - self._run.time
        is_fast = self._sample_size > _MAX_CALLS_PER_PERSON_YEAR * self._people * years
        if is_fast and self._calls < self._sample_size:
            return
        if is_fast and (years == 0 or self._calls * years_left > _FEW_CALLS_LEFT * years):
            raise SimulationError(
                f"At time {self._run.time:.6g}, the clock has stalled: {self._calls:,} callbacks "
                f"took {years:.3g} years. Look at {name_of(call.callback)}: it may schedule itself "
                "for the present time, or with a huge hazard"
            )
        self._begin_sample()

    def _begin_sample(self) -> None:
        self._calls, self._since = 0, self._run.time
        self._people = max(self._run.living_count or 0, _FEWEST_PEOPLE)
        self._sample_size = (
            _SAMPLE_CALLS + _SAMPLE_CALLS_PER_PERSON * self._people + len(self._callbacks.agenda)
        )
