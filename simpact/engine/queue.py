"""The priority queue of timers, each of which stands for one pending event.

A timer is set either to a time or to a hazard. With a hazard it holds what remains of its Exp(1)
draw, so that a change of hazard needs no new random number: the modified next reaction method.

A hazard that is piecewise in time is set one piece at a time. Its timer then fires at the piece's
end, its *breakpoint*, at the latest, and whoever handles that sets the next piece.

Only the timers that are due before a moving horizon are in the binary heap, which keeps it small
enough for the processor's cache. Most others are cancelled or moved before they ever enter it. The
order of firing is by time, and then by the timer's slot in the table, wherever the horizon is.
"""

import numpy as np
import numpy.typing as npt

from simpact.engine.hazard import Hazard, integral, time_to_reach
from simpact.engine.kernel import kernel
from simpact.engine.memory import prefetch
from simpact.engine.records import NONE, Floats, Index, Indices, Record, Table, columns, enlarged
from simpact.engine.structs import Struct
from simpact.errors import SimulationError

#: The horizon moves in steps that bring about this share of all timers into the heap.
_HEAP_SHARE = 1 / 64
_SMALLEST_BATCH = 32
_LONGEST_STEP = 1.0


class Timer(Record, padded=True):
    kind: Index
    subject: Index
    next_free: Index
    #: What was left of the Exp(1) draw at the time `since`, when the hazard was last set.
    remaining: float
    since: float
    a: float
    b: float
    t_max: float
    breakpoint: float = np.inf


class HeapEntry(Record):
    time: float
    timer: int


class Queue(Struct):
    now: float
    timers: Table[Timer]
    #: When each timer is due, and its place in the heap or NONE. These are much in use, and take
    #: up less of the cache apart from `timers`.
    times: Floats
    positions: Indices
    #: How many rows of `timers` have ever been used, and the first of those that are free again.
    used: int
    first_free: int
    heap: Table[HeapEntry]
    heap_size: int
    horizon: float
    horizon_step: float


def new_queue() -> Queue:
    return Queue(first_free=NONE, horizon=-np.inf, horizon_step=_HEAP_SHARE)


def empty_heap(queue: Queue) -> None:
    """Move the horizon back before all timers, after their table has been replaced."""
    queue.heap_size, queue.horizon = 0, -np.inf
    queue.positions = np.full(len(queue.timers), NONE, np.int32)
    queue.heap = enlarged(queue.heap, len(queue.timers))


def free_timers(queue: Queue, is_unwanted: npt.NDArray[np.bool_]) -> None:
    """Cancel some of the used slots, of which none is in the heap. The lowest is reused first."""
    next_free, slot = columns(queue.timers)["next_free"], queue.first_free
    is_pending = np.ones(queue.used, np.bool_)
    while slot != NONE and is_pending[slot]:
        is_pending[slot], slot = False, next_free[slot]
    if len(slots := np.flatnonzero(is_unwanted & is_pending)):
        queue.times[slots] = np.inf
        next_free[slots] = [*slots[1:], queue.first_free]
        queue.first_free = int(slots[0])


@kernel
def has_room_for_timers(queue: Queue, count: int) -> bool:
    return queue.used + count <= len(queue.timers)


def reserve_timers(queue: Queue, count: int) -> None:
    """Make room for that many more timers."""
    queue.timers = enlarged(queue.timers, queue.used + count)
    queue.times = enlarged(queue.times, queue.used + count)
    queue.positions = enlarged(queue.positions, queue.used + count)
    queue.heap = enlarged(queue.heap, queue.used + count)


@kernel
def _is_before(time: float, timer: int, other: HeapEntry) -> bool:
    return (time < other.time) | ((time == other.time) & (timer < other.timer))


@kernel
def _put(queue: Queue, position: int, time: float, timer: int) -> None:
    entry = queue.heap[position]
    entry.time = time
    entry.timer = timer
    queue.positions[timer] = position


@kernel
def _settle(queue: Queue, position: int, time: float, timer: int) -> None:
    """Fill a hole in the heap with a timer: move the hole down, or else up, to its place."""
    heap = queue.heap
    size = queue.heap_size
    child = 2 * position + 1
    while child < size:
        if child + 1 < size:
            child += _is_before(heap[child + 1].time, heap[child + 1].timer, heap[child])
        if time < heap[child].time:
            break
        _put(queue, position, heap[child].time, heap[child].timer)
        position = child
        child = 2 * position + 1
    while position > 0:
        parent = (position - 1) >> 1
        if not _is_before(time, timer, heap[parent]):
            break
        _put(queue, position, heap[parent].time, heap[parent].timer)
        position = parent
    _put(queue, position, time, timer)


@kernel
def set_time(queue: Queue, timer: int, time: float) -> None:
    """Make a timer due at a time; at infinity it never fires."""
    if np.isnan(time):
        raise SimulationError(
            "NaN detected in internal event time calculation: look for infinite coefficients"
        )
    queue.times[timer] = time
    position = queue.positions[timer]
    if time <= queue.horizon:
        if position == NONE:
            position = queue.heap_size
            queue.heap_size += 1
        _settle(queue, position, time, timer)
    elif position != NONE:
        queue.positions[timer] = NONE
        queue.heap_size -= 1
        if position < queue.heap_size:
            last = queue.heap[queue.heap_size]
            _settle(queue, position, last.time, last.timer)


@kernel
def add_timer(queue: Queue, kind: int, subject: int, time: float) -> int:
    """A new timer for an event at a fixed time."""
    timer = queue.first_free
    if timer == NONE:
        if queue.used >= len(queue.timers):
            raise SimulationError(
                "one event set more timers than the queue had room for, which is a fault in simpact"
            )
        timer = queue.used
        queue.used += 1
    else:
        queue.first_free = queue.timers[timer].next_free
    record = queue.timers[timer]
    record.kind = kind
    record.subject = subject
    queue.positions[timer] = NONE
    set_time(queue, timer, time)
    return timer


@kernel(inline=True)
def renew(queue: Queue, timer: int, draw: float) -> None:
    """Give a timer a new Exp(1) draw, and a hazard of zero. Set its hazard next."""
    record = queue.timers[timer]
    record.remaining = draw
    record.since = np.inf
    record.a = -np.inf
    record.b = 0.0
    record.t_max = record.breakpoint = np.inf


@kernel
def add_hazard_timer(queue: Queue, kind: int, subject: int, draw: float) -> int:
    """A new timer that fires when its hazard has added up to `draw`. The hazard starts at zero."""
    timer = add_timer(queue, kind, subject, np.inf)
    renew(queue, timer, draw)
    return timer


@kernel
def add_dedicated_timer(queue: Queue, kind: int, subject: int, draw: float) -> int:
    """A hazard timer that is never cancelled, only set to infinity.

    Ties are broken by slot. This timer neither reuses nor frees a slot, so adding it to a run
    cannot reorder the other events.
    """
    first_free, queue.first_free = queue.first_free, NONE
    timer = add_hazard_timer(queue, kind, subject, draw)
    queue.first_free = first_free
    return timer


@kernel
def set_hazard_until(queue: Queue, timer: int, hazard: Hazard, until: float) -> None:
    """Change a timer's hazard from now on, up to the breakpoint `until`."""
    record = queue.timers[timer]
    now = queue.now
    record.remaining -= integral(Hazard(record.a, record.b, record.t_max), record.since, now)
    record.since = now
    record.a = hazard.a
    record.b = hazard.b
    record.t_max = hazard.t_max
    record.breakpoint = until
    time = time_to_reach(hazard, now, record.remaining)
    set_time(queue, timer, until if until < time else time)


@kernel
def suspend(queue: Queue, timer: int) -> None:
    """Give a timer a hazard of zero. What is left of its draw waits for a later hazard."""
    record = queue.timers[timer]
    used = integral(Hazard(record.a, record.b, record.t_max), record.since, queue.now)
    renew(queue, timer, record.remaining - used)
    set_time(queue, timer, np.inf)


@kernel
def is_at_breakpoint(queue: Queue, timer: int) -> bool:
    """Of a hazard timer that is firing: whether it needs its next piece, and no event is due."""
    return queue.now >= queue.timers[timer].breakpoint


@kernel
def set_hazard(queue: Queue, timer: int, hazard: Hazard) -> None:
    """Change a timer's hazard from now on. Setting the same hazard changes nothing at all."""
    record = queue.timers[timer]
    if hazard.a != record.a or hazard.b != record.b or hazard.t_max != record.t_max:
        set_hazard_until(queue, timer, hazard, np.inf)


@kernel
def cancel(queue: Queue, timer: int) -> int:
    """Free a timer, if there is one. Returns NONE, for the field that held it."""
    if timer != NONE:
        set_time(queue, timer, np.inf)
        queue.timers[timer].next_free = queue.first_free
        queue.first_free = timer
    return NONE


@kernel
def _refill(queue: Queue) -> None:
    """Move the horizon until the empty heap has timers again, or none is ever due."""
    times = queue.times[: queue.used]
    while True:
        horizon = queue.horizon = queue.horizon + queue.horizon_step
        for timer in range(len(times)):
            if times[timer] <= horizon:
                set_time(queue, timer, times[timer])
                prefetch(queue.timers, timer)
        if queue.heap_size < _SMALLEST_BATCH + _HEAP_SHARE * len(times):
            queue.horizon_step = min(1.25 * queue.horizon_step, _LONGEST_STEP)
        else:
            queue.horizon_step *= 0.8
        if queue.heap_size > 0:
            return
        earliest = np.inf
        for time in times:
            earliest = min(earliest, time)
        if earliest == np.inf:
            return
        queue.horizon = earliest


@kernel(inline=True)
def second_timer(queue: Queue) -> int:
    """The timer that is likely to be due after the first, to fetch what it needs. Or NONE."""
    if queue.heap_size < 3:
        return NONE
    return queue.heap[1 + (queue.heap[2].time < queue.heap[1].time)].timer


@kernel
def first_timer(queue: Queue) -> int:
    """The timer that is due first, or NONE. It stays first until it is set anew or cancelled."""
    if queue.heap_size == 0:
        _refill(queue)
    return queue.heap[0].timer if queue.heap_size > 0 else NONE
