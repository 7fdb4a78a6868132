"""For each event with a hazard: who waits for it, and the terms of its log hazard."""

import numpy as np

from simpact.events.logged import Logged
from tests.events import kinds
from tests.events.exposure import Spells, Steps


def _happened(run, kind, first, second, times):
    entries = run.entries(kind)
    known = set(zip(*(entries[name].tolist() for name in ("first", "second", "time")), strict=True))
    asked = zip(first.tolist(), second.tolist(), times.tolist(), strict=True)
    found = np.array([key in known for key in asked])
    assert found.sum() == len(entries), f"{kind.name} happened to someone who was not at risk"
    return found


def _next_time(run, kind, who, after):
    """When each person next comes first in such an entry; infinity if never."""
    entries = run.entries(kind)
    keys = np.append(np.sort(entries["first"] + 1j * entries["time"]), np.inf)
    found = keys[np.searchsorted(keys, who + 1j * after, "right")]
    return np.where(found.real == who, found.imag, np.inf)


def _personal_spells(run, starts, kind):
    who, start = starts["first"], starts["time"]
    event = _next_time(run, kind, who, start)
    end = np.minimum(event, np.minimum(run.people["death_time"][who], run.end))
    assert np.count_nonzero(end == event) == len(run.entries(kind))
    return Spells(who, who, start, end, end == event)


def _weights(history, prefix, times):
    return lambda name: history.run.setting(f"{prefix}.{name}", times)


def _stopped(history, spells, times, t_max):
    """Time stops when the older person reaches `t_max`."""
    older = np.minimum(history.born[spells.first], history.born[spells.second])
    return np.minimum(times, older + t_max)


def _break_up_spells(history, mixed):
    couples = history.run.relationships
    first, second, end = couples["first"], couples["second"], couples["time"]
    fired = _happened(history.run, Logged.DISSOLUTION, first, second, end)
    spells = Spells(first, second, couples["value"], end, fired)
    return spells.where(history.people["is_woman"][second] == mixed)


def dissolution(history):
    def terms(history, spells, times):
        weight = _weights(history, "dissolution", times)
        time = _stopped(history, spells, times, weight("t_max"))
        his_age, her_age = time - history.born[spells.first], time - history.born[spells.second]
        his, hers = (history.partners.total(who, times) for who in spells[:2])
        return {
            "alpha_0": weight("alpha_0"),
            "alpha_1": weight("alpha_1") * his,
            "alpha_2": weight("alpha_2") * hers,
            "alpha_3": weight("alpha_3") * abs(his - hers),
            "alpha_4": weight("alpha_4") * (his_age + her_age) / 2,
            "alpha_5": weight("alpha_5") * abs(his_age - her_age - weight("Dp")),
            "beta": weight("beta") * (time - spells.start),
        }

    return _break_up_spells(history, mixed=True), terms


def dissolution_msm(history):
    def terms(history, spells, times):
        weight = _weights(history, "dissolutionmsm", times)
        time = _stopped(history, spells, times, weight("t_max"))
        age, other_age = time - history.born[spells.first], time - history.born[spells.second]
        own, others = (history.partners.total(who, times) for who in spells[:2])
        return {
            "alpha_0": weight("alpha_0"),
            "alpha_12": weight("alpha_12") * (own + others),
            "alpha_3": weight("alpha_3") * abs(own - others),
            "alpha_4": weight("alpha_4") * (age + other_age) / 2,
            "alpha_5": weight("alpha_5") * abs(age - other_age),
            "beta": weight("beta") * (time - spells.start),
        }

    return _break_up_spells(history, mixed=False), terms


def conception(history):
    """For a weekly sex frequency that is fixed, though an intervention may change it."""
    run = history.run
    conceptions, births = run.entries(Logged.CONCEPTION), run.entries(Logged.BIRTH)
    couples = _break_up_spells(history, mixed=True)
    both = np.append(conceptions["second"], births["first"])
    pregnancy = Steps(
        np.append(both, couples.second),
        np.concatenate([conceptions["time"], births["time"], np.full(len(couples.end), -1)]),
        np.arange(len(both) + len(couples.end)) < len(conceptions),
    )
    # A wait may begin at a formation, or at any step of her pregnancies within the relationship.
    owners, starts = pregnancy.within(couples.second, couples.start, couples.end)
    waits = couples.where(np.append(np.arange(len(couples.start)), owners))
    waits = waits._replace(start=np.append(couples.start, starts))
    waits = waits.where(pregnancy.latest(waits.second, np.nextafter(waits.start, np.inf)) == 0)
    keys = np.append(np.sort(conceptions["second"] + 1j * conceptions["time"]), np.inf)
    following = keys[np.searchsorted(keys, waits.second + 1j * waits.start)]
    end = np.minimum(waits.end, np.where(following.real == waits.second, following.imag, np.inf))
    fired = _happened(run, Logged.CONCEPTION, waits.first, waits.second, end)

    def terms(history, spells, times):
        weight = _weights(history, "conception", times)
        time = _stopped(history, spells, times, weight("t_max"))
        frequency = run.setting("conception.wsf.dist.fixed.value", spells.start)
        return {
            "alpha_base": weight("alpha_base"),
            "alpha_ageman": weight("alpha_ageman") * (time - history.born[spells.first]),
            "alpha_agewoman": weight("alpha_agewoman") * (time - history.born[spells.second]),
            "alpha_wsf": weight("alpha_wsf") * frequency,
            "beta": weight("beta") * (time - spells.start),
        }

    return waits._replace(end=end, fired=fired), terms


def relocation(history):
    def terms(history, spells, times):
        weight = _weights(history, "relocation.hazard", times)
        age = np.minimum(times - history.born[spells.first], weight("t_max"))
        return {"a": weight("a"), "b": weight("b") * age}

    run = history.run
    return _personal_spells(run, run.entries(Logged.LOCATION), kinds.RELOCATION), terms


def diagnosis(history):
    def terms(history, spells, times):
        weight, who = _weights(history, "diagnosis", times), spells.first
        time = _stopped(history, spells, times, weight("t_max"))
        partners = history.diagnosed_partners.total(who, times)
        return {
            "baseline": weight("baseline"),
            "agefactor": weight("agefactor") * (time - history.born[who]),
            "genderfactor": weight("genderfactor") * history.people["is_woman"][who],
            "diagpartnersfactor": weight("diagpartnersfactor") * partners,
            "isdiagnosedfactor": weight("isdiagnosedfactor") * (history.diagnosed[who] < times),
            "HSV2factor": weight("HSV2factor") * (history.hsv2[who] < times),
            "beta": weight("beta") * (time - history.hiv[who]),
        }

    run = history.run
    starts = run.entries(Logged.LOAD_AT_SEEDING, Logged.LOAD_AT_TRANSMISSION, Logged.DROPOUT)
    return _personal_spells(run, starts, Logged.DIAGNOSIS), terms


def _discordant_spells(run, kind, infected, harmless):
    """`first` is the source, who is infectious between those two times."""
    couples = run.relationships
    source = np.append(couples["first"], couples["second"])
    target = np.append(couples["second"], couples["first"])
    start = np.maximum(np.tile(couples["value"], 2), infected[source])
    end = np.minimum(np.tile(couples["time"], 2), np.minimum(infected[target], harmless[source]))
    spells = Spells(source, target, start, end, start < end).where(start < end)
    return spells._replace(fired=_happened(run, kind, spells.first, spells.second, spells.end))


def hiv_transmission(history):
    """The viral load is the journal's, which `test_infection` checks."""

    def terms(history, spells, times):
        weight, (source, target) = _weights(history, "hivtransmission.param", times), spells[:2]
        load, people = 10 ** history.log_load.latest(source, times), history.people
        age = history.reference_year(times) - history.born[target]
        youth = np.exp(weight("f2") * (age - history.run.setting("debut.debutage", times)))
        return {
            "a": weight("a"),
            "b": weight("b") * load ** -weight("c"),
            "d1": weight("d1") * history.partners.total(source, times),
            "d2": weight("d2") * history.partners.total(target, times),
            "e1": weight("e1") * (history.hsv2[source] < times),
            "e2": weight("e2") * (history.hsv2[target] < times),
            "f1": weight("f1") * people["is_woman"][target] * youth,
            "g1": weight("g1") * people["shared_susceptibility"][target],
            "g2": weight("g2") * people["hiv_susceptibility"][target],
        }

    return _discordant_spells(history.run, Logged.TRANSMISSION, history.hiv, history.final), terms


def hsv2_transmission(history):
    def terms(history, spells, times):
        weight, (source, target) = _weights(history, "hsv2transmission.hazard", times), spells[:2]
        time, people = _stopped(history, spells, times, weight("t_max")), history.people
        return {
            "a": people["hsv2.infectiousness"][source],
            "b": weight("b") * (time - history.hsv2[source]),
            "c": weight("c") * ~people["is_woman"][source],
            "d": weight("d") * (history.hiv[source] < times),
            "e1": weight("e1") * people["shared_susceptibility"][target],
            "e2": weight("e2") * people["hsv2.susceptibility"][target],
        }

    death = history.people["death_time"]
    return _discordant_spells(history.run, kinds.HSV2_TRANSMISSION, history.hsv2, death), terms
