"""One simulation: its phases, ticks and interventions on an agenda, and the steps done in Python.

Between calls of `advance` it can be copied and saved, and pausing changes nothing.
"""

import contextlib
import copy
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
import numpy.typing as npt

from simpact.engine import snapshot
from simpact.engine.agenda import Agenda
from simpact.engine.records import NONE, columns, new_table
from simpact.engine.snapshot import Snapshot
from simpact.errors import SimulationError
from simpact.faststi import build, loop
from simpact.faststi.columns import places, stored
from simpact.faststi.context import PluginHost, PluginState, Positions
from simpact.faststi.events import plugin_match, read_agents
from simpact.faststi.fields import AgentColumn, Field
from simpact.faststi.inputs.model import Job, Setup
from simpact.faststi.logged import Output
from simpact.faststi.lookup import MissingDatasetError
from simpact.faststi.loop import FastStiPause
from simpact.faststi.plugin import Writer, describe_failure
from simpact.faststi.saving import OMITTED
from simpact.faststi.state import AgentStore, Instruction
from simpact.faststi.steps import (
    AGENT_WRITERS,
    HEADERS,
    CompiledStep,
    Phase,
    PythonStep,
    Step,
    steps_of,
)

_REPORTS = (CompiledStep.REPORT, PythonStep.PLUGIN_REPORT)
_BIRTHS = (CompiledStep.COUNT_BIRTHS, CompiledStep.BIRTH, PythonStep.BIRTH_HOOKS)


class Recorder(Protocol):
    """Takes a simulation's output, in order. It must not keep or change what it is given."""

    def report_progress(self, tick: int) -> None:
        """Called several times a second; may raise to stop the simulation."""

    def journal(self, entries: npt.NDArray[np.void], people: AgentStore) -> None: ...
    def header(self, output: Output) -> None: ...
    def report_line(self, tick: int, description: str, value: float) -> None: ...
    def agents(self, tick: int, people: AgentStore, who: Positions) -> None: ...
    def listing(self, tick: int, people: AgentStore, who: Positions) -> None: ...
    def plugin_rows(self, output: Output, rows: Iterable[Sequence[Any]]) -> None: ...


class FastStiSimulation:
    """Times on its agenda are ticks. The phases before tick 0 are at negative times."""

    def __init__(self, job: Job, seed: int) -> None:
        group = job.group
        self.job = job
        self.state = build.new_state(job, seed)
        self._extensions = group.extensions
        self._host = PluginHost(job, seed, self.state, copy.deepcopy(group.extensions.state))
        self._steps: list[Step] = []
        build.configure(self.state, group.setup, None)

        #: The tick of the latest intervention that has taken effect.
        self._latest_intervention = NONE
        starts = (-2, -1, 0, group.setup.settings.ticks)
        phases = (Phase.BEFORE, Phase.STABILIZATION, Phase.DURING, Phase.AFTER)
        self._plan(list(zip(starts, phases, strict=True)))

    @property
    def setup(self) -> Setup:
        """What is in force now."""
        return self._host.setup

    @property
    def is_over(self) -> bool:
        return not self._agenda

    @property
    def plugin_state(self) -> PluginState:
        return PluginState(vars(self._host.plugin_values), self._host.generators)

    @plugin_state.setter
    def plugin_state(self, saved: PluginState) -> None:
        self._host.plugin_values = SimpleNamespace(**saved.values)
        self._host.generators = saved.generators

    def snapshot(self) -> Snapshot:
        """The state, except for `plugin_state`. It is valid until the simulation advances."""
        phases = [(tick, item) for tick, item in self._agenda if isinstance(item, Phase)]
        return snapshot.take(self.state, OMITTED) | {
            "phases": np.array(phases, [("tick", np.int64), ("phase", np.int32)]),
            "latest_intervention": np.array(self._latest_intervention, np.int64),
        }

    def restore(self, saved: Snapshot) -> None:
        """Copy a snapshot into a simulation that has not yet advanced."""
        self._latest_intervention = int(saved["latest_intervention"])
        for tick, setup in self.job.group.interventions:
            if tick <= self._latest_intervention:
                self._host.setup = setup
        build.configure(self.state, self.setup, None)
        state = {name: saved[name] for name in saved.keys() - {"phases", "latest_intervention"}}
        snapshot.restore(self.state, OMITTED, state)
        build.reserve_journal(self.state)
        phases = saved["phases"][["tick", "phase"]].tolist()
        self._plan([(tick, Phase(phase)) for tick, phase in phases])

    def replan(self, job: Job) -> None:
        """Go on with a job whose only differences are in the interventions that are yet to come."""
        self.job = self._host.job = job
        self._plan([(tick, item) for tick, item in self._agenda if isinstance(item, Phase)])

    def _plan(self, phases: list[tuple[float, Phase]]) -> None:
        self._agenda: Agenda[Phase | Setup] = Agenda()
        for time, phase in phases:
            self._agenda.add(time, 2 if phase == Phase.AFTER else 1, phase)
        for tick, setup in self.job.group.interventions:
            if tick > self._latest_intervention:
                self._agenda.add(tick, 0, setup)

    def advance(self, recorder: Recorder, until: float = math.inf) -> None:
        """Do all that comes before tick `until`. By default, that is the rest of the simulation."""
        while self._agenda.next_time < until:
            tick, item = self._agenda.pop()
            if isinstance(item, Setup):
                self._latest_intervention = int(tick)
                self.put_in_force(item)
            elif item == Phase.DURING:
                end = math.ceil(min(self._agenda.next_time, until))
                self._run(item, end, recorder)
                if end < self.setup.settings.ticks:
                    self._agenda.add(end, 1, item)
            else:
                self._run(item, self.setup.rounds(item), recorder)

    def put_in_force(self, setup: Setup) -> None:
        """Apply an intervention's setup, between two ticks."""
        build.configure(self.state, setup, self.setup)
        self._host.setup = setup

    def _run(self, phase: Phase, rounds: int, recorder: Recorder) -> None:
        state = self.state
        self._load(phase)
        while True:
            with self._locating_errors():
                pause = loop.advance(state, rounds)
                self._empty_journal(recorder)
                if pause == FastStiPause.NEEDS_CAPACITY:
                    build.reserve(state, state.people.count + state.entrants)
            if pause == FastStiPause.PYTHON_STEP:
                self._perform(self._steps[state.position - 1], recorder)
                self._empty_journal(recorder)
            recorder.report_progress(state.tick)
            if pause == FastStiPause.DONE:
                return

    def _load(self, phase: Phase) -> None:
        """Hand the compiled loop a phase's steps, and the ticks at which each is due."""
        state, settings = self.state, self.setup.settings
        self._steps = list(self._resolved(steps_of(self.setup.events(phase))))
        state.instructions = new_table(Instruction, len(self._steps))
        for index, step in enumerate(self._steps):
            every = settings.birth_event_every_n if step in _BIRTHS else 1
            if phase == Phase.DURING and step in (*_REPORTS, *AGENT_WRITERS):
                every = settings.report_frequency
            skips_start = every > 1 and step in _REPORTS
            action = step if isinstance(step, CompiledStep) else CompiledStep.CALL_PYTHON
            columns(state.instructions)[index] = (action, every, int(skips_start))
        state.phase, state.position = phase, 0
        state.rounds = state.tick if phase == Phase.DURING else 0

    def _resolved(self, steps: list[Step]) -> Iterator[Step]:
        """The steps with the plugins' replacements, and without those that would do nothing."""
        extensions = self._extensions
        is_needed = {
            PythonStep.GENERATION_HOOKS: extensions.generation_hooks,
            PythonStep.BIRTH_HOOKS: extensions.birth_hooks,
            PythonStep.PLUGIN_REPORT: extensions.report_lines
            or Output.RESULTS in extensions.writers,
            CompiledStep.REPORT: Output.RESULTS not in extensions.writers,
            **dict.fromkeys(HEADERS, self.job.sim == 0),
        }
        for step in steps:
            if (
                step is CompiledStep.MATCH
                and self.setup.settings.match_distance in extensions.distances
            ):
                yield PythonStep.PLUGIN_MATCH
            elif is_needed.get(step, True):
                yield step

    def _empty_journal(self, recorder: Recorder) -> None:
        journal = self.state.journal
        if journal.length:
            recorder.journal(columns(journal.entries)[: journal.length], self.state.people)
            journal.length = 0

    def _perform(self, step: Step, recorder: Recorder) -> None:
        state, extensions, host = self.state, self._extensions, self._host
        if isinstance(step, str):
            self._call_plugin(extensions.events[step], f"event {step}", host.living())
        elif step in HEADERS:
            recorder.header(HEADERS[step])
        elif step in AGENT_WRITERS:
            self._write_agents(step, recorder)
        elif step == PythonStep.WRITE_PRETTY:
            recorder.listing(state.tick, state.people, host.living())
        elif step == PythonStep.READ_AGENTS and self.job.group.agent_file:
            read_agents.run(state, self.job.group.agent_file)
        elif step == PythonStep.PLUGIN_MATCH:
            name = self.setup.settings.match_distance
            with self._naming_plugin_in_errors(name):
                plugin_match.run(state, extensions, extensions.distances[name])
        elif step == PythonStep.PLUGIN_REPORT:
            self._report(recorder)
        else:
            self._run_hooks(step == PythonStep.GENERATION_HOOKS, recorder)

    def _write_agents(self, step: Step, recorder: Recorder) -> None:
        people = self.state.people
        if step == PythonStep.WRITE_ALL:
            who = np.arange(people.count)
        else:
            who = np.flatnonzero((places(people) == NONE) == (step == PythonStep.WRITE_DEAD))
        if writer := self._extensions.writers.get(Output.AGENTS):
            recorder.plugin_rows(Output.AGENTS, self._rows(writer, "agent writer", who))
        else:
            recorder.agents(self.state.tick, people, who)

    def _report(self, recorder: Recorder) -> None:
        living = self._host.living()
        if writer := self._extensions.writers.get(Output.RESULTS):
            recorder.plugin_rows(Output.RESULTS, self._rows(writer, "report writer", living))
        for description, function in self._extensions.report_lines.items():
            with self._naming_plugin_in_errors(function.__name__):
                value = self._host.call(function, f"line {description}", living, writable=False)
                value = int(value) if isinstance(value, numbers.Integral) else float(value)
            recorder.report_line(self.state.tick, description, value)

    def _run_hooks(self, is_generation: bool, recorder: Recorder) -> None:
        state, extensions = self.state, self._extensions
        newcomers = np.arange(state.first_entrant, state.people.count)
        infected = stored(state.people, AgentColumn(Field.INFECTED))[state.first_entrant :]
        before = np.count_nonzero(infected[: len(newcomers)])
        role = "generation" if is_generation else "birth"
        for index, hook in enumerate(
            extensions.generation_hooks if is_generation else extensions.birth_hooks
        ):
            alive = newcomers[places(state.people)[newcomers] != NONE]
            if len(alive):
                self._call_plugin(hook, f"{role} hook {index}", alive)
                with self._locating_errors():
                    loop.advance(state, 0)
                self._empty_journal(recorder)
        if is_generation:
            after = np.count_nonzero(infected[: len(newcomers)])
            state.totals.initial_infections += int(after - before)

    def _call_plugin(self, function: Callable[..., Any], role: str, who: Positions) -> None:
        with self._naming_plugin_in_errors(function.__name__):
            self._host.call(function, role, who, writable=True)

    def _rows(self, writer: Writer, role: str, who: Positions) -> list[list[Any]]:
        with self._naming_plugin_in_errors(writer.rows.__name__):
            return [list(row) for row in self._host.call(writer.rows, role, who, writable=False)]

    @property
    def _location(self) -> str:
        return f"[{self.job.group.name}], simulation {self.job.sim}, tick {self.state.tick}"

    @contextlib.contextmanager
    def _locating_errors(self) -> Iterator[None]:
        try:
            yield
        except MissingDatasetError:
            key = next(
                key for key, each in build.datasets_of(self.state).items() if each.was_missed
            )
            raise SimulationError(
                f"{self._location}: an event needs {key}, which is not set"
            ) from None
        except SimulationError as error:
            raise SimulationError(f"{self._location}: {error}") from None

    @contextlib.contextmanager
    def _naming_plugin_in_errors(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            message = f"{self._location}: the plugin's {name} failed: {describe_failure(error)}"
            raise SimulationError(message) from error
