"""Which pending events an intervention can move.

Every event keeps the timers that depend on the people up to date, and setting a timer to what it is
changes nothing. So only a timer whose `schedule` reads a changed section needs to be set again.
"""

from collections.abc import Iterable

from simpact.config import Config
from simpact.processes.declaration import Process
from simpact.runtime.loop import BulkAction

_VIRAL_LOAD = ("viral_load", "hiv_transmission")

#: The core's sections that each action reads.
_SECTIONS_READ = {
    BulkAction.RESCHEDULE_STAGE: ("aids_stage",),
    BulkAction.RESCHEDULE_DIAGNOSIS: ("diagnosis",),
    BulkAction.LOG_LOAD: _VIRAL_LOAD,
    BulkAction.RESCHEDULE_COUPLES: (
        *_VIRAL_LOAD,
        "debut",
        "conception",
        "dissolution",
        "dissolution_msm",
        "casual",
        "casual_dissolution",
        "casual_dissolution_msm",
    ),
}
#: The hazards that these set are adjusted by processes.
_THROUGH_HOOKS = (BulkAction.RESCHEDULE_DIAGNOSIS, BulkAction.RESCHEDULE_COUPLES)


def actions_after(old: Config, new: Config, active: Iterable[Process]) -> list[BulkAction]:
    """What to do to everyone, in order, to bring all but formation in line with a new config."""
    hooks_differ = any(
        process.params_in(old) is not process.params_in(new)
        or process.is_on(old) != process.is_on(new)
        for process in active
    )
    return [
        action
        for action, sections in _SECTIONS_READ.items()
        if any(getattr(old, name) is not getattr(new, name) for name in sections)
        or (hooks_differ and action in _THROUGH_HOOKS)
    ]
