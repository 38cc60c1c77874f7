"""What the scans of a sweep have left to do, and what is said of them at the end."""

import uuid
from collections.abc import Iterator
from contextlib import suppress

from hrlri import limits
from hrlri.exceptions import HrlriError
from hrlri.scan.batch_files import batch_files_of, find_known
from hrlri.scan.batches import Batch, plan_batches
from hrlri.scan.observed import is_finished
from hrlri.scan.points import OK
from hrlri.store.folder import read_json
from hrlri.study.load import Sweep

Batches = dict[tuple[str, str], Batch]  # by scan and name


def batches_of(sweep: Sweep, forced: bool = False) -> Batches:
    """A scan with a finished store needs none, even if its batch files are gone."""
    batches: Batches = {}
    results, in_force = sweep.results, sweep.limits_in_force
    large_seconds, salt = sweep.settings.cluster.large_seconds, uuid.uuid4().hex * forced
    for folder, scan in sweep.scans.items():
        if forced or not is_finished(scan.plan, results, in_force):
            files = [] if forced else batch_files_of(scan.plan, results)
            known = find_known(scan.plan, files, in_force)
            with limits.RUN_MEMORY.lifted():
                planned = plan_batches(scan, known, large_seconds, in_force, salt)
            batches |= {(folder, batch.name): batch for batch in planned}
    return batches


def scan_notes(sweep: Sweep) -> Iterator[str]:
    """A line for each status that has a run with a note."""
    for folder, scan in sweep.scans.items():
        with suppress(HrlriError):
            plan, record = scan.plan, read_json(sweep.results.scan_record(folder))
            for status, examples in record["examples"].items() if record["key"] == plan.key else ():
                count = f"{record['statuses'][status]} of {plan.size} runs"
                what = f"{count} have the status {status}"
                what = "some runs have a note" if status == OK else what
                yield f"{plan.name}: {what}, such as that with {examples[0]}"
