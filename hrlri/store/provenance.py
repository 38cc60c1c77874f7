"""What produced a result: versions, commit and processor."""

import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import hrlri
from hrlri.base import fft
from hrlri.commit import commit

_PACKAGES = (
    "numpy", "scipy", "numba", "pyfftw", "xarray", "zarr", "dask", "distributed",
    "snakemake", "matplotlib",
)  # fmt: skip


@cache
def provenance() -> dict[str, Any]:
    versions = {"hrlri": hrlri.__version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "versions": versions,
        "commit": commit(),
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "fft": "FFTW" if fft.fftw() else "scipy.fft",
    }


def _processor() -> str:
    with suppress(OSError):
        if name := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return name[1]
    return platform.processor() or platform.machine()
