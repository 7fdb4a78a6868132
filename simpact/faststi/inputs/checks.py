"""What is wrong, or probably not meant, in values that are each valid."""

from collections.abc import Iterator

from simpact.faststi.fields import LAST_TICK
from simpact.faststi.inputs.model import Group, Setup
from simpact.faststi.limits import LONGEST_AGEING, agents_that_fit
from simpact.faststi.steps import CompiledStep, Phase, Step, steps_of
from simpact.faststi.units import YEAR

#: The key to blame, and the message.
Finding = tuple[str, str]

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


def faults(group: Group) -> Iterator[Finding]:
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


def doubts(group: Group) -> Iterator[Finding]:
    """Reasons to warn of a group."""
    settings = group.setup.settings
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


def _calls(group: Group, step: Step) -> int:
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
