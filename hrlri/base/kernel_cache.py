"""Where compiled kernels are kept, so that none outlives the code that it was compiled from.

Numba notices only a change to the file that declares a kernel. But a kernel also holds the helpers
that it calls and the constants that it reads, wherever they stand. So both name its folder.
"""

import hashlib
import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import llvmlite.binding
import numba
import numpy as np
from numba.extending import is_jitted

from hrlri.files import cache_root, remove

PACKAGE = Path(__file__).resolve().parents[1]
KEPT_FOLDERS = 8  # the most recently used ones, however old they are
KEPT_SECONDS = 24 * 3600  # since its last use, for any other folder

# A file can hold compiled code only if it imports `jit` or Numba.
_IMPORTS_COMPILER = re.compile(rb"^ *(?:from|import) (?:[^\n(]|\([^)]*?)*\b(?:jit|numba)\b", re.M)
_FOLDER_NAME = re.compile(r"kernels-.*-[0-9a-f]{16}")


@cache
def cache_folder() -> Path:
    """A writable folder for these sources and this kind of processor.

    The nodes of a cluster share their home, though their processors may differ.
    """
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    key = _digest([numba.__version__, processor_features(), kernel_sources(PACKAGE)])
    folder = cache_root(f"kernels-{processor}-{key}")
    with suppress(OSError):  # another process may be tidying too
        os.utime(folder)
        remove_unused(folder.parent)
    return folder


def folder_for(namespace: dict[str, Any]) -> Path:
    """The folder for the kernels of the module that has these globals."""
    return cache_folder() / _digest(list(_constants(namespace, set())))


def kernel_sources(package: Path) -> list[bytes]:
    """The text of every file that may hold compiled code."""
    sources = []
    for path in sorted(package.rglob("*.py")):
        with suppress(OSError):  # an editor's lock file is a link to nowhere
            sources.append(path.read_bytes())
    mentions = (text for text in sources if b"jit" in text or b"numba" in text)
    return [text for text in mentions if _IMPORTS_COMPILER.search(text)]


def remove_unused(root: Path) -> None:
    """Remove old folders of kernels. The root may hold the user's own files too."""
    ours = [path for path in root.iterdir() if _FOLDER_NAME.fullmatch(path.name)]
    newest_first = sorted(((path.stat().st_mtime, path) for path in ours), reverse=True)
    for last_use, folder in newest_first[KEPT_FOLDERS:]:
        if time.time() - last_use > KEPT_SECONDS:
            remove(folder)


def _constants(namespace: dict[str, Any], seen: set[int]) -> Iterator[tuple[str, Any]]:
    """The numbers among a module's globals, and among those of the modules that it can reach.

    They count by value, because they may come from a file without kernels.
    """
    if id(namespace) in seen:
        return
    seen.add(id(namespace))
    for name, value in list(namespace.items()):
        if is_jitted(value) or (isinstance(value, FunctionType) and hasattr(value, "py_func")):
            yield from _constants(value.py_func.__globals__, seen)
        elif isinstance(value, ModuleType):
            if value.__name__.startswith("hrlri.") and not hasattr(value, "__path__"):
                yield from _constants(vars(value), seen)
        elif _is_numeric(value):
            yield name, value.tobytes() if isinstance(value, np.ndarray) else value


def _is_numeric(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_numeric, value))
    return isinstance(value, Number | np.ndarray)


def processor_features() -> str:
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        return numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten()
    return ""


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
