"""Worker processes on this machine. They talk through pipes, so no port is opened.

multiprocessing's pools would run a user's script again in each worker, outlive a driver that is
killed, and lose every run under way when one worker dies.
"""

import contextlib
import itertools
import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Iterator
from concurrent import futures

from simpact.errors import SimpactError
from simpact.studies import failures
from simpact.studies.backends.worker import READY
from simpact.studies.tasks import Task, TaskOutcome, carry_out, failed

_ATTEMPTS = 2
#: On Windows, Ctrl-C cannot interrupt a wait.
_SECONDS_BETWEEN_LOOKS = 0.2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def core_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


class InProcess:
    """The one worker is this process."""

    def outcomes(self, tasks: Iterator[Task]) -> Iterator[TaskOutcome]:
        return itertools.chain.from_iterable(map(carry_out, tasks))

    def close(self) -> None:
        pass


class Processes:
    """A worker starts when it is first needed, and again after it has died."""

    def __init__(self, count: int) -> None:
        self._workers = [_Worker() for _ in range(count)]
        self._idle: queue.LifoQueue[_Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = futures.ThreadPoolExecutor(count)

    def outcomes(self, tasks: Iterator[Task]) -> Iterator[TaskOutcome]:
        pending: set[futures.Future[list[TaskOutcome]]] = set()
        while True:
            for task in itertools.islice(tasks, 2 * len(self._workers) - len(pending)):
                pending.add(self._threads.submit(self._delegate, task))
            if not pending:
                return
            done, pending = futures.wait(pending, _SECONDS_BETWEEN_LOOKS, futures.FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.exception() is not None):
                yield from future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.dismiss()
        self._threads.shutdown()
        for worker in self._workers:
            worker.stop()

    def _delegate(self, task: Task) -> list[TaskOutcome]:
        worker = self._idle.get()
        try:
            return worker.carry_out(task)
        finally:
            self._idle.put(worker)


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._is_dismissed = False
        #: How the last process ended.
        self._status: int | None = None

    def carry_out(self, task: Task) -> list[TaskOutcome]:
        for _ in range(_ATTEMPTS):
            if (process := self._process or self._start()) is None:
                continue
            assert process.stdin is not None
            assert process.stdout is not None
            try:
                process.stdin.write(pickle.dumps(task))
                process.stdin.flush()
                answer: list[TaskOutcome] | Exception = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self.stop()
                continue
            if isinstance(answer, Exception):
                raise answer
            return answer
        if process is None:
            raise SimpactError(f"a worker could not start, and ended with status {self._status}")
        return [failed(run, failures.worker_died(_ATTEMPTS, self._status)) for run in task.runs]

    def dismiss(self) -> None:
        """End the run under way, from another thread."""
        self._is_dismissed = True
        if process := self._process:
            process.kill()

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(OSError), process:
                process.kill()
            self._status = process.wait()

    def _start(self) -> "subprocess.Popen[bytes] | None":
        """None if it ends before it is ready."""
        if self._is_dismissed:
            raise SimpactError("the study has stopped")
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        try:
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", "simpact.studies.backends.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**_ONE_THREAD, **os.environ, "PYTHONPATH": path},
                # Ctrl-C is for the driver, which then ends its workers.
                process_group=0 if os.name == "posix" else None,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise SimpactError(f"a worker could not start: {error.strerror}") from error
        assert process.stdout is not None
        if self._is_dismissed or READY not in iter(process.stdout.readline, b""):
            self.stop()
        return self._process
