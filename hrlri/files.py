"""Writing files so that an interruption never leaves one that looks complete."""

import hashlib
import json
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hrlri.exceptions import StoreError

PARTIAL = ".partial"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a place to write a file or a folder, and move it to `path` if all goes well."""
    draft, old = (path.with_name(f".{uuid.uuid4().hex}{PARTIAL}") for _ in range(2))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if path.is_dir() and draft.is_dir():
            path.rename(old)
        draft.replace(path)
    except OSError as cause:
        if old.exists():
            old.rename(path)
        raise StoreError(f"cannot write {path}: {cause.strerror or cause}") from cause
    finally:
        remove(draft)
        remove(old)


def require_writable(path: Path) -> None:
    """Find out before the work, not after it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as cause:
        raise StoreError(f"cannot write {path}: {cause.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        path.unlink()


def digest(value: Any) -> str:
    """SHA-256 of JSON data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
