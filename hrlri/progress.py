"""Messages to the user, and a progress bar that appears on long work in a terminal."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import parent_process
from typing import Any

PATIENCE_SECONDS = 0.5

_terminal = threading.Lock()  # the outermost piece of work has the bar


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    title: str, total: float, show: bool = True, patient: bool = True
) -> Iterator[Callable[[float], None]]:
    """Yield a function that adds to the work done. A patient bar waits to see if work is long."""
    # Workers and job threads share the terminal, but the sweep's own progress speaks for them.
    in_charge = parent_process() is None and threading.current_thread() is threading.main_thread()
    if not (show and in_charge and sys.stderr.isatty() and _terminal.acquire(blocking=False)):
        yield lambda work: None
        return

    due, done = time.monotonic() + PATIENCE_SECONDS * patient, 0.0
    bar: Any = None
    with ExitStack() as shown:
        shown.callback(_terminal.release)

        def advance(work: float) -> None:
            nonlocal bar, done
            done += work
            if bar is None and time.monotonic() >= due:
                bar = shown.enter_context(_new_bar(title, total))
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        advance(0)
        yield advance


def _new_bar(title: str, total: float) -> Any:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns()[:3], TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
    bar.add_task(escape(title), total=total)
    return bar
