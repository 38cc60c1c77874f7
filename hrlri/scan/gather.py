"""From the batch files of a scan to its one Zarr store, a block of points at a time."""

import json
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import StoreError
from hrlri.files import atomic
from hrlri.progress import notice
from hrlri.scan.batch_files import Known, batch_files_of, find_known, from_bytes, variables
from hrlri.scan.observed import is_as_written, is_finished
from hrlri.scan.points import OK, STATUSES
from hrlri.scan.table import write_table
from hrlri.store import FORMAT_VERSION
from hrlri.store.aside import move_aside
from hrlri.store.checkpoint import open_npz
from hrlri.store.checksums import checksums, write_derived
from hrlri.store.folder import Results
from hrlri.store.names import names_on_disk
from hrlri.study.scans.plan import ScanPlan
from hrlri.study.scans.planning import OWN_VARIABLES

MOST_EXAMPLES = 5  # of the points with each status that have a note


def gather(
    plan: ScanPlan,
    results: Results,
    forced: Collection[str] = (),
    in_force: dict[str, float] | None = None,
) -> None:
    """Write the store, unless it is there, and then the table.

    `forced` names batches that have solved the scan again. They replace all other batch files.
    """
    in_force, files = in_force or limits.in_force(), batch_files_of(plan, results)
    replaced = {path for path in files if forced and path.name.split(".")[0] not in forced}
    if forced or not is_finished(plan, results, in_force):
        _write_store(plan, results, [path for path in files if path not in replaced], in_force)
    for path in replaced:
        path.unlink()
    write_table(plan, results)


def _write_store(
    plan: ScanPlan, results: Results, files: list[Path], in_force: dict[str, float]
) -> None:
    known, store = find_known(plan, files, in_force), results.observed(plan.folder)
    if lacking := int((known.file < 0).sum()):
        where = results.batches(plan.folder)
        raise StoreError(f"{where} lacks {lacking} of the points") from FileNotFoundError()
    counts: Counter[str] = Counter()
    examples: dict[str, list[str]] = {status: [] for status in STATUSES}
    with atomic(store) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        arrays = _lay_out(plan, draft)
        for region, points in plan.blocks():
            block = _read_block(plan, known, points)
            shape = [part.stop - part.start for part in region]
            for name, values in block.items():
                arrays[name][region] = values.reshape([*shape, *values.shape[1:]])
            counts.update(block["status"].tolist())
            for status, found in examples.items():
                noted = np.flatnonzero((block["status"] == status) & (block["note"] != ""))
                for i in noted[: MOST_EXAMPLES - len(found)]:
                    found.append(f"{plan.describe(plan.place(points[i]))}: {block['note'][i]}")
        _consolidate(draft)
        sums = checksums(draft)
        if store.exists() and not is_as_written(results, plan.folder):
            kept = move_aside(store)
            notice(f"warning: {store} was altered, so it is kept as {kept}", always=True)
    record: dict[str, Any] = {
        "key": plan.key,
        "statuses": {
            status: counts[status] for status in STATUSES if counts[status] or status == OK
        },
        "examples": {status: found for status, found in examples.items() if found},
        "provenance": _provenances(known),
        "sha256": sums,
    }
    if known.limited.any():
        record["limits"] = in_force
    write_derived(results.scan_record(plan.folder), json.dumps(record, indent=1) + "\n")


def _lay_out(plan: ScanPlan, store: Path) -> dict[str, Any]:
    """Create the store with its coordinates, and return its variables, which are still empty."""
    import zarr

    axes = {axis.name: ([axis.name] * axis.is_dimension, axis.coordinate) for axis in plan.axes}
    own = {"t": (["t"], plan.times)} if plan.series else {}
    if plan.carried:
        own["step"] = axes[plan.carried.name][0], np.arange(plan.carried.size)
    on_disk = names_on_disk([*own, *OWN_VARIABLES, *axes], variables([*plan.series, *plan.numbers]))
    group = zarr.create_group(store, attributes=_attributes(plan, on_disk))  # a str might be a URL

    def create(name: str, dims: list[str], shape: Any, chunks: Any, kind: type, **more: Any) -> Any:
        return group.create_array(
            on_disk[name],
            shape=tuple(shape),
            chunks=tuple(chunks),
            dtype=kind,
            fill_value={float: np.nan, int: -1, str: ""}[kind],
            dimension_names=[on_disk[dim] for dim in dims],
            chunk_key_encoding={"name": "default", "separator": "."},
            **more,
        )

    for name, (dims, values) in (axes | own).items():
        kind = {"f": float, "i": int, "U": str}[values.dtype.kind]
        values = values if dims else values.reshape(())
        create(name, dims, values.shape, values.shape, kind)[...] = values

    dims, shape = [a.name for a in plan.dimensions], [a.size for a in plan.dimensions]
    others = [on_disk[name] for name in axes | own if name not in (*dims, "t")]
    attributes, arrays = {"coordinates": " ".join(others)} if others else {}, {}
    for name in variables(plan.series):
        sizes = [*shape, len(plan.times)], [*plan.chunk, len(plan.times)]
        arrays[name] = create(name, [*dims, "t"], *sizes, float, attributes=attributes)
    for name in [*variables(plan.numbers), *OWN_VARIABLES]:
        kind = str if name in ("status", "note") else float
        arrays[name] = create(name, dims, shape, plan.chunk, kind, attributes=attributes)
    return arrays


def _attributes(plan: ScanPlan, on_disk: dict[str, str]) -> dict[str, Any]:
    """The plan is JSON text, since netCDF can hold no mapping."""
    facts = {"problem", "methods", "tau", "observe", "every", "budget", "axes"}
    renamed = {spelt: name for name, spelt in on_disk.items() if spelt != name}
    return {
        "hrlri_format": FORMAT_VERSION,
        "problem": plan.problem["name"],
        "scan": plan.model_dump_json(include=facts, exclude_none=True),
    } | ({"names": json.dumps(renamed)} if renamed else {})


def _read_block(plan: ScanPlan, known: Known, points: Array) -> dict[str, Array]:
    numbers, series = [*variables(plan.numbers), "error_estimate"], variables(plan.series)
    block = {name: np.empty(len(points)) for name in numbers}
    block |= {name: np.full((len(points), len(plan.times)), np.nan) for name in series}
    block |= {name: np.empty(len(points), object) for name in ("status", "note")}
    for number in np.unique(known.file[points]):
        own = np.flatnonzero(known.file[points] == number)
        rows = known.row[points[own]]
        with open_npz(known.paths[number]) as arrays:
            block["status"][own] = np.array(STATUSES, object)[arrays["status"][rows]]
            block["note"][own] = np.array(from_bytes(arrays["notes"]), object)[rows]
            for name in numbers:
                block[name][own] = arrays[f"of {name}"][rows]
            stretches = [*_columns(plan, points[own])] if series else []
            for name in series:
                values = arrays[f"of {name}"][rows]
                for some, columns in stretches:
                    width = min(len(columns), values.shape[1])  # failed runs have no samples
                    block[name][np.ix_(own[some], columns[:width])] = values[some, :width]
    return block


def _columns(plan: ScanPlan, points: Array) -> Iterator[tuple[Array, Array]]:
    """For each T: which of the points have it, and where their samples stand on the axis t."""
    which = plan.places(points).get("T", np.zeros(len(points), int))
    for i in np.unique(which):
        yield np.flatnonzero(which == i), plan.columns(i)


def _consolidate(store: Path) -> None:
    """The library lists the arrays in the order in which it happens to read them."""
    import zarr

    zarr.consolidate_metadata(store)
    root = json.loads((store / "zarr.json").read_bytes())
    (store / "zarr.json").write_text(json.dumps(root, indent=1, sort_keys=True), encoding="utf-8")


def _provenances(known: Known) -> list[dict[str, Any]]:
    found = set()
    for number in np.unique(known.file):
        with open_npz(known.paths[number]) as arrays:
            found.add(arrays["provenance"].tobytes())
    return [json.loads(text) for text in sorted(found)]
