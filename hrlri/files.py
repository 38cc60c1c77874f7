"""Writing files so that an interruption never leaves one that looks complete."""

import atexit
import hashlib
import json
import math
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from hrlri.exceptions import StoreError

PARTIAL = ".partial"


def file_name(text: str, longest: int = 60) -> str:
    """Text as a name that is safe in a path, a shell and a Snakemake pattern."""
    return re.sub(r"[^A-Za-z0-9_.+]+", "-", text)[:longest].strip("-.+") or "unnamed"


def draft_beside(path: Path) -> Path:
    """A fresh hidden name. The next workflow removes whatever is left under one."""
    return path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a place to write a file or a folder, and move it to `path` if all goes well."""
    draft, old = draft_beside(path), draft_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if path.is_dir() and draft.is_dir():
            path.rename(old)
        draft.replace(path)
    except OSError as cause:
        raise StoreError(f"cannot write {path}: {cause.strerror or cause}") from cause
    finally:
        if old.exists() and not path.exists():  # stopped between the two renames, as by Ctrl-C
            old.rename(path)
        remove(draft)
        remove(old)


def require_writable(path: Path) -> None:
    """Find out before the work, not after it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as cause:
        raise StoreError(f"cannot write {path}: {cause.strerror}") from None


def cache_root(name: str) -> Path:
    """A writable folder to keep things in, even if the home is read-only, as on some nodes."""
    chosen = os.environ.get("HRLRI_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    with suppress(StoreError, RuntimeError):  # the latter if there is no home at all
        folder = Path(chosen or platformdirs.user_cache_dir("hrlri"), name).absolute()
        require_writable(folder / "file")
        return folder
    with suppress(OSError, StoreError, AttributeError):
        private = Path(tempfile.gettempdir(), f"hrlri-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        found = private.lstat()  # code is loaded from here, so nobody else may have made it
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:
            require_writable(private / name / "file")
            return private / name
    try:
        folder = Path(tempfile.mkdtemp(prefix="hrlri-"))
    except OSError:
        raise StoreError("no folder for compiled kernels is writable: set HRLRI_CACHE") from None
    atexit.register(remove, folder)
    return folder


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Take turns with other processes, where the system has locks."""
    with path.open("a") as file:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def write_text(path: Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def as_cell(value: Any) -> Any:
    """For a CSV file. A spreadsheet would run a name that starts like a formula."""
    if isinstance(value, float) and math.isnan(value):
        return ""
    is_risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    return f"'{value}" if is_risky else value


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()


def digest(value: Any) -> str:
    """SHA-256 of JSON data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
