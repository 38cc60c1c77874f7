"""From the sheets of a scan to its one Zarr store, a block of points at a time."""

import json
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import StoreError
from hrlri.files import atomic
from hrlri.progress import notice
from hrlri.scan.observed import checksums, is_as_written, is_finished
from hrlri.scan.points import OK, STATUSES
from hrlri.scan.sheets import Known, find_known, from_bytes, opened, sheets_of, variables
from hrlri.scan.table import write_table
from hrlri.store import FORMAT_VERSION, names_on_disk
from hrlri.store.aside import move_aside
from hrlri.store.derived import write_derived
from hrlri.store.folder import Results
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

    `forced` names batches that have solved the scan again. They replace all other sheets.
    """
    in_force, sheets = in_force or limits.in_force(), sheets_of(plan, results)
    replaced = {path for path in sheets if forced and path.name.split(".")[0] not in forced}
    if forced or not is_finished(plan, results, in_force):
        _write_store(plan, results, [path for path in sheets if path not in replaced], in_force)
    for path in replaced:
        path.unlink()
    write_table(plan, results)


def _write_store(
    plan: ScanPlan, results: Results, sheets: list[Path], in_force: dict[str, float]
) -> None:
    import zarr

    known, store = find_known(plan, sheets, in_force), results.observed(plan.folder)
    if lacking := int((known.sheet < 0).sum()):
        where = results.batches(plan.folder)
        raise StoreError(f"{where} lacks {lacking} of the points") from FileNotFoundError()
    counts: Counter[str] = Counter()
    examples: dict[str, list[str]] = {status: [] for status in STATUSES}
    with atomic(store) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        group = zarr.create_group(draft, attributes=_attributes(plan))  # a str might be a URL
        _write_coordinates(plan, group)
        arrays = _create_variables(plan, group)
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


def _on_disk(plan: ScanPlan) -> dict[str, str]:
    """The name of each array in the store, where `T` cannot stand beside `t`."""
    own = ["t"] * bool(plan.series) + ["step"] * bool(plan.carried) + [*OWN_VARIABLES]
    observables = variables(sorted([*plan.series, *plan.numbers], reverse=True))  # lower case first
    return names_on_disk([*own, *(axis.name for axis in plan.axes), *observables])


def _attributes(plan: ScanPlan) -> dict[str, Any]:
    """The plan is JSON text, since netCDF can hold no mapping."""
    facts = {"problem", "methods", "tau", "observe", "every", "budget", "axes"}
    renamed = {spelt: name for name, spelt in _on_disk(plan).items() if spelt != name}
    return {
        "hrlri_format": FORMAT_VERSION,
        "problem": plan.problem["name"],
        "scan": plan.model_dump_json(include=facts, exclude_none=True),
    } | ({"names": json.dumps(renamed)} if renamed else {})


def _creator(plan: ScanPlan, group: Any) -> Callable[..., Any]:
    on_disk = _on_disk(plan)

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

    return create


def _write_coordinates(plan: ScanPlan, group: Any) -> None:
    def write(name: str, dims: list[str], values: Array) -> None:
        kind = {"f": float, "i": int, "U": str}[values.dtype.kind]
        values = values if dims else values.reshape(())
        _creator(plan, group)(name, dims, values.shape, values.shape, kind)[...] = values

    for axis in plan.axes:
        dims = [axis.name] * axis.is_dimension
        write(axis.name, dims, axis.coordinate)
        if axis.carried:
            write("step", dims, np.arange(axis.size))
    if plan.series:
        write("t", ["t"], plan.times)


def _create_variables(plan: ScanPlan, group: Any) -> dict[str, Any]:
    dims, shape = [a.name for a in plan.dimensions], [a.size for a in plan.dimensions]
    others = [a.name for a in plan.axes if not a.is_dimension] + ["step"] * bool(plan.carried)
    attributes = (
        {"coordinates": " ".join(_on_disk(plan)[name] for name in others)} if others else {}
    )
    create, chunk, arrays = _creator(plan, group), plan.chunk, {}
    for name in variables(plan.series):
        times = len(plan.times)
        sizes = [*shape, times], [*chunk, times]
        arrays[name] = create(name, [*dims, "t"], *sizes, float, attributes=attributes)
    for name in [*variables(plan.numbers), "error_estimate", "status", "note"]:
        kind = str if name in ("status", "note") else float
        arrays[name] = create(name, dims, shape, chunk, kind, attributes=attributes)
    return arrays


def _read_block(plan: ScanPlan, known: Known, points: Array) -> dict[str, Array]:
    numbers, series = [*variables(plan.numbers), "error_estimate"], variables(plan.series)
    block = {name: np.empty(len(points)) for name in numbers}
    block |= {name: np.full((len(points), len(plan.times)), np.nan) for name in series}
    block |= {name: np.empty(len(points), object) for name in ("status", "note")}
    for number in np.unique(known.sheet[points]):
        own = np.flatnonzero(known.sheet[points] == number)
        rows = known.row[points[own]]
        with opened(known.paths[number]) as arrays:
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
    for number in np.unique(known.sheet):
        with opened(known.paths[number]) as arrays:
            found.add(arrays["provenance"].tobytes())
    return [json.loads(text) for text in sorted(found)]
