"""The moments at which the core model calls the processes that are on, in the registry's order.

Each comment gives what a reaction takes after `state` and `own`. People are positions in the
population, and `edge` is a relationship.
"""

from enum import IntEnum, auto
from typing import Annotated

from simpact.engine.hooks import Hook, hook_type
from simpact.engine.structs import Struct

OfOne = Annotated[Hook, hook_type(1)]
OfTwo = Annotated[Hook, hook_type(2)]
AdjustingForOne = Annotated[Hook, hook_type(1, adjusts=True)]
AdjustingForTwo = Annotated[Hook, hook_type(2, adjusts=True)]


class ActOutcome(IntEnum):
    """What a couple's sexual acts can lead to."""

    HIV = 0
    HSV2 = auto()
    CONCEPTION = auto()


class Hooks(Struct):
    #: (mother, child), before the child's `entry`.
    birth: OfTwo
    #: (who) has come into the population, at the start or by birth.
    entry: OfOne
    #: (who) has died. Their relationships have ended, and their timers are cancelled next.
    exit: OfOne
    #: (who), for each of the living after an intervention, which may have switched the process on.
    new_parameters: OfOne
    #: (who), for each of the living when the run is over.
    end_of_run: OfOne

    #: (who) has gained or lost a partner.
    new_partners: OfOne
    #: (edge) has begun; or a partner's infections, HIV stage or ART have changed; or parameters
    #: have. For partner numbers and diagnosis, react to those hooks.
    couple_change: OfOne

    #: (edge, target): HIV passes within a relationship. `hiv_infection` follows.
    hiv_transmission: OfTwo
    #: (who) has acquired HIV, by any route.
    hiv_infection: OfOne
    #: (who) has been diagnosed, for the first time or after dropping out.
    diagnosis: OfOne

    # These return the value that they are given, with their own term added or factor applied.
    # A process that changes its term must reschedule the hazard.
    #: (log hazard, source, target), of HIV transmission without any prevention.
    hiv_cofactors: AdjustingForTwo
    #: (log hazard, who), of diagnosis.
    diagnosis_cofactors: AdjustingForOne
    #: (factor, edge, outcome): what protected acts leave of the hazard of an `ActOutcome`.
    act_protection: AdjustingForTwo
    #: (factor, source, target): what the target's own protection leaves of the HIV hazard.
    hiv_protection: AdjustingForTwo


#: Runs share these, so replace one instead of connecting it.
_WITHOUT_REACTIONS = {name: Hooks.struct_in(name)() for name in Hooks.field_names()}


def new_hooks() -> Hooks:
    return Hooks(**_WITHOUT_REACTIONS)
