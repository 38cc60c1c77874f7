"""Dask workers as batch jobs: their options, and replacing those that end."""

import importlib
import math
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from hrlri.cluster.local import LOOPBACK
from hrlri.cluster.quoting import quoting
from hrlri.exceptions import WorkflowError
from hrlri.study.settings import ClusterSettings

GRACE_SECONDS = 10.0  # for a nanny to restart its worker, before the job counts as ended
ASK_SECONDS = 30.0  # between questions to the queue about jobs that have not connected

# For each queue: the command that asks about one job, and what it answers if that job is over.
_STATUS = {
    "slurm": ("squeue -h -o %T -j", r"Invalid job id|COMPLETED|FAIL|CANCELLED|TIMEOUT|OUT_OF_MEM"),
    "pbs": ("qstat -f", r"Unknown Job Id|Job has finished|job_state = [CF]"),
    "sge": ("qstat -j", r"do not exist"),
    "lsf": ("bjobs -noheader -o stat", r"is not found|^(DONE|EXIT)"),
}

_NEVER_PAUSE = "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False"
_COUNTS = {"cores", "processes", "job_cpu", "ncpus", "mem", "death_timeout", "port"}
_SWITCHES = {"nanny", "use_stdin", "dashboard", "security"}
_LISTS = {"worker_extra_args", "job_extra_directives", "job_script_prologue", "job_directives_skip"}


class Ended(NamedTuple):
    """The names of batch jobs, by whether a worker of theirs ever came."""

    connected: Sequence[str] = ()
    unconnected: Sequence[str] = ()


class Jobs:
    """dask-jobqueue's cluster, kept at its size. On its own it lets jobs run out."""

    def __init__(self, settings: ClusterSettings, logs: Path) -> None:
        self.settings, self.logs = settings, logs
        self.cluster: Any = None
        kind = _class_for(settings.backend)
        self._last_seen: dict[str, float] = {}
        self._asked = time.monotonic()
        self.options = self._options()
        job_class = quoting(kind.job_cls, [sys.executable, str(logs)], self._users_paths())
        self.cluster_class: Any = type(kind.__name__, (kind,), {"job_cls": job_class})

    def _option(self, given: dict[str, Any], name: str) -> Any:
        """From the study file, or else from the site's jobqueue.yaml."""
        import dask

        section = given.get("config_name", self.settings.backend)
        return given[name] if name in given else dask.config.get(f"jobqueue.{section}.{name}", None)

    def _options(self) -> dict[str, Any]:
        options = _typed(self.settings.options)
        for name in ("cores", "memory"):
            options[name] = self._option(options, name)
            if options[name] is None:
                raise WorkflowError(
                    f"cluster.options: give the {name} of a job, here or in jobqueue.yaml"
                )
        options["processes"] = self._option(options, "processes") or options["cores"]
        options["log_directory"] = self._option(options, "log_directory") or str(self.logs)

        scheduler = {"dashboard_address": f"{LOOPBACK}:0"}
        scheduler |= self._option(options, "scheduler_options") or {}
        extra = list(self._option(options, "worker_extra_args") or [])
        placed = re.search(r"--(host|interface|listen-address)\b", " ".join(map(str, extra)))
        if not (self._option(options, "interface") or {"interface", "host"} & set(scheduler)):
            scheduler["host"] = LOOPBACK
            if not placed:
                extra = ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0", *extra]
        options |= {"scheduler_options": scheduler, "worker_extra_args": extra}
        # A paused worker would wait for ever for memory that only its next task can free.
        prologue = self._option(options, "job_script_prologue")
        prologue = prologue or self._option(options, "env_extra") or []  # its earlier name
        options["job_script_prologue"] = [_NEVER_PAUSE, *prologue]
        options |= self._security(options.pop("security", None), options)
        return options | (self._grid_engine(options) if self.settings.backend == "sge" else {})

    def _security(self, given: Any, options: dict[str, Any]) -> dict[str, Any]:
        """`true` makes certificates for this sweep, and a mapping names the user's own."""
        from distributed.security import Security

        if isinstance(given, dict):
            try:
                return {"security": Security(**given | {"require_encryption": True})}
            except TypeError as cause:
                raise WorkflowError(f"cluster.options.security: {cause}") from None
        if not given:
            return {}
        # The workers read their key from there, and the logs are a folder that they must see.
        folder = self._option(options, "shared_temp_directory") or options["log_directory"]
        return {"security": given, "shared_temp_directory": folder}

    def _users_paths(self) -> list[str]:
        kinds = "log", "local", "shared_temp"
        paths = [self._option(self.options, f"{kind}_directory") for kind in kinds]
        if (security := self.options.get("security")) not in (None, True):
            paths += security.get_tls_config_for_role("worker").values()
        return [str(path) for path in paths if path]

    def _grid_engine(self, options: dict[str, Any]) -> dict[str, Any]:
        """Its script would ask for one slot and no memory."""
        directives = list(self._option(options, "job_extra_directives") or [])
        if options["cores"] > 1 and not any(re.search(r"-pe\b", line) for line in directives):
            directives.append(f"-pe smp {options['cores']}")
        resources = self._option(options, "resource_spec") or ""
        if not re.search(r"(mem\w*|rss|data|vf)=", " ".join([resources, *directives])):
            a_slot = math.ceil(_bytes(options["memory"]) / options["cores"] / 2**20)
            resources = f"{resources},mem_free={a_slot}M".lstrip(",")
        return {"job_extra_directives": directives, "resource_spec": resources or None}

    @property
    def worker_bytes(self) -> float:
        return _bytes(self.options["memory"]) / self.options["processes"]

    @property
    def walltime(self) -> float:
        """In seconds. Each queue reads short forms in its own way."""
        text, backend = str(self._option(self.options, "walltime")), self.settings.backend
        if not re.fullmatch(r"\d+(:\d+){0,2}", text):
            return math.inf  # none, or days
        parts = [int(part) for part in text.split(":")]
        in_minutes = backend == "lsf" or (backend == "slurm" and len(parts) == 1)
        seconds = sum(part * 60**i for i, part in enumerate(reversed(parts))) * 60**in_minutes
        return seconds or math.inf

    def open(self) -> Any:
        """The scheduler, with no job yet."""
        with _refusals():
            if self.options.get("security"):
                Path(self.options["log_directory"]).mkdir(parents=True, exist_ok=True)
            self.cluster = self.cluster_class(**(self.options | {"n_workers": 0}))
        return self.cluster

    def submit(self) -> None:
        async def submitted() -> None:
            await self.cluster

        with _refusals():
            self.cluster.scale(jobs=self.settings.jobs)
            self.cluster.sync(submitted)  # now, so that a refusal is raised here

    def replace_ended(self, workers: Iterable[str]) -> Ended:
        """Submit a job for each that has ended. `workers` names those that are connected."""
        now, jobs = time.monotonic(), dict(self.cluster.workers)
        present = {part for name in workers for part in (name, name.rpartition("-")[0])}
        self._last_seen |= dict.fromkeys(present & set(jobs), now)  # a job's are JOB-0, JOB-1, …
        ended = Ended([job for job, seen in self._last_seen.items() if now - seen > GRACE_SECONDS])
        if now - self._asked > ASK_SECONDS:
            # Only the queue can tell a job that waits from one that died before it connected.
            unseen = [job for job in jobs if job not in self._last_seen]
            gone = [
                job for job in unseen if has_left_queue(self.settings.backend, jobs[job].job_id)
            ]
            ended, self._asked = ended._replace(unconnected=gone), time.monotonic()
        if names := [*ended.connected, *ended.unconnected]:
            for job in ended.connected:
                del self._last_seen[job]
            self.cluster.sync(self.cluster.scale_down, names)
            self.submit()
        return ended


def has_left_queue(backend: str, job_id: str) -> bool:
    """Whether the queue says that a job is over. If it cannot be asked, the job may be waiting."""
    command, over = _STATUS[backend]
    try:
        answer = subprocess.run(
            [*command.split(), job_id], capture_output=True, text=True, timeout=ASK_SECONDS + 10
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    said = (answer.stdout + answer.stderr).strip()
    return bool(re.search(over, said)) if said else answer.returncode == 0


def _class_for(backend: str) -> Any:
    handler = signal.getsignal(signal.SIGINT)
    try:
        package = importlib.import_module("dask_jobqueue")
    except ImportError:
        raise WorkflowError(f"cluster.backend: {backend} needs the package dask-jobqueue") from None
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)  # the import installs a handler of its own
    return getattr(package, f"{backend.upper()}Cluster")


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (ImportError, OSError, TypeError, ValueError, RuntimeError) as cause:
        raise WorkflowError(f"cluster: dask-jobqueue could not submit workers: {cause}") from None


def _bytes(size: Any) -> int:
    from dask.utils import parse_bytes

    try:
        return parse_bytes(size)
    except (ValueError, AttributeError):
        raise WorkflowError(f"cluster.options.memory: {size!r} is not a size") from None


def _typed(options: dict[str, Any]) -> dict[str, Any]:
    """The reader leaves scalars as text, and an account such as 00123 must stay so."""
    typed = {}
    for key, value in options.items():
        name = key.replace("-", "_")
        if isinstance(value, dict):
            value = _typed(value)
        elif name in _COUNTS and isinstance(value, str):
            if not value.isdecimal() or (name in ("cores", "processes") and not int(value)):
                raise WorkflowError(f"cluster.options.{key}: must be a count, not {value!r}")
            value = int(value)
        elif name in _SWITCHES and isinstance(value, str):
            value = value.lower() in ("true", "yes", "on")
        elif name in _LISTS and isinstance(value, str):
            value = [value]
        if value is not None:
            typed[name] = value
    return typed
