"""One shared Dask cluster, started when it is first needed."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from hrlri import limits
from hrlri.cluster import local
from hrlri.cluster.jobqueue import Jobs
from hrlri.cluster.watch import FUTILE_ROUNDS, Workers
from hrlri.cluster.worker import NOTICES, Context, check_workers, fingerprint, guarded
from hrlri.exceptions import HrlriError, WorkflowError
from hrlri.files import draft_beside, remove, write_text
from hrlri.progress import notice, progress_bar, say
from hrlri.store.folder import Results
from hrlri.study.settings import ClusterSettings

Result = TypeVar("Result")

POLL_SECONDS = 0.2
CONNECT_SECONDS = 5.0
QUEUE_SECONDS = 3600.0
NOTICE_SECONDS = 15.0  # without a worker, before that is said; the gaps then double
_CONFIG = {
    "distributed.worker.memory.pause": False,  # an idle worker would then stay paused for ever
    "distributed.worker.profile.enabled": False,  # it would interrupt timed runs
    "distributed.admin.tick.interval": "1s",  # as would these
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1 GB",  # problems carry their samples
    "distributed.deploy.lost-worker-timeout": "1000 days",  # `Jobs` sees to lost workers
}


class Task(NamedTuple):
    function: Callable
    arguments: tuple
    tally: Path

    def starts(self) -> int:
        """How often a worker has begun it."""
        with suppress(OSError):
            return len(self.tally.read_bytes())
        return 0

    def forget_starts(self) -> None:
        with suppress(OSError):
            self.tally.unlink()


class Inline:
    """Runs tasks in this process, as inside a Slurm job."""

    @property
    def is_local(self) -> bool:
        """Whether workers are running on this machine."""
        return False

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
        self,
        settings: ClusterSettings,
        workers: int,
        folder: Path,
        worker_bytes: float = 0,
        latency: float = 5.0,
    ) -> None:
        """`latency` is how long a shared file system may take to show a file to a worker."""
        self.settings, self.workers, self.worker_bytes = settings, workers, worker_bytes
        self.results = Results(folder.resolve())
        self.token = draft_beside(self.results.index)
        self._tallies = draft_beside(self.results.index)  # a folder, with a file for each task
        self.latency = 0.0 if settings.backend == "local" else latency
        logs = self.results.root / "logs" / "workers"
        self.jobs = Jobs(settings, logs) if settings.queued else None
        self._client: Any = None
        self._local: Any = None
        self._failure: HrlriError | None = None
        self._finished = self._crashed = 0  # tasks
        self._starting, self._interrupted = threading.Lock(), threading.Event()
        self._opened = ExitStack()

    def map(self, function: Callable[..., Result], arguments: Iterable[tuple]) -> list[Result]:
        tasks = [Task(function, each, self._tallies / uuid.uuid4().hex) for each in arguments]
        futures = [self._submit(task) for task in tasks]
        results = []
        with progress_bar("tasks", len(tasks), show=len(tasks) > 1) as advance:
            for task, future in zip(tasks, futures, strict=True):
                results.append(self._outcome(task, future))
                task.forget_starts()
                advance(1)
        return results

    def connect(self) -> Any:
        with self._starting:
            self._check()
            if self._client is None:
                try:
                    self._client = self._start()
                except HrlriError as cause:
                    self._failure = cause
                    raise
        return self._client

    @property
    def is_local(self) -> bool:
        return self._local is not None

    @property
    def connected(self) -> bool:
        return self._client is not None

    def interrupt(self) -> None:
        self._interrupted.set()

    def close(self) -> None:
        self.interrupt()
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with self._starting:
            if self._local:
                local.kill_workers(self._local)
            self._local = None
            with suppress(Exception):
                self._opened.close()

    def _check(self) -> None:
        if self._interrupted.is_set():
            raise WorkflowError("interrupted")
        if self._failure:
            raise type(self._failure)(str(self._failure))

    # Tasks

    def _submit(self, task: Task) -> Any:
        context = Context(fingerprint(), self.token, self.latency, limits.overrides(), task.tally)
        return self.connect().submit(guarded, context, task.function, task.arguments, pure=False)

    def _outcome(self, task: Task, future: Any) -> Any:
        """Dask gives up on a task after a few lost workers, even if it only waited on them.

        So it is submitted again. It fails if it was running at each death and wrote no checkpoint,
        or if workers keep dying and no other task is found to be the cause.
        """
        from distributed import KilledWorker

        futile = 0
        while True:
            saved, settled = self._checkpointed(), self._finished + self._crashed
            try:
                result = self._result(future)
            except KilledWorker:
                futile = futile + 1 if self._finished + self._crashed == settled else 0
                if self._checkpointed() != saved:
                    futile = 0
                    task.forget_starts()
                # A task that only waits must outlast the one that is to blame.
                if task.starts() >= FUTILE_ROUNDS or futile >= 2 * FUTILE_ROUNDS:
                    self._crashed += 1
                    raise WorkflowError(
                        "its Dask worker died each time it was tried, perhaps for lack of memory"
                        + " or of walltime" * self.settings.queued
                    ) from None
                future = self._submit(task)
            else:
                self._finished += 1
                return result

    def _result(self, future: Any) -> Any:
        """A plain `future.result()` would not notice Ctrl-C in another thread."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(POLL_SECONDS) and self._client.status == "running":
            self._check()
        self._check()
        if future.status not in ("finished", "error", "lost", "pending") or not done.is_set():
            raise WorkflowError("the connection to the Dask scheduler was lost")
        while True:
            try:
                return future.result(POLL_SECONDS * 25)
            except TimeoutError:  # its worker died with the result, so it is computed again
                self._check()
                if future.status == "error":
                    raise

    def _checkpointed(self) -> int:
        with suppress(OSError):
            return self.results.checkpoint("any").parent.stat().st_mtime_ns
        return 0

    # Workers

    def _start(self) -> Any:
        import dask
        from distributed import Client

        write_text(self.token, "")
        self._opened.callback(self.token.unlink, missing_ok=True)
        self._tallies.mkdir()
        self._opened.callback(remove, self._tallies)
        self._opened.enter_context(dask.config.set(_CONFIG))
        if self.settings.backend == "local":
            config = {
                "distributed.worker.multiprocessing-method": local.warm_up(),
                "distributed.scheduler.worker-ttl": None,  # a long compilation is not a death
            }
            self._opened.enter_context(dask.config.set(config))
            self._local = self._opened.enter_context(local.start(self.workers, self.worker_bytes))
            client = self._opened.enter_context(Client(self._local, set_as_default=False))
        else:
            client = self._start_elsewhere()
        client.subscribe_topic(NOTICES, lambda event: notice(event[1], always=True))
        return client

    def _start_elsewhere(self) -> Any:
        from distributed import Client

        target, patience = self.settings.address, self.settings.timeout or CONNECT_SECONDS
        if self.jobs:
            target = self._opened.enter_context(self.jobs.open())
            patience = self.settings.timeout or QUEUE_SECONDS
            self.jobs.submit()
        try:
            client = Client(target, timeout=patience, set_as_default=False)
        except (OSError, ValueError) as cause:
            raise WorkflowError(
                f"cluster.address: cannot reach a Dask scheduler at {target} ({cause})"
            ) from None
        self._opened.enter_context(client)
        workers = Workers(client, self.jobs, lambda: (self._finished, self._checkpointed()))
        self._await_worker(workers, patience)
        check_workers(client, self.token, self.latency)
        watcher = threading.Thread(target=self._watch, args=[workers], daemon=True)
        watcher.start()
        self._opened.callback(watcher.join, CONNECT_SECONDS)  # or it might submit one job more
        return client

    def _await_worker(self, workers: Workers, patience: float) -> None:
        start, due = time.monotonic(), NOTICE_SECONDS
        logs = f". Their logs go to {self.jobs.options['log_directory']}" if self.jobs else ""
        while not workers.client.nthreads():
            waited = time.monotonic() - start
            if waited > patience:
                raise WorkflowError(
                    f"cluster: no Dask worker has joined after {patience:g} s (cluster.timeout)"
                    + logs
                )
            if waited > due:
                say(f"Waiting for Dask workers: {waited:.0f} s of at most {patience:g}{logs}")
                due *= 2
            self._interrupted.wait(POLL_SECONDS)
            self._check()
            workers.check()

    def _watch(self, workers: Workers) -> None:
        try:
            while not self._interrupted.wait(5 * POLL_SECONDS):
                workers.check()
                self._await_worker(workers, self.settings.timeout or QUEUE_SECONDS)
        except HrlriError as cause:
            self._failure = cause
        except Exception as cause:  # whatever it is, the tasks must not wait for ever
            self._failure = WorkflowError(f"the connection to the Dask scheduler was lost: {cause}")
