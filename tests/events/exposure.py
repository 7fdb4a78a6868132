"""Tests a hazard against a formula, from what a run's journal says of who was at risk and when.

If events have the hazard h, then for any z that depends only on the past

    (sum of z over the events - integral of z * h) / sqrt(integral of z^2 * h)

is standard normal. Each term of the formula is such a z in turn. Besides, the events form a unit
Poisson process on the clock of everyone's total integrated hazard.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from simpact.events.logged import Logged
from tests.events.running import FORMATIONS, LOADS
from tests.laws import FALSE_ALARM, assert_follows

#: Hazards are integrated by the midpoint rule, between changes of state and at least this often.
STEP = 0.25


class Steps:
    """For each person, a quantity that changes at certain times."""

    def __init__(self, who, times, values):
        # Complex numbers sort by their real part first.
        keys = np.append(-1, who + 1j * times)
        order = np.argsort(keys, kind="stable")
        self.keys = keys[order]
        self.values = np.append(0, np.broadcast_to(values, len(who)))[order]

    def _before(self, who, times):
        return np.searchsorted(self.keys, who + 1j * times) - 1

    def latest(self, who, times):
        return self.values[self._before(who, times)]

    def total(self, who, times):
        """The sum so far, of steps that add up to 0 for each person in the end."""
        return self.values.cumsum()[self._before(who, times)]

    def within(self, who, starts, ends):
        """The times of all steps in these spells, each with the number of its spell."""
        spells, positions = _ranges(self._before(who, starts) + 1, self._before(who, ends) + 1)
        return spells, self.keys.imag[positions]


def _ranges(starts, stops):
    lengths = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - lengths.cumsum() + lengths)[owners]


def _while(who, starts, ends):
    """Steps that count a person's intervals that are open."""
    who, starts, ends = (side[starts < ends] for side in (who, starts, ends))
    return Steps(np.tile(who, 2), np.append(starts, ends), np.repeat([1, -1], len(who)))


class History:
    """Everyone's state at any time, from the journal alone."""

    def __init__(self, run):
        self.run = run
        self.people = run.people
        self.born = run.people["birth_time"]
        self.hiv = run.first_times(Logged.LOAD_AT_SEEDING, Logged.LOAD_AT_TRANSMISSION)
        self.hsv2 = run.people["hsv2.infection_time"]
        self.diagnosed = run.first_times(Logged.DIAGNOSIS)
        self.final = run.first_times(Logged.FINAL_AIDS_STAGE)

        couples = run.relationships
        assert len(couples) == len(run.entries(*FORMATIONS))
        own = np.append(couples["first"], couples["second"])
        other = np.append(couples["second"], couples["first"])
        starts, ends = np.tile(couples["value"], 2), np.tile(couples["time"], 2)
        self.partners = _while(own, starts, ends)
        self.diagnosed_partners = _while(own, np.maximum(starts, self.diagnosed[other]), ends)
        loads = run.entries(*LOADS)
        self.log_load = Steps(loads["first"], loads["time"], loads["extra"])
        carriers = np.flatnonzero(self.hsv2 < np.inf)
        self.changes = (
            self.partners,
            self.diagnosed_partners,
            self.log_load,
            Steps(carriers, self.hsv2[carriers], 1),
        )

    def reference_year(self, times):
        syncs = np.append(0, self.run.times(Logged.SYNC_REFERENCE_YEAR))
        return syncs[np.searchsorted(syncs[1:], times)]


class Spells(NamedTuple):
    """Stretches of time in which one or two people waited for an event."""

    first: np.ndarray
    second: np.ndarray
    start: np.ndarray
    end: np.ndarray
    #: Whether it ended with that event.
    fired: np.ndarray

    def where(self, chosen):
        return Spells(*(column[chosen] for column in self))


def _pieces(history, spells):
    """Cut spells wherever a hazard may jump. Returns each piece's spell, start and end."""
    run, numbers = history.run, np.arange(len(spells.start))
    shared = run.times(Logged.INTERVENTION, Logged.SYNC_REFERENCE_YEAR)
    shared = np.union1d(shared, np.arange(0, run.end, STEP))
    owners, positions = _ranges(*np.searchsorted(shared, [spells.start, spells.end]))
    cuts = [(numbers, spells.start), (numbers, spells.end), (owners, shared[positions])]
    for who in (spells.first, spells.second):
        cuts += [steps.within(who, spells.start, spells.end) for steps in history.changes]
    keys = np.sort(np.concatenate([owners + 1j * times for owners, times in cuts]))
    is_piece = (keys.real[1:] == keys.real[:-1]) & (keys.imag[1:] > keys.imag[:-1])
    starts, ends = keys[:-1][is_piece], keys[1:][is_piece]
    return starts.real.astype(int), starts.imag, ends.imag


def _misfit(covariates, amounts):
    """The largest score. The first columns of `covariates` are the pieces, the rest the events."""
    exposed, at_events = np.split(covariates, [len(amounts)], axis=1)
    means = np.append(0, exposed[1:] @ amounts / amounts.sum())[:, None]
    exposed, at_events = exposed - means, at_events - means
    return np.abs((at_events.sum(axis=1) - exposed @ amounts) / np.sqrt(exposed**2 @ amounts)).max()


def assert_hazard(history, spells, formula):
    """Check that the log hazard is the sum of the terms of `formula(history, spells, times)`.

    To show that the run is large enough, the same test must reject the formula with any one of its
    terms halved. The spells that the formula gets are repeated, one for each time.
    """
    spells = spells.where(spells.start < spells.end)
    owners, starts, ends = _pieces(history, spells)
    fired = np.flatnonzero(spells.fired)
    times = np.append((starts + ends) / 2, spells.end[fired])
    terms = formula(history, spells.where(np.append(owners, fired)), times)
    terms = {name: term + 0 * times for name, term in terms.items() if np.any(term)}
    covariates = np.array([np.ones_like(times), times, *filter(np.ptp, terms.values())])
    log_rates = sum(terms.values())[: len(owners)]
    rates, lengths = np.exp(log_rates), ends - starts

    limit = stats.norm.isf(FALSE_ALARM / 2 / len(covariates))
    assert _misfit(covariates, rates * lengths) < limit
    for name, term in terms.items():
        halved = np.exp(log_rates - term[: len(owners)] / 2)
        assert _misfit(covariates, halved * lengths) > limit, f"too few events to check {name}"

    edges = np.append(starts, ends)
    order = np.argsort(edges)
    total_rates = np.append(rates, -rates)[order].cumsum()
    clock = np.append(0, (total_rates[:-1] * np.diff(edges[order])).cumsum())
    arrivals = np.interp(np.sort(spells.end[fired]), edges[order], clock)
    assert_follows(np.diff(arrivals), stats.expon.cdf, at_least=500)
