"""What the user sees of a running workflow: one progress bar, and plain errors."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from hrlri.exceptions import HrlriError
from hrlri.progress import progress_bar, say
from hrlri.workflow.scans import Batches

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


def show_progress(
    workflow: Any, seconds: dict[str, float], batches: Batches, until_closed: ExitStack
) -> None:
    """Follow Snakemake's graph, which knows of remote jobs too. Runs weigh by their `seconds`."""
    dag, closed = workflow.dag, threading.Event()
    runs = {job: job.wildcards_dict.get("run") for job in dag.needrun_jobs()}
    waiting = {job: 0.02 + seconds[run] if run in seconds else 0.5 for job, run in runs.items()}
    count = sum(map(bool, runs.values()))
    for job in runs:
        if "batch" in job.wildcards_dict:
            batch = batches[job.wildcards_dict["scan"], job.wildcards_dict["batch"]]
            waiting[job], count = batch.seconds, count + len(batch.points)

    def follow(advance: Callable[[float], None]) -> None:
        while not closed.wait(TICK_SECONDS):
            advance(sum(waiting.pop(job) for job in [*waiting] if dag.finished(job)))

    # Unless it is told to be quiet, Snakemake shows its own count.
    quiet = "progress" in map(str, workflow.output_settings.quiet or ())
    bar = progress_bar(f"{count} runs", sum(waiting.values()), show=quiet, patient=False)
    follower = threading.Thread(target=follow, args=[until_closed.enter_context(bar)], daemon=True)
    follower.start()
    until_closed.callback(follower.join)
    until_closed.callback(closed.set)
