"""Finding the samples of u or v, and their coordinates, in a file or an array."""

import re
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Any, Self

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import HrlriWarning, InputError, LimitError
from hrlri.reading.schema import FOLDER, located
from hrlri.samples import array_files
from hrlri.samples.columns import POSITION, Columns, SampleFile, named_grid, ways_to_choose
from hrlri.samples.csv_file import Table, read_csv, read_csv_literally
from hrlri.samples.grid import (
    Coordinates,
    Grid,
    ascending,
    is_nearly_even,
    of_points,
    real_values,
    runs_one_way,
)

LONG = 16  # two or three columns of this length are more likely x, u and v than a matrix
_OTHER_FORMATS = (".xls", ".xlsx", ".ods", ".h5", ".hdf5", ".nc", ".pkl", ".parquet", ".gz", ".zip")
_NUMBERED = re.compile(r"(v|var|col|column|x)?_?\d+")  # by pandas, R, MATLAB or Julia


Readings = dict[int, Grid | str]
"""What a source means in each dimension, or why it is ambiguous there. The likeliest is first."""


class SampleSource:
    """What a file or an array may mean.

    Compared by identity, since models compare all that they hold, and arrays cannot be.
    """

    def __init__(
        self, readings: Readings, literal: Callable[[], Grid] | None, is_placed: bool = False
    ) -> None:
        self._readings, self._read_literally, self.is_placed = readings, literal, is_placed

    @classmethod
    def of(cls, typed: Any, field: str) -> Self:
        if not isinstance(typed, str | Path | Mapping):
            if np.ma.isMaskedArray(typed) and typed.mask.any():
                note = "the mask is ignored, and the values under it are used. Pass `.filled(…)`"
                warnings.warn(f"samples of {field}: {note}", HrlriWarning, stacklevel=1)
            values = real_values(typed)
            is_labelled = hasattr(typed, "loc")
            readings = _of_labelled(typed, field) if is_labelled else of_array(values)
            return cls(readings, partial(Grid, values))
        if (folder := FOLDER.get()) is None:
            raise InputError("a stored problem must hold its samples, not name a file")
        with located(""):
            file = SampleFile.model_validate(
                typed if isinstance(typed, Mapping) else {"file": typed}
            )
        is_settled = file.column is not None or file.header is not None
        path = (folder / file.file).absolute()
        literal = None if is_settled else partial(read_literally, path, field)
        try:
            return cls(read_samples(file, folder, field), literal)
        except LimitError:
            raise
        except InputError as doubt:
            return cls({1: str(doubt)}, literal)

    @classmethod
    def of_stored(cls, values: Array, span: tuple[float, float] | None) -> Self:
        """Values from `to_dict` or a store are placed already, and are only checked."""
        axes = {0: Coordinates("x", np.linspace(*span, len(values)))} if span else {}
        return cls({values.ndim: Grid(values, axes)}, partial(Grid, values, axes), is_placed=True)

    def reading(self, dim: int) -> Grid:
        grid = self._readings.get(dim, next(iter(self._readings.values())))
        if isinstance(grid, str):
            raise InputError(grid)
        if dim not in self._readings:
            raise InputError(f"the samples have the shape {grid.values.shape}, in a {dim}-D domain")
        return grid

    @cached_property
    def literal(self) -> Grid | None:
        """Read only when there is a doubt, since that is slow for a long file."""
        try:
            return self._read_literally() if self._read_literally else None
        except InputError:
            return None

    def stand_in(self) -> Array:
        """Until the domain is known, the likeliest reading gives the dimension."""
        dim, likeliest = next(iter(self._readings.items()))
        if isinstance(likeliest, Grid):
            return likeliest.values
        if len(self._readings) > 1:
            return np.zeros(dim)
        if self.literal is None:
            raise InputError(likeliest)
        return self.literal.values


def read_samples(source: SampleFile, folder: Path, field: str) -> Readings:
    readings = _of_file(source, folder / source.file, field)
    for dim, grid in readings.items():
        if isinstance(grid, Grid) and not source.coordinates:
            readings[dim] = reduce(Grid.without, grid.coordinates, grid)
    return readings


def _of_file(source: SampleFile, path: Path, field: str) -> Readings:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: save the samples as CSV or text, or as .npy, .npz or .mat")
    if path.suffix.lower() not in array_files.SUFFIXES:
        other_field = None if source.column else {"u": "v", "v": "u"}[field]
        return _of_table(read_csv(path, source.header, other_field), field, source)
    arrays = array_files.read_arrays(path)
    with located(path):
        if isinstance(arrays, dict):
            arrays = {name: array for name, array in arrays.items() if array.size > 1}
            return _of_named(Columns(list(arrays), [*arrays.values()].__getitem__), field, source)
        return of_array(arrays, source)


def read_literally(path: Path, field: str) -> Grid:
    """All of a .npy file or of a table without names, or else the column called `field`."""
    if path.suffix.lower() == ".npy":
        return Grid(real_values(array_files.read_arrays(path)))
    table = read_csv_literally(path)
    names = table.header
    if len(set(names)) < len(names) or "y" in names:
        raise InputError(f"{path}: its columns have no literal reading")
    if len(names) < 2 and not {"u", "v", "x"} & set(names):
        if table.shape[1] == 2:
            raise InputError(f"{path}: two columns without names have no literal reading")
        return Grid(table.matrix().ravel() if 1 in table.shape else table.matrix())
    others = [name for name in names if name != "x"]
    name = others[0] if len(others) == 1 and others[0] not in ("u", "v") else field
    if name not in others:
        raise InputError(f"{path}: there is no column {field}")
    values = table.column(names.index(name))
    for i, other in enumerate(names):
        is_position = "x" not in names and other != name and POSITION.fullmatch(other)
        if is_position and not _has_equal_steps(table.readable(i)):
            raise InputError(f"{path}: equal steps would misplace the values")
    if "x" in names and len(values) > 1:
        return ascending(values, {0: Coordinates("x", table.column(names.index("x")))})
    return Grid(values)


def _has_equal_steps(x: Array) -> bool:
    """Whether the good cells of a column do. The bad ones are NaN."""
    rows = np.flatnonzero(np.isfinite(x))
    return len(rows) > 0 and is_nearly_even(np.interp(range(rows[0], rows[-1] + 1), rows, x[rows]))


def of_array(source: Any, file: SampleFile | None = None, is_text: bool = False) -> Readings:
    values = real_values(source)
    flat: Array = values.reshape([n for n in values.shape if n > 1] or 1)
    whole: Readings = {flat.ndim: Grid(flat), values.ndim: Grid(values)}
    column = file.column if file else None
    if flat.ndim != 2 or not (column or min(flat.shape) <= 3):
        if column and column != "1":
            raise InputError(f"there is no column {column} in samples of the shape {values.shape}")
        return whole
    is_list = not column and flat.shape[1] == 3 and len(flat) >= 9
    if is_list and (listed := of_points([*map(Coordinates, AXES, flat.T[:2])], flat[:, 2])):
        return {2: listed}

    lines, kind = (flat.T, "column") if len(flat) >= flat.shape[1] else (flat, "row")
    x, count = lines[0], lines.shape[1]
    even = is_nearly_even(x)
    axes = {0: Coordinates("x", x, bool(column) and not even)} if even or runs_one_way(x) else {}
    if column:
        if not column.isdecimal() or not 1 <= int(column) <= len(lines):
            raise InputError(f"column: must be a number from 1 to {len(lines)}, not {column!r}")
        return {1: _numbered(lines, int(column) - 1, axes)}
    doubt = (
        f"{len(lines)} {kind}s without names are ambiguous. {ways_to_choose(file, 2)}, or give a "
        "2-D `domain` if they are a matrix."
    )
    in_1d = ascending(lines[1], axes) if axes and len(lines) == 2 else doubt
    fills_unit_side = even and count >= 4 and max(abs(x[0]), abs(x[-1] - 1)) <= 1.1 / count
    is_long = count >= LONG and (even or is_text)
    if fills_unit_side or is_long or (is_text and flat.shape[1] == 2):
        return {1: in_1d} | whole
    return whole | {1: in_1d}


def _numbered(lines: Array, chosen: int, first: dict[int, Coordinates]) -> Grid:
    """One of some columns without names. Its coordinates are in the first, or perhaps beside it."""
    beside = chosen - 1 if chosen else 1
    x, span = lines[beside], lines[0, [0, -1]]
    is_second_pair = chosen > 2 and np.abs(x[[0, -1]] - span).max() < 0.1 * np.ptp(span)
    if (is_second_pair or not chosen) and runs_one_way(x) and not np.array_equal(x, lines[0]):
        rival = Coordinates(f"No. {beside + 1}", x, True, is_unlikely=not is_nearly_even(x))
        return ascending(lines[chosen], {0: rival})
    return ascending(lines[chosen], first if chosen else {})


def _of_table(table: Table, field: str, source: SampleFile) -> Readings:
    (rows, width), names, path = table.shape, table.header, table.path
    if width > 1 and names[:1] in ([""], ["unnamed: 0"]):  # the index of pandas or R
        if width > 2 and all(re.fullmatch(r"[-+\d.e]+|v\d+", name) for name in names[1:]):
            return _of_indexed(table, source)
        names = ["x" if "x" not in names and _is_coordinate(table.column(0)) else "#", *names[1:]]
    elif width > 2 and all(map(_NUMBERED.fullmatch, names)):
        names = []
    if names and (width > 1 or names[0] in ("u", "v", "x")):
        return _of_named(Columns(names, table.column, table.readable, path), field, source)

    matrix = table.matrix()
    for words in reversed(table.comments):  # as np.savetxt writes its header
        is_header = len({*AXES, "u", "v"} & set(words)) > 1 or source.column in words
        if is_header and len(words) in (rows, width) and min(rows, width) > 1:
            lines = matrix.T if len(words) == width else matrix
            try:
                return _of_named(Columns(words, lines.__getitem__, path=path), field, source)
            except InputError as doubt:  # it may yet be a remark above a matrix
                return {1: str(doubt), 2: Grid(matrix)}
    if table.may_be_decimals and not source.column:
        raise InputError(
            f"{path}: two columns without names are ambiguous: they may be x and {field}, or one "
            f"column with decimal commas. Add a first line `x,{field}` or `{field}`."
        )
    with located(path):
        readings = of_array(matrix, source, is_text=True)
    return {dim: f"{path}: {r}" if isinstance(r, str) else r for dim, r in readings.items()}


def _is_coordinate(index: Array) -> bool:
    """An index of whole numbers may only count the rows, or some of them."""
    return bool((index % 1).any())


def _of_indexed(table: Table, source: SampleFile) -> Readings:
    matrix, index = table.matrix(first_column=1), table.column(0)
    with located(table.path):
        if not _is_coordinate(index):
            return of_array(matrix, source, is_text=True)
        across = np.array([name.lstrip("v") for name in table.header[1:]], float)
        axes = enumerate(map(Coordinates, AXES, (index, real_values(across))))
    return {2: ascending(matrix, {i: axis for i, axis in axes if _is_coordinate(axis.x)})}


def _of_named(columns: Columns, field: str, source: SampleFile | None) -> Readings:
    grid = named_grid(columns, field, source)
    return {grid.values.ndim: grid} if isinstance(grid, Grid) else of_array(grid)


def _of_labelled(data: Any, field: str) -> Readings:
    """An object of pandas or xarray, whose labels may be coordinates."""
    import xarray

    names = [str(name).lower() for name in getattr(data, "columns", ())]
    if field in names or "x" in names:
        arrays = [data.index, *(column for _, column in data.items())]
        index = str(data.index.name or ("#" if "x" in names else "row label"))
        try:
            return _of_named(Columns([index, *names], arrays.__getitem__), field, None)
        except InputError as doubt:
            return {1: str(doubt)}
    is_series = data.ndim == 1 and hasattr(data, "to_xarray")  # whose index may have several levels
    array = data.to_xarray() if is_series else xarray.DataArray(data)
    if set(array.dims) <= set(AXES):
        array = array.transpose(*sorted(array.dims, key=str))
    readings, array, axes = of_array(array.values), array.squeeze(), {}
    for i, dim in enumerate(array.dims):
        along = [name for name, each in array.coords.items() if each.dims == (dim,)]
        name = next((name for name in along if POSITION.fullmatch(str(name))), dim)
        x = array[name].values
        if x.dtype.kind in "iuf" and not np.array_equal(x, range(len(x))):
            axes[i] = Coordinates(str(name), real_values(x), is_guess=True)
    return readings | ({array.ndim: ascending(real_values(array), axes)} if axes else {})
