"""Finding the samples of u or v, and their coordinates, in a file or an array."""

import re
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.exceptions import InputError
from hrlri.problem.sample_grid import Grid, of_points, require_even, span_of, with_coordinates
from hrlri.reading import array_files
from hrlri.reading.csv_file import Table, read_csv, read_csv_literally
from hrlri.reading.schema import Model, Text, located
from hrlri.spectral.domain import AXES, Array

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
    if "x" in names and len(values) > 1:
        return Grid(values, {0: require_even(table.column(names.index("x")), 0)})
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
    if is_list and (listed := of_points(flat.T[:2], flat[:, 2])):
        return {2: listed}

    lines, kind = (flat.T, "column") if len(flat) >= flat.shape[1] else (flat, "row")
    span = span_of(lines[0])
    if column:
        if not column.isdecimal() or not 1 <= int(column) <= len(lines):
            raise InputError(f"column: must be a number from 1 to {len(lines)}, not {column!r}")
        return {1: Grid(lines[int(column) - 1], {0: span} if span and column != "1" else {})}
    in_1d = (
        Grid(lines[1], {0: span}) if span and len(lines) == 2 else _choose(file, len(lines), kind)
    )
    count = lines.shape[1]
    fills_unit_side = span and count >= 4 and max(abs(span[0]), abs(span[1] - 1)) <= 1.1 / count
    is_long = count >= LONG and (span or is_text)
    if fills_unit_side or is_long or (is_text and flat.shape[1] == 2):
        return {1: in_1d} | whole
    return whole | {1: in_1d}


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
        return _of_named(names, table.column, field, source, path)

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
        spans = {
            axis: require_even(x, axis)
            for axis, x in enumerate((index, across))
            if _is_coordinate(x)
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
            coordinates = [load(0)] if span_of(real_values(load(0)).ravel()) else []
        if not coordinates:
            return of_array(values)
        grid = with_coordinates(
            real_values(values).squeeze(), [real_values(x).squeeze() for x in coordinates]
        )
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
