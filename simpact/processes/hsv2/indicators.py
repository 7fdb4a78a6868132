"""How many have HSV2."""

import numpy as np

from simpact.analysis.estimate import Estimate
from simpact.analysis.history import History
from simpact.analysis.indicators.declaration import Indicator, Unit
from simpact.analysis.indicators.epidemic import share
from simpact.analysis.query import Group


def prevalence(history: History, time: float, group: Group) -> Estimate:
    return share(history.people.hsv2_infection <= time, history.people.alive(time, group))


def _has_any(history: History) -> bool:
    return bool(np.isfinite(history.people.hsv2_infection).any())


INDICATORS = {
    "hsv2_prevalence": Indicator(
        prevalence, "HSV2 prevalence", Unit.SHARE, follows="mortality", is_modelled=_has_any
    )
}
