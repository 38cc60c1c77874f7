"""Reading the arrays of .npy, .npz and .mat files. None of them may hold code."""

import math
from pathlib import Path

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.exceptions import InputError, LimitError

SUFFIXES = (".npy", ".npz", ".mat")
BYTES_A_SAMPLE = 64  # with its copies and its transform


def read_arrays(path: Path) -> Array | dict[str, Array]:
    """One array, or several by their names."""
    is_matlab = path.suffix.lower() == ".mat"
    if not path.is_file():
        raise InputError(f"cannot read {path}: there is no such file")
    try:
        return _read_matlab(path) if is_matlab else _read_numpy(path)
    except LimitError:
        raise
    except Exception as cause:  # damaged files raise errors of many kinds in both libraries
        if is_matlab:
            reason = f"({cause}). In MATLAB or Octave, save it with -v7"
            raise InputError(f"cannot read {path} as a MAT-file {reason}") from None
        raise InputError(f"cannot read {path} as a plain NumPy array: {cause}") from None


def _require_room(count: float, path: Path) -> None:
    limits.MEMORY.check(BYTES_A_SAMPLE * count / 2**30, f"the samples in {path} need")


def _read_numpy(path: Path) -> Array | dict[str, Array]:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        _require_room(loaded.size, path)
        return {name: loaded[name] for name in loaded.dtype.names} if loaded.dtype.names else loaded
    with loaded:
        _require_room(sum(member.file_size for member in loaded.zip.infolist()) / 8, path)
        return dict(loaded)


def _read_matlab(path: Path) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat

    numeric = ("double", "single", "logical", "int", "uint")
    shapes = {name: shape for name, shape, kind in whosmat(path) if kind.startswith(numeric)}
    _require_room(sum(map(math.prod, shapes.values())), path)
    variables = loadmat(path, variable_names=list(shapes))
    return {name: variables[name] for name in shapes}
