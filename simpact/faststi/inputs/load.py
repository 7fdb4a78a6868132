"""From an .ini file to a checked model, or to one report of all that is wrong with it."""

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from simpact.errors import ConfigError, Problem
from simpact.faststi.inputs import checks
from simpact.faststi.inputs.agent_file import AgentFile
from simpact.faststi.inputs.assignments import (
    GroupLayer,
    Interventions,
    Slot,
    SourcedValue,
    declarations_with,
    from_interventions,
    from_mapping,
    minute_of,
    read_layer,
)
from simpact.faststi.inputs.datasets import Dataset
from simpact.faststi.inputs.files import DatasetFiles, search_path
from simpact.faststi.inputs.ini import Assignment, parse_ini
from simpact.faststi.inputs.model import FastStiModel, Setup, SimulationGroup
from simpact.faststi.inputs.parameters import DECLARATIONS, NO_OP, OUTPUT_KEYS, GroupSettings
from simpact.faststi.limits import MOST_INTERVENTIONS, MOST_SIMULATIONS
from simpact.faststi.plugin import Extensions, PluginSource, load_plugins
from simpact.faststi.steps import PythonStep
from simpact.readers import Source, bare_value, read_lines
from simpact.readers.notation import is_numeric

_PROBLEMS_LISTED = 200


class Loader:
    """Reads a model. Overrides beat the file in every group, and interventions apply to all."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        overrides: Iterable[Assignment] = (),
        interventions: Interventions = (),
        plugins: Iterable[PluginSource] = (),
        folders: list[Path] | None = None,
    ) -> None:
        path = os.path.expanduser(path)  # noqa: PTH111 (never raises)
        self._begin(path, load_plugins(plugins), folders or search_path(Path(path)))
        sections = parse_ini(read_lines(path), self._file, self._problems)
        layers = [self._read(section.assignments) for section in sections]
        last_word = self._read([*overrides, *from_interventions(interventions, self._problems)])
        inherited: GroupLayer = {}
        for section, layer in zip(sections, layers, strict=True):
            inherited |= layer
            self._layers[section.name] = inherited | last_word

    @classmethod
    def restored(
        cls,
        assignments: Mapping[str, Iterable[Assignment]],
        sources: Mapping[str, Source],
        extensions: Extensions,
    ) -> Self:
        """A loader like the one that had these `assignments` and `sources`. It reads no file."""
        loader = cls.__new__(cls)
        loader._begin("checkpoint", extensions, search_path(Path("checkpoint")))
        loader._files.sources.update(sources)
        loader._layers = {name: loader._read(each) for name, each in assignments.items()}
        return loader

    @property
    def assignments(self) -> dict[str, list[Assignment]]:
        """By the name of each group, all that it sets or inherits."""
        return {name: [s.origin for s in layer.values()] for name, layer in self._layers.items()}

    @property
    def sources(self) -> Mapping[str, Source]:
        """The input files that have been read, by the names that the settings give them."""
        return self._files.sources

    def amended(self, years: float, changes: Mapping[str, Any]) -> tuple[Self, FastStiModel]:
        """A loader with one more intervention for all groups, and its model."""
        if not isinstance(changes, Mapping):
            message = f"expected a dict of settings, not a {type(changes).__name__}"
            raise ConfigError([Problem(message, "update")])
        twin = copy.copy(self)
        twin._files, twin._problems, twin._warnings = self._files.copy(), [], []
        timed = {f"{key}@{minute_of(years)} MINUTES": value for key, value in changes.items()}
        update = twin._read(from_mapping(timed, "update"))
        for slot, setting in update.items():
            if self._declarations[slot.name].values and self._files.has_changed(setting.value):
                message = "this file has changed since the run read it; save it under a new name"
                twin._problems.append(setting.origin.problem(message))
        twin._layers = {name: layer | update for name, layer in self._layers.items()}
        return twin, twin.model()

    def model(self) -> FastStiModel:
        """Raises a `ConfigError` that lists every fault."""
        # A value that could not be read would make the checks of whole groups blame others.
        is_readable = not self._problems
        groups = [self._group(name, layer, is_readable) for name, layer in self._layers.items()]
        if sum(group.setup.settings.num_simulations for group in groups) > MOST_SIMULATIONS:
            message = f"a file can have at most {MOST_SIMULATIONS:,} simulations"
            self._problems.append(Problem(message, self._file))
        for group in groups[1:]:
            for key in OUTPUT_KEYS:
                if group.setup.value(key) != groups[0].setup.value(key):
                    message = "is ignored: every group writes to the files of the first"
                    self._warnings.append(self._blame(self._layers[group.name], key, message))
        return FastStiModel(tuple(groups), self._conclude())

    def variant(self, name: str, changes: Mapping[str, Any]) -> FastStiModel:
        """A model of one group, with some of its keys set anew."""
        layer = self._layers[name] | self._read(from_mapping(changes, f"group {name}"))
        return FastStiModel((self._group(name, layer, not self._problems),), self._conclude())

    def layer(self, name: str) -> GroupLayer:
        """All that a group sets or inherits."""
        return dict(self._layers[name])

    def _begin(self, file: str, extensions: Extensions, folders: list[Path]) -> None:
        self._file = file
        self._problems: list[Problem] = []
        self._warnings: list[Problem] = []
        self._extensions = extensions
        self._declarations = declarations_with(extensions)
        self._files = DatasetFiles(folders, extensions)
        #: By the name of each group, all that it sets or inherits.
        self._layers: dict[str, GroupLayer] = {}

    def _conclude(self) -> tuple[Problem, ...]:
        problems, self._problems = list(dict.fromkeys(self._problems)), []
        warnings, self._warnings = tuple(dict.fromkeys(self._warnings)), []
        if len(problems) > _PROBLEMS_LISTED:
            more = Problem(f"{len(problems) - _PROBLEMS_LISTED} more problems", self._file)
            problems[_PROBLEMS_LISTED:] = [more]
        if problems:
            raise ConfigError(problems)
        return warnings

    def _read(self, assignments: Iterable[Assignment]) -> GroupLayer:
        return read_layer(assignments, self._extensions, self._problems, self._warnings)

    def _blame(self, layer: GroupLayer, key: str, message: str) -> Problem:
        setting = layer.get(Slot(key))
        return setting.origin.problem(message) if setting else Problem(message, self._file, key=key)

    def _group(self, name: str, layer: GroupLayer, is_readable: bool) -> SimulationGroup:
        by_minute: dict[int | None, dict[str, SourcedValue]] = {}
        for slot, setting in layer.items():
            if setting.value is not None:
                by_minute.setdefault(slot.minute, {})[slot.name] = setting
        known = len(self._problems)
        setup = self._changed(self._defaults(), by_minute.pop(None, {}))
        timed = {minute: changes for minute, changes in by_minute.items() if minute is not None}
        interventions = self._interventions(setup, timed)
        setups = [setup, *(later for _, later in interventions)]
        reads_agents = any(PythonStep.READ_AGENTS in each.steps() for each in setups)
        agent_file = self._agent_file(setup.settings, layer) if reads_agents else None

        group = SimulationGroup(name, setup, interventions, agent_file, self._extensions)
        if is_readable and len(self._problems) == known:
            self._problems += (self._blame(layer, *fault) for fault in checks.faults(group))
            bare = [
                slot.name
                for slot, setting in layer.items()
                if slot.minute is None and is_numeric(bare_value(setting.origin.text.split(";")[0]))
            ]
            self._warnings += (self._blame(layer, *doubt) for doubt in checks.doubts(group, bare))
        return group

    def _defaults(self) -> Setup:
        own = self._declarations.keys() - DECLARATIONS.keys()
        defaults = {name: self._declarations[name].default for name in own}
        return Setup(GroupSettings.model_construct(), defaults, {})

    def _interventions(
        self, setup: Setup, timed: dict[int, dict[str, SourcedValue]]
    ) -> tuple[tuple[int, Setup], ...]:
        if len(timed) > MOST_INTERVENTIONS:
            message = f"a group can have at most {MOST_INTERVENTIONS:,} interventions"
            self._problems.append(Problem(message, self._file))
            return ()
        interventions = []
        for minute, changes in sorted(timed.items()):
            setup = self._changed(setup, changes)
            tick = minute // setup.settings.time_step
            if tick <= setup.settings.ticks:
                interventions.append((tick, setup))
            else:
                origin = next(iter(changes.values())).origin
                self._warnings.append(origin.problem("comes after the end of a simulation"))
        return tuple(interventions)

    def _changed(self, setup: Setup, changes: dict[str, SourcedValue]) -> Setup:
        values = {name: setting.value for name, setting in changes.items()}
        built_in = {name: values.pop(name) for name in DECLARATIONS if name in values}
        settings = setup.settings.model_copy(update=built_in)
        datasets = {name: each for name, each in setup.datasets.items() if name not in changes}
        for name, setting in changes.items():
            is_dataset = self._declarations[name].values and setting.value != NO_OP
            if is_dataset and (dataset := self._dataset(name, setting, settings)):
                datasets[name] = dataset
        return Setup(settings, {**setup.own, **values}, datasets)

    def _dataset(self, key: str, setting: SourcedValue, settings: GroupSettings) -> Dataset | None:
        try:
            dataset = self._files.dataset(setting.value, settings.csv_delimiter, self._warnings)
            if use := self._declarations[key].values:
                dataset.check_use(key, use, self._warnings)
        except FileNotFoundError as error:
            self._problems.append(setting.origin.problem(str(error)))
        except ConfigError as error:
            self._problems += error.problems
        else:
            return dataset
        return None

    def _agent_file(self, settings: GroupSettings, layer: GroupLayer) -> AgentFile | None:
        try:
            return self._files.agent_file(settings, self._warnings)
        except FileNotFoundError as error:
            self._problems.append(self._blame(layer, "agents_input_file", str(error)))
        except ConfigError as error:
            self._problems += error.problems
        return None
