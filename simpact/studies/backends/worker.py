"""A local worker: tasks come on standard input, and their outcomes leave on standard output."""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simpact.studies.tasks import Outcome, Task


def _listen(tasks: "queue.SimpleQueue[Task]") -> None:
    """Input ends when the driver does, however it does, and then so must a run under way."""
    try:
        while True:
            tasks.put(pickle.load(sys.stdin.buffer))
    except EOFError:
        pass
    except Exception:
        traceback.print_exc()
    os._exit(1)


def main() -> None:
    # Start-up makes many objects and no garbage, so collecting at the usual rate only costs time.
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    from simpact.studies.tasks import carry_out

    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    answers.write(b"\n")
    answers.flush()
    is_warm = False
    while True:
        answer: list[Outcome] | Exception
        try:
            answer = carry_out(tasks.get())
        except Exception as error:
            answer = error
            if not type(error).__module__.startswith("simpact"):
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
        answers.write(pickle.dumps(answer))
        answers.flush()
        if not is_warm:
            # Every later collection would walk through all of Numba.
            gc.freeze()
            gc.set_threshold(*usual)
            is_warm = True


if __name__ == "__main__":
    main()
