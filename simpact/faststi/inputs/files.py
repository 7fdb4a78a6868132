"""Finding the files that a model names, and reading each of them once."""

import copy
import os
import sys
from pathlib import Path
from typing import Self

from simpact.bundled import data_folder
from simpact.errors import Problem
from simpact.faststi.inputs.agent_file import AgentFile, read_agent_file
from simpact.faststi.inputs.datasets import Dataset, read_dataset
from simpact.faststi.inputs.parameters import GroupSettings
from simpact.faststi.plugin import Extensions
from simpact.readers import Source, find_file


def search_path(
    config: Path, *, working_folder_first: bool = False, data: str | os.PathLike[str] | None = None
) -> list[Path]:
    """The folders in which to look for datasets and agent files, in order."""
    near = [config.absolute().parent, Path.cwd()]
    if working_folder_first:
        near.reverse()
    named = (data, os.environ.get("FSTI_DATA"), os.environ.get("FASTI_DATA"))
    chosen = (Path(folder).absolute() for folder in named if folder)
    return [*near, *chosen, *(folder / "data" for folder in near), data_folder()]


class DatasetFiles:
    """The methods raise `FileNotFoundError`, or a `ConfigError` for a fault inside a file."""

    def __init__(self, folders: list[Path], extensions: Extensions) -> None:
        self._folders = folders
        self._extensions = extensions
        #: What has been read, by the name that a setting gave it; standard input has none.
        self.sources: dict[str, Source] = {}
        self._datasets: dict[Source, Dataset] = {}
        self._agent_files: dict[tuple[str, int, bool], AgentFile] = {}

    def dataset(self, name: str, delimiter: str, warnings: list[Problem]) -> Dataset:
        source = self._source(name)
        if source not in self._datasets:
            self._datasets[source] = read_dataset(source, delimiter, self._extensions, warnings)
        return self._datasets[source]

    def agent_file(self, settings: GroupSettings, warnings: list[Problem]) -> AgentFile:
        name = settings.agents_input_file
        key = (name, settings.age_input_time_step, settings.mutual_csv_partners)
        if key not in self._agent_files:
            source = self._source(name)
            self._agent_files[key] = read_agent_file(source, settings, self._extensions, warnings)
        return self._agent_files[key]

    def has_changed(self, name: str) -> bool:
        """Whether a file that has been read now holds something else."""
        try:
            known = self.sources[name].content
            return Source.read(find_file(name, self._folders)).content != known
        except (KeyError, FileNotFoundError):
            return False

    def copy(self) -> Self:
        """One that has read the same, and reads any further files for itself."""
        twin = copy.copy(self)
        twin.sources, twin._datasets = dict(self.sources), dict(self._datasets)
        twin._agent_files = dict(self._agent_files)
        return twin

    def _source(self, name: str) -> Source:
        if name not in self.sources:
            self.sources[name] = (
                Source.read(find_file(name, self._folders))
                if name
                else Source("standard input", sys.stdin.buffer.read()).as_table()
            )
        return self.sources[name]
