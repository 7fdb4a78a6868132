"""Which pending events an intervention can move.

Every event keeps the timers that depend on the people up to date, and setting a timer to what it is
changes nothing. So only a timer whose `schedule` reads a changed section needs to be set again.
"""

from simpact.config import Config
from simpact.runtime.loop import Action

_VIRAL_LOAD = ("viral_load", "hiv_transmission")

#: The sections that each action reads, in a run with none of the processes that Simpact Cyan lacks.
_SECTIONS_READ = {
    Action.RESCHEDULE_RELOCATION: ("relocation",),
    Action.RESCHEDULE_STAGE: ("aids_stage",),
    Action.RESCHEDULE_DIAGNOSIS: ("diagnosis",),
    Action.LOG_LOAD: _VIRAL_LOAD,
    Action.RESCHEDULE_COUPLES: (
        *_VIRAL_LOAD,
        "debut",
        "conception",
        "dissolution",
        "dissolution_msm",
        "hsv2_transmission",
    ),
}


def actions_after(old: Config, new: Config, is_extended: bool) -> list[Action]:
    """What to do to everyone, in order, to bring all but formation in line with a new config."""
    actions = [
        action
        for action, sections in _SECTIONS_READ.items()
        if any(getattr(old, name) is not getattr(new, name) for name in sections)
        or (is_extended and action == Action.RESCHEDULE_COUPLES)
    ]
    return [Action.ADOPT_PREVENTION, *actions] if is_extended else actions
