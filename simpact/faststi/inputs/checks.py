"""What is wrong, or probably not meant, in values that are each valid."""

from collections.abc import Collection, Iterator

from simpact.faststi.fields import LAST_TICK
from simpact.faststi.inputs.model import Setup, SimulationGroup
from simpact.faststi.inputs.parameters import GroupSettings
from simpact.faststi.limits import LONGEST_AGEING, agents_that_fit
from simpact.faststi.steps import CompiledStep, Phase, Step, steps_of
from simpact.faststi.units import DAY, UNITS, YEAR, describe_period

#: The key to blame, and the message.
KeyAndMessage = tuple[str, str]

#: The datasets that a step looks up as soon as there is an agent for it to work on.
_NEEDS: dict[Step, tuple[str, ...]] = {
    CompiledStep.GENERATE: ("gen_sex", "gen_sex_preferred", "gen_infect"),
    CompiledStep.BIRTH: ("birth_infect",),
    CompiledStep.INITIAL_MATING: ("gen_mating",),
    CompiledStep.MATCH: ("rel_period",),
    CompiledStep.INITIAL_REL: ("single_period",),
    CompiledStep.BREAKUP: ("single_period",),
    CompiledStep.INFECT: ("infect",),
    CompiledStep.STAGE: ("infect_stage",),
    CompiledStep.COINFECT: ("coinfect",),
    CompiledStep.DEATH: ("mortality",),
}
#: Below how many minutes a period without a unit is doubtful, and what it may have been meant in.
_LIKELY_UNITS = {
    "simulation_period": (30 * DAY, "YEARS"),
    "time_step": (UNITS["HOUR"], "DAYS"),
    "age_min": (DAY, "YEARS"),
    "age_max": (DAY, "YEARS"),
}


def faults(group: SimulationGroup) -> Iterator[KeyAndMessage]:
    """Reasons to refuse a group."""
    settings = group.setup.settings
    if settings.ticks > LAST_TICK:
        message = f"gives {settings.ticks:,} ticks of this time_step; the limit is {LAST_TICK:,}"
        yield "simulation_period", message
    years = _calls(group, CompiledStep.AGE) * settings.time_step / YEAR
    if years > LONGEST_AGEING:
        message = f"agents would age by {years:,.0f} years; the limit is {LONGEST_AGEING:,}"
        yield "simulation_period", message
    room = agents_that_fit(group.max_partners, len(group.extensions.fields))
    if _calls(group, CompiledStep.GENERATE) and settings.num_agents > room:
        yield "num_agents", f"this machine's memory holds about {room:,} agents"
    if settings.num_agents and CompiledStep.GENERATE in steps_of(settings.before_events):
        for name in _NEEDS[CompiledStep.GENERATE]:
            if f"dataset_{name}" not in group.setup.datasets:
                yield "before_events", f"generating agents needs dataset_{name}, which is not set"


def doubts(group: SimulationGroup, without_unit: Collection[str]) -> Iterator[KeyAndMessage]:
    """Reasons to warn of a group, whose file gives some periods as bare numbers."""
    settings = group.setup.settings
    yield from _doubts_of_periods(settings, without_unit)
    if settings.stabilization_events and not settings.stabilization_steps:
        yield "stabilization_events", "never run, since stabilization_steps is 0"
    timed = {CompiledStep.BREAKUP, CompiledStep.MATING_POOL}
    if timed & set(steps_of(group.setup.events(Phase.STABILIZATION))):
        message = "the tick stays at 0 here, so no couple breaks up and _mating_pool finds nobody"
        yield "stabilization_events", message
    if settings.age_max < settings.age_min and _calls(group, CompiledStep.GENERATE):
        yield "age_max", "is below age_min"
    for setup in group.setups:
        for key in _needed_datasets(setup):
            if key not in setup.datasets:
                yield key, "is not set; a simulation will stop if one of its events needs it"


def _doubts_of_periods(
    settings: GroupSettings, without_unit: Collection[str]
) -> Iterator[KeyAndMessage]:
    for key, (shortest, likely_unit) in _LIKELY_UNITS.items():
        minutes, remarks = getattr(settings, key), []
        # Nobody counts a short time in minutes, unless it comes to whole days.
        if key in without_unit and minutes % DAY and minutes < shortest:
            remarks.append(
                f"has no unit, so it is {minutes} minutes; "
                f"add the unit, such as {likely_unit} or MINUTES"
            )
        if (
            key == "simulation_period"
            and not settings.ticks
            and (minutes or settings.during_events)
        ):
            step = describe_period(settings.time_step)
            remarks.insert(0, f"is shorter than the time_step of {step}, so no step is run")
        if remarks:
            yield key, ". It ".join(remarks)


def _calls(group: SimulationGroup, step: Step) -> int:
    """At most how often a simulation takes a step."""
    return sum(
        max(steps_of(setup.events(phase)).count(step) for setup in group.setups)
        * group.setup.rounds(phase)
        for phase in Phase
    )


def _needed_datasets(setup: Setup) -> Iterator[str]:
    steps = setup.steps()
    yield from (f"dataset_{name}" for step in _NEEDS if step in steps for name in _NEEDS[step])
    for step, entry in ((CompiledStep.GENERATE, "gen"), (CompiledStep.BIRTH, "birth")):
        for cause, effect in (("infect", "treated"), ("treated", "resistant")):
            dataset = setup.datasets.get(f"dataset_{entry}_{cause}")
            if step not in steps or dataset is None or dataset.values.max() <= 0:
                break
            yield f"dataset_{entry}_{effect}"
