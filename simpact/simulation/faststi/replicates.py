"""Running FastSTI simulations on threads. Output is in the same order for any number of threads."""

import contextvars
import functools
import itertools
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent import futures
from typing import NamedTuple

import numpy as np

from simpact.faststi import build, loop
from simpact.faststi.columns import stored
from simpact.faststi.fields import AgentColumn, Field
from simpact.faststi.inputs.model import Job, SimulationGroup
from simpact.faststi.limits import agents_that_fit
from simpact.faststi.logged import Output
from simpact.faststi.simulation import FastStiSimulation
from simpact.faststi.units import YEAR
from simpact.outputs.faststi.census import Census
from simpact.outputs.faststi.formats import Sink
from simpact.outputs.faststi.sinks import Spool
from simpact.outputs.faststi.transcript import Transcript
from simpact.simulation.plans import Progress

_SECONDS_BETWEEN_UPDATES = 0.1
#: For each thread, how many simulations may be under way or waiting to be written.
_LOOKAHEAD = 3


class ReplicateOutcome(NamedTuple):
    """How a simulation ended."""

    alive: int
    infected: int
    censuses: Sequence[Census]


class _AbandonedError(Exception):
    """Ends a simulation whose run has failed elsewhere."""


class Replicates:
    """Some simulations of one file. All output, and all progress, comes from the calling thread.

    Args:
        jobs: The simulations.
        seed: With a simulation's number, this fixes all its random numbers.
        names: The file of each output that has one.
        progress: Called now and then.
    """

    def __init__(
        self, jobs: Sequence[Job], seed: int, names: Mapping[Output, str], progress: Progress
    ) -> None:
        self._jobs, self._seed, self._progress = jobs, seed, progress
        self._keeps_order = names.get(Output.RESULTS) == names.get(Output.PARTNERSHIPS)
        self._outcomes: dict[int, ReplicateOutcome] = {}
        self._total_years = sum(_years(job, job.group.setup.settings.ticks) for job in jobs)
        self._finished_years = 0.0
        self._current_years: dict[int, float] = {}
        self._started = time.monotonic()
        self._is_abandoned = threading.Event()

    def run(self, sink_of: Callable[[Job], Sink]) -> list[ReplicateOutcome]:
        threads_of = functools.cache(_threads)
        for threads, consecutive in itertools.groupby(self._jobs, lambda j: threads_of(j.group)):
            jobs = list(consecutive)
            if min(threads, len(jobs)) == 1:
                for job in jobs:
                    self._simulate(job, sink_of(job), self._show_progress)
                    self._count_finished(job)
            else:
                self._run_in_parallel(jobs, threads, sink_of)
        return [self._outcomes[job.sim] for job in self._jobs]

    def _simulate(self, job: Job, sink: Sink, on_progress: Callable[[], None]) -> None:
        def report_progress(tick: int) -> None:
            self._current_years[job.sim] = _years(job, tick)
            on_progress()

        transcript = Transcript(
            job, sink, report_progress, self._started, keeps_order=self._keeps_order
        )
        simulation = FastStiSimulation(job, self._seed)
        simulation.advance(transcript)
        self._outcomes[job.sim] = outcome_of(simulation, transcript)

    def _run_in_parallel(
        self, jobs: list[Job], threads: int, sink_of: Callable[[Job], Sink]
    ) -> None:
        # Compile the loop here, before the workers need it, because Ctrl-C only reaches this
        # thread.
        loop.advance(build.new_state(jobs[0], self._seed), 0)
        waiting = iter(jobs)
        started: deque[tuple[Job, Spool, futures.Future[None]]] = deque()
        with futures.ThreadPoolExecutor(threads) as executor:
            try:
                while True:
                    for job in itertools.islice(waiting, _LOOKAHEAD * threads - len(started)):
                        spool = Spool()
                        call = functools.partial(
                            self._simulate, job, spool, self._stop_if_abandoned
                        )
                        future = executor.submit(contextvars.copy_context().run, call)
                        started.append((job, spool, future))
                    if not started:
                        return
                    job, spool, future = started[0]
                    while not futures.wait([future], _SECONDS_BETWEEN_UPDATES).done:
                        self._show_progress()
                    future.result()
                    spool.replay(sink_of(job))
                    spool.close()
                    started.popleft()
                    self._count_finished(job)
            finally:
                if started:
                    self._is_abandoned.set()
                    executor.shutdown(cancel_futures=True)
                for _, spool, _ in started:
                    spool.close()

    def _stop_if_abandoned(self) -> None:
        if self._is_abandoned.is_set():
            raise _AbandonedError

    def _count_finished(self, job: Job) -> None:
        self._finished_years += self._current_years.pop(job.sim, 0.0)
        self._show_progress()

    def _show_progress(self) -> None:
        done = self._finished_years + sum(self._current_years.copy().values())
        self._progress(done, self._total_years)


def outcome_of(simulation: FastStiSimulation, transcript: Transcript) -> ReplicateOutcome:
    people = simulation.state.people
    infected = stored(people, AgentColumn(Field.INFECTED))[people.living[: people.alive]]
    return ReplicateOutcome(people.alive, int(np.count_nonzero(infected)), transcript.censuses)


def _years(job: Job, ticks: int) -> float:
    return ticks * job.group.setup.settings.time_step / YEAR


def _threads(group: SimulationGroup) -> int:
    """The threads for a group: as many as it asks for, if that many simulations fit in memory."""
    settings = group.setup.settings
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = settings.threads or cores or 1
    agents = len(group.agent_file.ids) if group.agent_file else settings.num_agents
    room = agents_that_fit(group.max_partners, len(group.extensions.fields))
    return max(1, min(wanted, room // max(agents, 1)))
