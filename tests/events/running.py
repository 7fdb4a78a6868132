"""Run the model to its end, and keep all that it says."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simpact.config import Scenario, load
from simpact.engine.journal import Entry
from simpact.engine.records import columns
from simpact.events.logged import Logged
from simpact.processes.registry import ENTRY_CODES
from simpact.runtime.model import Model

EVERY_KIND = tuple(ENTRY_CODES.values())
FORMATIONS = (Logged.FORMATION, Logged.FORMATION_MSM)
DEATHS = (Logged.NORMAL_MORTALITY, Logged.AIDS_MORTALITY)
LOADS = (
    Logged.LOAD_AT_SEEDING,
    Logged.LOAD_AT_TRANSMISSION,
    Logged.LOAD_AT_CHRONIC_STAGE,
    Logged.LOAD_AT_AIDS_STAGE,
    Logged.LOAD_AT_FINAL_STAGE,
    Logged.LOAD_AT_ART_START,
    Logged.LOAD_AT_DROPOUT,
)

SINGLE = {"population.eyecap.fraction": 0}
NO_HIV = {"hivseed.time": -1}
ALL_INFECTED = {"hivseed.fraction": 1}
IMMORTAL = {"mortality.normal.weibull.scale": math.inf}
CHILDLESS = {"conception.alpha_base": -math.inf}
UNTREATED = {"diagnosis.baseline": -math.inf}


def population(each_sex, years):
    return {
        "population.nummen": each_sex,
        "population.numwomen": each_sex,
        "population.simtime": years,
    }


def law(prefix, kind, family="dist", **parameters):
    """The keys of one distribution."""
    keys = {f"{prefix}.{family}.{kind}.{name}": value for name, value in parameters.items()}
    return {f"{prefix}.{family}.type": kind, **keys}


def fixed(prefix, value):
    return law(prefix, "fixed", value=value)


def uniform(prefix, low, high):
    return law(prefix, "uniform", min=low, max=high)


def square(prefix, low, high):
    return law(prefix, "uniform", "dist2d", xmin=low, xmax=high, ymin=low, ymax=high)


def prefixed(prefix, **values):
    return {f"{prefix}.{name}": value for name, value in values.items()}


def ages(low, high):
    """An age table that is uniform between two ages."""
    return {"Age": [low, high], "Percent.Male": [100, 0], "Percent.Female": [100, 0]}


#: Every kind of event happens in this, even among few people.
EVERYTHING = {
    "population.msm": "yes",
    "formationmsm.hazard.agegap.baseline": -1,
    **prefixed("formation.hazard.agegap", baseline=1, numrel_man=-0.5, numrel_woman=-0.5),
    **prefixed("formation.hazard.agegap", gap_factor_man=-0.05, distance=-0.5, meanage=0.01),
    "dissolution.alpha_1": 0.1,
    "conception.alpha_base": -2,
    "debut.debutage": 5,
    "relocation.enabled": "yes",
    **prefixed("relocation.hazard", a=-2, b=0),
    **square("person.geo", 0, 1),
    "hivtransmission.param.a": 0.5,
    "mortality.aids.survtime.C": 400,
    "hsv2seed.time": 0.5,
    **uniform("dropout.interval", 0, 2),
    "periodiclogging.interval": 0.7,
    "syncpopstats.interval": 2,
    "syncrefyear.interval": 1,
}


@dataclass
class Run:
    scenario: Scenario
    journal: np.ndarray
    people: np.ndarray
    end: float
    events_executed: int

    def entries(self, *kinds):
        return self.journal[np.isin(self.journal["kind"], kinds)]

    def times(self, *kinds):
        return self.entries(*kinds)["time"]

    def first_times(self, *kinds):
        """For each person, when they first came first in such an entry; infinity if never."""
        entries, times = self.entries(*kinds), np.full(len(self.people), np.inf)
        np.minimum.at(times, entries["first"], entries["time"])
        return times

    @cached_property
    def relationships(self):
        """An entry for each: `value` is when it began, and `time` when it or the run ended."""
        return self.entries(Logged.RELATIONSHIP_ENDED, Logged.RELATIONSHIP_STILL_OPEN)

    def setting(self, key, times):
        """The number that a config key stands for at each of these times."""
        changes = self.scenario.interventions
        values = np.array([float(phase.settings[key]) for phase in (self.scenario, *changes)])
        if (values == values[0]).all():
            return values[0]
        return values[np.searchsorted([change.time for change in changes], times, "right")]


def start(settings, interventions=(), *, seed=1, wanted=EVERY_KIND, **inputs):
    """A model, its scenario, and the list in which its journal collects."""
    scenario = load(settings, intervention=list(interventions), **inputs)
    chunks = [np.zeros(0, Entry.dtype)]
    model = Model(scenario, seed, set(wanted), lambda part, _: chunks.append(columns(part).copy()))
    return model, scenario, chunks


def one_table(people):
    """A copy of the core's fields, and the processes' as ``process.field``."""
    names = [*people.core.dtype.names]
    names += (f"{name}.{f}" for name, rows in people.of_processes.items() for f in rows.dtype.names)
    return np.asarray(np.rec.fromarrays([people[name] for name in names], names=names))


def run(settings, interventions=(), *, pauses=(), **options):
    model, scenario, chunks = start(settings, interventions, **options)
    for until in pauses:
        while not model.advance(until):
            pass
    while not model.finished:
        model.advance()
    model.close()
    people = one_table(model.people)
    return Run(scenario, np.concatenate(chunks), people, model.time, model.events_executed)
