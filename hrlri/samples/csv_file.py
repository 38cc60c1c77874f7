"""Reading a table of numbers as a program, a spreadsheet or a person saves it."""

import csv
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import HrlriWarning, InputError
from hrlri.reading.expression import THOUSANDS, number
from hrlri.reading.text import read_text
from hrlri.samples.first_line import has_bare_index, suspect

Line = tuple[int, str]  # with its number
Row = tuple[int, list[str]]

HEAD = 200  # the lines from which the layout is judged

# A cell that is meant as a value, even a bad one, must not pass for a title and be dropped.
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d|[-+]?(nan|inf|infinity|n/?a|null|none|pi|-|\?)$|#[A-Z/0]+[!?]?$|\*{3,}$", re.I
)
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|!|//)")
_DECIMAL = r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
# Not any expression: a date would pass for a subtraction, and an accountant's (2.5) for 2.5.
_NUMBER = re.compile(rf"{_DECIMAL}((/|\^|\*\*){_DECIMAL})?|[-+]?(nan|inf)", re.IGNORECASE)
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[-+\d.,eEdD/^*]*")  # with either decimal mark
# Fortran's 2.5D-01 and 0.25-100, and Mathematica's 2.5`16.*^-1.
_EXPONENT = re.compile(r"(`[\d.]*)?\*\^|[dD](?=[-+]?\d+$)|(?<=\.\d{4})(\d*)(?=[-+]\d{3}$)")
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\])")
_TITLE_OR_VALUE = re.compile(r'""|.*\s[-+]?\d+\.\d+')
_MISTYPED = re.compile(r"[-+]?[^\w\s]?\w?\.\d+([eE][-+]?\d+)?")  # as O.5 or ~1.25
_FIELDS = {"u", "v", "x"}
_RAGGED = "Check for a missing value, or for decimal commas in a comma-separated file."


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # in lower case and without units; empty if there is none
    comments: list[list[str]]  # those above the numbers, split like a header
    shape: tuple[int, ...]
    numbers: Array | None  # from the fast parser, with NaN for the columns that it left
    rows: Callable[[], list[Row]]
    may_be_decimals: bool  # two columns of whole numbers, with a bare comma between

    def column(self, index: int) -> Array:
        """Only the columns that are asked for must hold numbers."""
        if self.numbers is not None and np.isfinite(self.numbers[:, index]).all():
            return self.numbers[:, index]
        cells = ((place, row[index] if index < len(row) else "") for place, row in self.rows())
        return np.array([_value(cell, self.path, place, index + 1) for place, cell in cells])

    def readable(self, index: int) -> Array:
        """A column with NaN for each cell that is no number."""
        values = np.full(self.shape[0], np.nan)
        for i, (place, row) in enumerate(self.rows()):
            with suppress(InputError, IndexError):
                values[i] = _value(row[index], self.path, place, index + 1)
        return values

    def matrix(self, first_column: int = 0) -> Array:
        return np.column_stack([self.column(i) for i in range(first_column, self.shape[1])])


def read_csv(path: Path, header: bool | None = None, spare: str | None = None) -> Table:
    """`header` says whether a first line of numbers is a title, where that is in doubt.

    The column named `spare` is unlikely to be asked for, so no time is spent on it.
    """
    lines = _lines(path)
    higher, (place, above), start = _heading(path, _content(lines), _starts_with_value)
    head = list(islice(_content(lines, start), HEAD))
    delimiter = _delimiter([line for _, line in head[1:] or head], above)
    first, *rest = (_cells(line, delimiter) for _, line in head)
    count = None
    if not header:
        _refuse_bad_row(path, place, above, higher, delimiter, len(first))
        _warn_of_bad_row(path, place, above, higher, delimiter, len(first))
    if rest and not above and _is_index(first, rest):
        above, head = head[0][1], head[1:]
    elif not above and has_bare_index([first, *rest]):
        above = delimiter.join(['""', *map(str, range(len(first) - 1))])
    elif rest and _is_title(path, lines, start, first, rest, bool(above), header):
        head, count = head[1:], first[0] if len(first) == 1 < len(rest[0]) else None

    names = _names(above, delimiter)
    skipped = [i for i, name in enumerate(names) if name == spare and len(names) > 2]
    numbers = _plain_numbers(lines[head[0][0] - 1 :], delimiter, skipped)
    rows = cache(lambda: _split(path, _content(lines, head[0][0]), delimiter))
    if count and int(count) != len(rows() if numbers is None else numbers):
        numbers, rows = None, cache(partial(_counted, path, start, int(count), rows()))
    shape = _shape(path, rows()) if numbers is None else numbers.shape

    width = shape[1]
    upper = _names(higher, delimiter)
    is_units = not (_FIELDS & set(names) or any(map(_NUMERAL.fullmatch, set(names) - {"1"})))
    if is_units and len(upper) == width > 1 and _FIELDS & set(upper):
        names = upper
    if width == 1 and len(_cells(above, ",")) > 1 and len(_FIELDS & set(names)) > 1:
        warnings.warn(
            f"{path}: one column of values stands under the names {', '.join(names)}, and is "
            "taken for the samples. Check that no column is missing.",
            HrlriWarning,
            stacklevel=1,
        )
    names = _fitting(names, above, width, f"{path}, line {head[0][0]}")
    comments = [_commented_names(line) for line in lines[: start - 1] if _COMMENT.match(line)]
    decimals = width == 2 and all(re.fullmatch(r"-?\d+,\d+", line.strip()) for _, line in head)
    return Table(path, names, comments, shape, numbers, rows, decimals)


def read_csv_literally(path: Path) -> Table:
    """A table of plain numbers, with no guess at the habits of the program that wrote it.

    Every line from the first number on is data, and only # starts a comment.
    """
    lines = [
        (place, line)
        for place, line in enumerate(read_text(path).split("\n"), 1)
        if not _is_blank(line) and not (_COMMENT.match(line) and line.lstrip()[0] == "#")
    ]
    higher, (place, above), start = _heading(
        path, lines, lambda line: _starts_with_value(line) and "***" not in line[:40]
    )
    body = [line for line in lines if line[0] >= start]
    delimiter = _delimiter([line for _, line in body], "" if _UNIT.search(above) else above)
    rows = _split(path, body, delimiter)
    shape = _shape(path, rows)
    _refuse_bad_row(path, place, above, higher, delimiter, shape[1])
    cells = (cell for _, row in rows[:HEAD] for cell in row)
    if any(_NUMERAL.fullmatch(cell) and _EXPONENT.search(cell) for cell in cells):
        raise InputError(f"{path}: the numbers are not plain")
    names = _fitting(_cells(above.lower(), delimiter), above, shape[1], str(path))
    return Table(path, names, [], shape, None, lambda: rows, False)


def _heading(
    path: Path, lines: Iterable[Line], is_data: Callable[[str], bool]
) -> tuple[str, Line, int]:
    """The two lines above the first row of numbers, and the number of that row's line."""
    higher, (place, above) = "", (0, "")
    for start, line in lines:
        if is_data(line):
            if _TITLE_OR_VALUE.fullmatch(above.strip()) and place == start - 1:
                raise InputError(
                    f"{path}, line {place}: {above.strip()!r} may be a title or a bad value: "
                    "correct it, or put # before it"
                )
            return higher, (place, above), start
        higher, place, above = above, start, line
    raise InputError(f"{path}: there is no row of numbers")


def _fitting(names: list[str], above: str, width: int, where: str) -> list[str]:
    """The names of the columns, or none if the line above the numbers is only a title."""
    if width == 1 and len(_cells(above, ",")) > 1:
        return []
    if len(names) != width and _FIELDS & set(names):
        raise InputError(f"{where}: {width} values under {len(names)} column names. {_RAGGED}")
    return names if len(names) == width else []


def _refuse_bad_row(
    path: Path, place: int, above: str, higher: str, delimiter: str, width: int
) -> None:
    """A first row with a bad value must not be dropped unnoticed, as the line above the numbers.

    It is surely a row if the names stand higher up, or if no cell of it is a name.
    """
    cells, names = _cells(above, delimiter), _names(higher, delimiter)
    units = [cell for cell in cells if cell != "1"]
    is_named = len(names) == width and bool(_FIELDS & set(names))
    if _holds_values(cells, width) and (
        (is_named and _holds_values(units, len(units)))
        or all(_VALUE.match(cell) or _MISTYPED.fullmatch(cell) for cell in cells)
    ):
        raise InputError(
            f"{path}, line {place}: {above.strip()[:60]!r} seems to be a row with a bad value: "
            "correct it, or put # before it"
        )


def _warn_of_bad_row(
    path: Path, place: int, above: str, higher: str, delimiter: str, width: int
) -> None:
    is_second_name = width == 1 and _names(higher, delimiter) in (["u"], ["v"])
    if _holds_values(_cells(above, delimiter), width) or (
        is_second_name and _names(above, delimiter)
    ):
        warnings.warn(
            f"{path}, line {place}: {above.strip()[:60]!r} is left out as a title, but may be a "
            f"row with a bad value. Correct it, or write {{file: {path.name}, header: true}}",
            HrlriWarning,
            stacklevel=1,
        )


def _holds_values(cells: list[str], width: int) -> bool:
    """Whether a line of this table has numbers, other than as labels beside x or an index."""
    if (
        not cells
        or len(cells) != width
        or re.fullmatch(r"|[xyzrt]|unnamed: 0", _UNIT.sub("", cells[0]), re.I)
    ):
        return False
    return any(_NUMERAL.fullmatch(cell) or _MISTYPED.fullmatch(cell) for cell in cells)


def _shape(path: Path, rows: list[Row]) -> tuple[int, int]:
    first, width = rows[0][0], len(rows[0][1])
    for place, cells in rows:
        if not cells:
            raise InputError(f"{path}, line {place}: the value is missing")
        if len(cells) != width:
            raise InputError(
                f"{path}, line {place}: {len(cells)} values, where line {first} has {width}. "
                + _RAGGED
            )
    return len(rows), width


def _lines(path: Path) -> list[str]:
    """Those of the file. A list in braces or brackets gets one for each of its inner lists."""
    text = read_text(path)
    if text.count("\n# name: ") > 1:
        raise InputError(f"{path} holds several of Octave's variables: save it with -v7, as .mat")
    listed = re.match(r"\s*(\(\*.*?\*\)\s*)?(?=(([{\[]\s*)+)[-+]?\.?\d)", text[:2000], re.DOTALL)
    if not listed:
        return text.split("\n")
    if len(re.findall(r"\S", listed[2])) > 2:
        raise InputError(f"{path}: lists may be nested twice. Save 3-D samples as .npy or .mat")
    text = text[listed.end() :].replace("\\\n", "").replace("\n", " ").strip(" ;")
    if len(re.findall(r"[{\[]", text)) != len(re.findall(r"[}\]]", text)):
        raise InputError(f"{path}: a list is not closed, so the file may be cut short")
    return re.split(r"[}\]]\s*,?\s*[{\[]", text.strip("{}[] "))


def _content(lines: list[str], start: int = 1) -> Iterator[Line]:
    """The lines that are neither blank nor comments."""
    for place, line in enumerate(islice(lines, start - 1, None), start):
        if not _is_blank(line) and not _COMMENT.match(line):
            yield place, line


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;"') and line.strip() != '""'


def _starts_with_value(line: str) -> bool:
    first = re.split(r"[,;\t]", line.lstrip(' \t,;"')[:200])[0].strip(' "')
    return bool(_VALUE.match(first)) and not re.search(r"\s[A-Za-z]{3}", first)


def _is_index(first: list[str], rest: list[list[str]]) -> bool:
    """pandas leaves the corner above its index empty, and may label the columns with numbers."""
    counted = [row[:1] for row in rest] == [[str(i)] for i in range(len(rest))]
    if len(first) < 2 or first[0]:
        return False
    has_labels = first[1:] == ["0"] or _is_grid(first[1:])
    return counted or (has_labels and _is_grid([row[0] for row in rest if row]))


def _is_grid(cells: list[str]) -> bool:
    values = _plain_numbers(cells, ";")
    steps = np.zeros(0) if values is None else np.diff(values[:, 0])
    return len(steps) > 1 and bool(np.ptp(steps) < 0.2 * steps.mean())


def _is_title(
    path: Path,
    lines: list[str],
    start: int,
    first: list[str],
    rest: list[list[str]],
    titled: bool,
    header: bool | None,
) -> bool:
    first = first[0].split() if len(first) == 1 else first  # a shape may have its own delimiter
    may_count = len(first) <= 2 and all(map(str.isdecimal, first))
    rows = sum(1 for _ in _content(lines, start + 1)) if may_count else 0
    suspicion = suspect(first, rest, rows, titled)
    if header is not None:
        return header and (suspicion is not None or not titled)
    if suspicion and not suspicion.certain:
        raise InputError(
            f"{path}, line {start}: {lines[start - 1].strip()[:40]!r} is ambiguous: it may be "
            f"{suspicion.what} or data. Write {{file: {path.name}, header: true}} to leave it "
            "out, or `header: false` to keep it."
        )
    return suspicion is not None


def _counted(path: Path, place: int, count: int, rows: list[Row]) -> list[Row]:
    """Fortran wraps a counted list over lines of several values."""
    single = [(line, [cell]) for line, cells in rows for cell in cells]
    if len(single) != count:
        raise InputError(
            f"{path}, line {place}: {count} stands alone, but it counts neither the lines nor the "
            f"{len(single)} values that follow. {_RAGGED}"
        )
    return single


def _delimiter(body: list[str], above: str) -> str:
    for delimiter in ";\t|":
        if any(delimiter in line.strip() for line in body):
            return delimiter
    if all(
        re.fullmatch(r"\s*\S*[^,\s]( +[-+−]?[\d.]\S*+)+\s*", line) for line in body[:-1] or body
    ):
        return " "
    one_name = _UNIT.sub("", above).strip(' "').lower() in ("u", "v")
    return ";" if one_name else ","  # under a single name, a comma can only be a decimal comma


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip(" ")
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _names(line: str, delimiter: str) -> list[str]:
    return [cell.lower() for cell in _cells(_UNIT.sub("", line), delimiter)]


def _commented_names(line: str) -> list[str]:
    line = _UNIT.sub("", re.sub(r"^[\s#%!/]*(columns?:)?", "", line, flags=re.IGNORECASE))
    return _names(line, next((mark for mark in ";\t|," if mark in line), " "))


def _plain_numbers(lines: list[str], delimiter: str, skipped: Collection[int] = ()) -> Array | None:
    """By NumPy's fast parser. None leaves the lines to be read, or refused, cell by cell."""
    sample = "\n".join(lines[:HEAD])
    if not (lines and lines[0].strip()):
        return None
    spellings = {"D": "e", "d": "e", "*^": "e", "−": "-"} | ({} if delimiter == "," else {",": "."})
    if used := [typed for typed in spellings if typed in sample]:
        text = "\n".join(lines)
        if "," in used and ("." in text or not re.search(r"(?<!\d)0,|,(?!\d{3}(?!\d))", text)):
            return None  # the comma may mark thousands
        for typed in used:
            text = text.replace(typed, spellings[typed])
        lines = text.split("\n")
    # Columns of words, and empty ones at the end, are not parsed but measured.
    split, filled = None if delimiter == " " else delimiter, _cells(lines[0], delimiter)
    words = [i for i, cell in enumerate(filled) if (i and cell[:1].isalpha()) or i in skipped]
    empty = range(len(filled), 0 if '"' in lines[0] else len(lines[0].split(split)))
    measured: Any = dict.fromkeys([*words, *empty], len) or None
    try:
        numbers = np.loadtxt(
            lines, delimiter=split, comments=None, quotechar='"', ndmin=2, converters=measured
        )
    except ValueError:
        return None
    numbers[:, words] = np.nan
    return None if numbers[:, len(filled) :].any() else numbers[:, : len(filled)]


def _split(path: Path, lines: Iterable[Line], delimiter: str) -> list[Row]:
    rows = [(place, _cells(line, delimiter)) for place, line in lines]
    # Over the whole file: beside a column of 0,25, one of 1.200 may mean 1200.
    commas = [
        (n, cell) for n, row in rows for cell in row if "," in cell and _NUMERAL.fullmatch(cell)
    ]
    points = (cell for _, row in rows for cell in row if "." in cell and _NUMERAL.fullmatch(cell))
    if commas and (any(points) or all(THOUSANDS.fullmatch(cell) for _, cell in commas)):
        place, cell = commas[0]
        raise InputError(
            f"{path}, line {place}: {cell!r} is ambiguous: the comma may mark decimals or "
            "thousands. Write decimal points and no thousands separators."
        )
    return rows


def _value(cell: str, path: Path, place: int, column: int) -> float:
    text = cell.replace(",", ".")
    with suppress(ValueError):
        if "_" not in text and math.isfinite(value := float(text)):
            return value
    text = re.sub(r"`[\d.]*$", "", _EXPONENT.sub(r"\2e", text))
    try:
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{cell!r} is not a plain number" if cell else "the value is missing")
        return number(text)
    except InputError as cause:
        raise InputError(f"{path}, line {place}, column {column}: {cause}") from None
