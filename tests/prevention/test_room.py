"""The event that writes the most fits in the room that is kept for one."""

import math

import numpy as np

from tests.events import kinds
from tests.events.running import CHILDLESS, NO_HIV, ages, prefixed, run, start

PARTNERS = 500


def test_a_death_that_ends_the_prep_of_thousands_of_partners():
    settings = NO_HIV | CHILDLESS | prefixed("population", nummen=1, numwomen=PARTNERS, simtime=30)
    settings |= {"formation.hazard.agegap.baseline": 15, "dissolution.alpha_0": -math.inf}
    # The man dies at about 30, and the women outlive the run.
    settings |= prefixed("mortality.normal.weibull", shape=300, scale=65, genderdiff=70)
    settings |= prefixed("prep", enabled="yes", coverage=1)
    settings |= prefixed("prep.eligible", **{"partners.min": 1, "age.max": math.inf})
    result = run(settings, agedist=ages(20, 21))
    at_death = result.journal["kind"][result.journal["time"] == result.people["death_time"][0]]
    assert np.count_nonzero(at_death == kinds.PREP_STOP) == PARTNERS
    assert np.count_nonzero(at_death == kinds.PREP_ENDED) == PARTNERS + 1
    state = start(settings, agedist=ages(20, 21))[0]._state
    assert len(at_death) <= state.room_per_event + state.room_per_partner * PARTNERS
