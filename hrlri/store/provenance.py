"""What produced a result: versions, commit and processor."""

import json
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import hrlri
from hrlri import bundled
from hrlri.spectral import fft

_PACKAGES = (
    "numpy", "scipy", "numba", "sympy", "pyfftw", "xarray", "zarr", "dask", "distributed",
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
        "commit": _commit(),
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "fft": "FFTW" if fft.fftw() else "scipy.fft",
    }


def _commit() -> str:
    if (bundled.ROOT / ".git").exists():
        describe = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            answer = subprocess.run(describe, cwd=bundled.ROOT, capture_output=True, check=True)
            return answer.stdout.decode().strip()
    with suppress(metadata.PackageNotFoundError, KeyError):  # pip records an install from git
        origin = metadata.distribution("hrlri").read_text("direct_url.json")
        return json.loads(origin or "{}")["vcs_info"]["commit_id"]
    return "unknown"


def _processor() -> str:
    with suppress(OSError):
        if name := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return name[1]
    return platform.processor() or platform.machine()
