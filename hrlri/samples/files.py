"""Finding the samples of u or v, and their coordinates, in a file or an array."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError
from hrlri.reading.schema import Model, Text, located
from hrlri.samples import array_files
from hrlri.samples.csv_file import Table, read_csv, read_csv_literally
from hrlri.samples.grid import (
    Coordinates,
    Grid,
    ascending,
    is_nearly_even,
    of_points,
    runs_one_way,
    with_coordinates,
)

LONG = 16  # two or three columns of this length are more likely x, u and v than a matrix
_OTHER_FORMATS = (".xls", ".xlsx", ".ods", ".h5", ".hdf5", ".nc", ".pkl", ".parquet", ".gz", ".zip")
_ALSO_CALLED = {"u": r"u_?0", "v": r"v_?0|u_?t_?0?|du_?/?dt|u_?dot"}
_NUMBERED = re.compile(r"(v|var|col|column|x)?_?\d+")  # by pandas, R, MATLAB or Julia
_POSITION = re.compile(r"pos(ition)?|dist(ance)?|coord(inate)?|grid|arr_0|x[_ ]?\w*|[ryz]|radius")
_NO_COORDINATE = re.compile("|".join(["[#uvijkn]|id|idx|index|no|row", *_ALSO_CALLED.values()]))


class SampleFile(Model):
    """A file, with what settles its doubts."""

    file: Path
    column: Text | None = None  # or a row, or an array: its name, or its number from 1
    header: bool | None = None
    coordinates: bool = True  # false: take the values alone, at equal steps


Readings = dict[int, Grid | str]
"""What a source means in each dimension, or why it is ambiguous there. The likeliest is first."""


def read_samples(source: SampleFile, folder: Path, field: str) -> Readings:
    readings = _of_file(source, folder / source.file, field)
    for dim, grid in readings.items():
        while isinstance(grid, Grid) and grid.coordinates and not source.coordinates:
            readings[dim] = grid = grid.without(min(grid.coordinates))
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
            return _of_named(list(arrays), list(arrays.values()).__getitem__, field, source)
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
        if "x" not in names and other != name and _POSITION.fullmatch(other):
            rows = np.flatnonzero(np.isfinite(x := table.readable(i)))
            if not len(rows) or not is_nearly_even(
                np.interp(range(len(x)), rows, x[rows])[rows[0] : rows[-1] + 1]
            ):
                raise InputError(f"{path}: equal steps would misplace the values")
    if "x" in names and len(values) > 1:
        return ascending(values, {0: Coordinates("x", table.column(names.index("x")))})
    return Grid(values)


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
    if is_list and (listed := of_points(_named(AXES, flat.T[:2]), flat[:, 2])):
        return {2: listed}

    lines, kind = (flat.T, "column") if len(flat) >= flat.shape[1] else (flat, "row")
    x, count = lines[0], lines.shape[1]
    even = is_nearly_even(x)
    axes = {0: Coordinates("x", x, bool(column) and not even)} if even or runs_one_way(x) else {}
    if column:
        if not column.isdecimal() or not 1 <= int(column) <= len(lines):
            raise InputError(f"column: must be a number from 1 to {len(lines)}, not {column!r}")
        return {1: ascending(lines[int(column) - 1], axes if column != "1" else {})}
    in_1d = (
        ascending(lines[1], axes) if axes and len(lines) == 2 else _choose(file, len(lines), kind)
    )
    fills_unit_side = even and count >= 4 and max(abs(x[0]), abs(x[-1] - 1)) <= 1.1 / count
    is_long = count >= LONG and (even or is_text)
    if fills_unit_side or is_long or (is_text and flat.shape[1] == 2):
        return {1: in_1d} | whole
    return whole | {1: in_1d}


def _named(names: Iterable[str], arrays: Iterable[Array]) -> list[Coordinates]:
    pairs = zip(names, arrays, strict=False)
    return [Coordinates(name, real_values(x).squeeze()) for name, x in pairs]


def _choose(file: SampleFile | None, count: int, kind: str) -> str:
    how = f"Write {{file: {file.file}, column: 2}} for the second" if file else "Pass one of them"
    return (
        f"{count} {kind}s without names are ambiguous. {how}, or give a 2-D `domain` if they are "
        "a matrix."
    )


def real_values(source: Any) -> Array:
    values = np.asarray(source)
    if values.dtype.kind not in "biufU" or not 1 <= values.ndim <= 3 or not values.size:
        raise InputError("samples must be real numbers in an array of 1, 2 or 3 dimensions")
    values = values.astype("<f8")
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(f"the sample at index {place} is NaN or infinite")
    return values


def _of_table(table: Table, field: str, source: SampleFile) -> Readings:
    (rows, width), names, path = table.shape, table.header, table.path
    if width > 1 and names[:1] in ([""], ["unnamed: 0"]):  # the index of pandas or R
        if width > 2 and all(re.fullmatch(r"[-+\d.e]+|v\d+", name) for name in names[1:]):
            return _of_indexed(table, source)
        names = ["x" if "x" not in names and _is_coordinate(table.column(0)) else "#", *names[1:]]
    elif width > 2 and all(map(_NUMBERED.fullmatch, names)):
        names = []
    if names and (width > 1 or names[0] in ("u", "v", "x")):
        return _of_named(names, table.column, field, source, path, table.readable)

    matrix = table.matrix()
    for words in reversed(table.comments):  # as np.savetxt writes its header
        is_header = len({*AXES, "u", "v"} & set(words)) > 1 or source.column in words
        if is_header and len(words) in (rows, width) and min(rows, width) > 1:
            lines = matrix.T if len(words) == width else matrix
            try:
                return _of_named(words, lines.__getitem__, field, source, path)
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
        axes = enumerate(_named(AXES, (index, across)))
    return {2: ascending(matrix, {i: axis for i, axis in axes if _is_coordinate(axis.x)})}


def _of_named(
    typed: list[str],
    load: Callable[[int], Array],
    field: str,
    source: SampleFile,
    path: Path | None = None,
    readable: Callable[[int], Array] = lambda index: np.zeros(0),
) -> Readings:
    """Columns or arrays with names. Those called x, y and z are coordinates, and others may be."""
    names = [re.sub(r"^([xyzuv]) ?/.*", r"\1", name.lower()) for name in typed]  # as in x/m
    with located(path or ""):
        chosen = _chosen(names, typed, field, source)
    named = list(takewhile(lambda x: x in names and names.index(x) != chosen, AXES))
    given, arrays = load(chosen), [load(names.index(x)) for x in named]
    others = [] if named else _other_coordinates(names, load, readable, chosen)
    if (
        len(names) == 2
        and names[chosen] != field
        and others
        and is_nearly_even(others[0].x.ravel())
    ):
        others = [others[0]._replace(is_guess=False)]  # two columns, as without names
    with located(path or ""):
        values = real_values(given).squeeze()
        grid = with_coordinates(values, _named(named, arrays)) if named else _placed(values, others)
        return {grid.values.ndim: grid} if grid else of_array(given)


def _other_coordinates(
    names: list[str], load: Callable[[int], Array], readable: Callable[[int], Array], chosen: int
) -> list[Coordinates]:
    """The columns that may be coordinates, if none is called x. The likeliest is first."""
    columns = [i for i, x in enumerate(names) if i != chosen and not _NO_COORDINATE.fullmatch(x)]
    found: list[Coordinates] = []
    for i in sorted(columns, key=lambda i: not _POSITION.fullmatch(names[i]))[:3]:
        is_position = bool(_POSITION.fullmatch(names[i]))
        try:
            x = real_values(load(i)).squeeze()
        except InputError:
            if not found and (is_position or runs_one_way(readable(i))):
                raise
            continue  # it may hold words
        # With equal steps, the values are in place even if the domain is in other units.
        is_sure = is_position and not is_nearly_even(np.unique(x))
        found.append(Coordinates(names[i], x, not is_sure))
    return found


def _placed(values: Array, axes: list[Coordinates]) -> Grid | None:
    """By those of these columns that behave as coordinates, if any do."""
    if values.ndim > 1:
        with suppress(InputError):
            grid = with_coordinates(values, axes[: values.ndim])
            if all(np.diff(axis.x).all() for axis in grid.coordinates.values()):
                return grid
        return None
    axes = [axis for axis in axes if axis.x.shape == values.shape and values.size > 1]
    for dim in range(len(axes), 1, -1):
        if listed := of_points(axes[:dim], values):
            return listed
    for axis in axes:
        is_distinct = len(np.unique(axis.x)) > len(values) / 2
        if runs_one_way(axis.x) or (is_distinct and _POSITION.fullmatch(axis.name)):
            return ascending(values, {0: axis})
    return None


def _chosen(names: list[str], typed: list[str], field: str, source: SampleFile) -> int:
    wanted = (source.column or field).lower()
    others = [i for i, name in enumerate(names) if name not in ("#", "x")]
    if names == ["#", "x"]:  # R's name for any vector
        others = [1]
    elif len(others) > 1:
        others = [i for i in others if names[i] not in AXES[: len(others)]]
    if source.column in typed and typed.count(source.column) == 1:
        return typed.index(source.column)
    found = [i for i, name in enumerate(names) if name == wanted]
    if source.column and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        found = [int(wanted) - 1]
    elif not found and not source.column:
        found = [i for i, name in enumerate(names) if re.fullmatch(_ALSO_CALLED[field], name)]
        if not found and len(others) == 1 and names[others[0]] not in ("u", "v"):
            found = others
        elif not found and len(names) == 2 and _POSITION.fullmatch(names[0]):
            found = [1] * (names[1] not in ("u", "v"))
    if len(found) == 1:
        return found[0]
    fault = "two columns have the same name" if found else "unknown column"
    raise InputError(
        f"{fault} {wanted!r}. There are: {', '.join(name for name in typed[:40] if name != '#')}. "
        f"Choose one by its name or its number, as in {{file: {source.file}, column: {len(names)}}}"
    )
