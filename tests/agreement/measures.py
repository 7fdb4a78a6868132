"""The statistics of one run that are compared with Simpact Cyan's and FastSTI's."""

from collections import Counter

import numpy as np
import pandas as pd

#: The events that are counted.
EVENTS = (
    *("formation", "formationmsm", "dissolution", "conception", "birth", "debut", "relocation"),
    *("transmission", "HSV2 transmission", "aidsstage", "aidsmortality", "normalmortality"),
    *("diagnosis", "monitoring", "(treatment)", "dropout"),
)
#: The lines of FastSTI's last report that are compared.
REPORTED = (
    *("POP_DEAD", "NUM_PARTNERS", "INFECT_RATE_ALIVE", "INFECT_RATE_DEAD"),
    *("SIMULATION_INFECTIONS", "SIMULATION_MATCHES", "BREAKUPS"),
)


def mean(values):
    return np.mean(values) if len(values) else np.nan


def sd(values):
    return np.std(values, ddof=1) if len(values) > 1 else np.nan


def arrays(table):
    """A table as a record array, which is much quicker to select from."""
    return table.to_records(index=False)


def of_cyan_run(result):
    """All of them are of the time before `population.simtime`."""
    end, events = result.end, result.events
    counts = Counter(events.eventname.to_numpy()[events.eventtime.to_numpy() < end])
    people = np.sort(arrays(result.persons), order="ID")
    return {
        **{f"{name} events": counts[name] for name in EVENTS},
        **of_people(people[people["TOB"] < end], end),
        **of_relationships(arrays(result.relations), people, end),
        **of_treatments(arrays(result.treatments), end),
    }


def of_people(people, end):
    living = people[people["TOD"] >= end]
    found = {"people alive at the end": len(living)}
    for gender, sex in enumerate(("men", "women")):
        group = living[living.Gender == gender]
        found[f"HIV prevalence of {sex}"] = mean(group.InfectTime < end)
        found[f"HSV2 prevalence of {sex}"] = mean(group.HSV2InfectTime < end)
    by_partner = people[(people.InfectTime < end) & (people.InfectType == 1)]
    return found | {
        "mean log10 set point of those infected by a partner": mean(by_partner.log10SPVL),
        "sd of log10 set point of those infected by a partner": sd(by_partner.log10SPVL),
        "mean x": mean(people.XCoord),
        "mean y": mean(people.YCoord),
    }


def of_relationships(relations, people, end):
    """`people` has everyone, in order of ID."""
    found = {}
    for is_msm, kind in enumerate(("man and woman", "two men")):
        episodes = relations[(relations.FormTime < end) & (relations["MSM"] == is_msm)]
        one, other = people[episodes.ID1 - 1], people[episodes.ID2 - 1]
        gaps = abs(episodes.AgeGap) if is_msm else episodes.AgeGap
        eagerness = "FormEagMSM" if is_msm else "FormEag"
        durations = (episodes.DisTime - episodes.FormTime)[episodes.DisTime < end]
        found |= {
            f"{kind}: mean age gap": mean(gaps),
            f"{kind}: sd of age gap": sd(gaps),
            f"{kind}: mean age at formation": mean(episodes.FormTime - (one.TOB + other.TOB) / 2),
            f"{kind}: mean sum of eagerness": mean(one[eagerness] + other[eagerness]),
            f"{kind}: mean duration of those ended": mean(durations),
        }
    current = relations[(relations.FormTime < end) & (relations.DisTime >= end)]
    degree = np.bincount(np.append(current.ID1, current.ID2) - 1, minlength=len(people))
    for gender, sex in enumerate(("men", "women")):
        is_active = (people.TODebut < end) & (people["TOD"] >= end) & (people.Gender == gender)
        found[f"share of active {sex} who are single"] = mean(degree[is_active] == 0)
        found[f"share of active {sex} with several partners"] = mean(degree[is_active] > 1)
    return found


def of_treatments(treatments, end):
    episodes = treatments[treatments.TStart < end]
    durations = (episodes.TEnd - episodes.TStart)[episodes.TEnd < end]
    return {
        "on ART at the end": len(episodes) - len(durations),
        "mean duration of ART that ended": mean(durations),
        "mean CD4 count at the start of ART": mean(episodes.CD4atARTstart),
    }


def of_faststi_simulations(result):
    """A table with a row for each simulation. All its statistics are of the end."""
    reports = result.results.groupby(["sim", "description"]).value.last().unstack()
    agents = {sim: of_agents(arrays(table)) for sim, table in result.agents.groupby("sim")}
    return reports[list(REPORTED)].join(pd.DataFrame(agents).T)


def of_agents(agents):
    """The agents are in order of id, which counts from 0."""
    living = agents[agents.iter_death > agents.date]
    infected, coupled = living[living.infected > 0], living[living.partner >= 0]
    partners = agents[coupled.partner]
    return {
        "prevalence of men": mean(living.infected[living.sex == 0] > 0),
        "prevalence of women": mean(living.infected[living.sex == 1] > 0),
        **{f"share in stage {stage}": mean(living.infected == stage) for stage in range(1, 5)},
        "share of the infected who are treated": mean(infected.treated == 1),
        "share of the infected who are resistant": mean(infected.resistant > 0),
        "mean risk": mean(living.risk),
        "couples: mean age gap": mean(abs(coupled.age - partners.age)),
        "couples: share of the same sex": mean(coupled.sex == partners.sex),
        "couples: share discordant": mean((coupled.infected > 0) != (partners.infected > 0)),
    }
