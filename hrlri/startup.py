"""Settings for a process that is hrlri's own. A program that imports hrlri keeps its settings."""

import atexit
import gc
import os
import signal
import time
from typing import NoReturn

YOUNG_OBJECTS = 50_000  # between two collections, where Python's own number is 700
TIDYING_SECONDS = 10.0  # after Ctrl-C, for ending workers and cancelling batch jobs


def collect_seldom() -> None:
    """NumPy, Numba and the rest make some 200,000 objects as they load, and keep them all.

    The garbage collector would search those again and again, and once more at the end.
    """
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def interrupt_once() -> None:
    """Let only the first Ctrl-C raise KeyboardInterrupt, unless the signal is ignored."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda number, frame: raise_interrupt())


def raise_interrupt() -> NoReturn:
    """For a signal handler. A second KeyboardInterrupt would break off the tidying up.

    So Ctrl-C does nothing for a while, and after that it ends the process at once.
    """
    deadline = time.monotonic() + TIDYING_SECONDS

    def on_another(number: int, frame: object) -> None:
        if time.monotonic() > deadline:
            os._exit(130)

    signal.signal(signal.SIGINT, on_another)
    # Python takes its handlers away as it ends, and the signal would then kill it.
    atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt
