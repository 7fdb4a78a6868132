"""The `sim` argument of a plugin's function, and the code that calls such functions."""

import datetime
import functools
import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from simpact.engine.records import NONE
from simpact.faststi import columns, edits
from simpact.faststi.agents import Agents, Array
from simpact.faststi.inputs.model import Job
from simpact.faststi.inputs.parameters import DECLARATIONS
from simpact.faststi.state import EditKind, FastStiState

Positions = npt.NDArray[np.intp]


class Context:
    """A simulation, during one call of a plugin's function.

    Agents are chosen by their positions in the arrays of `agents`, or by a mask over them.

    Attributes:
        agents: The living. In a hook, only those who have just entered; in a writer of agents,
            those to be written.
        rng: This function's own `numpy.random.Generator` in this simulation.
        state: The values that plugins declared with `Plugin.state`.
        name: The name of the group.
        sim: The number of the simulation in the file.
        num: Its number in the group.
        tick: The current tick.
    """

    def __init__(
        self,
        host: "PluginHost",
        rng: np.random.Generator,
        who: Positions,
        *,
        writable: bool,
    ) -> None:
        self._host, self._who, self._is_writable = host, who, writable
        self._actions: list[tuple[EditKind, Positions, Positions]] = []
        self.agents = Agents(host.state, host.job.group.extensions, who, writable=writable)
        self.rng = rng
        self.state = host.plugin_values
        self.name, self.sim, self.num = host.job.group.name, host.job.sim, host.job.num
        self.tick = host.state.tick

    @property
    def date(self) -> datetime.date:
        settings = self._host.setup.settings
        return settings.start_date + datetime.timedelta(minutes=self.tick * settings.time_step)

    @functools.cached_property
    def parameters(self) -> SimpleNamespace:
        """The value of every key, with periods in minutes."""
        setup = self._host.setup
        return SimpleNamespace(**{name: setup.value(name) for name in (*DECLARATIONS, *setup.own)})

    @functools.cached_property
    def dead(self) -> Agents:
        """All who have died, as they were then. They cannot be changed."""
        state = self._host.state
        who = np.flatnonzero(columns.places(state.people) == NONE)
        return Agents(state, self._host.job.group.extensions, who, writable=False)

    def lookup(
        self, dataset: str, who: npt.ArrayLike | None = None, partner: npt.ArrayLike | None = None
    ) -> Array:
        """A dataset's value for each agent; or a row of values, if it has several value columns.

        Args:
            dataset: Its key, such as "dataset_mortality".
            who: The agents; all of them by default.
            partner: For a two-agent dataset, the partner of each.
        """
        table = self._host.setup.datasets.get(dataset)
        if table is None:
            raise LookupError(f"{dataset} is not set")
        first = slice(None) if who is None else self._positions(who)
        second = first if partner is None else self._positions(partner)
        rows = np.zeros(len(self._who[first]), np.intp)
        for key in table.keys:
            field = self.agents._key(key.column)[second if key.of_partner else first]
            if key.divisor != 1:
                field = field // key.divisor
            rows += field.clip(0, key.largest).astype(np.intp, copy=False) * key.stride
        values = table.values[:, 0] if table.values.shape[1] == 1 else table.values
        return values.take(rows, axis=0)

    @property
    def pool(self) -> Positions:
        """The members of the mating pool who are among `agents`, in order. It can be assigned."""
        pool = self._host.state.pool
        positions = np.full(self._host.state.people.count, NONE)
        positions[self._who] = np.arange(len(self._who))
        everybody = positions[pool.members[: pool.length]]
        members: Positions = everybody[everybody != NONE]
        members.flags.writeable = False
        return members

    @pool.setter
    def pool(self, members: npt.ArrayLike) -> None:
        chosen = self._chosen(members)
        if len(np.unique(chosen)) < len(chosen):
            raise ValueError("an agent cannot be in the pool twice")
        pool = self._host.state.pool
        pool.length = len(chosen)
        pool.members[: len(chosen)] = chosen

    def pair(self, first: npt.ArrayLike, second: npt.ArrayLike) -> None:
        """Start relationships, as `_rkpm` does, once the function has returned."""
        self._plan(EditKind.PAIR, first, second)

    def part(self, first: npt.ArrayLike, second: npt.ArrayLike) -> None:
        """End relationships, as `_breakup` does, once the function has returned."""
        self._plan(EditKind.PART, first, second)

    def kill(self, who: npt.ArrayLike) -> None:
        """Let agents die, as `_death` does, once the function has returned."""
        self._plan(EditKind.KILL, who, who)

    def _plan(self, change: EditKind, first: npt.ArrayLike, second: npt.ArrayLike) -> None:
        who, others = self._chosen(first), self._chosen(second)
        if len(who) != len(others):
            raise ValueError(f"expected as many partners as agents: {len(others)} for {len(who)}")
        self._actions.append((change, who, others))

    def _chosen(self, selection: npt.ArrayLike) -> Positions:
        if not self._is_writable:
            raise ValueError("only an event or a hook can change the agents, while it runs")
        return self._who[self._positions(selection)]

    def _positions(self, selection: npt.ArrayLike) -> Positions:
        array, count = np.atleast_1d(selection), len(self._who)
        if array.dtype == np.bool_ and array.shape == (count,):
            return np.flatnonzero(array)
        is_whole = array.ndim == 1 and (array.dtype.kind in "iu" or not len(array))
        if not is_whole or ((array < 0) | (array >= count)).any():
            raise ValueError(f"expected a mask over the agents, or positions from 0 to {count - 1}")
        return array.astype(np.intp)

    def _argument(self, name: str) -> Any:
        if name == "sim":
            return self
        if name in ("rng", "tick"):
            return getattr(self, name)
        setup = self._host.setup
        is_parameter = name in DECLARATIONS or name in setup.own
        return setup.value(name) if is_parameter else getattr(self.agents, name)

    def _commit(self) -> None:
        self._is_writable = False
        self.agents._commit()
        for change, who, others in self._actions:
            edits.submit(self._host.state, change, who, others)


class PluginState(NamedTuple):
    """What the plugins of one simulation keep between calls."""

    values: dict[str, Any]
    #: Each function's random generator, by its role, such as "event NAME" or "birth hook 0".
    generators: dict[str, np.random.Generator]


class PluginHost:
    """Calls the plugins' functions for one simulation, and keeps their state between calls."""

    def __init__(
        self, job: Job, seed: int, state: FastStiState, plugin_values: dict[str, Any]
    ) -> None:
        self.job, self.state, self.setup = job, state, job.group.setup
        self.plugin_values = SimpleNamespace(**plugin_values)
        self._seed = seed
        self.generators: dict[str, np.random.Generator] = {}

    def living(self) -> Positions:
        people = self.state.people
        return people.living[: people.alive].astype(np.intp)

    def call(
        self, function: Callable[..., Any], role: str, who: Positions, *, writable: bool
    ) -> Any:
        """Call a function with the arguments that it names. `role` names its random numbers."""
        if role not in self.generators:
            entropy = f"{self._seed} {self.job.sim} {role}".encode()
            self.generators[role] = np.random.default_rng(list(entropy))
        context = Context(self, self.generators[role], who, writable=writable)
        result = function(*map(context._argument, _argument_names(function)))
        if inspect.isgenerator(result):
            result = list(result)
        context._commit()
        return result


@functools.lru_cache(maxsize=256)
def _argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)
