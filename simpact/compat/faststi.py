"""`SimulationSet`, with which Python scripts drive FastSTI. They import it from `faststi`."""

import datetime
import functools
import io
import warnings
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simpact.errors import ConfigError, ConfigWarning, Problem, SimulationError
from simpact.faststi.inputs.files import search_path
from simpact.faststi.inputs.load import Loader
from simpact.faststi.inputs.model import FastStiModel, Job
from simpact.faststi.inputs.parameters import NO_OP, OUTPUT_KEYS, Events, normal_key
from simpact.faststi.logged import Output
from simpact.faststi.plugin import PluginSource
from simpact.outputs.faststi import sinks, tables
from simpact.outputs.faststi.formats import Destination, LineRole, Sink, header_line
from simpact.simulation.plans import FilePath, no_progress
from simpact.simulation.seeds import choose_seed

if TYPE_CHECKING:
    from pandas import DataFrame


class Simulation:
    """One simulation of a set."""

    def __init__(self, job: Job, loader: Loader) -> None:
        self._job, self._loader = job, loader
        self._changes: dict[str, Any] = {}
        self._output: sinks.Spool | None = None

    def get_id(self) -> int:
        """Its number in the whole file, from 0."""
        return self._job.sim

    def is_alive(self) -> bool:
        """Whether it has yet to run."""
        return self._output is None

    def get_parm(self, key: str, index: int = 0) -> Any:
        """A key's value, or one of its values. Periods are in minutes."""
        try:
            value = self._job.group.setup.value(normal_key(key))
        except AttributeError:
            raise KeyError(key) from None
        if isinstance(value, datetime.date):
            return (value.year, value.month, value.day)[index]
        if isinstance(value, Events):
            return (value or (NO_OP,))[index]
        return (int(value) if isinstance(value, bool) else value,)[index]

    def set_parm(self, key: str, values: Any) -> None:
        """Give a key a value, or a list of values, in this simulation alone."""
        if not self.is_alive():
            raise SimulationError(f"simulation {self.get_id()} has already run")
        if normal_key(key) in (*OUTPUT_KEYS, "num_simulations"):
            raise ConfigError([Problem("belongs to the whole set; give it in the file", key=key)])
        changes = {**self._changes, key: values}
        model = self._loader.variant(self._job.group.name, changes)
        _warn_of(model)
        self._changes, self._job = changes, Job(model.groups[0], self._job.sim, self._job.num)


class _KeepingResults:
    """Passes lines on, and keeps the results apart from whatever shares their file."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self.results: list[bytes] = []

    def write(self, label: Destination, lines: bytes) -> None:
        self._sink.write(label, lines)
        if label.output == Output.RESULTS:
            self.results.append(lines)


class SimulationSet:
    """The simulations of an .ini file. Its output files are replaced, as by the `faststi` command.

    Args:
        config_filename: The .ini file.
        libname: Ignored; there is no C library to load.
        datapath: A folder of datasets, tried before ``$FSTI_DATA``.
        seed: With a simulation's number, this fixes its random numbers.
        plugins: `simpact.faststi.Plugin` objects, or files that make them.

    Attributes:
        simulations: One for each replicate of each group.
        dataset: What `run` last returned.
    """

    def __init__(
        self,
        config_filename: FilePath | None = None,
        libname: str | None = None,
        datapath: FilePath | None = None,
        *,
        seed: int = 0,
        plugins: Iterable[PluginSource] = (),
    ) -> None:
        self.simulations: list[Simulation] = []
        self.dataset: DataFrame | None = None
        self._seed = choose_seed(seed)
        self._names: dict[Output, str] = {}
        if config_filename is not None:
            folders = search_path(Path(config_filename), working_folder_first=True, data=datapath)
            loader = Loader(config_filename, plugins=plugins, folders=folders)
            model = loader.model()
            _warn_of(model)
            self.simulations = [Simulation(job, loader) for job in model.jobs()]
            self._first = model.groups[0]
            self._names = sinks.file_names(self._first.setup.settings)

    def run(self, lo: int = 0, hi: int | None = None) -> "DataFrame | None":
        """Run those of ``simulations[lo:hi]`` that have not run yet.

        The files then hold every simulation that has run, in order. Returns all their results,
        or None if there is no `results_file`.
        """
        from simpact.simulation.faststi.replicates import Replicates

        fresh = [simulation for simulation in self.simulations[lo:hi] if simulation.is_alive()]
        spools = {simulation.get_id(): sinks.Spool() for simulation in fresh}
        for spool in spools.values():
            weakref.finalize(self, spool.close)
        with sinks.replacing(self._names) as files:
            sink = _KeepingResults(files)
            jobs = [simulation._job for simulation in fresh]
            Replicates(jobs, self._seed, self._names, no_progress).run(lambda job: spools[job.sim])
            for simulation in fresh:
                simulation._output = spools[simulation.get_id()]
            if Output.RESULTS in self._names:
                delimiter = self._first.setup.settings.csv_delimiter
                header = header_line(Output.RESULTS, self._first.extensions, delimiter)
                sink.write(Destination(Output.RESULTS, LineRole.HEADER, delimiter), header)
            for simulation in self.simulations:
                if simulation._output:
                    is_wanted = functools.partial(self._is_wanted, simulation.get_id() in spools)
                    simulation._output.replay(sink, is_wanted)
        if Output.RESULTS not in self._names:
            return None
        lines = io.StringIO(b"".join(sink.results).decode()).readlines()
        self.dataset = tables.results_table(lines, delimiter)
        return self.dataset

    def _is_wanted(self, is_fresh: bool, label: Destination) -> bool:
        """Files are written afresh, with one header for the results; printing happens once."""
        if label.output not in self._names:
            return is_fresh
        return (label.output, label.role) != (Output.RESULTS, LineRole.HEADER)

    def results_as_dataframe(
        self, filename: FilePath = "results.csv", sort: bool = True, sep: str = ";"
    ) -> "DataFrame":
        """Read a results file, with or without its header; if `sort`, in order of simulation."""
        table = tables.read_results_file(filename, sep)
        if sort and "sim" in table:
            table = table.sort_values("sim", kind="stable", ignore_index=True)
        self.dataset = table
        return table


def group_means(
    results: "FilePath | DataFrame", level: float = 0.95, sep: str = ";"
) -> "DataFrame":
    """`simpact.Result.group_means`, for a results file or for what `SimulationSet.run` returns."""
    table = results if hasattr(results, "groupby") else tables.read_results_file(results, sep)
    return tables.group_means(table, level)


def _warn_of(model: FastStiModel) -> None:
    for problem in model.warnings:
        warnings.warn(str(problem), ConfigWarning, stacklevel=3)
