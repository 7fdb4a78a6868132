"""How many men are circumcised."""

from simpact.analysis.estimate import Estimate
from simpact.analysis.history import History
from simpact.analysis.indicators.declaration import Indicator, Unit
from simpact.analysis.indicators.epidemic import share
from simpact.analysis.query import Group


def coverage(history: History, time: float, group: Group) -> Estimate:
    people = history.people
    men = people.alive(time, group) & ~people.is_woman
    return share(people.marked(history.episodes("circumcisions", "Time").who_at(time)), men)


INDICATORS = {
    "circumcision_coverage": Indicator(coverage, "Circumcised", Unit.SHARE, sexes=("men",))
}
