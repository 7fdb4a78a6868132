"""Warnings about settings that are valid, but cannot do what was meant.

They follow from the declarations, so a new process gets them too.
"""

from collections.abc import Collection, Iterator, Sequence

from simpact.config.doubts import load_cap, reach, switches, times, units
from simpact.config.doubts.settings import settings_in
from simpact.config.entries import Layer
from simpact.errors import Problem
from simpact.parameters.findings import Phase


def doubts(
    phases: Sequence[Phase], layers: Sequence[Layer], overridden: Collection[str]
) -> Iterator[Problem]:
    """Yield the warnings about a valid scenario.

    Args:
        phases: The parameters at the start, and after each intervention.
        layers: The settings that led to each phase.
        overridden: The keys that were set by an override.
    """
    yield from switches.forgotten(phases[0].config, layers)
    settings = settings_in(phases, layers)
    yield from switches.unmet_needs(settings, phases, overridden)
    yield from times.past_the_end(settings, phases)
    yield from times.late_interventions(settings, phases, layers[0])
    yield from units.unusual(settings)
    yield from reach.drawn_already(settings, phases)
    yield from load_cap.binding(settings, phases)
