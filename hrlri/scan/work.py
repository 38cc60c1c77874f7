"""One batch, from its points to its files. It is safe to repeat, and to kill."""

import os
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from hrlri.exceptions import HrlriError, HrlriWarning, WorkflowError
from hrlri.scan.batch_files import BatchRows, rows_in, saved_state
from hrlri.scan.batches import Batch
from hrlri.scan.points import CheckpointsOf, Outcome, handed_on, solve_point
from hrlri.solution.run import Run
from hrlri.store.checkpoint import CheckpointFile
from hrlri.store.folder import Results
from hrlri.study.scans.planning import ScanJob

PART_BYTES = 32 * 2**20


def solve_batch(job: ScanJob, batch: Batch, results: Results, checkpoint_seconds: float) -> None:
    """A long or large batch saves its rows in parts, and another attempt goes on after them.

    The file of its last part has the batch's own name, and is the one that Snakemake waits for.
    """
    plan, points = job.plan, batch.points.tolist()
    steps = plan.carried.size if plan.carried else 0

    def early_part(start: int) -> Path:
        return results.batch(batch.scan, f"{batch.name}.{start}")

    def checkpoints(run: Run) -> CheckpointFile:
        path = results.checkpoint(batch.name, run.key)
        return CheckpointFile(path, run.key, checkpoint_seconds, lambda message: None)

    done, starts = 0, dict(batch.starts)
    while count := rows_in(early_part(done)):
        starts[points[done + count - 1] + 1] = early_part(done), count - 1
        done += count

    rows, state, limited, saved_at = BatchRows(plan, batch.limits), None, False, time.monotonic()
    for point in points[done:]:
        if not steps or point % steps == 0:
            state, limited = None, False
        elif point in starts:
            state, limited = saved_state(*starts[point])
        outcome, state = _solved(job, point, state, checkpoints)
        limited |= outcome.at_limit
        rows.add(point, outcome, limited)
        is_last = point == points[-1]
        is_due = rows.bytes > PART_BYTES or time.monotonic() - saved_at > checkpoint_seconds
        if steps and (is_due or (point + 1) % steps == 0):
            rows.states[len(rows.points) - 1] = state
            rows.bytes += len(str(state))
        if is_last or is_due:
            rows.save(results.batch(batch.scan, batch.name) if is_last else early_part(done))
            done += len(rows.points)
            rows, saved_at = BatchRows(plan, batch.limits), time.monotonic()
            results.discard_checkpoints(batch.name)
            if not is_last:
                _show_progress(results)


def _solved(
    job: ScanJob, point: int, state: Any, checkpoints: CheckpointsOf
) -> tuple[Outcome, Any]:
    """The outcome, whose note gains any warnings, and the state for the next run."""
    place = job.plan.place(point)
    try:
        with warnings.catch_warnings(record=True, action="always", category=HrlriWarning) as said:
            outcome = solve_point(job, place, state, checkpoints)
            state = handed_on(outcome, state) if job.plan.carried else None
    except Exception as cause:
        if not job.plugins or isinstance(cause, HrlriError):
            raise
        explained = job.plugins[0].explain(cause)
        raise WorkflowError(f"with {job.plan.describe(place)}: {explained}") from None
    notes = [str(each.message) for each in said if each.category is HrlriWarning]
    outcome.note = "; ".join(dict.fromkeys(filter(None, [outcome.note, *notes])))
    return outcome, state


def _show_progress(results: Results) -> None:
    """The cluster goes on replacing lost workers for as long as this folder keeps changing."""
    folder = results.checkpoint("any").parent
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        os.utime(folder)
