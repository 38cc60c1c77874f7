"""The finished store of a scan: checking it, and opening it in a folder or in an archive."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hrlri import limits
from hrlri.exceptions import StoreError
from hrlri.store.derived import damage_to_file
from hrlri.store.folder import Results, read_json
from hrlri.store.read import StoreFiles
from hrlri.study.scans.plan import ScanPlan

if TYPE_CHECKING:
    import xarray

RECORD_KEYS = {"key", "statuses", "examples", "provenance", "sha256"}


def checksums(store: Path) -> dict[str, str]:
    files = sorted(path for path in store.rglob("*") if path.is_file())
    return {path.relative_to(store).as_posix(): _sha256(path.read_bytes()) for path in files}


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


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
        if ".." in name or name.startswith("/") or _sha256(files.file(name)) != expected:
            raise StoreError(f"{files.place} is damaged: {name} is truncated or altered")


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


def observed_in(results: Results, folder: str) -> "xarray.Dataset":
    return open_observed(results.observed(folder), read_json(results.scan_record(folder))["sha256"])


def open_observed(
    store: Path, sums: dict[str, str], archive: Path | None = None
) -> "xarray.Dataset":
    """Numbers are read when they are used. The path of a store in an `archive` begins with that."""
    import xarray

    from hrlri.scan.checked_store import checked_store
    from hrlri.solution.labels import Labels

    observed = xarray.open_zarr(checked_store(store, sums, archive), chunks=None, zarr_format=3)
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
