"""Writing a solution to a Zarr store."""

import hashlib
import json
import warnings
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.exceptions import HrlriWarning, StoreError
from hrlri.files import atomic, digest
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import AXES, Array
from hrlri.store import FORMAT_VERSION, arrays
from hrlri.store.aside import is_as_written, move_aside
from hrlri.store.metadata import consolidated
from hrlri.store.provenance import provenance


def _warn(message: str) -> None:
    warnings.warn(message, HrlriWarning, stacklevel=4)


def save(
    solution: Solution,
    path: Path,
    points: int | Sequence[int] | None = None,
    tell: Callable[[str], None] = _warn,
) -> None:
    """An old store that is damaged or holds something of the user's is kept, and `tell` hears."""
    require_replaceable(path)
    contents, attributes = _contents(solution, points), _attributes(solution)
    described, checksums, aside = {}, {}, None
    with atomic(path) as draft:
        for name, (dimensions, values) in contents.items():
            (draft / name).mkdir(parents=True)
            described[name] = metadata = arrays.describe(values, dimensions)
            header = [("zarr.json", bytearray(json.dumps(metadata), "ascii"))]
            for file, data in chain(header, arrays.encode(values, metadata)):
                (draft / name / file).write_bytes(data)
                checksums[f"{name}/{file}"] = hashlib.sha256(data).hexdigest()
        attributes["checksums"] = json.dumps(checksums)
        # Without consolidated metadata, a plain `xarray.open_zarr` warns.
        root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
        root["consolidated_metadata"] = consolidated(described)
        attributes["root_checksum"] = digest(root)
        (draft / "zarr.json").write_bytes(json.dumps(root).encode())  # last: nothing opens without
        if (path / "zarr.json").exists() and not is_as_written(path):
            aside = move_aside(path)
    if aside:
        tell(f"{path} was changed after hrlri wrote it, so the old store is kept as {aside}")


def _contents(
    solution: Solution, points: int | Sequence[int] | None
) -> dict[str, tuple[Sequence[str], Array]]:
    """The dimensions and the values of each array."""
    grid, u, v = solution.sampled(points)
    block = solution.problem.form.basis(solution.N).block
    wavenumbers = {f"k{axis}": np.array(k, np.int64) for axis, k in zip(AXES, block, strict=False)}
    contents: dict[str, tuple[Sequence[str], Array]] = {
        **{axis: ([axis], values) for axis, values in (grid | wavenumbers).items()},
        "u": ([*grid], u),
        "v": ([*grid], v),
        "u_modes": (["t", *wavenumbers], solution.u_modes),
        "v_modes": (["t", *wavenumbers], solution.v_modes),
    }
    if solution.kinks.size:
        contents["kinks"] = ["t", "front", "kink_part"], solution.kinks
    return contents


def _attributes(solution: Solution) -> dict[str, Any]:
    """Numbers and text only, which is all that netCDF can hold."""
    attributes = {
        "hrlri_format": FORMAT_VERSION,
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
