"""Writing a Zarr store: named arrays with their dimensions, attributes, and checksums."""

import json
import warnings
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from hrlri.exceptions import HrlriWarning, StoreError
from hrlri.files import atomic, digest
from hrlri.solution.solution import Solution
from hrlri.state.base import NamedArrays
from hrlri.store import FORMAT_VERSION, arrays, observed
from hrlri.store.aside import is_as_written, move_aside
from hrlri.store.checksums import sha256
from hrlri.store.metadata import consolidated
from hrlri.store.provenance import provenance


def save(
    solution: Solution,
    path: Path,
    points: int | Sequence[int] | None = None,
    tell: Callable[[str], None] = lambda text: warnings.warn(text, HrlriWarning, stacklevel=4),
    compact: bool = False,
) -> None:
    """An old store that is damaged or holds something of the user's is kept, and `tell` hears.

    A compact store lacks the values on a grid and the coordinates, which hrlri never reads.
    """
    require_replaceable(path)  # before the sampling, which may take long
    contents = _compact_contents(solution) if compact else _contents(solution, points)
    if aside := write(path, contents, _attributes(solution), snapshots="t"):
        tell(f"{path} was changed after hrlri wrote it, so the old store is kept as {aside}")


def write(path: Path, contents: NamedArrays, attributes: dict, snapshots: str = "") -> Path | None:
    """Return where an old store was moved to, if it had to be kept.

    Arrays whose first dimension is the one named by `snapshots` are read one index at a time.
    """
    require_replaceable(path)
    attributes = {"hrlri_format": FORMAT_VERSION} | attributes
    described, checksums, aside = {}, {}, None
    with atomic(path) as draft:
        for name, (dimensions, values) in contents.items():
            (draft / name).mkdir(parents=True)
            chunk = arrays.chunk_shape(values.shape, snapshots in dimensions[:1])
            if values.size and [*dimensions] == [name]:  # readers load a coordinate whole
                chunk = [values.size]
            described[name] = metadata = arrays.describe(values, dimensions, chunk)
            header = [("zarr.json", bytearray(json.dumps(metadata), "ascii"))]
            for file, data in chain(header, arrays.encode(values, metadata)):
                (draft / name / file).write_bytes(data)
                checksums[f"{name}/{file}"] = sha256(data)
        attributes["checksums"] = json.dumps(checksums)
        # Without consolidated metadata, a plain `xarray.open_zarr` warns.
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        root["consolidated_metadata"] = consolidated(described)
        attributes["root_checksum"] = digest(root)
        (draft / "zarr.json").write_bytes(json.dumps(root).encode())  # last: nothing opens without
        if (path / "zarr.json").exists() and not is_as_written(path):
            aside = move_aside(path)
    return aside


def _contents(solution: Solution, points: int | Sequence[int] | None) -> NamedArrays:
    grid, u, v = solution.sampled(points)
    contents = {axis: ([axis], x) for axis, x in grid.items()}
    contents |= {"u": ([*grid], u), "v": ([*grid], v)}
    named = {**contents, **solution.state.arrays(), **observed.arrays(solution)}
    return dict(sorted(named.items(), key=lambda each: [*each[1][0]] != [each[0]]))  # axes first


def _compact_contents(solution: Solution) -> NamedArrays:
    state = {
        name: array for name, array in solution.state.arrays().items() if [*array[0]] != [name]
    }
    return {**state, **observed.arrays(solution)}


def is_compact(store: Path) -> bool:
    return store.is_dir() and not (store / "u").exists()


def _attributes(solution: Solution) -> dict[str, Any]:
    """Numbers and text only, which is all that netCDF can hold."""
    attributes = {
        "problem": solution.problem.name,
        "method": solution.method,
        "N": solution.N,
        "tau": solution.tau,
        "error_estimate": solution.error_estimate,
        "stepping_seconds": solution.stepping_seconds,
        "recovery_seconds": solution.recovery_seconds,
        "run": json.dumps(solution.run.to_dict()),
        "provenance": json.dumps(solution.provenance or provenance()),
    }
    return {name: value for name, value in attributes.items() if value is not None}


def require_replaceable(path: Path) -> None:
    """A mistyped path must not cost the user a folder of something else."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return
    root = path / "zarr.json"
    if not (root.is_file() and b'"hrlri_format"' in root.read_bytes()):
        raise StoreError(f"{path} exists and is not an hrlri store, so it is not replaced")
