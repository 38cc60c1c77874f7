"""Reading a table of numbers as a spreadsheet or a person saves it."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hrlri.exceptions import InputError
from hrlri.reading.expression import number
from hrlri.reading.text import read_text
from hrlri.spectral.domain import Array

# A cell that is meant as a value, even a bad one, must not pass for a title and be dropped.
_VALUE = re.compile(
    r"[-+−(]?[.,]?\d|[-+]?(nan|inf|infinity|n/?a|null|none|pi|-|\?)$|#[A-Z/0]+[!?]?$", re.I
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Table:
    values: Array  # rows × columns
    header: list[str]  # in lower case; empty if there is none


def read_csv(path: Path) -> Table:
    lines = [
        (place, line)
        for place, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip(' \t,;"') and not re.match(r"\s*#(?![A-Z/0]+[!?]|N/A)", line)
    ]
    start = next((i for i, (_, line) in enumerate(lines) if _starts_with_value(line)), None)
    if start is None:
        raise InputError(f"{path}: there is no row of numbers")
    body = lines[start:]
    above = lines[start - 1][1] if start else ""
    delimiter = _delimiter([line for _, line in body], above)
    rows = [(place, _cells(line, delimiter)) for place, line in body]

    width = len(rows[0][1])
    for place, cells in rows:
        if len(cells) != width:
            raise InputError(
                f"{path}, line {place}: {len(cells)} values, where line {rows[0][0]} has {width}. "
                "Check for a missing value, or for decimal commas in a comma-separated file."
            )
    _check_decimal_marks(path, rows)
    values = [
        [_value(cell, path, place, column) for column, cell in enumerate(cells, start=1)]
        for place, cells in rows
    ]
    header = [cell.lower() for cell in _cells(above, delimiter)]
    if width == 1 and len(_cells(above, ",")) > 1:
        header = []
    elif len(header) != width and {"u", "v", "x"} & set(header):
        raise InputError(
            f"{path}, line {rows[0][0]}: {width} values under {len(header)} column names. "
            "Check for a missing value, or for decimal commas in a comma-separated file."
        )
    return Table(np.array(values), header if len(header) == width else [])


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
    commas = [(place, cell) for place, cells in rows for cell in cells if "," in cell]
    if not commas:
        return
    place, cell = commas[0]
    has_points = any("." in cell for _, cells in rows for cell in cells)
    if has_points or all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        raise InputError(
            f"{path}, line {place}: {cell!r} is ambiguous: the comma may mark decimals or "
            "thousands. Write decimal points and no thousands separators."
        )


def _value(cell: str, path: Path, place: int, column: int) -> float:
    try:
        if not cell:
            raise InputError("the value is missing")
        return number(cell.replace(",", "."))
    except InputError as cause:
        raise InputError(f"{path}, line {place}, column {column}: {cause}") from None
