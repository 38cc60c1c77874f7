"""What a workflow holds while it really runs: the lock, the Dask cluster and the terminal."""

import atexit
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

import snakemake.logging

from hrlri.cluster import local
from hrlri.cluster.pool import Cluster, Inline
from hrlri.cluster.worker import require_worker_memory
from hrlri.exceptions import HrlriError
from hrlri.files import draft_beside
from hrlri.progress import progress_bar, say, send_notices_to
from hrlri.solver.cost import PROCESS_BYTES
from hrlri.workflow.config import Frozen, frozen_key
from hrlri.workflow.targets import MB, Targets

TICK_SECONDS = 0.5
_ROUTINE = ("Select jobs", "Execute ", "Finished jobid")
_SUMMARIES = ("Exiting because", "At least one job", "WorkflowError:\nAt least one")


@contextmanager
def stopping_on_errors() -> Iterator[None]:
    """Snakemake would show a traceback."""
    try:
        yield
    except HrlriError as cause:
        say(f"error: {cause}")
        raise SystemExit(cause.exit_code) from None


class Session:
    def __init__(self, workflow: Any, frozen: Frozen, targets: Targets) -> None:
        self.sweep, self.forced = frozen
        self.results, self.targets = self.sweep.results, targets
        self.cluster = Inline()
        self.checkpoint_seconds = self.sweep.settings.checkpoint_seconds
        self.interrupted = False
        self.explained: set[str] = set()  # errors that we print ourselves, at the end
        self._workflow, self._key = workflow, frozen_key(workflow)
        self._imported = not workflow.modifier.is_main_snakefile()
        self._opened, self._is_open = ExitStack(), False

    @property
    def remote(self) -> bool:
        """Whether large runs are submitted elsewhere. Not yet known while the Snakefile is read."""
        return self._workflow.is_main_process and not self._workflow.local_exec

    def open(self) -> None:
        """Take the results folder as the graph is built, but only if its jobs are to be run."""
        workflow = self._workflow
        if self._is_open or workflow.executor_plugin is None or workflow.dryrun:
            return
        self._is_open = True
        self.sweep.check_memory(submits=self.remote)
        atexit.register(self.close)
        self._opened.enter_context(self.results.locked())
        self.results.remove_drafts()
        self.forced = frozenset(filter(self._is_forced, self.sweep.jobs))
        for run in self.forced:
            self.results.discard_checkpoints(run)
        if workflow.use_threads:
            self._open_cluster()
        if not (self.remote or self._imported):
            # Its rate limiter leaves a timer for each job, which then wakes it every second.
            workflow.scheduling_settings.max_jobs_per_timespan = None
        if self.remote or not workflow.use_threads:
            self._freeze()

    def close(self) -> None:
        self._opened.close()

    def _is_forced(self, run: str) -> bool:
        """By the user: Snakemake has not yet added the files that it finds incomplete."""
        dag, record = self._workflow.dag, self.results.record(run).as_posix()
        return record in dag.forcefiles or any(rule.is_producer(record) for rule in dag.forcerules)

    def _freeze(self) -> None:
        """Jobs in other processes read the Snakefile again. Give them the sweep as it is now."""
        path, settings = draft_beside(self.results.index.resolve()), self._workflow.config_settings
        Frozen(self.sweep, self.forced).save(path)
        self._opened.callback(path.unlink, missing_ok=True)
        if not self._imported:
            settings.configfiles, settings.config_args = [], []
        settings.config_args = [*(settings.config_args or ()), f"{self._key}={path}"]

    def _open_cluster(self) -> None:
        workflow, sweep = self._workflow, self.sweep
        cores = workflow.resource_settings.local_cores if self.remote else workflow.cores
        affordable = self.targets.budget_mb * MB // PROCESS_BYTES
        workers = max(1, min(cores, affordable, len(sweep.jobs) + 2))
        latency = workflow.execution_settings.latency_wait
        cluster = Cluster(sweep.settings.cluster, workers, self.results.root, latency=latency)
        self.cluster = cluster
        self._opened.callback(cluster.close)
        if sweep.settings.cluster.backend == "local":
            local.warm_up()
        if cluster.jobs:
            # A run must save its state a few times in the life of a worker.
            self.checkpoint_seconds = min(self.checkpoint_seconds, cluster.jobs.walltime / 6)
            for run, size in sweep.memory.items():
                if not (self.remote and sweep.is_large(run)):
                    what = f"the run {sweep.jobs[run].title}"
                    require_worker_memory(size, cluster.jobs.worker_bytes, what)

    def start(self) -> None:
        """There is work to do, and this is the main workflow."""
        workflow = self._workflow
        if not isinstance(self.cluster, Cluster) or workflow.touch:
            return
        snakemake.logging.logger.addFilter(self._is_news)
        send_notices_to(say)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._interrupt)
        if self.sweep.settings.cluster.backend != "local":
            try:
                # On a thread, so that Ctrl-C cannot break into Dask while it submits a job.
                with stopping_on_errors(), ThreadPoolExecutor(1) as thread:
                    thread.submit(self.cluster.connect).result()
            except KeyboardInterrupt:
                say("Interrupted.")
                raise SystemExit(130) from None
            finally:
                if not self.cluster.connected:
                    self.close()
        self._show_progress()

    def _show_progress(self) -> None:
        """From the graph, which also knows of jobs that run elsewhere."""
        dag, seconds, closed = self._workflow.dag, self.sweep.seconds, threading.Event()
        runs = {job: job.wildcards_dict.get("run") for job in dag.needrun_jobs()}
        waiting = {job: 0.02 + seconds[run] if run in seconds else 0.5 for job, run in runs.items()}

        def follow(advance: Callable[[float], None]) -> None:
            while not closed.wait(TICK_SECONDS):
                advance(sum(waiting.pop(job) for job in [*waiting] if dag.finished(job)))

        # Unless it is told to be quiet, Snakemake shows its own count.
        quiet = "progress" in map(str, self._workflow.output_settings.quiet or ())
        title = f"{sum(map(bool, runs.values()))} runs"
        bar = progress_bar(title, sum(waiting.values()), show=quiet, patient=False)
        follower = threading.Thread(
            target=follow, args=[self._opened.enter_context(bar)], daemon=True
        )
        follower.start()
        self._opened.callback(follower.join)
        self._opened.callback(closed.set)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Of Snakemake's five lines a job, keep the count. Our own errors stand at the end."""
        text = str(record.msg)
        if record.levelno >= logging.ERROR and self.explained:
            ours = any(error in text for error in [*self.explained])
            return not (ours or text.startswith(_SUMMARIES))
        return not text.startswith(_ROUTINE)

    def _interrupt(self, number: int, frame: Any) -> None:
        self.interrupted = True
        self.cluster.interrupt()
        raise KeyboardInterrupt
