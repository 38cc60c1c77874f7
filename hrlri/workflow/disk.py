"""How much room the results of a sweep will take, and whether the disk has it."""

import shutil

from hrlri.exceptions import LimitError
from hrlri.progress import say
from hrlri.study.expand import Job
from hrlri.study.load import Sweep
from hrlri.workflow.scans import Batches

HUGE_BYTES = 50e9  # worth a warning even where it fits, since a quota does not show as a full disk


def check_disk(sweep: Sweep, batches: Batches, refuse: bool) -> None:
    """Only batch files are refused. They are not compressed, so their size is certain."""
    results = sweep.results
    rows = sum(len(b.points) * sweep.scans[b.scan].plan.bytes_a_point for b in batches.values())
    plans = (sweep.scans[scan].plan for scan in {scan for scan, _ in batches})
    jobs = (job for run, job in sweep.jobs.items() if not results.record(run).exists())
    total = rows + sum(p.size * p.bytes_a_point for p in plans) + sum(map(_store_bytes, jobs))
    root = results.root.absolute()
    disk = shutil.disk_usage(next(path for path in (root, *root.parents) if path.exists()))
    free = disk.free if disk.total else float("inf")  # some file systems report no size
    if total > min(free, HUGE_BYTES):
        kept = f", of which the batches of scans take {size_text(rows)}" * bool(rows)
        message = (
            f"the results need about {size_text(total)} before compression{kept}, and the disk of "
            f"{results.root} has {size_text(free)} free. To need less, ask for fewer runs or "
            "snapshots, raise `every`, or give the observables a `take`"
        )
        if refuse and rows > free:
            raise LimitError(message)
        say(f"warning: {message}")


def _store_bytes(job: Job) -> float:
    """Two fields at each snapshot, with 2N values a direction as modes, and again on a grid."""
    return 16.0 * len(job.run.times) * (2 * job.run.N) ** job.run.problem.dim * (2 - job.compact)


def size_text(size: float) -> str:
    units = {"PB": 1e15, "TB": 1e12, "GB": 1e9, "MB": 1e6}
    unit, scale = next((each for each in units.items() if size >= each[1]), ("kB", 1e3))
    return f"{float(f'{size / scale:.3g}'):g} {unit}"
