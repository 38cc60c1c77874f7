"""Which of some named columns or arrays holds the values, and which their coordinates."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.exceptions import InputError
from hrlri.reading.schema import Model, Text, located
from hrlri.samples.grid import (
    Coordinates,
    Grid,
    ascending,
    is_nearly_even,
    of_points,
    real_values,
    runs_one_way,
    with_coordinates,
)

POSITION = re.compile(r"pos(ition)?|dist(ance)?|coord(inate)?|grid|arr_0|x[_ ]?\w*|[ryz]|radius")
_ALSO_CALLED = {"u": r"u_?0", "v": r"v_?0|u_?t_?0?|du_?/?dt|u_?dot"}
_NO_COORDINATE = re.compile(
    "|".join(["[#uvijkn]|id|idx|index|no|row|[uv]_?[xyzr]+", *_ALSO_CALLED.values()])
)
_TAGGED = re.compile(r"(.+?)[_. ]?(\d+|(?<=[_. xr])[uv]|)")  # as x2, x_u, or pandas' x.1


class SampleFile(Model):
    """A file, with what settles its doubts."""

    file: Path
    column: Text | None = None  # or a row, or an array: its name, or its number from 1
    header: bool | None = None
    coordinates: bool = True  # false: take the values alone, at equal steps


class Columns(NamedTuple):
    names: list[str]
    load: Callable[[int], Array]  # only those that are loaded need hold numbers
    readable: Callable[[int], Array] = lambda index: np.zeros(0)  # with NaN for the bad cells
    path: Path | str = ""  # for messages


def named_grid(columns: Columns, field: str, file: SampleFile | None) -> Grid | Array:
    """The values alone, if nothing places them.

    Columns called x, y and z are coordinates, and others may be.
    """
    names = [re.sub(r"^([xyzuv]) ?/.*", r"\1", name.lower()) for name in columns.names]  # as in x/m
    with located(columns.path):
        chosen = _chosen(names, columns.names, field, file)
    names = _with_own_coordinates(names, chosen)
    named = list(takewhile(lambda x: x in names and names.index(x) != chosen, AXES))
    given, arrays = columns.load(chosen), [columns.load(names.index(x)) for x in named]
    others = [] if named else _other_coordinates(columns._replace(names=names), chosen, field)
    with located(columns.path):
        values = real_values(given).squeeze()
        if not named:
            return _by_guesses(values, others) or given
        axes = [Coordinates(x, real_values(a)) for x, a in zip(named, arrays, strict=True)]
        return with_coordinates(values, _unpacked(axes, values.shape))


def _with_own_coordinates(names: list[str], chosen: int) -> list[str]:
    """Each field may have coordinates of its own, as in x_u, u, x_v, v. The others' become #."""
    stems = [match.groups() if (match := _TAGGED.fullmatch(x)) else ("", "") for x in names]
    names = list(names)
    for stem in {stem for stem, _ in stems} - {stems[chosen][0], "u", "v", "#", ""}:
        alike = [i for i, each in enumerate(stems) if each[0] == stem]
        tagged = [i for i in alike if stems[i][1] and names[chosen].endswith(stems[i][1])]
        is_interleaved = alike[-1] - alike[0] >= len(alike)  # unlike x1, x2, u, which is 2-D
        if len(alike) > 1 and (tagged or is_interleaved):
            # Without a tag, it is the nearest on that side on which the first field has its own.
            come_first = alike[0] < chosen and not {"u", "v"} & set(names[: alike[0]])
            nearest = min(alike, key=lambda i: ((i < chosen) != come_first, abs(i - chosen)))
            own = tagged[0] if tagged else nearest
            for i in alike:
                names[i] = stem if i == own else "#"
    return names


def _unpacked(axes: list[Coordinates], shape: tuple[int, ...]) -> list[Coordinates]:
    """A sparse meshgrid becomes a full one. Any other coordinates lose their axes of length 1."""
    with suppress(ValueError):
        if all(axis.x.ndim == len(shape) for axis in axes) and len(axes) > 1:
            full = np.broadcast_arrays(*(axis.x for axis in axes))
            if full[0].shape == shape:
                return [axis._replace(x=x) for axis, x in zip(axes, full, strict=True)]
    return [axis._replace(x=axis.x.squeeze()) for axis in axes]


def _other_coordinates(columns: Columns, chosen: int, field: str) -> list[Coordinates]:
    """The columns that may be coordinates, if none is called x. The likeliest is first."""
    names = columns.names
    others = [i for i, x in enumerate(names) if i != chosen and not _NO_COORDINATE.fullmatch(x)]
    found: list[Coordinates] = []
    for i in sorted(others, key=lambda i: not POSITION.fullmatch(names[i]))[:3]:
        is_position = bool(POSITION.fullmatch(names[i]))
        try:
            x = real_values(columns.load(i))
        except InputError:
            if not found and (is_position or runs_one_way(columns.readable(i))):
                raise
            continue  # it may hold words
        # With equal steps, the values are in place even if the domain is in other units.
        is_sure = is_position and not is_nearly_even(np.unique(x))
        if len(names) == 2 and names[chosen] != field:  # as two columns without names
            is_sure |= is_nearly_even(x.ravel())
        # Coordinates stand first. A column after a field is more likely one more quantity.
        is_late = chosen < i or bool({"u", "v"} & set(names[:i]))
        is_unlikely = is_late and not is_position and not is_nearly_even(x.ravel())
        found.append(Coordinates(names[i], x, not is_sure, is_unlikely=is_unlikely))
    return found


def _by_guesses(values: Array, axes: list[Coordinates]) -> Grid | None:
    """By those of these columns that behave as coordinates, if any do."""
    if values.ndim > 1:
        with suppress(InputError):
            grid = with_coordinates(values, _unpacked(axes[: values.ndim], values.shape))
            if all(np.diff(axis.x).all() for axis in grid.coordinates.values()):
                return grid
        return None
    axes = [axis._replace(x=axis.x.squeeze()) for axis in axes]
    axes = [axis for axis in axes if axis.x.shape == values.shape and values.size > 1]
    for dim in range(len(axes), 1, -1):
        if listed := of_points(axes[:dim], values):
            return listed
    for axis in axes:
        is_distinct = len(np.unique(axis.x)) > len(values) / 2
        if runs_one_way(axis.x) or (is_distinct and POSITION.fullmatch(axis.name)):
            return ascending(values, {0: axis})
    return None


def _chosen(names: list[str], typed: list[str], field: str, file: SampleFile | None) -> int:
    column = file.column if file else None
    wanted = (column or field).lower()
    others = [i for i, name in enumerate(names) if name not in ("#", "x")]
    if names == ["#", "x"]:  # R's name for any vector
        others = [1]
    elif len(others) > 1:
        others = [i for i in others if names[i] not in AXES[: len(others)]]
    if column in typed and typed.count(column) == 1:
        return typed.index(column)
    found = [i for i, name in enumerate(names) if name == wanted]
    if column and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        found = [int(wanted) - 1]
    elif not found and not column:
        found = [i for i, name in enumerate(names) if re.fullmatch(_ALSO_CALLED[field], name)]
        if not found and len(others) == 1 and names[others[0]] not in ("u", "v"):
            found = others
        elif not found and len(names) == 2 and POSITION.fullmatch(names[0]):
            found = [1] * (names[1] not in ("u", "v"))
    if len(found) == 1:
        return found[0]
    fault = "two columns have the same name" if found else "unknown column"
    raise InputError(
        f"{fault} {wanted!r}. There are: {', '.join(name for name in typed[:40] if name != '#')}. "
        + ways_to_choose(file, len(names))
    )


def ways_to_choose(file: SampleFile | None, column: int) -> str:
    if file is None:
        return "Pass one of them"
    return f"Choose one by its name or its number, as in {{file: {file.file}, column: {column}}}"
