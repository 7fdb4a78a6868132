"""A checked FastSTI model: all that its simulations need, with no file left to read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simpact.errors import Problem
from simpact.faststi.inputs.agent_file import AgentFile
from simpact.faststi.inputs.datasets import Dataset
from simpact.faststi.inputs.parameters import Events, GroupSettings
from simpact.faststi.logged import Output
from simpact.faststi.plugin import Extensions
from simpact.faststi.steps import OUTPUTS, Phase, Step, steps_of


@dataclass(frozen=True, eq=False)
class Setup:
    """What is in force at one time."""

    settings: GroupSettings
    #: The values of the plugins' keys.
    own: Mapping[str, Any]
    #: By key, those that are set.
    datasets: Mapping[str, Dataset]

    def value(self, name: str) -> Any:
        return self.own[name] if name in self.own else getattr(self.settings, name)

    def events(self, phase: Phase) -> Events:
        """The events of a phase; none if it has no rounds."""
        return getattr(self.settings, phase.key) if self.rounds(phase) else Events()

    def rounds(self, phase: Phase) -> int:
        """How often a phase runs its list."""
        if phase == Phase.STABILIZATION:
            return self.settings.stabilization_steps
        return self.settings.ticks if phase == Phase.DURING else 1

    def steps(self) -> set[Step]:
        """Every step that some phase takes."""
        return {step for phase in Phase for step in steps_of(self.events(phase))}


@dataclass(frozen=True, eq=False)
class SimulationGroup:
    name: str
    setup: Setup
    #: In order: the tick before which each takes effect, and what is in force from then on.
    interventions: tuple[tuple[int, Setup], ...]
    agent_file: AgentFile | None
    extensions: Extensions

    @property
    def setups(self) -> list[Setup]:
        return [self.setup, *(setup for _, setup in self.interventions)]

    @property
    def max_partners(self) -> int:
        in_file = self.agent_file.partners.shape[1] if self.agent_file else 1
        return max(in_file, self.extensions.max_partners)


@dataclass(frozen=True)
class Job:
    """One simulation: `sim` counts through the whole file, and `num` through its group."""

    group: SimulationGroup
    sim: int
    num: int


@dataclass(frozen=True, eq=False)
class FastStiModel:
    groups: tuple[SimulationGroup, ...]
    warnings: tuple[Problem, ...]

    def outputs(self) -> set[Output]:
        """The files that some event may write to."""
        written = set()
        for setup in (setup for group in self.groups for setup in group.setups):
            written |= {OUTPUTS[step] for step in setup.steps() if step in OUTPUTS}
            settings = setup.settings
            if settings.record_matches or settings.record_breakups or settings.record_infections:
                written.add(Output.PARTNERSHIPS)
        return written

    def jobs(self) -> Iterator[Job]:
        sim = 0
        for group in self.groups:
            for num in range(group.setup.settings.num_simulations):
                yield Job(group, sim, num)
                sim += 1
