"""Workers of a Dask cluster.

A model, with its input files, is sent once: as a task of its own, on which its runs depend. Data
that is scattered to the workers would be lost with them, whereas the scheduler repeats a task.
"""

import itertools
import math
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, cast

from simpact.errors import Problem, SimpactError
from simpact.studies import failures
from simpact.studies.extras import require
from simpact.studies.fingerprint import refuse_other_code
from simpact.studies.models.portable import Portable
from simpact.studies.tasks import Task, TaskOutcome, carry_out, failed

#: For each of the cluster's threads, how many tasks the scheduler holds.
_BACKLOG = 3
_SECONDS_BETWEEN_LOOKS = 1.0
_SECONDS_UNTIL_WARNING = 60.0


class Cluster:
    """`scheduler` is an address, or a client, which is left open."""

    def __init__(self, scheduler: Any, warn: Callable[[Problem], None]) -> None:
        self._dask = require("distributed", "dask")
        self._owns_client = isinstance(scheduler, str)
        try:
            if self._owns_client:
                scheduler = self._dask.Client(scheduler, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SimpactError(f"cannot reach the Dask scheduler {scheduler}: {error}") from None
        self._client = scheduler
        self._pending: dict[Any, Task] = {}
        #: The future of each model's pickle.
        self._models: dict[Portable, Any] = {}
        self._warn = warn
        self._warning_due = time.monotonic() + _SECONDS_UNTIL_WARNING

    def outcomes(self, tasks: Iterator[Task]) -> Iterator[TaskOutcome]:
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threads = 1
        for turn in itertools.count():
            if turn % threads == 0:
                threads = self._threads()
            for task in itertools.islice(tasks, max(_BACKLOG * threads - len(self._pending), 0)):
                future = self._submit(task)
                self._pending[future] = task
                future.add_done_callback(done.put)
            if not self._pending:
                return
            try:
                future = done.get(timeout=_SECONDS_BETWEEN_LOOKS)
            except queue.Empty:
                threads = self._threads()
            else:
                yield from self._collect(future, self._pending.pop(future))

    def close(self) -> None:
        for future in (*self._pending, *self._models.values()):
            future.release()
        if self._owns_client:
            self._client.close()

    def _submit(self, task: Task) -> Any:
        """All travels as bytes, because Dask searches tuples and dicts for the keys of tasks."""
        model = task.runs[0].model
        if model not in self._models or self._models[model].status == "error":
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._models[model] = self._client.submit(bytes, pickle.dumps(model), pure=False)
        runs = [run._replace(model=cast(Portable, None)) for run in task.runs]
        rest = pickle.dumps(task._replace(runs=runs))
        return self._client.submit(_carry_out, task.code, self._models[model], rest, pure=False)

    def _threads(self) -> int:
        """Workers come and go, as a batch system grants and ends their jobs."""
        if self._client.status != "running":
            raise _lost("the connection is closed")
        try:
            threads: int = sum(self._client.nthreads().values())
        except OSError as error:
            raise _lost(error) from None
        if threads:
            self._warning_due = time.monotonic() + _SECONDS_UNTIL_WARNING
        elif time.monotonic() > self._warning_due:
            self._warning_due = math.inf
            self._warn(Problem("the Dask cluster has no workers; the study waits for one"))
        return max(threads, 1)

    def _collect(self, future: Any, task: Task) -> list[TaskOutcome]:
        if future.cancelled():
            raise _lost("a run was cancelled")
        try:
            outcomes: list[TaskOutcome] = future.result()
        except self._dask.KilledWorker:
            return [failed(run, failures.workers_kept_dying()) for run in task.runs]
        except (ImportError, AttributeError, TypeError) as error:
            # Other code may fail before it gets as far as comparing fingerprints.
            message = f"each Dask worker needs the same simpact as the study: {error}"
            raise SimpactError(message) from error
        finally:
            future.release()
        return outcomes


def _carry_out(code: str, packed_model: bytes, packed_task: bytes) -> list[TaskOutcome]:
    refuse_other_code(code)
    model, task = pickle.loads(packed_model), pickle.loads(packed_task)
    return carry_out(task._replace(runs=[run._replace(model=model) for run in task.runs]))


def _lost(reason: object) -> SimpactError:
    return SimpactError(f"lost the Dask scheduler: {reason}. The same command resumes the study.")
