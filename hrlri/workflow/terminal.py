"""What the user sees of a running workflow: one progress bar, and plain errors."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from hrlri.exceptions import HrlriError
from hrlri.progress import progress_bar, say
from hrlri.workflow.targets import Targets

TICK_SECONDS = 0.5
_ROUTINE = ("Select jobs", "Execute ", "Finished jobid")
_SUMMARIES = ("Exiting because", "At least one job", "WorkflowError:\nAt least one")


@contextmanager
def stopping_on_errors() -> Iterator[None]:
    """End with our message and exit code, where Snakemake would show a traceback."""
    try:
        yield
    except HrlriError as cause:
        say(f"error: {cause}")
        raise SystemExit(cause.exit_code) from None


def is_worth_showing(explained: set[str], record: logging.LogRecord) -> bool:
    """Drop Snakemake's routine lines, and the errors that we explain ourselves at the end."""
    text = str(record.msg)
    if record.levelno >= logging.ERROR and explained:
        return not (any(error in text for error in [*explained]) or text.startswith(_SUMMARIES))
    return not text.startswith(_ROUTINE)


@contextmanager
def showing_progress(
    jobs: dict[Any, dict[str, str]], is_finished: Callable[[Any], bool], targets: Targets
) -> Iterator[None]:
    """`jobs` gives the wildcards of each. Runs and batches weigh by their expected seconds."""
    waiting, count, closed = dict.fromkeys(jobs, 0.5), 0, threading.Event()
    for job, wildcards in jobs.items():
        if (run := wildcards.get("run", "")) in targets.sweep.jobs:
            waiting[job], count = 0.02 + targets.sweep.seconds[run], count + 1
        elif batch := targets.batches.get((wildcards.get("scan", ""), wildcards.get("batch", ""))):
            waiting[job], count = batch.seconds, count + len(batch.points)

    def follow() -> None:
        while not closed.wait(TICK_SECONDS):
            advance(sum(waiting.pop(job) for job in [*waiting] if is_finished(job)))

    with progress_bar(f"{count} runs", sum(waiting.values()), patient=False) as advance:
        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        yield
        closed.set()
        follower.join()
