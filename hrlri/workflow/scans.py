"""What the scans of a sweep have left to do, and what is said of them at the end."""

import uuid
from collections.abc import Iterator
from contextlib import suppress

from hrlri import limits
from hrlri.exceptions import HrlriError, LimitError
from hrlri.scan.batches import Batch, plan_batches
from hrlri.scan.observed import is_finished
from hrlri.scan.points import OK
from hrlri.scan.sheets import find_known, sheets_of
from hrlri.store.folder import read_json
from hrlri.study.load import Sweep

Batches = dict[tuple[str, str], Batch]  # by scan and name


def batches_of(sweep: Sweep, forced: bool = False) -> Batches:
    """A scan whose store is finished needs none, even if its sheets are gone. This only reads."""
    batches: Batches = {}
    results, in_force = sweep.results, sweep.limits_in_force
    large_seconds, salt = sweep.settings.cluster.large_seconds, uuid.uuid4().hex * forced
    for folder, scan in sweep.scans.items():
        if forced or not is_finished(scan.plan, results, in_force):
            known = find_known(scan.plan, [] if forced else sheets_of(scan.plan, results), in_force)
            with limits.RUN_MEMORY.lifted():
                planned = plan_batches(scan, known, large_seconds, in_force, salt)
            batches |= {(folder, batch.name): batch for batch in planned}
    return batches


def check_memory(sweep: Sweep, batches: Batches, submits: bool) -> None:
    """Refuse a scan whose runs cannot fit where they will run."""
    for batch in (batch for batch in batches.values() if not (submits and batch.is_large)):
        what, budget = f"a run of the scan {batch.scan}", sweep.settings.memory
        if budget and batch.memory > budget:
            raise LimitError(
                f"memory: {what} alone needs about {batch.memory / 2**30:.3g} GiB, beyond the "
                f"budget of {budget / 2**30:.3g} GiB. To raise the limit, change `memory`."
            )
        if sweep.settings.cluster.backend == "local":
            limits.MEMORY.check(batch.memory / 2**30, f"{what} needs about")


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
