"""Checking that a Dask worker can be trusted with a task, and running the task there."""

import ctypes
import gc
import hashlib
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import hrlri
from hrlri.exceptions import WorkflowError


@cache
def fingerprint() -> str:
    """The version, and a digest of the source: two checkouts can share a version number."""
    sources = sorted(Path(hrlri.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"{hrlri.__version__} (source {digest[:8]})"


def check_workers(client: Any, token: Path) -> None:
    def probe(path: str) -> tuple[str, bool]:  # nested, so that it is sent whole, not by name
        import os

        try:
            from hrlri.cluster.worker import fingerprint
        except ImportError:
            return "missing or too old", True
        return fingerprint(), os.path.exists(path)

    for worker, (version, sees_folder) in client.run(probe, str(token)).items():
        _require_match(f"the Dask worker {worker}", version, fingerprint(), sees_folder, token)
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
        )


_ONE_AT_A_TIME = threading.Lock()


def guarded(
    version: str, token: str, environment: dict[str, str], function: Callable, arguments: tuple
) -> Any:
    """Every task checks its worker, since workers may join at any time."""
    _require_match("a Dask worker", fingerprint(), version, os.path.exists(token), Path(token))
    os.environ.update(environment)
    _keep_freed_blocks()
    with _ONE_AT_A_TIME:
        start = time.monotonic()
        try:
            return function(*arguments)
        finally:
            if time.monotonic() - start > 2:
                gc.collect()  # a large run's arrays must go before the next run's come


@cache
def _keep_freed_blocks() -> None:
    """Dask tells glibc to return memory at once, which would add page faults to CPU times."""
    with suppress(OSError, AttributeError):
        trim_threshold, mmap_threshold = -1, -3
        ctypes.CDLL(None).mallopt(trim_threshold, 64 * 2**20)
        ctypes.CDLL(None).mallopt(mmap_threshold, 16 * 2**20)
