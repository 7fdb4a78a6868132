"""How many are on PrEP."""

from simpact.analysis.estimate import Estimate
from simpact.analysis.history import History
from simpact.analysis.indicators.declaration import Indicator, Unit
from simpact.analysis.indicators.epidemic import share
from simpact.analysis.query import Group


def coverage(history: History, time: float, group: Group) -> Estimate:
    people = history.people
    without_hiv = people.alive(time, group) & (people.infection > time)
    episodes = history.episodes("prep", "TStart", "TEnd")
    return share(people.marked(episodes.who_at(time)), without_hiv)


INDICATORS = {"prep_coverage": Indicator(coverage, "On PrEP", Unit.SHARE)}
