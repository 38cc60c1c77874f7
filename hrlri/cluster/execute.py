"""One run, from its specification to its store. It is safe to repeat, and to kill."""

import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hrlri import limits
from hrlri.base.threads import one_blas_thread
from hrlri.cluster.worker import require_memory
from hrlri.exceptions import (
    BlowUpError,
    HrlriError,
    NewerFormatError,
    StoreError,
    ToleranceError,
    WorkflowError,
)
from hrlri.files import write_text
from hrlri.memory import shortage_explained
from hrlri.progress import notice
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import PROCESS_BYTES, WARN_ABOVE, Resources
from hrlri.solver.kinds import solver_of
from hrlri.store.aside import move_aside
from hrlri.store.checkpoint import CheckpointFile
from hrlri.store.folder import Results, read_json
from hrlri.store.provenance import provenance
from hrlri.store.read import StoreFiles, check, load
from hrlri.store.write import is_compact, save
from hrlri.study.expand import Job

SPARE_BYTES = 200e6


def execute(
    job: Job,
    results: Results,
    threads: int,
    checkpoint_seconds: float,
    again: bool = False,
    in_force: dict[str, float] | None = None,
) -> None:
    """With `again`, a store that is there is not reused. It stays until the new one is whole."""

    def log(message: str) -> None:
        path = results.log(job.name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {message}\n")
        except OSError as cause:
            raise StoreError(f"cannot write {path}: {cause.strerror}") from None

    def tell(message: str) -> None:
        log(message)
        notice(f"warning: {message}", always=True)

    def checkpoints(run: Run) -> CheckpointFile:
        is_own = run.key == job.run.key and not job.tol
        path = results.checkpoint(job.name, "" if is_own else run.key)
        return CheckpointFile(path, run.key, checkpoint_seconds, log)

    store = results.store(job.name)
    record: dict[str, Any] = {"status": "ok", "note": "", "provenance": provenance()}
    try:
        solution = _intact_store(store, tell)
        if again or solution is None:
            del solution  # the new one needs the memory
            require_memory(job.solver.memory_bytes(job.run), "it")
            log(f"solving {job.title} on {threads} thread(s)")
            with shortage_explained():
                solution = _solve(job, threads, checkpoints)
                save(solution, store, tell=tell, compact=job.compact)
        elif lacks_values(job, results):
            with shortage_explained():
                save(solution, store, tell=tell)
        record |= {
            "note": solver_of(solution.run).caveat(solution),
            "error_estimate": solution.error_estimate,
            "provenance": solution.provenance or provenance(),
            "stepping_seconds": solution.stepping_seconds,
            "recovery_seconds": solution.recovery_seconds,
        }
        if job.tol:
            record["found"] = {key: getattr(solution.run, key) for key in ("method", "N", "tau")}
    except (BlowUpError, ToleranceError) as cause:
        note = cause.summary if isinstance(cause, BlowUpError) else str(cause)
        record |= {"status": "failed", "note": note}
        if isinstance(cause, ToleranceError):
            record["limits"] = in_force or limits.in_force()
        if store.exists():
            tell(f"{job.title} has failed, so its earlier store is kept as {move_aside(store)}")
    except Exception as cause:
        if job.plugin is None or isinstance(cause, HrlriError):
            log(f"error: {cause}")
            raise
        log(f"error: {job.plugin.explain(cause)}")
        raise WorkflowError(job.plugin.explain(cause)) from None
    write_text(results.record(job.name), json.dumps(record, indent=1) + "\n")
    results.discard_checkpoints(job.name)
    log(json.dumps({key: value for key, value in record.items() if key != "provenance"}))


def lacks_values(job: Job, results: Results) -> bool:
    """Whether an earlier workflow left a compact store, where this one wants a full one."""
    return not job.compact and is_compact(results.store(job.name))


def deserves_retry(results: Results, run: str, in_force: dict[str, float]) -> bool:
    """Whether a run was stopped by a limit, and one has been raised since."""
    return limits.any_raised(read_json(results.record(run)).get("limits"), in_force)


def _intact_store(store: Path, tell: Callable[[str], None]) -> Solution | None:
    """A store that an earlier workflow finished. One that fails its check is moved aside."""
    if not store.exists():
        return None
    try:
        return load(StoreFiles.in_folder(store))
    except NewerFormatError:
        raise
    except StoreError as damage:
        tell(f"{damage}. It is kept as {move_aside(store)}")
        return None


@one_blas_thread
def _solve(job: Job, threads: int, checkpoints: Callable[[Run], CheckpointFile]) -> Solution:
    job.solver.warm_up()
    if job.tol:
        return job.search(threads, checkpoints)
    resources = Resources(threads, checkpoints=checkpoints)
    # A study's runs are coarse on purpose, so a quick estimate is enough.
    solution = job.solver.solve_assessed(job.run, resources, thorough=False)
    if job.unmeasured and (solution.error_estimate or 0) > WARN_ABOVE and _can_refine(job):
        # The user will be warned, but it may be only the coarser companion that is wrong.
        job.solver.assess(solution)
    return solution


def _can_refine(job: Job) -> bool:
    """Whether a run at twice the N is so small that the sweep's memory budget need not know."""
    arrays = job.solver.memory_bytes(job.run) - PROCESS_BYTES
    return arrays * 2**job.run.problem.dim <= SPARE_BYTES


def damage_to(results: Results, run: str) -> str | None:
    """What is wrong with a run that has ended, if anything."""
    try:
        record = read_json(results.record(run))
        if not isinstance(record, dict) or not {"status", "note", "provenance"} <= set(record):
            return f"{results.record(run)} is damaged: keys are missing"
        if record["status"] != "failed":
            attributes, _ = check(StoreFiles.in_folder(results.store(run)))
            shared = ["stepping_seconds", "recovery_seconds"]
            shared += ["error_estimate"] if "error_estimate" in record else []  # not in old records
            if any(str(record.get(key)) != str(attributes.get(key)) for key in shared):
                return f"{results.record(run)} is damaged: it disagrees with the store"
    except NewerFormatError:
        raise
    except StoreError as damage:
        return str(damage)
    return None
