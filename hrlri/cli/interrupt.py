"""Ctrl-C that works at once, even while the compiler keeps Python from seeing it."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

GRACE_SECONDS = 0.6  # for Python to stop in its usual way


@contextmanager
def prompt_interrupt() -> Iterator[None]:
    """For work that is safe to kill. A signal writes its number to a socket as it arrives."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        with listener:
            while numbers := listener.recv(64):
                if signal.SIGINT in numbers:
                    time.sleep(GRACE_SECONDS)
                    os._exit(130)

    def report(lost: "sys.UnraisableHookArgs") -> None:
        """The compiler's callbacks swallow a KeyboardInterrupt, and would print its traceback."""
        if lost.exc_type is not KeyboardInterrupt:
            usual_hook(lost)

    usual_hook, sys.unraisablehook = sys.unraisablehook, report
    threading.Thread(target=watch, daemon=True).start()
    usual = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(usual)
        sys.unraisablehook = usual_hook
        sender.close()
