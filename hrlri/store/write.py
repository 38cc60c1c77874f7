"""Writing a solution to a Zarr store."""

import hashlib
import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from zarr.storage import MemoryStore

from hrlri.exceptions import StoreError
from hrlri.files import atomic, digest
from hrlri.solver.solution import Solution
from hrlri.spectral.domain import AXES
from hrlri.store import FORMAT_VERSION
from hrlri.store.provenance import provenance

CHUNK_EDGE = {1: 2**18, 2: 512, 3: 64}


def save(solution: Solution, path: Path, points: int | Sequence[int] | None = None) -> None:
    require_replaceable(path)
    dataset = solution.to_xarray(points)
    dim = solution.problem.dim
    wavenumber_axes = ("t", *(f"k{axis}" for axis in AXES[:dim]))
    dataset["u_modes"] = wavenumber_axes, solution.u_modes
    dataset["v_modes"] = wavenumber_axes, solution.v_modes
    if solution.kinks.size:
        dataset["kinks"] = ("t", "front", "kink_part"), solution.kinks
    dataset.attrs = {
        "hrlri_format": FORMAT_VERSION,
        "run": solution.run.to_dict(),
        "stepping_seconds": solution.stepping_seconds,
        "recovery_seconds": solution.recovery_seconds,
        "provenance": solution.provenance or provenance(),
    }
    files = _encode(dataset, CHUNK_EDGE[dim])

    root = json.loads(files.pop("zarr.json"))
    checksums = {name: hashlib.sha256(data).hexdigest() for name, data in sorted(files.items())}
    root["attributes"]["checksums"] = checksums
    root["attributes"]["root_checksum"] = digest(root)
    files["zarr.json"] = json.dumps(root, indent=1).encode()  # last: without it nothing opens
    with atomic(path) as draft:
        for name, data in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)


def require_replaceable(path: Path) -> None:
    """A mistyped path must not cost the user a folder of something else."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return
    root = path / "zarr.json"
    if not (root.is_file() and b'"hrlri_format"' in root.read_bytes()):
        raise StoreError(f"{path} exists and is not an hrlri store, so it is not replaced")


def _encode(dataset: xarray.Dataset, edge: int) -> dict[str, Any]:
    encoding = {
        name: {
            "chunks": (1, *(min(n, edge) for n in array.shape[1:])),
            # Other readers then see a lost chunk as NaN, not as zeros.
            "fill_value": complex(np.nan, np.nan) if array.dtype == complex else np.nan,
        }
        for name, array in dataset.data_vars.items()
    }
    buffers: dict[str, Any] = {}
    with warnings.catch_warnings():
        # Without consolidated metadata a plain `xarray.open_zarr` warns; with it, only this does.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        dataset.to_zarr(
            MemoryStore(buffers),
            encoding=encoding,
            zarr_format=3,
            consolidated=True,
            write_empty_chunks=True,
        )
    return {name: buffers.pop(name).to_bytes() for name in list(buffers)}
