"""One invocation of Snakemake: its lock, its Dask cluster, and the body of each rule."""

import atexit
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import snakemake.exceptions
import snakemake.logging

from hrlri import bundled
from hrlri.analysis.tables import write_tables
from hrlri.cluster.execute import damage_to, execute
from hrlri.cluster.pool import Cluster, Inline
from hrlri.exceptions import HrlriError, InputError
from hrlri.files import write_text
from hrlri.progress import progress_bar, say
from hrlri.solver.cost import PROCESS_BYTES
from hrlri.store.folder import Results, read_json
from hrlri.study.load import load_sweep
from hrlri.study.plan import FigurePlan, read_plan
from hrlri.workflow.audit import archive_results
from hrlri.workflow.targets import MB, Targets

_ROUTINE = ("Select jobs", "Execute ", "Finished jobid")
_SUMMARIES = ("Exiting because", "At least one job", "WorkflowError:\nAt least one")


def begin(workflow: Any) -> "Driver":
    """Read the study and take the results folder, or stop with a plain message."""
    try:
        return Driver(workflow)
    except HrlriError as cause:
        say(f"error: {cause}")
        raise SystemExit(cause.exit_code) from None


class Driver:
    def __init__(self, workflow: Any) -> None:
        # Snakemake's own `config` is not used: it merges files, and reads YAML less carefully.
        overrides = dict(workflow.config_settings.config)
        files = list(workflow.config_settings.configfiles)
        if len(files) > 1:
            raise InputError("give one --configfile: study files are not merged")
        default = files[0] if files else bundled.STUDIES["quick"]
        self.sweep = load_sweep(Path(overrides.pop("study", default)), overrides)
        self.results = self.sweep.results
        self.targets = Targets(self.sweep)
        self._shared = Results(self.results.root.resolve())  # workers have their own directories

        self._workflow, self._opened = workflow, ExitStack()
        self._cluster = Inline()
        self._advance: Callable[[float], None] = lambda done: None
        self._errors: list[str] = []
        self._interrupted = False
        if workflow.is_main_process and not workflow.output_settings.dryrun:
            atexit.register(self._opened.close)
            self._opened.enter_context(self.results.locked())
            self._forget_what_is_stale()

    @property
    def remote(self) -> bool:
        """Whether large runs are submitted elsewhere. Not yet known while the Snakefile is read."""
        return self._workflow.is_main_process and not self._workflow.local_exec

    # Rule bodies

    def solve(self, run: str, threads: int) -> None:
        arguments = self.sweep.jobs[run], self._shared, threads
        with self._job(f"run {run}"):
            self._cluster.call(execute, *arguments, self.sweep.settings.checkpoint_seconds)
        self._advance(1 + self.sweep.seconds[run])

    def resolve(self, study: str) -> None:
        with self._job(f"study {study}"):
            write_text(self.results.plan(study), self.sweep.studies[study].to_json())

    def index(self) -> None:
        with self._job("index"):
            write_text(self.results.index, self.sweep.index)

    def tabulate(self, study: str, log: str) -> None:
        with self._job(f"tables of {study}", log):
            write_tables(self.sweep.studies[study], self._shared, self._cluster)

    def draw(self, study: str, name: str, log: str) -> None:
        with self._job(f"figure {study}/{name}", log):
            self._cluster.call(_write_figure, self.targets.figure(study, name), study, self._shared)
        self._advance(2)

    def report(self, log: str) -> None:
        from hrlri.figures.report import write_report

        with self._job("report", log):
            write_report(self.results)

    def archive(self, target: str, log: str) -> None:
        with self._job("archive", log):
            archive_results(self.results, Path(target))

    @contextmanager
    def _job(self, name: str, log: str | None = None) -> Iterator[None]:
        outcome = "done"
        try:
            yield
        except HrlriError as cause:
            outcome = f"error: {cause}"
            self._errors.append(f"{name}: {cause}")
            raise snakemake.exceptions.WorkflowError(f"{name}: {cause}") from None
        finally:
            if log:
                with suppress(OSError):
                    Path(log).write_text(f"{name}: {outcome}\n", encoding="utf-8")

    # The life of the main process

    def _forget_what_is_stale(self) -> None:
        """Remove the small files that stand for outdated work, and Snakemake will redo it."""
        results, sweep = self.results, self.sweep
        results.remove_drafts()
        for run in sweep.jobs:
            if results.record(run).exists() and (damage := damage_to(results, run)):
                say(f"{damage}. That run will be computed again.")
                results.record(run).unlink()
        wanted = {results.plan(folder): plan.to_json() for folder, plan in sweep.studies.items()}
        for path, text in (wanted | {results.index: sweep.index}).items():
            if path.exists() and path.read_bytes() != text.encode():
                if path != results.index:
                    self._remove_outputs(path.parent.name)
                path.unlink()
                results.report.unlink(missing_ok=True)

    def _remove_outputs(self, study: str) -> None:
        """Tables and figures of an earlier version of a study must not pass for this one's."""
        with suppress(HrlriError):
            figures = read_plan(self.results, study).figures
            pictures = [
                path for figure in figures for path in self.targets.pictures(study, figure.name)
            ]
            for path in (*self.targets.tables(study), *pictures):
                Path(path).unlink(missing_ok=True)

    def start(self) -> None:
        workflow, sweep = self._workflow, self.sweep
        if not (workflow.is_main_process and workflow.use_threads):
            return
        snakemake.logging.logger.addFilter(self._is_news)
        cores = workflow.resource_settings.local_cores if self.remote else workflow.cores
        affordable = self.targets.budget_mb * MB // PROCESS_BYTES
        workers = max(1, min(cores, affordable, len(sweep.jobs) + 2))
        self._cluster = cluster = Cluster(sweep.settings.cluster, workers, self.results.root)
        self._opened.callback(cluster.close)
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, self._interrupt)
        if sweep.settings.cluster.backend != "local":
            try:
                cluster.connect()
            except HrlriError as cause:
                say(f"error: {cause}")
                self._opened.close()
                raise SystemExit(cause.exit_code) from None

        waiting = [run for run in sweep.jobs if not self.results.record(run).exists()]
        figures = sum(len(study.figures) for study in sweep.studies.values())
        total = sum(1 + sweep.seconds[run] for run in waiting) + 2 * figures
        # Unless it is told to be quiet, Snakemake shows its own count.
        quiet = "progress" in map(str, workflow.output_settings.quiet or ())
        bar = progress_bar(f"{len(waiting)} runs", total, show=quiet, patient=False)
        self._advance = self._opened.enter_context(bar)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Of Snakemake's five lines a job, keep the count. Our own errors stand at the end."""
        text = str(record.msg)
        if record.levelno >= logging.ERROR and self._errors:
            ours = any(error.partition("\n")[0] in text for error in self._errors)
            return not (ours or text.startswith(_SUMMARIES))
        return not text.startswith(_ROUTINE)

    def _interrupt(self, number: int, frame: Any) -> None:
        self._interrupted = True
        self._cluster.interrupt()
        raise KeyboardInterrupt

    def finish(self, success: bool) -> None:
        self._opened.close()
        if self._interrupted:
            say("Interrupted. Run the same command to go on from here.")
            raise SystemExit(130)
        for run in self.sweep.jobs:
            if self.results.record(run).exists():
                record = read_json(self.results.record(run))
                if record["note"]:
                    level = "warning" if record["status"] == "ok" else "failed"
                    say(f"{level}: {run}: {record['note']}")
        for message in self._errors[:20]:
            say(f"error: {message}")
        if success and self.results.report.exists():
            print(f"Report: {self.results.report}")


def _write_figure(plan: FigurePlan, study: str, results: Results) -> None:
    from hrlri.figures.compose import write_figure  # only workers need Matplotlib

    write_figure(plan, study, results)
