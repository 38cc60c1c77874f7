"""A progress bar that appears on long work, and only in a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import parent_process

PATIENCE_SECONDS = 0.5


@contextmanager
def progress_bar(title: str, total: float, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that adds to the work done."""
    # Worker processes share the terminal, but the sweep's own bar speaks for them.
    if not (show and sys.stderr.isatty() and parent_process() is None):
        yield lambda done: None
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, refresh_per_second=4)
    task = bar.add_task(escape(title), total=total)
    due = time.monotonic() + PATIENCE_SECONDS
    with ExitStack() as shown:

        def advance(done: float) -> None:
            bar.advance(task, done)
            if not bar.live.is_started and time.monotonic() >= due:
                shown.enter_context(bar)

        yield advance
