"""Messages to the user, and the progress of long work: a bar in a terminal, and lines in a log."""

import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import parent_process

PATIENCE_SECONDS = 0.5
LINE_SECONDS = 10.0  # before the first line in a log; the gaps then grow
LONGEST_GAP = 600.0
LINE = re.compile(r"(?P<title>.*): (?P<percent>\d+)% after \d+ s")

Advance = Callable[[float], None]

_terminal = threading.Lock()  # the outermost piece of work has the bar
_noticed: set[str] = set()
_listener: Callable[[str], None] | None = None


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def send_notices_to(listener: Callable[[str], None]) -> None:
    global _listener
    _listener = listener


def notice(message: str, always: bool = False, once: bool = True) -> None:
    """Explain a wait. As a library, hrlri does so only to someone who is watching."""
    is_news = not (once and message in _noticed)
    if is_news and (always or _listener or sys.stderr.isatty() or _in_notebook()):
        _noticed.add(message)
        (_listener or say)(message)


def in_words(seconds: float) -> str:
    """A forecast, to two digits at most, which is more than it knows."""
    units = (("days", 86400), ("hours", 3600), ("minutes", 60))
    unit, size = next((each for each in units if seconds >= 2 * each[1]), ("s", 1))
    count = round(float(f"{seconds / size:.2g}"), 1 if seconds < 2 else 0)
    return "under 0.1 s" if seconds < 0.1 else f"about {count:g} {unit}"


def is_in_charge() -> bool:
    """Workers and job threads share the terminal, but the sweep's own progress speaks for them."""
    return parent_process() is None and threading.current_thread() is threading.main_thread()


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


@contextmanager
def progress_bar(
    title: str, total: float, show: bool = True, patient: bool = True
) -> Iterator[Advance]:
    """Yield a function that adds to the work done. A patient bar waits to see if work is long."""
    if not (show and is_in_charge() and _terminal.acquire(blocking=False)):
        yield lambda work: None
        return
    try:
        if sys.stderr.isatty() or _in_notebook():
            with _bar(title, total, PATIENCE_SECONDS * patient) as advance:
                yield advance
        else:
            yield _lines(title, total)
    finally:
        _terminal.release()


def _lines(title: str, total: float) -> Advance:
    start, due, done = time.monotonic(), LINE_SECONDS, 0.0

    def advance(work: float) -> None:
        nonlocal due, done
        done += work
        if (elapsed := time.monotonic() - start) >= due:
            due = elapsed + min(max(LINE_SECONDS, elapsed / 4), LONGEST_GAP)
            say(f"{_percent(title, done, total)} after {elapsed:.0f} s")

    return advance


@contextmanager
def _bar(title: str, total: float, patience: float) -> Iterator[Advance]:
    due, done = time.monotonic() + patience, 0.0
    update: Advance | None = None
    with ExitStack() as shown:

        def advance(work: float) -> None:
            nonlocal update, done
            done += work
            if update is None and time.monotonic() >= due:
                style = _notebook_line if _in_notebook() else _terminal_bar
                update = shown.enter_context(style(title, total))
            if update is not None:
                update(done)

        advance(0)
        yield advance


@contextmanager
def _notebook_line(title: str, total: float) -> Iterator[Advance]:
    """Plain text that overwrites itself, which needs no widgets."""
    shown = ""

    def update(done: float) -> None:
        nonlocal shown
        if (line := _percent(title, done, total)) != shown:
            print(f"\r{line}", end="", flush=True)
            shown = line

    try:
        yield update
    finally:
        print(f"\r{' ' * len(shown)}\r", end="", flush=True)


def _percent(title: str, done: float, total: float) -> str:
    return f"{title}: {min(done / (total or 1), 1):.0%}"


@contextmanager
def _terminal_bar(title: str, total: float) -> Iterator[Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns()[:3], TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4)
    task = bar.add_task(escape(title), total=total)
    with bar:
        yield lambda done: bar.update(task, completed=done)
