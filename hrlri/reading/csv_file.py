"""Reading a table of numbers as a spreadsheet or a person saves it."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hrlri.exceptions import InputError
from hrlri.reading.expression import THOUSANDS, number
from hrlri.reading.text import read_text
from hrlri.spectral.domain import Array

# A cell that is meant as a value, even a bad one, must not pass for a title and be dropped.
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d|[-+]?(nan|inf|infinity|n/?a|null|none|pi|-|\?)$|#[A-Z/0]+[!?]?$", re.I
)
_DECIMAL = r"[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
# Not any expression: a date would pass for a subtraction, and an accountant's (2.5) for 2.5.
_NUMBER = re.compile(rf"{_DECIMAL}((/|\^|\*\*){_DECIMAL})?|[-+]?(nan|inf)", re.IGNORECASE)
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[-+\d.,eE/^*]*")  # with either decimal mark


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # in lower case; empty if there is none
    rows: list[tuple[int, list[str]]]  # the line number and the cells

    @property
    def width(self) -> int:
        return len(self.rows[0][1])

    def column(self, index: int) -> Array:
        """Only the columns that are asked for must hold numbers."""
        return np.array([_value(cells[index], self.path, n, index + 1) for n, cells in self.rows])


def read_csv(path: Path) -> Table:
    lines = [
        (place, line)
        for place, line in enumerate(read_text(path).split("\n"), start=1)
        if (line.strip(' \t,;"') or line.strip() == '""')
        and not re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", line)
    ]
    start = next((i for i, (_, line) in enumerate(lines) if _starts_with_value(line)), None)
    if start is None:
        raise InputError(f"{path}: there is no row of numbers")
    body = lines[start:]
    above = lines[start - 1][1] if start else ""
    if (
        re.fullmatch(r'""|.*\s[-+]?\d+\.\d+', above.strip())
        and lines[start - 1][0] == body[0][0] - 1
    ):
        raise InputError(
            f"{path}, line {body[0][0] - 1}: {above.strip()!r} may be a title or a bad value: "
            "correct it, or put # before it"
        )
    delimiter = _delimiter([line for _, line in body], above)
    rows = [(place, _cells(line, delimiter)) for place, line in body]

    width = len(rows[0][1])
    for place, cells in rows:
        if not cells:
            raise InputError(f"{path}, line {place}: the value is missing")
        if len(cells) != width:
            raise InputError(
                f"{path}, line {place}: {len(cells)} values, where line {rows[0][0]} has {width}. "
                "Check for a missing value, or for decimal commas in a comma-separated file."
            )
    _check_decimal_marks(path, rows)
    header = [cell.lower() for cell in _cells(above, delimiter)]
    if width == 1 and len(_cells(above, ",")) > 1:
        header = []
    elif len(header) != width and {"u", "v", "x"} & set(header):
        raise InputError(
            f"{path}, line {rows[0][0]}: {width} values under {len(header)} column names. "
            "Check for a missing value, or for decimal commas in a comma-separated file."
        )
    return Table(path, header if len(header) == width else [], rows)


def _starts_with_value(line: str) -> bool:
    first = re.split(r"[,;\t]", line.lstrip(' \t,;"'))[0].strip(' "')
    return bool(_VALUE.match(first)) and not re.search(r"\s[A-Za-z]{3}", first)


def _delimiter(body: list[str], above: str) -> str:
    for delimiter in ";\t|":
        if any(delimiter in line.strip() for line in body):
            return delimiter
    if all(re.fullmatch(r"\s*\S*[^,\s]( +[-+]?[\d.]\S*)+\s*", line) for line in body):
        return " "
    one_name = above.strip(' "').lower() in ("u", "v")
    return ";" if one_name else ","  # under a single name, a comma can only be a decimal comma


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _check_decimal_marks(path: Path, rows: list[tuple[int, list[str]]]) -> None:
    """Over the whole file: beside a column of 0,25, one of 1.200 may mean 1200."""
    cells = [(place, cell) for place, row in rows for cell in row if _NUMERAL.fullmatch(cell)]
    commas = [(place, cell) for place, cell in cells if "," in cell]
    has_points = any("." in cell for _, cell in cells)
    if commas and (has_points or all(THOUSANDS.fullmatch(cell) for _, cell in commas)):
        place, cell = commas[0]
        raise InputError(
            f"{path}, line {place}: {cell!r} is ambiguous: the comma may mark decimals or "
            "thousands. Write decimal points and no thousands separators."
        )


def _value(cell: str, path: Path, place: int, column: int) -> float:
    text = cell.replace(",", ".")
    try:
        if not _NUMBER.fullmatch(text):
            raise InputError(f"{cell!r} is not a plain number" if cell else "the value is missing")
        return number(text)
    except InputError as cause:
        raise InputError(f"{path}, line {place}, column {column}: {cause}") from None
