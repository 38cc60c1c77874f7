"""The layout of a results folder, and its lock."""

import errno
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from hrlri.exceptions import HrlriWarning, StoreError, WorkflowError
from hrlri.files import PARTIAL, remove

STORE = "solution.zarr"
RECORD = "run.json"
PLAN = "study.json"
SCAN = "scan.json"
TABLE_FILES = ("errors.csv", "convergence.csv", "convergence.md", "convergence.tex")
BATCHES = "batches"
CHECKSUMS = ".sha256"
RESERVED = {"runs", "logs", "checkpoints", "tails"}
_DRAFT = re.compile(rf"\.[0-9a-f]{{32}}{re.escape(PARTIAL)}")


@dataclass(frozen=True)
class Results:
    root: Path

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    @property
    def index(self) -> Path:
        """The list of the studies in the report."""
        return self.root / "index.json"

    @property
    def title(self) -> str | None:
        return self._index().get("title")

    def store(self, run: str) -> Path:
        return self.root / "runs" / run / STORE

    def record(self, run: str) -> Path:
        """Written last, and the only file of a run that Snakemake knows and may delete."""
        return self.root / "runs" / run / RECORD

    def log(self, name: str) -> Path:
        return self.root / "logs" / f"{name}.log"

    def checkpoint(self, run: str, trial: str = "") -> Path:
        """A search or an error estimate has one for each run that it tries, by that run's key."""
        return self.root / "checkpoints" / (f"{run}@{trial[:12]}.npz" if trial else f"{run}.npz")

    def discard_checkpoints(self, run: str) -> None:
        own = self.checkpoint(run)
        for path in (own, *own.parent.glob(f"{run}@*.npz")):
            remove(path)

    def plan(self, study: str) -> Path:
        return self.root / study / PLAN

    def tables(self, study: str) -> list[Path]:
        return [self.root / study / name for name in TABLE_FILES]

    def measurements(self, study: str) -> Path:
        return self.root / study / "measurements.json"

    def timings_file(self, study: str) -> Path:
        return self.root / study / "timings.json"

    def timings(self, study: str) -> dict[str, Any]:
        """The processor of the timing pass, and each run's times. Format 1 had no such pass."""
        path = self.timings_file(study)
        return read_json(path) if path.exists() else {"cpu": None, "runs": {}}

    def scan_plan(self, scan: str) -> Path:
        return self.root / scan / SCAN

    def observed(self, scan: str) -> Path:
        return self.root / scan / "observed.zarr"

    def scan_record(self, scan: str) -> Path:
        """The key, the checksums and a summary of that store."""
        return self.root / scan / "observed.json"

    def scan_table(self, scan: str) -> Path:
        return self.root / scan / "observed.csv"

    def batches(self, scan: str) -> Path:
        return self.root / scan / BATCHES

    def batch(self, scan: str, name: str) -> Path:
        return self.batches(scan) / f"{name}.npz"

    def failures_file(self, study: str) -> Path:
        return self.root / study / "failure.json"

    def failures(self, study: str) -> list[str]:
        """Why the last workflow could not finish a study."""
        path = self.failures_file(study)
        return read_json(path) if path.exists() else []

    def pictures(self, study: str, figure: str) -> list[Path]:
        return [self.root / study / f"{figure}.{suffix}" for suffix in ("png", "pdf")]

    def runs(self) -> list[str]:
        """Those that have ended, well or badly."""
        found = [*self.root.glob(f"runs/*/{RECORD}"), *self.root.glob(f"runs/*/{STORE}")]
        return sorted({path.parent.name for path in found})

    def studies(self) -> list[str]:
        return sorted(path.parent.name for path in self.root.glob(f"*/{PLAN}"))

    def scans(self) -> list[str]:
        return sorted(path.parent.name for path in self.root.glob(f"*/{SCAN}"))

    def listed(self) -> list[str]:
        """Every study and scan that is here, in the order of the report."""
        present = sorted({*self.studies(), *self.scans()})
        known = [study for study in self._index().get("studies", ()) if study in present]
        return list(dict.fromkeys([*known, *present]))

    def plans(self) -> list[tuple[str, str]]:
        """The folder and the file name of each. A folder may hold both a study and a scan."""
        pairs = product(self.listed(), (PLAN, SCAN))
        return [(folder, file) for folder, file in pairs if (self.root / folder / file).exists()]

    def _index(self) -> dict[str, Any]:
        """It holds only a title and an order, so its loss hides no study."""
        with suppress(StoreError):
            if isinstance(index := read_json(self.index), dict):
                return index
        return {}

    def remove_drafts(self) -> None:
        """What killed writers left. Only the holder of the lock may call this."""
        # Not every subfolder: one may hold the results of another workflow, with its own lock.
        batches = (f"{scan}/{BATCHES}" for scan in self.scans())
        sums = (f"{folder}/{CHECKSUMS}" for folder in (".", *self.listed()))
        for folder in (".", "checkpoints", "tails", "runs/*", *self.listed(), *batches, *sums):
            for draft in self.root.glob(f"{folder}/.*{PARTIAL}"):
                if _DRAFT.fullmatch(draft.name):  # other programs use that ending too
                    remove(draft)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The kernel drops this lock when its holder dies, so `kill -9` leaves nothing to undo."""
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(self.root / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as cause:
            raise StoreError(f"cannot write in {self.root}: {cause.strerror}") from None
        try:
            self._lock(descriptor)
            yield
        finally:
            os.close(descriptor)

    def _lock(self, descriptor: int) -> None:
        import fcntl  # POSIX only, and only the workflow needs it

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as cause:
            if cause.errno in (errno.EAGAIN, errno.EACCES):
                raise WorkflowError(
                    f"another workflow is already running in {self.root}: wait for it or stop it"
                ) from None
            message = f"the file system of {self.root} has no locks: run one workflow at a time"
            warnings.warn(message, HrlriWarning, stacklevel=1)


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as cause:
        raise StoreError(f"cannot read {path}: {cause.strerror}") from None
    except ValueError:
        raise StoreError(f"{path} is damaged: it is not valid JSON") from None
