"""A running workflow's dealings with Snakemake, and the results folder and cluster that it holds.

This is the only module that uses Snakemake's `workflow` object, which is not a documented
interface. Nothing else tells a Snakefile what is forced, whether the run is a dry one, or where its
config came from. So pyproject.toml holds Snakemake to the minor release that is tested.
"""

import atexit
import pickle
import signal
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import snakemake.logging

from hrlri.cluster import local
from hrlri.cluster.pool import Cluster, Inline
from hrlri.cluster.worker import require_worker_memory
from hrlri.exceptions import InputError, WorkflowError
from hrlri.files import draft_beside
from hrlri.progress import say, send_notices_to
from hrlri.scan.batches import LARGE
from hrlri.solution.solver import PROCESS_BYTES
from hrlri.startup import collect_seldom, raise_interrupt
from hrlri.study.load import load_sweep
from hrlri.workflow.config import FROZEN, Frozen, from_layers
from hrlri.workflow.disk import check_disk
from hrlri.workflow.scans import batches_of
from hrlri.workflow.targets import MB, Targets
from hrlri.workflow.terminal import is_worth_showing, showing_progress, stopping_on_errors


class Session:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        """Read the study. Nothing is locked or written yet."""
        self._workflow, self._imported = workflow, not workflow.modifier.is_main_snakefile()
        module = workflow.modifier.namespace  # a workflow may import this one several times
        self._key = f"{FROZEN}_{module}" if module else FROZEN
        if not self._imported:
            collect_seldom()
        self.sweep, self.forced, batches = self._read(config)
        self.results = self.sweep.results
        self.targets = Targets(self.sweep, batches_of(self.sweep) if batches is None else batches)
        # Every job takes a share of the memory budget, so one that takes it all runs alone.
        workflow.global_resources["budget_mb"] = self.targets.budget_mb
        self.cluster = Inline()
        self.checkpoint_seconds = self.sweep.settings.checkpoint_seconds
        self.interrupted = False
        self.explained: set[str] = set()  # errors that we print ourselves, at the end
        self._checked: set[str] = set()
        self._opened, self._is_open = ExitStack(), False

    def _read(self, config: Mapping[str, Any]) -> Frozen:
        given = self._workflow.config_settings
        if path := given.config.get(self._key):
            try:
                return pickle.loads(Path(path).read_bytes())
            except FileNotFoundError:
                raise WorkflowError("the workflow that submitted this job has ended") from None
        if not self._imported:
            # `config` holds these files too, but Snakemake reads YAML less carefully.
            return Frozen(from_layers(given.configfiles, given.config))
        if self._workflow.modifier.path_modifier.modifies_prefixes:
            raise InputError("a module's `prefix` is not supported: set `results` in its config")
        if "studies" in config and "study" not in config:
            return Frozen(load_sweep(config, check_memory=False))
        return Frozen(from_layers([], config))

    def is_first_check(self, output: str | Path) -> bool:
        """Snakemake may call an input function many times, and again in each submitted job."""
        return self._workflow.is_main_process and Path(output).as_posix() not in self._checked

    def redo_if(self, output: str | Path, outdated: Callable[..., bool], *what: Any) -> list[str]:
        """The body of an input function. It names no file, but marks an output that is outdated.

        This is how Snakemake itself marks incomplete files, so all views of the graph agree.
        """
        if self.is_first_check(output):
            self._checked.add(name := Path(output).as_posix())
            with stopping_on_errors():
                self.open()
                if Path(output).exists() and outdated(*what):
                    self._workflow.dag.forcefiles.add(name)
        return []

    def failed_jobs(self) -> list[tuple[str, dict[str, str], Path]]:
        """The rule, the wildcards and the log of each."""
        jobs = self._workflow.scheduler.failed
        return [(job.rule.name, job.wildcards_dict, Path(next(iter(job.log), ""))) for job in jobs]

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
        forces_scans = not workflow.touch and self._forces_scans()
        if forces_scans:
            self.targets.batches = batches_of(self.sweep, forced=True)
        if not workflow.touch:
            self._check_room(workflow.dryrun)
        if workflow.dryrun:
            return
        atexit.register(self.close)
        self._opened.enter_context(self.results.locked())
        if workflow.touch:  # it changes dates alone, whatever is forced
            return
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

    def _check_room(self, is_dry_run: bool) -> None:
        check_disk(self.sweep, self.targets.batches, refuse=not is_dry_run)
        if not is_dry_run:
            self.sweep.check_memory(submits=self.remote)
            for batch in self.targets.batches.values():
                if not (self.remote and batch.is_large):
                    self.sweep.require_memory(batch.memory, f"a run of the scan {batch.scan}")

    def _is_forced(self, run: str) -> bool:
        """Whether the user forced it. Ask before Snakemake forces incomplete files as well."""
        dag, record = self._workflow.dag, self.results.record(run).as_posix()
        return record in dag.forcefiles or any(rule.is_producer(record) for rule in dag.forcerules)

    def _forces_scans(self) -> bool:
        """Whether the user forced a rule that makes batches. A module may have renamed it."""
        names = product(self.sweep.scans, ["0", f"0{LARGE}"])
        files = [self.results.batch(*name).as_posix() for name in names]
        return any(any(map(rule.is_producer, files)) for rule in self._workflow.dag.forcerules)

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
        # Unless it is told to be quiet, Snakemake shows its own count.
        if "progress" in map(str, workflow.output_settings.quiet or ()):
            jobs = {job: job.wildcards_dict for job in workflow.dag.needrun_jobs()}
            self._opened.enter_context(showing_progress(jobs, workflow.dag.finished, self.targets))

    def _interrupt(self, number: int, frame: Any) -> None:
        self.interrupted = True
        self.cluster.interrupt()
        raise_interrupt()
