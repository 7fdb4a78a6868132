"""The timers that processes declare. A person or a couple has at most one pending of each kind.

The core model cancels them when the person dies or the couple parts.
"""

import numpy as np

from simpact.engine import queue as timers
from simpact.engine.hazard import Hazard
from simpact.engine.kernel import kernel
from simpact.engine.queue import Queue
from simpact.engine.records import NONE, Indices
from simpact.engine.structs import Struct
from simpact.events.hooks import OfOne


class ProcessTimer(Struct):
    queue: Queue
    kind: int
    counts_as_event: bool
    #: By person or by relationship: the pending timer's slot in the queue, or NONE.
    slots: Indices
    on_fire: OfOne


@kernel(inline=True)
def is_pending(timer: ProcessTimer, subject: int) -> bool:
    return bool(timer.slots[subject] != NONE)


@kernel
def start(timer: ProcessTimer, subject: int, draw: float) -> None:
    """Begin a wait, in place of any that is pending, with an Exp(1) draw. Set its hazard next."""
    if is_pending(timer, subject):
        timers.renew(timer.queue, timer.slots[subject], draw)
        suspend(timer, subject)
    elif timer.counts_as_event:
        timer.slots[subject] = timers.add_hazard_timer(timer.queue, timer.kind, subject, draw)
    else:
        timer.slots[subject] = timers.add_dedicated_timer(timer.queue, timer.kind, subject, draw)


@kernel(inline=True)
def set_hazard(timer: ProcessTimer, subject: int, hazard: Hazard) -> None:
    """Change the hazard from now on, if a wait is pending."""
    if is_pending(timer, subject):
        timers.set_hazard(timer.queue, timer.slots[subject], hazard)


@kernel
def set_rate_until(timer: ProcessTimer, subject: int, rate: float, until: float) -> None:
    """The same for one piece of a piecewise constant hazard: see `is_at_breakpoint`."""
    if is_pending(timer, subject):
        hazard = Hazard(float(np.log(rate)), 0.0, np.inf)
        timers.set_hazard_until(timer.queue, timer.slots[subject], hazard, until)


@kernel
def is_at_breakpoint(timer: ProcessTimer, subject: int) -> bool:
    """Of a timer that is firing: whether only its piece has ended, so that it needs the next."""
    return timers.is_at_breakpoint(timer.queue, timer.slots[subject])


@kernel
def suspend(timer: ProcessTimer, subject: int) -> None:
    """Keep a timer pending, but never due."""
    timers.set_time(timer.queue, timer.slots[subject], np.inf)


@kernel(inline=True)
def cancel(timer: ProcessTimer, subject: int) -> None:
    if is_pending(timer, subject):
        if timer.counts_as_event:
            timers.cancel(timer.queue, timer.slots[subject])
        else:
            suspend(timer, subject)
        timer.slots[subject] = NONE
