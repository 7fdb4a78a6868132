"""Interventions on what is drawn once, which miss those who have their value already."""

from collections.abc import Iterator, Sequence

from simpact.config.doubts.settings import Setting
from simpact.errors import Problem
from simpact.parameters.declaration import Need, Reach
from simpact.parameters.distributions import Distribution, Distribution2D
from simpact.parameters.effects import LATER_DRAWS
from simpact.parameters.findings import Phase


def drawn_already(settings: Sequence[Setting], phases: Sequence[Phase]) -> Iterator[Problem]:
    """Warn once for each field that an intervention changes."""
    earliest: dict[str, int] = {}
    seen, end = set(), phases[0].config.population.simtime
    for setting in settings:
        index, declared = setting.phase, setting.declared
        if not index or phases[index].start > end:
            continue
        is_drawn = isinstance(setting.value, Distribution | Distribution2D)
        reach = declared.parameter.reach or (LATER_DRAWS if is_drawn else None)
        if reach is None or (index, declared.name) in seen:
            continue
        seen.add((index, declared.name))
        if declared.name not in earliest:
            earliest[declared.name] = _first_drawn(phases, reach, declared.needs)
        has_changed = setting.value != declared.value_in(phases[index - 1].config)
        if has_changed and earliest[declared.name] < index:
            yield setting.problem(
                f"this change reaches only {reach.whom}; the others keep the value that they have"
            )


def _first_drawn(phases: Sequence[Phase], reach: Reach, needs: tuple[Need, ...]) -> int:
    """The first phase in which somebody may get their value."""
    for index, (_, config) in enumerate(phases[:-1]):
        is_on = all(need.is_met(config) for need in needs)
        if is_on and reach.misses_some(config, phases[index + 1].start):
            return index
    return len(phases)
