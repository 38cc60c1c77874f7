"""Work in progress as .npz files, such as the state of a long run, so that it can resume."""

import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import StoreError
from hrlri.files import atomic


def write_npz(path: Path, arrays: Mapping[str, Any]) -> None:
    with atomic(path) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)


@contextmanager
def open_npz(path: Path) -> Iterator[Any]:
    """The arrays by name. Each is checked against its CRC as it is read."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            yield arrays
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as cause:
        raise StoreError(f"{path} is missing or damaged: {cause}") from cause


class CheckpointFile:
    def __init__(self, path: Path, key: str, seconds: float, log: Callable[[str], None]) -> None:
        self.path, self.key, self.seconds, self.log = path, key, seconds, log
        self._last = time.monotonic()

    def load(self) -> dict[str, Array] | None:
        self._last = time.monotonic()
        if not self.path.exists():
            return None
        try:
            with open_npz(self.path) as arrays:
                saved = dict(arrays)
                if saved.pop("key") != self.key:
                    raise ValueError("it belongs to another run")
        except StoreError as damage:
            self.log(f"starting afresh, since the checkpoint is unusable: {damage.__cause__}")
            return None
        self.log(f"resuming from the checkpoint at step {saved['steps']}")
        return saved

    def due(self) -> bool:
        return time.monotonic() - self._last >= self.seconds

    def save(self, arrays: Mapping[str, Any]) -> None:
        write_npz(self.path, {"key": self.key, **arrays})
        self._last = time.monotonic()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
