"""The finished store of a scan: checking it, and opening it in a folder or in an archive."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hrlri import limits
from hrlri.exceptions import StoreError
from hrlri.store.checksums import checksums, damage_to_file
from hrlri.store.folder import Results, read_json
from hrlri.store.read import StoreFiles
from hrlri.study.scans.plan import ScanPlan

if TYPE_CHECKING:
    import xarray

RECORD_KEYS = {"key", "statuses", "examples", "provenance", "sha256"}


def is_as_written(results: Results, folder: str) -> bool:
    """Whether nothing in the store was changed, and nothing was added to it."""
    with suppress(StoreError, OSError, KeyError, TypeError):
        sums = read_json(results.scan_record(folder))["sha256"]
        return checksums(results.observed(folder)) == sums
    return False


def check_scan(plan: ScanPlan, record: Any, files: StoreFiles) -> None:
    """Refuse a store that is damaged, or that another version of the scan has made."""
    if not (isinstance(record, dict) and set(record) >= RECORD_KEYS):
        raise StoreError(f"the record of {files.place} is damaged: keys are missing")
    if record["key"] != plan.key:
        raise StoreError(
            f"{files.place} is that of an earlier version of the scan: run it again. If it was run "
            "after the results were opened, open them again"
        )
    for name, expected in record["sha256"].items():
        if ".." in name or name.startswith("/"):
            raise StoreError(f"the record of {files.place} is damaged: it names the file {name}")
        files.checked(name, expected)


def damage_to_scan(plan: ScanPlan, results: Results) -> str | None:
    """Why the store in a results folder is not the result of a plan, if it is not."""
    try:
        record = read_json(results.scan_record(plan.folder))
        check_scan(plan, record, StoreFiles.in_folder(results.observed(plan.folder)))
    except StoreError as damage:
        return str(damage)
    return damage_to_file(results.scan_record(plan.folder))


def is_finished(plan: ScanPlan, results: Results, in_force: dict[str, float]) -> bool:
    """Whether the store is whole, and has no run that deserves another try under these limits."""
    if damage_to_scan(plan, results):
        return False
    then = read_json(results.scan_record(plan.folder)).get("limits")
    return not limits.any_raised(then, in_force)


@dataclass(frozen=True)
class _CheckedFiles(Mapping[str, Any]):
    """The files of a scan's store as they were when it was opened, in Zarr's buffers.

    Zarr reads a chunk by its path whenever it is needed, and takes a missing one for NaN. By then
    the folder may have been moved, or may hold another scan.
    """

    files: StoreFiles
    sums: dict[str, str]

    def __getitem__(self, name: str) -> Any:
        from zarr.buffer import default_buffer_prototype

        expected = self.sums[name]  # a chunk without one was never written, as it holds only NaN
        with suppress(StoreError):
            return default_buffer_prototype().buffer.from_bytes(self.files.checked(name, expected))
        raise StoreError(
            f"{self.files.place} was moved, replaced or altered after it was opened, so {name} "
            "cannot be read. Open the results again; `.load()` keeps a Dataset in memory"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.sums)

    def __len__(self) -> int:
        return len(self.sums)


def observed_in(results: Results, folder: str) -> "xarray.Dataset":
    sums = read_json(results.scan_record(folder))["sha256"]
    return open_observed(StoreFiles.in_folder(results.observed(folder)), sums)


def open_observed(files: StoreFiles, sums: dict[str, str]) -> "xarray.Dataset":
    """Numbers are read, and checked, when they are used."""
    import xarray
    from zarr.storage import MemoryStore

    from hrlri.solution.labels import Labels

    # A MemoryStore takes its files from any mapping, so nothing is held in memory.
    store = MemoryStore(_CheckedFiles(files, sums), read_only=True)  # type: ignore[arg-type]
    observed = xarray.open_zarr(store, chunks=None, zarr_format=3)
    observed = observed.rename(json.loads(observed.attrs.pop("names", "{}")))
    for variable in observed.variables.values():
        variable.encoding.pop("coordinates", None)  # it has the stored names
    # xarray cannot pad NumPy's StringDType, as `where`, `reindex` and `merge` must.
    texts = {name: x for name, x in observed.variables.items() if x.dtype.kind == "T"}
    observed.update({name: (x.dims, x.values.astype(object)) for name, x in texts.items()})
    return observed.assign_coords(
        {
            name: Labels.of(index.to_numpy())
            for name, index in observed.indexes.items()
            if index.dtype.kind == "f" and index.is_unique
        }
    )
