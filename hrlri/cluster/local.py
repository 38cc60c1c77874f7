"""Dask workers on this machine. They are forked from one process that has done their imports."""

import logging
import multiprocessing
import os
import signal
import sys
from contextlib import suppress
from functools import cache
from typing import Any

LOOPBACK = "127.0.0.1"


@cache
def warm_up() -> str:
    """Start that process, which then imports while this one does. Return how to start workers."""
    from multiprocessing import forkserver

    usual = dict(os.environ)
    # Dask would set the threads too late, and Python 3.11 does not pass on its path.
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "MKL", "OPENBLAS")})
    os.environ.update(
        PYTHONPATH=os.pathsep.join(map(os.path.abspath, sys.path)), PYTHONSAFEPATH="1"
    )
    try:
        multiprocessing.set_forkserver_preload(["hrlri.workflow.preload"])
        forkserver.ensure_running()
    except OSError:  # such as a temporary folder whose path is too long for a socket
        return "spawn"
    finally:
        os.environ.clear()
        os.environ.update(usual)
    return "forkserver"


def start(workers: int, worker_bytes: float) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",  # without it, Dask listens on every interface
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=int(worker_bytes),  # 0: Snakemake keeps runs within the budget
        silence_logs=logging.CRITICAL,
    )


def kill_workers(cluster: Any) -> None:
    """A worker in mid-run would take long to stop politely, and its work is safe to lose."""
    for nanny in cluster.workers.values():
        nanny.close_gracefully()  # or it would restart
        if nanny.pid:
            with suppress(ProcessLookupError):
                os.kill(nanny.pid, signal.SIGKILL)
