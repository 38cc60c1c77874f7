"""The state of a long run, saved now and then so that it can resume."""

import time
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.files import atomic


class CheckpointFile:
    """One .npz file, replaced atomically. Its zip CRCs reveal damage."""

    def __init__(self, path: Path, key: str, seconds: float, log: Callable[[str], None]) -> None:
        self.path, self.key, self.seconds, self.log = path, key, seconds, log
        self._last = time.monotonic()

    def load(self) -> dict[str, Array] | None:
        self._last = time.monotonic()
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                saved = dict(arrays)
            if saved.pop("key") != self.key:
                raise ValueError("it belongs to another run")
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as cause:
            self.log(f"starting afresh, since the checkpoint is unusable: {cause}")
            return None
        self.log(f"resuming from the checkpoint at step {saved['steps']}")
        return saved

    def due(self) -> bool:
        return time.monotonic() - self._last >= self.seconds

    def save(self, arrays: Mapping[str, Any]) -> None:
        with atomic(self.path) as draft, draft.open("wb") as file:
            np.savez(file, key=self.key, **arrays)
        self._last = time.monotonic()

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
