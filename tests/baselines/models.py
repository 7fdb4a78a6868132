"""Small models in which every process is at work, for the baselines and the stored checkpoints."""

import os
from unittest import mock

SAMPLERS = ("pairs", "rows", "blocks", "matrix")


def forcing(sampler):
    """A context in which runs use this sampler, or with "" the one that simpact chooses."""
    return mock.patch.dict(os.environ, SIMPACT_SAMPLER=sampler)


def population(each_sex, years):
    return {
        "population.nummen": each_sex,
        "population.numwomen": each_sex,
        "population.simtime": years,
    }


def normal(key, mu, sigma):
    return {
        f"{key}.dist.type": "normal",
        f"{key}.dist.normal.mu": mu,
        f"{key}.dist.normal.sigma": sigma,
    }


def uniform(key, low, high):
    return {
        f"{key}.dist.type": "uniform",
        f"{key}.dist.uniform.min": low,
        f"{key}.dist.uniform.max": high,
    }


#: Every personal trait is drawn and has a weight, so that one that is lost changes the run.
EPIDEMIC = {
    "population.msm": "yes",
    "periodiclogging.interval": 1,
    "syncpopstats.interval": 1,
    "syncrefyear.interval": 1,
    **normal("person.eagerness.man", 0, 0.6),
    **normal("person.eagerness.man.msm", 0, 0.6),
    **normal("person.eagerness.woman", 0, 0.6),
    **normal("person.agegap.man", 3, 2),
    **normal("person.agegap.man.msm", 0, 2),
    **normal("person.agegap.woman", 3, 2),
    "formationmsm.hazard.agegap.baseline": 0,
    "formationmsm.hazard.agegap.numrel_sum": -0.5,
    "formationmsm.hazard.agegap.eagerness_sum": 0.5,
    "formationmsm.hazard.agegap.gap_factor": -0.03,
    "dissolution.alpha_0": -0.7,
    "dissolution.alpha_1": 0.1,
    "dissolutionmsm.alpha_0": -0.3,
    "conception.alpha_base": -1.5,
    "conception.alpha_wsf": 0.2,
    **uniform("conception.wsf", 0, 3),
    "hivseed.time": 0.5,
    "hivseed.fraction": 0.3,
    "hivtransmission.param.a": -0.3,
    "hivtransmission.param.d1": -0.05,
    "hivtransmission.param.d2": 0.05,
    "hivtransmission.param.f1": 0.5,
    "hivtransmission.param.f2": -0.1,
    "hivtransmission.param.g1": 0.5,
    "hivtransmission.param.g2": 0.4,
    **normal("person.hiv.b0", 0, 0.5),
    **normal("person.hiv.b1", 0, 0.5),
    **normal("person.survtime.logoffset", 0, 0.1),
    "mortality.aids.survtime.C": 50,
    "mortality.aids.survtime.k": -0.2,
    "diagnosis.baseline": -1.2,
    "diagnosis.genderfactor": 0.2,
    "diagnosis.diagpartnersfactor": 0.3,
    "diagnosis.isdiagnosedfactor": 0.3,
    "monitoring.cd4.threshold": 700,
    **uniform("person.art.accept.threshold", 0.3, 1),
    "dropout.interval.dist.uniform.max": 4,
}
HSV2 = {
    "hsv2seed.time": 1,
    "hsv2seed.fraction": 0.25,
    **normal("person.hsv2.a", -1.2, 0.5),
    **normal("person.hsv2.b2", 0, 0.5),
    "hsv2transmission.hazard.b": -0.05,
    "hsv2transmission.hazard.c": 0.4,
    "hsv2transmission.hazard.d": 0.5,
    "hsv2transmission.hazard.e1": 0.3,
    "hsv2transmission.hazard.e2": 0.6,
    "hivtransmission.param.e1": 0.4,
    "hivtransmission.param.e2": 0.8,
    "diagnosis.HSV2factor": 0.7,
}

#: The matrix has quick bounds for this formula, unless it gets a beta.
AGE_GAP = {
    "formation.hazard.agegap.baseline": 2,
    "formation.hazard.agegap.numrel_man": -0.4,
    "formation.hazard.agegap.numrel_woman": -0.6,
    "formation.hazard.agegap.meanage": -0.02,
    "formation.hazard.agegap.eagerness_sum": 0.7,
    "formation.hazard.agegap.eagerness_diff": -0.2,
    "formation.hazard.agegap.gap_factor_man": -0.05,
    "formation.hazard.agegap.gap_factor_woman": -0.03,
}
BETA = {"formation.hazard.agegap.beta": 0.05, "formationmsm.hazard.agegap.beta": -0.05}
REFERENCE_YEAR = {
    "formation.hazard.type": "agegapry",
    "formation.hazard.agegapry.baseline": 1.7,
    "formation.hazard.agegapry.numrel_man": -0.4,
    "formation.hazard.agegapry.numrel_woman": -0.5,
    "formation.hazard.agegapry.numrel_diff": -0.1,
    "formation.hazard.agegapry.eagerness_sum": 0.7,
    "formation.hazard.agegapry.gap_factor_man_exp": -0.15,
    "formation.hazard.agegapry.gap_factor_man_age": -0.02,
    "formation.hazard.agegapry.gap_factor_woman_const": -0.03,
    "formation.hazard.agegapry.gap_agescale_man": 0.1,
}
SIMPLE = {
    "formation.hazard.type": "simple",
    "formation.hazard.simple.alpha_0": 1,
    "formation.hazard.simple.alpha_1": -0.4,
    "formation.hazard.simple.alpha_2": -0.5,
    "formation.hazard.simple.alpha_5": -0.04,
}

#: `rows` stores the picks of a narrow eyecap. For a wide one it uses hashes, as `blocks` does.
NARROW_EYECAP = {"population.eyecap.fraction": 0.045}
WIDE_EYECAP = {"population.eyecap.fraction": 0.5}
#: With an eyecap, people pick their neighbours on the coarse grid.
MAP = {
    "person.geo.dist2d.type": "uniform",
    "population.coarsemap.subdivx": 4,
    "population.coarsemap.subdivy": 4,
    "formation.hazard.agegap.distance": -0.8,
}
RELOCATION = {"relocation.enabled": "yes", "relocation.hazard.a": -2, "relocation.hazard.b": 0.01}
NEWBORNS_MOVE = {"corrections.newborn_relocation": "yes"}

PREP_BY_RATE = {
    "prep.enabled": "yes",
    "prep.start.rate": 1.5,
    "prep.stop.rate": 0.5,
    "prep.eligible.age.min": 17,
    "prep.eligible.age.max": 45,
    "prep.eligible.msm": "yes",
    "prep.eligible.partners.min": 2,
    "prep.eligible.diagnosedpartner": "yes",
    "prep.eligible.match": "any",
    **uniform("prep.adherence", 0.2, 1),
}
PREP_BY_COVERAGE = {
    "prep.enabled": "yes",
    "prep.coverage": 0.4,
    "prep.stop.rate": 0.5,
    "prep.eligible.partners.min": 1,
    **uniform("prep.adherence", 0.2, 1),
}
CIRCUMCISION = {
    "circumcision.enabled": "yes",
    "circumcision.prevalence": 0.2,
    "circumcision.prevalence.birth": 0.4,
    "circumcision.efficacy.msm": 0.2,
    "circumcision.uptake.ages": "5,20,45",
    "circumcision.uptake.rates": "0.15,0.1,0",
}
CONDOMS = {
    "condom.enabled": "yes",
    "condom.use": 0.2,
    "condom.use.msm": 0.3,
    "condom.use.casual": 0.4,
    "condom.use.casual.msm": 0.5,
    "condom.use.diagnosed": 0.7,
    "condom.efficacy": 0.6,
    "condom.efficacy.hsv2": 0.3,
    "condom.efficacy.conception": 0.5,
}
MTCT = {"mtct.enabled": "yes", "mtct.probability": 0.8, "mtct.art.efficacy": 0.4}
CASUAL = {
    "casual.enabled": "yes",
    "casual.formation.hazard.agegap.baseline": 0.8,
    "casual.formation.hazard.agegap.numrel_man": -0.3,
    "casual.formation.hazard.agegap.eagerness_sum": 0.5,
    "casual.formation.hazard.agegap.gap_factor_man": -0.04,
    "casual.formationmsm.hazard.agegap.baseline": -0.7,
    "casual.formation.numrel_main": -0.2,
    "formation.numrel_casual": -0.1,
    "casual.dissolution.alpha_0": 0.3,
    "casual.dissolutionmsm.alpha_0": 0.3,
    "casual.hivtransmission.factor": 0.7,
    "casual.hsv2transmission.factor": 0.8,
    "casual.conception.factor": 0.5,
}
PER_TICK_OUTPUTS = {
    "ticks.per.year": 4,
    "per.tick.counts.output.file": "counts.csv",
    "partnership.events.file": "partnership_events.csv",
    "infection.events.file": "infection_events.csv",
    "biomarker.log.file": "biomarkers.csv",
    "biomarker.number.of.persons.to.log": 20,
    "death.events.file": "death_events.csv",
    "person.data.file": "person_data.csv",
    "net.save.file": "main.RDS",
    "casual.net.save.file": "casual.RDS",
    "save.network.at": "14,end",
}

#: This leaves the formation hazard and PrEP to be chosen.
BUSY = EPIDEMIC | HSV2 | RELOCATION | CIRCUMCISION | CONDOMS | MTCT | CASUAL | PER_TICK_OUTPUTS
#: A run of such a model has each of these in its event log.
EVENTS_OF_EVERY_PROCESS = {
    *("formation", "formationmsm", "dissolution", "casualformation", "casualformationmsm"),
    *("birth", "debut", "relocation", "normalmortality", "aidsmortality"),
    *("transmission", "HSV2 transmission", "(mtct)", "diagnosis", "(treatment)", "dropout"),
    *("(prepstart)", "(prepstop)", "(circumcision)"),
}
