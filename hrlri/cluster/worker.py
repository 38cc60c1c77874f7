"""Checking that a Dask worker can be trusted with a task, and running the task there."""

import ctypes
import gc
import hashlib
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import hrlri
from hrlri import limits, progress
from hrlri.cluster.stores import close_shared
from hrlri.exceptions import LimitError, StoreError, WorkflowError
from hrlri.memory import shortage_explained

NOTICES = "hrlri"  # the Dask topic on which workers speak to the user
CROWDED = 0.7  # of a worker's memory limit. By default Dask pauses it at 0.8, and kills it at 0.95


class Context(NamedTuple):
    """What the main process sends along with each task."""

    version: str
    token: Path  # a file in the results folder
    latency: float
    environment: dict[str, str]
    tally: Path  # gains a byte each time the task starts, which tells it from one that only waited


@cache
def fingerprint() -> str:
    """The version, and a digest of the source: two checkouts can share a version number."""
    sources = sorted(Path(hrlri.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"{hrlri.__version__} (source {digest[:8]})"


def check_workers(client: Any, token: Path, latency: float) -> None:
    def probe(path: str) -> tuple[str, bool]:  # nested, so that it is sent whole, not by name
        import os

        try:
            from hrlri.cluster.worker import fingerprint
        except ImportError:
            return "missing or too old", True
        return fingerprint(), os.path.exists(path)

    def check() -> None:
        for worker, (version, sees) in client.run(probe, str(token)).items():
            _require_match(f"the Dask worker {worker}", version, fingerprint(), sees, token)

    retry_while_missing(check, latency)
    if crowded := [worker for worker, threads in client.nthreads().items() if threads > 1]:
        logging.getLogger("hrlri").warning(
            "%s has several threads, but runs one task at a time: use --nthreads 1", crowded[0]
        )


def _require_match(who: str, version: str, wanted: str, sees_folder: bool, token: Path) -> None:
    if version != wanted:
        raise WorkflowError(
            f"{who} has another hrlri version: {version}, where this is {wanted}. Install the same "
            "one on every worker."
        )
    if not sees_folder:
        raise WorkflowError(
            f"{who} cannot see the results folder {token.parent}. Put it on a shared file system, "
            "under the same path."
        ) from FileNotFoundError()


def retry_while_missing(attempt: Callable[[], Any], latency: float) -> Any:
    """A shared file system may take a while to show what another host has written."""
    deadline, pause = time.monotonic() + latency, 0.1
    while True:
        try:
            return attempt()
        except (StoreError, WorkflowError) as cause:
            missing = isinstance(cause.__cause__ or cause.__context__, FileNotFoundError)
            if not missing or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 2)


def require_memory(size: float, what: str) -> None:
    """Check a run against the node or the worker that it has come to."""
    limits.MEMORY.check(size / 2**30, f"on {socket.gethostname()}, {what} needs about")
    if worker := _dask_worker():
        require_worker_memory(size, _memory_limit(worker), what)


def require_worker_memory(size: float, limit: float | None, what: str) -> None:
    if limit and size > limit:
        raise LimitError(
            f"{what} needs about {size / 2**30:.3g} GiB, but a Dask worker has "
            f"{limit / 2**30:.3g} GiB: give the workers more memory, or a job fewer processes"
        )


def _dask_worker() -> Any:
    with suppress(KeyError, ValueError):
        return sys.modules["distributed"].get_worker()


def _memory_limit(worker: Any) -> float | None:
    """Dask does not document where a worker keeps it. Without it, nothing is checked."""
    return getattr(getattr(worker, "memory_manager", None), "memory_limit", None)


_ONE_AT_A_TIME = threading.Lock()


def guarded(context: Context, function: Callable, arguments: tuple) -> Any:
    """Every task checks its worker, since workers may join at any time."""

    def attempt() -> Any:
        sees = os.path.exists(context.token)
        _require_match("a Dask worker", fingerprint(), context.version, sees, context.token)
        return function(*arguments)

    os.environ.update(context.environment)
    progress.send_notices_to(partial(_dask_worker().log_event, NOTICES))
    _keep_freed_blocks()
    with _ONE_AT_A_TIME, shortage_explained():
        start = time.monotonic()
        with suppress(OSError), context.tally.open("ab") as tally:
            tally.write(b".")
        try:
            return retry_while_missing(attempt, context.latency)
        finally:
            if time.monotonic() - start > 2:
                gc.collect()  # a large run's arrays must go before the next run's come
            _make_room()


def _make_room() -> None:
    """Give up what is kept between tasks, before Dask pauses or kills the worker for it."""
    limit = _memory_limit(_dask_worker())
    if limit and psutil.Process().memory_info().rss > CROWDED * limit:
        close_shared()
        gc.collect()
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


@cache
def _keep_freed_blocks() -> None:
    """Dask tells glibc to return memory at once, which would add page faults to CPU times."""
    with suppress(OSError, AttributeError):
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 64 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 16 * 2**20)
