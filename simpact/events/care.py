"""What diagnosis, monitoring and dropout share: one timer, and one series of random numbers."""

from simpact.engine import queue, random
from simpact.engine.kernel import kernel
from simpact.engine.random import Stream
from simpact.events.state import State


@kernel
def next_stream(state: State, who: int) -> Stream:
    person = state.population.people[who]
    person.care_draws += 1
    return random.restart(state.streams.care, who, person.care_draws)


@kernel
def schedule_step(state: State, who: int, event: int, wait: float) -> None:
    """Make an event a person's next step in care, after a fixed wait."""
    person = state.population.people[who]
    queue.cancel(state.queue, person.care_timer)
    person.care_timer = queue.add_timer(state.queue, event, who, state.queue.now + wait)
