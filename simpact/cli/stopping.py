"""Stopping promptly on Ctrl-C and SIGTERM."""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator

from simpact.outputs.leftovers import remove_own_temporary_folders

#: Seconds that the main thread gets to stop in good order.
_PATIENCE = 0.6
#: Only Windows has the last, which is Ctrl-Break.
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]


class Stopped(BaseException):
    """A signal has asked the process to end."""

    def __init__(self, number: int) -> None:
        super().__init__(f"Stopped by {signal.Signals(number).name}.")
        #: As a shell reports it.
        self.exit_status = 128 + number


@contextlib.contextmanager
def stopping_on_signals(what_is_left: str, exit_status: int | None = None) -> Iterator[None]:
    """Raise `Stopped` on any of these signals.

    Python only handles a signal between two calls of machine code, and the compiler's can take many
    seconds. So a second thread watches too, and if need be prints `what_is_left` and ends the
    process, by default with the status that a shell reports for the signal.
    """
    numbers = [number for number in _SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    is_over = threading.Event()

    def watch() -> None:
        with receiver:
            while arrived := receiver.recv(1):
                if arrived[0] in numbers and not is_over.wait(_PATIENCE):
                    stop = Stopped(arrived[0])
                    with contextlib.suppress(OSError):
                        print(stop, what_is_left, sep="\n", file=sys.stderr, flush=True)
                    remove_own_temporary_folders()
                    os._exit(exit_status or stop.exit_status)

    def raise_stopped(number: int, _: object) -> None:
        raise Stopped(number)

    def report_unless_stopped(ignored: "sys.UnraisableHookArgs") -> None:
        # Python drops an exception in one of the compiler's callbacks; the watcher then takes over.
        if not isinstance(ignored.exc_value, Stopped):
            earlier_hook(ignored)

    earlier_hook, sys.unraisablehook = sys.unraisablehook, report_unless_stopped
    threading.Thread(target=watch, daemon=True).start()
    earlier_wakeup = signal.set_wakeup_fd(sender.fileno())
    earlier_handlers = {number: signal.signal(number, raise_stopped) for number in numbers}
    try:
        yield
    finally:
        is_over.set()
        sys.unraisablehook = earlier_hook
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(earlier_wakeup)
        sender.close()
