"""Finding the samples of u or v, and their coordinates, in a file or an array."""

import math
import re
from collections.abc import Callable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hrlri.exceptions import InputError
from hrlri.reading import array_files
from hrlri.reading.csv_file import Table, read_csv
from hrlri.reading.schema import Model, Text, located
from hrlri.spectral.domain import AXES, Array

Span = tuple[float, float]  # the first coordinate and the last

LONG = 16  # two or three columns of this length are more likely x, u and v than a matrix
_OTHER_FORMATS = (".xls", ".xlsx", ".ods", ".h5", ".hdf5", ".nc", ".pkl", ".parquet", ".gz", ".zip")
_ALSO_CALLED = {"u": r"u_?0", "v": r"v_?0|u_?t_?0?|du_?/?dt|u_?dot"}
_NUMBERED = re.compile(r"(v|var|col|column|x)?_?\d+")  # by pandas, R, MATLAB or Julia
_POSITION = r"pos(ition)?|dist(ance)?|coord(inate)?|grid|arr_0|x[_ ]?\w*"


class SampleFile(Model):
    """A file, with what settles its doubts."""

    file: Path
    column: Text | None = None  # or a row, or an array: its name, or its number from 1
    header: bool | None = None


class Grid(NamedTuple):
    values: Array
    spans: Mapping[int, Span] = {}  # on the axes whose coordinates are given


Readings = dict[int, Grid | str]
"""What a source means in each dimension, or why it is ambiguous there. The likeliest is first."""


def read_samples(source: SampleFile, folder: Path, field: str) -> Readings:
    path = folder / source.file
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


def of_array(source: Any, file: SampleFile | None = None, is_text: bool = False) -> Readings:
    values = _real(source)
    flat = values.reshape([n for n in values.shape if n > 1] or 1)
    whole: Readings = {flat.ndim: Grid(flat), values.ndim: Grid(values)}
    column = file.column if file else None
    if flat.ndim != 2 or not (column or min(flat.shape) <= 3):
        if column and column != "1":
            raise InputError(f"there is no column {column} in samples of the shape {values.shape}")
        return whole
    if not column and flat.shape[1] == 3 and (listed := _of_points(flat.T[:2], flat[:, 2])):
        return {2: listed}

    lines = flat.T if len(flat) >= flat.shape[1] else flat
    span, line = (
        _span(lines[0]),
        _choose(file, len(lines), "column" if lines is not flat else "row"),
    )
    if column:
        if not column.isdecimal() or not 1 <= int(column) <= len(lines):
            raise InputError(f"column: must be a number from 1 to {len(lines)}, not {column!r}")
        return {1: Grid(lines[int(column) - 1], {0: span} if span and column != "1" else {})}
    in_1d = Grid(lines[1], {0: span}) if span and len(lines) == 2 else line
    count = lines.shape[1]
    fills_unit_side = span and count >= 4 and max(abs(span[0]), abs(span[1] - 1)) <= 1.1 / count
    is_long = count >= LONG and (span or is_text)
    if fills_unit_side or is_long or (is_text and flat.shape[1] == 2):
        return {1: in_1d} | whole
    return whole | {1: in_1d}


def _choose(file: SampleFile | None, count: int, line: str) -> str:
    how = f"Write {{file: {file.file}, column: 2}} for the second" if file else "Pass one of them"
    return (
        f"{count} {line}s without names are ambiguous. {how}, or give a 2-D `domain` if they are "
        "a matrix."
    )


def _real(source: Any) -> Array:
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
        return _of_named(names, table.column, field, source, path)

    matrix, likeliest = table.matrix(), {}
    for words in table.comments:  # as np.savetxt writes its header
        is_header = len({*AXES, "u", "v"} & set(words)) > 1 or source.column in words
        if is_header and len(words) in (rows, width) and min(rows, width) > 1:
            lines = matrix.T if len(words) == width else matrix
            try:
                likeliest = _of_named(words, lines.__getitem__, field, source, path)
            except InputError as doubt:  # it may yet be a remark above a matrix
                likeliest = {1: str(doubt)}
    if likeliest:
        return likeliest | ({} if 2 in likeliest else {2: Grid(matrix)})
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
        spans = {
            axis: _even(x, axis) for axis, x in enumerate((index, across)) if _is_coordinate(x)
        }
    return {2: Grid(matrix, spans)}


def _of_named(
    typed: list[str],
    load: Callable[[int], Array],
    field: str,
    source: SampleFile,
    path: Path | None = None,
) -> Readings:
    """Columns or arrays with names. Those called x, y and z are coordinates."""
    names = [re.sub(r"^([xyzuv]) ?/.*", r"\1", name.lower()) for name in typed]  # as in x/m
    with located(path or ""):
        chosen = _chosen(names, typed, field, source)
    named = takewhile(lambda x: x in names and names.index(x) != chosen, AXES)
    axes = [names.index(x) for x in named]
    values, coordinates = load(chosen), [load(index) for index in axes]
    with located(path or ""):
        if not axes and len(names) == 2 and names[chosen] != field and chosen and names[0] != "#":
            coordinates = [load(0)] if _span(_real(load(0)).ravel()) else []
        if not coordinates:
            return of_array(values)
        grid = _with_coordinates(_real(values).squeeze(), [_real(x).squeeze() for x in coordinates])
    return {grid.values.ndim: grid}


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
        elif not found and len(names) == 2 and re.fullmatch(_POSITION, names[0]):
            found = [1] * (names[1] not in ("u", "v"))
    if len(found) == 1:
        return found[0]
    fault = "two columns have the same name" if found else "unknown column"
    raise InputError(
        f"{fault} {wanted!r}. There are: {', '.join(name for name in typed[:40] if name != '#')}. "
        f"Choose one by its name or its number, as in {{file: {source.file}, column: {len(names)}}}"
    )


def _with_coordinates(values: Array, coordinates: list[Array]) -> Grid:
    values, shapes = np.atleast_1d(values), [x.shape for x in coordinates]
    if values.size == 1:
        return Grid(values)
    if values.ndim < len(coordinates) and set(shapes) == {values.shape}:
        if listed := _of_points(coordinates, values):
            return listed
        if all(np.ptp(x) == 0 for x in coordinates[1:]):  # a cut along x
            return _with_coordinates(values, coordinates[:1])
        raise InputError("the coordinates must name every point of an evenly spaced grid, once")
    if values.ndim > 1 and set(shapes) == {values.shape}:  # from meshgrid, in either order
        along = [int(np.argmax([np.ptp(x, a).max() for a in range(x.ndim)])) for x in coordinates]
        order = [*dict.fromkeys([*along, *range(values.ndim)])]
        lines = [
            np.moveaxis(x, a, 0).reshape(x.shape[a], -1)[:, 0]
            for x, a in zip(coordinates, along, strict=True)
        ]
        return _with_coordinates(values.transpose(order), lines)
    counts = tuple(x.size for x in coordinates)
    if values.shape[: len(counts)] != counts and values.shape[::-1][: len(counts)] == counts:
        values = values.T
    if values.shape[: len(counts)] != counts or (values.ndim > len(counts)):
        raise InputError(
            f"values of the shape {values.shape} do not go with coordinates of the lengths {counts}"
        )
    return Grid(values, {axis: _even(x, axis) for axis, x in enumerate(coordinates)})


def _of_points(coordinates: Any, values: Array) -> Grid | None:
    """A list of all points of a grid, in any order."""
    axes, places = zip(*(np.unique(x, return_inverse=True) for x in coordinates), strict=True)
    shape, spans = tuple(map(len, axes)), [_span(x) for x in axes]
    if math.prod(shape) != len(values) or not all(spans):
        return None
    grid = np.full(shape, np.nan)
    grid[places] = values
    return None if np.isnan(grid).any() else Grid(grid, {a: s for a, s in enumerate(spans) if s})


def _unevenness(x: Array) -> Array:
    return np.abs(x - np.linspace(x[0], x[-1], len(x)))


def _span(x: Array) -> Span | None:
    """That of coordinates which ascend in equal steps."""
    is_even = x[-1] > x[0] and _unevenness(x).max() <= 0.1 * (x[-1] - x[0]) / (len(x) - 1)
    return (float(x[0]), float(x[-1])) if is_even else None


def _even(x: Array, axis: int) -> Span:
    if span := _span(x):
        return span
    name, worst = AXES[axis], x[_unevenness(x).argmax()]
    raise InputError(f"{name} must ascend in equal steps, but does not near {name} = {worst:g}")
