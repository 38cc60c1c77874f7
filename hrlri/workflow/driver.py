"""One invocation of Snakemake: what it must redo, and the body of each rule."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import snakemake.exceptions

from hrlri.analysis.measure import note_of
from hrlri.analysis.tables import write_tables
from hrlri.cluster.execute import execute
from hrlri.cluster.pool import Inline
from hrlri.cluster.timings import write_timings
from hrlri.exceptions import HrlriError, InputError
from hrlri.files import write_text
from hrlri.progress import say
from hrlri.scan.batches import Batch
from hrlri.scan.gather import gather
from hrlri.scan.work import solve_batch
from hrlri.store.aside import move_aside
from hrlri.store.checksums import checksum_file, write_derived
from hrlri.store.folder import Results, read_json
from hrlri.study.plan import Plan, StudyPlan
from hrlri.workflow import tasks
from hrlri.workflow.archives import archive_results
from hrlri.workflow.outdated import Outdated
from hrlri.workflow.scans import scan_notes
from hrlri.workflow.session import Session
from hrlri.workflow.terminal import stopping_on_errors

MOST_MESSAGES = 20


def begin(workflow: Any, settings: Mapping[str, Any]) -> "Driver":
    """Read the study, or stop with a plain message. Nothing is locked or written yet."""
    with stopping_on_errors():
        return Driver(Session(workflow, settings))


class Driver:
    def __init__(self, session: Session) -> None:
        self.session, self.targets = session, session.targets
        self.sweep, self.results = session.sweep, session.results
        self.outdated = Outdated(self.targets)
        self._shared = Results(self.results.root.resolve())  # workers have their own directories
        self._errors: dict[str, str] = {}  # by job
        self._failures: dict[str, list[str]] = {}  # the jobs that failed, by study

    # Input functions. They name no file, but have Snakemake redo an output that is outdated.

    def run_is_intact(self, wildcards: Any) -> list[str]:
        run, record = wildcards.run, self.results.record(wildcards.run)
        if self.session.is_first_check(record):
            self.session.redo_if(record, self.outdated.run, run)
            if run in self.session.forced:  # only the runs that the targets need get here
                self.results.discard_checkpoints(run)
        return []

    def plan_is_current(self, plan: Plan) -> list[str]:
        return self.session.redo_if(plan.path(self.results), self.outdated.plan, plan)

    def are_intact(self, outputs: list[str]) -> list[str]:
        return self.session.redo_if(outputs[0], self.outdated.files, *outputs)

    def batch_is_lacking(self, wildcards: Any) -> list[str]:
        """A batch has only points that no file has, so a file of its name must be damaged."""
        scan, name = wildcards.scan, wildcards.batch
        if (scan, name) not in self.targets.batches:
            table = self.results.scan_table(scan)
            with stopping_on_errors():
                raise InputError(f"a batch cannot be a target: use `--forceall {table}`")
        return self.session.redo_if(self.results.batch(scan, name), lambda: True)

    # Rule bodies

    def solve(self, run: str, threads: int) -> None:
        session = self.session
        arguments = self.sweep.jobs[run], self._shared, threads, session.checkpoint_seconds
        with self._job(self.sweep.title(run), self._studies_of(run)):
            is_forced = run in session.forced
            session.cluster.call(execute, *arguments, is_forced, self.sweep.limits_in_force)

    def resolve(self, plan: Plan, log: str) -> None:
        """Tables and figures of an earlier version of a study must not pass for this one's."""
        folder, path = plan.folder, plan.path(self.results)
        with self._job(f"{path.stem} {folder}", [folder], log):
            _remove(self.outdated.leftovers.get(path, ()))
            for kind in self.outdated.dropped(folder):
                self._drop(kind, folder)
            write_derived(path, plan.to_json())

    def _drop(self, kind: type[Plan], folder: str) -> None:
        """A scan's store is kept aside, and its batch files stay in case it is wanted again."""
        results = self.results
        if kind is StudyPlan:
            _remove([results.timings_file(folder)])
        else:
            if (store := results.observed(folder)).exists():
                say(f"warning: {folder} is no scan, so {store} is kept as {move_aside(store)}")
            _remove([results.scan_table(folder), results.scan_record(folder)])
        _remove([*self.outdated.made_from(kind, folder), results.root / folder / kind.FILE])

    def time(self, study: str, log: str) -> None:
        jobs = [self.sweep.jobs[run] for run in self.targets.timed(study)]
        with self._job(f"timings of {study}", [study], log):
            self.session.cluster.call(write_timings, jobs, study, self._shared)

    def tabulate(self, study: str, log: str) -> None:
        with self._job(f"tables of {study}", [study], log):
            write_tables(self.sweep.studies[study], self._shared, self.session.cluster)

    def draw(self, study: str, name: str, log: str) -> None:
        plan = self.targets.figure(study, name)
        with self._job(f"figure {study}/{name}", [study], log):
            self.session.cluster.call(tasks.write_figure, plan, study, self._shared)

    def solve_batch(self, batch: Batch, log: str) -> None:
        """Only a failure is logged, or there would be twice as many files."""
        session, name = self.session, f"batch {batch.scan}/{batch.name}"
        arguments = self.sweep.scans[batch.scan], batch, self._shared, session.checkpoint_seconds
        with self._job(name, [batch.scan], log, quietly=True):
            session.cluster.call(solve_batch, *arguments)

    def gather(self, scan: str, log: str) -> None:
        with self._job(f"store of {scan}", [scan], log):
            own = {name for folder, name in self.targets.batches if folder == scan}
            plan, forced = self.sweep.scans[scan].plan, own if scan in self.session.forced else ()
            arguments = plan, self._shared, forced, self.sweep.limits_in_force
            self.session.cluster.call(gather, *arguments)

    def draw_scan(self, scan: str, name: str, log: str) -> None:
        plan = self.sweep.scans[scan].plan
        with self._job(f"figure {scan}/{name}", [scan], log):
            self.session.cluster.call(tasks.write_scan_figure, plan, name, self._shared)

    def index(self, log: str) -> None:
        with self._job("index", [], log):
            write_derived(self.results.index, self.outdated.index_text)

    def report(self, log: str) -> None:
        with self._job("report", [], log):
            cluster = self.session.cluster  # a worker here has the kernels loaded already
            self._write_report(cluster if cluster.is_local else Inline())

    def archive(self, target: str, log: str) -> None:
        with self._job("archive", [], log):
            archive_results(self.results, Path(target))

    @contextmanager
    def _job(
        self, name: str, studies: Iterable[str], log: str = "", quietly: bool = False
    ) -> Iterator[None]:
        outcome = "done"
        try:
            yield
            self._errors.pop(name, None)  # an earlier attempt's
        except HrlriError as cause:
            outcome = f"error: {cause}"
            raise snakemake.exceptions.WorkflowError(self._fail(name, studies, cause)) from None
        finally:
            if log and not (quietly and outcome == "done"):
                with suppress(OSError):
                    Path(log).write_text(f"{name}: {outcome}\n", encoding="utf-8")

    # Failures

    def _studies_of(self, run: str) -> Iterator[str]:
        return (folder for folder, study in self.sweep.studies.items() if run in study.runs)

    def _fail(self, name: str, studies: Iterable[str], cause: object) -> str:
        self._errors[name] = message = f"{name}: {cause}"
        self.session.explained.add(message.partition("\n")[0])
        for study in studies:
            self._failures.setdefault(study, []).append(name)
        return message

    def _note_other_failures(self) -> None:
        """Those of jobs that ran elsewhere, or ended in a way that they could not report."""
        for rule, wildcards, log in self.session.failed_jobs():
            run, study = wildcards.get("run"), wildcards.get("study") or wildcards.get("scan")
            if run in self.sweep.jobs and self.sweep.title(run) not in self._errors:
                self._fail(self.sweep.title(run), self._studies_of(run), _last_error(log))
            elif study in self.sweep.folders and study not in self._failures:
                self._fail(f"{rule} of {study}", [study], _last_error(log))

    def _write_report(self, cluster: Inline) -> None:
        for study in self.sweep.folders:
            names = dict.fromkeys(self._failures.get(study, ()))
            messages = [self._errors[name] for name in names if name in self._errors]
            self.results.failures_file(study).unlink(missing_ok=True)
            if messages:
                text = json.dumps(messages[:MOST_MESSAGES], indent=1)
                write_text(self.results.failures_file(study), text + "\n")
        cluster.call(tasks.write_report, self._shared)

    def finish(self, success: bool) -> None:
        if not (success or self.session.interrupted):
            self._note_other_failures()
            with suppress(HrlriError):  # the errors below then say more
                write_derived(self.results.index, self.outdated.index_text)
                self._write_report(Inline())
        self.session.close()
        if self.session.interrupted:
            say("Interrupted. Run the same command to go on from here.")
            raise SystemExit(130)
        self._print_notes()
        for note in scan_notes(self.sweep):
            say(f"warning: {note}")
        for message in [*self._errors.values()][:MOST_MESSAGES]:
            say(f"error: {message}")
        if self.results.report.exists():
            print(f"Report: {self.results.report}")

    def _print_notes(self) -> None:
        studies = self.sweep.studies.values()
        shown = [e.run for study in studies for e in (*study.references.values(), *study.entries)]
        for job in map(self.sweep.jobs.__getitem__, dict.fromkeys(shown)):
            with suppress(HrlriError):
                record = read_json(self.results.record(job.name))
                if note := note_of(record, measured=not job.unmeasured):
                    level = "warning" if record["status"] == "ok" else "failed"
                    say(f"{level}: {self.sweep.title(job.name)}: {note}")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
        checksum_file(path).unlink(missing_ok=True)


def _last_error(log: Path) -> str:
    with suppress(OSError):
        _, found, message = log.read_text(encoding="utf-8").rpartition(" error: ")
        if found:
            return message.strip()
    return "its job ended early, perhaps for lack of time or memory; see Snakemake's log"
