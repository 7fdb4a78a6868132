"""A local worker: tasks come on standard input, and their outcomes leave on standard output."""

import gc
import os
import pickle
import queue
import threading
import traceback
from pathlib import Path
from typing import IO, TYPE_CHECKING

from simpact.outputs.leftovers import remove_own_temporary_folders

if TYPE_CHECKING:
    from simpact.studies.tasks import Task, TaskOutcome

#: The line that precedes the outcomes. Whatever has been printed before it is passed over.
READY = b"ready for tasks\n"
_STDIN, _STDOUT, _STDERR = range(3)


def take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """The driver's pipes, which no library can reach from then on.

    One might print among the outcomes. And on Windows, SciPy's Fortran runtime inspects standard
    input as it loads, which would wait for ever behind a read of it.
    """
    requests, answers = os.fdopen(os.dup(_STDIN), "rb"), os.fdopen(os.dup(_STDOUT), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    return requests, answers


def _listen(requests: IO[bytes], tasks: "queue.SimpleQueue[Task]") -> None:
    """Input ends when the driver does, however it does, and then so must a run under way."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    except EOFError:
        pass
    except Exception:
        traceback.print_exc()
    finally:
        remove_own_temporary_folders()
        os._exit(1)


def main() -> None:
    # Start-up makes many objects and no garbage, so collecting at the usual rate only costs time.
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    requests, answers = take_standard_streams()
    from simpact.studies.tasks import carry_out

    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    answers.write(b"\n" + READY)
    answers.flush()
    is_warm = False
    while True:
        answer: list[TaskOutcome] | Exception
        try:
            answer = carry_out(tasks.get())
        except Exception as error:
            answer = error
            if not type(error).__module__.startswith("simpact"):
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
        try:
            answers.write(pickle.dumps(answer))
            answers.flush()
        except OSError:
            os._exit(1)  # the driver has gone
        if not is_warm:
            # Every later collection would walk through all of Numba.
            gc.freeze()
            gc.set_threshold(*usual)
            is_warm = True


if __name__ == "__main__":
    main()
