"""A Zarr store that gives the bytes of a scan as they were when it was opened, or raises.

Zarr reads a chunk by its path whenever it is needed, and takes a missing one for NaN. By then the
folder may have been moved, or may hold another scan.
"""

import hashlib
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.buffer import default_buffer_prototype
from zarr.storage import MemoryStore

from hrlri.exceptions import StoreError
from hrlri.store.read import member


def checked_store(store: Path, sums: dict[str, str], archive: Path | None) -> MemoryStore:
    """That class takes its bytes from any mapping, so nothing is held in memory."""
    return MemoryStore(_Files(store.absolute(), sums, archive), read_only=True)  # type: ignore[arg-type]


@dataclass(frozen=True)
class _Files(Mapping[str, Buffer]):
    store: Path
    sums: dict[str, str]
    archive: Path | None

    def __getitem__(self, name: str) -> Buffer:
        expected = self.sums[name]  # a chunk without one was never written, as it holds only NaN
        try:
            data = self._read(self.store / name)
        except (OSError, KeyError, zipfile.BadZipFile, StoreError):
            data = b""
        if hashlib.sha256(data).hexdigest() != expected:
            raise StoreError(
                f"{self.store} was moved, replaced or altered after it was opened, so {name} "
                "cannot be read. Open the results again; `.load()` keeps a Dataset in memory"
            )
        return default_buffer_prototype().buffer.from_bytes(data)

    def _read(self, path: Path) -> bytes:
        if self.archive is None:
            return path.read_bytes()
        status = self.archive.stat()
        opened = _open_archive(self.archive, status.st_ino, status.st_mtime_ns)
        return member(opened, path.relative_to(self.archive).as_posix())

    def __iter__(self) -> Iterator[str]:
        return iter(self.sums)

    def __len__(self) -> int:
        return len(self.sums)


@lru_cache(maxsize=1)  # listing a large archive takes longer than reading a chunk
def _open_archive(path: Path, *version: int) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)
