"""How many have been tested."""

from simpact.analysis.estimate import Estimate
from simpact.analysis.history import History
from simpact.analysis.indicators.declaration import Indicator, Unit
from simpact.analysis.indicators.epidemic import share
from simpact.analysis.query import Group


def ever_tested(history: History, time: float, group: Group) -> Estimate:
    tested = history.people.marked(history.episodes("tests", "Time").who_at(time))
    return share(tested, history.people.alive(time, group))


INDICATORS = {"ever_tested": Indicator(ever_tested, "Ever tested", Unit.SHARE)}
