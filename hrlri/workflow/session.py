"""Taking and releasing what a running workflow needs: its results folder and its cluster."""

import atexit
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from typing import Any

import snakemake.logging

from hrlri.cluster import local
from hrlri.cluster.pool import Cluster, Inline
from hrlri.cluster.worker import require_worker_memory
from hrlri.files import draft_beside
from hrlri.progress import say, send_notices_to
from hrlri.scan.batches import LARGE
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.startup import raise_interrupt
from hrlri.workflow.config import Frozen, frozen_key
from hrlri.workflow.disk import check_disk
from hrlri.workflow.scans import batches_of, check_memory
from hrlri.workflow.targets import MB, Targets
from hrlri.workflow.terminal import is_worth_showing, show_progress, stopping_on_errors


class Session:
    def __init__(self, workflow: Any, frozen: Frozen, targets: Targets) -> None:
        self.sweep, self.forced = frozen.sweep, frozen.forced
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
        """Lock the results folder as Snakemake plans its jobs, unless this is only a dry run."""
        workflow = self._workflow
        if self._is_open or workflow.executor_plugin is None:
            return
        self._is_open = True
        if workflow.touch:  # it changes dates alone, whatever is forced
            if not workflow.dryrun:
                atexit.register(self.close)
                self._opened.enter_context(self.results.locked())
            return
        if forces_scans := self._forces_scans():
            self.targets.batches = batches_of(self.sweep, forced=True)
        check_disk(self.sweep, self.targets.batches, refuse=not workflow.dryrun)
        if workflow.dryrun:
            return
        self.sweep.check_memory(submits=self.remote)
        check_memory(self.sweep, self.targets.batches, self.remote)
        atexit.register(self.close)
        self._opened.enter_context(self.results.locked())
        self.results.remove_drafts()
        self._opened.callback(self.results.remove_drafts)  # of workers that are killed meanwhile
        # A forced rule names no target, so some of these may never become jobs.
        self.forced = frozenset(filter(self._is_forced, self.sweep.jobs))
        if forces_scans:
            self.forced |= frozenset(self.sweep.scans)
        if workflow.use_threads:
            self._open_cluster()
        if not (self.remote or self._imported):
            # Snakemake's rate limiter keeps a timer for each job, which wastes CPU time.
            workflow.scheduling_settings.max_jobs_per_timespan = None
        if self.remote or not workflow.use_threads:
            self._freeze()

    def close(self) -> None:
        self._opened.close()

    def _is_forced(self, run: str) -> bool:
        """Whether the user forced it. Ask before Snakemake forces incomplete files as well."""
        dag, record = self._workflow.dag, self.results.record(run).as_posix()
        return record in dag.forcefiles or any(rule.is_producer(record) for rule in dag.forcerules)

    def _forces_scans(self) -> bool:
        """Whether the user forced a rule that makes batches. A module may have renamed it."""
        names = product(self.sweep.scans, ["0", f"0{LARGE}"])
        sheets = [self.results.batch(*name).as_posix() for name in names]
        return any(any(map(rule.is_producer, sheets)) for rule in self._workflow.dag.forcerules)

    def _freeze(self) -> None:
        """Jobs in other processes read the Snakefile again. Give them the sweep as it is now."""
        path, settings = draft_beside(self.results.index.resolve()), self._workflow.config_settings
        Frozen(self.sweep, self.forced, self.targets.batches).save(path)
        self._opened.callback(path.unlink, missing_ok=True)
        if not self._imported:
            settings.configfiles, settings.config_args = [], []
        settings.config_args = [*(settings.config_args or ()), f"{self._key}={path}"]

    def _open_cluster(self) -> None:
        workflow, sweep = self._workflow, self.sweep
        cores = workflow.resource_settings.local_cores if self.remote else workflow.cores
        affordable = self.targets.budget_mb * MB // PROCESS_BYTES
        workers = max(1, min(cores, affordable, len(sweep.jobs) + len(self.targets.batches) + 2))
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
                    require_worker_memory(size, cluster.jobs.worker_bytes, sweep.title(run))

    def start(self) -> None:
        """Snakemake calls this if there is work to do: take over Ctrl-C, and await workers."""
        workflow = self._workflow
        if not isinstance(self.cluster, Cluster) or workflow.touch:
            return
        snakemake.logging.logger.addFilter(partial(is_worth_showing, self.explained))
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
        show_progress(workflow, self.sweep.seconds, self.targets.batches, self._opened)

    def _interrupt(self, number: int, frame: Any) -> None:
        self.interrupted = True
        self.cluster.interrupt()
        raise_interrupt()
