"""The store that a worker keeps open between tasks."""

from functools import lru_cache
from pathlib import Path

from hrlri.solution.solution import Solution
from hrlri.store.read import StoreFiles, load


def open_shared(store: Path) -> Solution:
    """A store that many tasks in a row need. It stays open in the worker until the next one."""
    root = store / "zarr.json"
    return _open(store, root.stat().st_mtime_ns if root.exists() else 0)


def close_shared() -> None:
    _open.cache_clear()


@lru_cache(maxsize=1)
def _open(store: Path, written: int) -> Solution:
    return load(StoreFiles.in_folder(store), threads=1)
