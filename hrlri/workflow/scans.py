"""What the scans of a sweep have left to do, and what is said of them at the end."""

from collections.abc import Iterator
from contextlib import suppress

from hrlri import limits
from hrlri.exceptions import HrlriError, LimitError
from hrlri.scan.batches import Batch, plan_batches
from hrlri.scan.observed import damage_to_scan
from hrlri.scan.points import OK
from hrlri.scan.sheets import find_known, sheets_of
from hrlri.store.folder import read_json
from hrlri.study.load import Sweep

Batches = dict[tuple[str, str], Batch]  # by scan and name


def batches_of(sweep: Sweep, forced: bool = False) -> Batches:
    """A scan whose store is finished needs none, even if its sheets are gone. This only reads."""
    batches: Batches = {}
    for folder, scan in sweep.scans.items():
        if forced or damage_to_scan(scan.plan, sweep.results):
            known = find_known(scan.plan, [] if forced else sheets_of(scan.plan, sweep.results))
            with limits.RUN_MEMORY.lifted():
                planned = plan_batches(scan, known, sweep.settings.cluster.large_seconds)
            batches |= {(folder, batch.name): batch for batch in planned}
    return batches


def discard_solved_points(sweep: Sweep, batches: Batches) -> None:
    """For scans that are forced. Each store stays until the new one is whole."""
    for scan in sweep.scans.values():
        for sheet in sheets_of(scan.plan, sweep.results):
            sheet.unlink()
    for batch in batches.values():
        sweep.results.discard_checkpoints(batch.name)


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
