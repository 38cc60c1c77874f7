"""One shared Dask cluster, started when it is first needed."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

import psutil
import yaml

from hrlri import limits
from hrlri.cluster.worker import check_workers, fingerprint, guarded
from hrlri.exceptions import HrlriError, WorkflowError
from hrlri.files import PARTIAL, write_text
from hrlri.progress import progress_bar
from hrlri.study.settings import ClusterSettings

Result = TypeVar("Result")

LOOPBACK = "127.0.0.1"
POLL_SECONDS = 0.2
CONNECT_SECONDS = 5.0
QUEUE_SECONDS = 3600.0
_CONFIG = {
    "distributed.worker.profile.enabled": False,  # it would interrupt timed runs
    "distributed.scheduler.worker-ttl": None,  # a long compilation is not a dead worker
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1 GB",  # problems carry their samples
}


class Inline:
    """Runs tasks in this process, as inside a Slurm job."""

    def map(self, function: Callable[..., Result], arguments: Iterable[tuple]) -> list[Result]:
        return [function(*each) for each in arguments]

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return self.map(function, [arguments])[0]

    def interrupt(self) -> None:
        """Make waiting calls give up."""

    def close(self) -> None:
        """End the workers that were started here."""


class Cluster(Inline):
    """Workers are processes with one thread each: timings and Matplotlib both need that."""

    def __init__(
        self, settings: ClusterSettings, workers: int, folder: Path, worker_bytes: float = 0
    ) -> None:
        self.settings, self.workers, self.worker_bytes = settings, workers, worker_bytes
        self.token = folder.resolve() / f".{uuid.uuid4().hex}{PARTIAL}"
        self._client: Any = None
        self._local: Any = None
        self._failure: HrlriError | None = None
        self._starting, self._interrupted = threading.Lock(), threading.Event()
        self._opened = ExitStack()

    def map(self, function: Callable[..., Result], arguments: Iterable[tuple]) -> list[Result]:
        context = fingerprint(), str(self.token), limits.overrides()
        futures = [
            self.connect().submit(guarded, *context, function, each, pure=False)
            for each in arguments
        ]
        results = []
        with progress_bar("tasks", len(futures), show=len(futures) > 1) as advance:
            for future in futures:
                results.append(self._result(future))
                advance(1)
        return results

    def connect(self) -> Any:
        with self._starting:
            self._check_interrupt()
            if self._failure:
                raise self._failure
            if self._client is None:
                try:
                    self._client = self._start()
                except HrlriError as cause:
                    self._failure = cause
                    raise
        return self._client

    def interrupt(self) -> None:
        self._interrupted.set()

    def close(self) -> None:
        self.interrupt()
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with self._starting:
            # A worker in mid-run would take long to stop politely; its work is safe to lose.
            for nanny in self._local.workers.values() if self._local else ():
                nanny.status = type(nanny.status).closing_gracefully  # or it would restart
                with suppress(psutil.Error):
                    if nanny.pid:
                        psutil.Process(nanny.pid).kill()
            self._local = None
            with suppress(Exception):
                self._opened.close()

    def _check_interrupt(self) -> None:
        if self._interrupted.is_set():
            raise WorkflowError("interrupted")

    def _result(self, future: Any) -> Any:
        """A plain `future.result()` would not notice Ctrl-C in another thread."""
        from distributed import KilledWorker

        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(POLL_SECONDS) and self._client.status == "running":
            self._check_interrupt()
        self._check_interrupt()
        if future.status not in ("finished", "error", "lost", "pending") or not done.is_set():
            raise WorkflowError("the connection to the Dask scheduler was lost")
        while True:
            try:
                return future.result(POLL_SECONDS * 25)
            except TimeoutError:  # its worker died with the result, so it is computed again
                self._check_interrupt()
                if future.status == "error":
                    raise
            except KilledWorker:
                raise WorkflowError(
                    "its Dask worker died each time it was tried, perhaps for lack of memory"
                ) from None

    def _start(self) -> Any:
        import dask
        from distributed import Client

        settings = self.settings
        write_text(self.token, "")
        self._opened.callback(self.token.unlink, missing_ok=True)
        self._opened.enter_context(dask.config.set(_CONFIG))
        if settings.backend == "local":
            return self._opened.enter_context(Client(self._start_local(), set_as_default=False))

        queued = settings.backend != "scheduler"
        patience = settings.timeout or (QUEUE_SECONDS if queued else CONNECT_SECONDS)
        target = self._start_jobqueue() if queued else settings.address
        try:
            client = Client(target, timeout=patience, set_as_default=False)
        except (OSError, ValueError) as cause:
            raise WorkflowError(
                f"cluster.address: cannot reach a Dask scheduler at {settings.address} ({cause})"
            ) from None
        self._opened.enter_context(client)
        deadline = time.monotonic() + patience
        while not client.nthreads():
            if time.monotonic() > deadline:
                raise WorkflowError(
                    f"cluster: no Dask worker has joined after {patience:g} s (cluster.timeout)"
                )
            self._interrupted.wait(POLL_SECONDS)
            self._check_interrupt()
        check_workers(client, self.token)
        return client

    def _start_local(self) -> Any:
        from distributed import LocalCluster

        cluster = LocalCluster(
            n_workers=self.workers,
            threads_per_worker=1,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",  # without it, Dask listens on every interface
            worker_dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=int(self.worker_bytes),  # 0: Snakemake keeps runs within the budget
            silence_logs=logging.CRITICAL,
        )
        self._local = self._opened.enter_context(cluster)
        return cluster

    def _start_jobqueue(self) -> Any:
        settings = self.settings
        try:
            import dask_jobqueue
        except ImportError:
            raise WorkflowError(
                f"cluster.backend: {settings.backend} needs the package dask-jobqueue"
            ) from None
        options = _typed(settings.options)
        options.setdefault("processes", options.get("cores"))
        scheduler = {"dashboard_address": f"{LOOPBACK}:0", **options.get("scheduler_options", {})}
        if "interface" not in options and not {"interface", "host"} & set(scheduler):
            scheduler["host"] = LOOPBACK
            listen = ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0"]
            options["worker_extra_args"] = [*listen, *options.get("worker_extra_args", [])]
        kind = getattr(dask_jobqueue, f"{settings.backend.upper()}Cluster")
        try:
            cluster = kind(n_workers=0, **(options | {"scheduler_options": scheduler}))
            self._opened.enter_context(cluster)
            cluster.scale(jobs=settings.jobs)
            cluster.sync(cluster._correct_state)  # submit now, so that a refusal is raised here
        except (OSError, TypeError, ValueError, RuntimeError) as cause:
            raise WorkflowError(
                f"cluster: dask-jobqueue could not submit workers: {cause}"
            ) from None
        return cluster


def _typed(options: Any) -> Any:
    """The reader leaves scalars as text. Times such as 01:00:00 must stay so."""
    if isinstance(options, dict):
        return {key: _typed(value) for key, value in options.items()}
    if isinstance(options, str) and (options.isdecimal() or options.lower() in ("true", "false")):
        return int(options) if options.isdecimal() else yaml.safe_load(options.lower())
    return options
