"""Telling a first line of numbers that is no data: pandas' labels 0, 1, 2, …, or a count."""

import re
from itertools import pairwise
from typing import NamedTuple

_WHOLE = re.compile(r"[-+]?\d+")
ENOUGH = 16  # values, among which a habit of the program that wrote them is no accident


class Suspicion(NamedTuple):
    what: str
    certain: bool


def suspect(first: list[str], rest: list[list[str]], rows: int, titled: bool) -> Suspicion | None:
    """`rest` holds the cells of the next few of the `rows` lines. None means plain data."""
    if not rest or not all(cell.isdecimal() and len(cell) < 16 for cell in first):
        return None
    numbers, cells = [int(cell) for cell in first], [cell for row in rest for cell in row]
    has_whole = any(map(_WHOLE.fullmatch, cells))
    if titled and numbers == list(range(len(numbers))):
        return None
    if numbers == [0]:
        if not has_whole:
            return _lone_zero(cells)
        # Among whole numbers, the only sign is a round count without it.
        is_round = rows >= ENOUGH and (rows.bit_count() == 1 or rows % 50 == 0)
        all_whole = all(map(_WHOLE.fullmatch, cells))
        return Suspicion("pandas' label", False) if is_round and all_whole else None
    if numbers == list(range(len(numbers))):
        return _labels(len(numbers), rest, has_whole)
    if len(numbers) == 1:
        return _count(numbers[0], rest, rows, has_whole)
    is_shape = numbers == [rows, len(rest[0])] and not has_whole
    return Suspicion("the shape", len(rest[0]) != 2 or rows >= ENOUGH) if is_shape else None


def _floats(cells: list[str]) -> list[float]:
    try:
        return [float(cell.replace(",", ".").lower().replace("d", "e")) for cell in cells]
    except ValueError:
        return []


def _lone_zero(cells: list[str]) -> Suspicion | None:
    """A program that writes 1.0 or 0.500 would not write a value as a bare 0."""
    values = _floats(cells)
    cells = [cell.replace(",", ".") for cell in cells]
    decimals = {len(re.split("[eE]", cell.partition(".")[2])[0]) for cell in cells}
    is_python = [repr(value) for value in values] == cells
    if not values or not (is_python or len(decimals) == 1):
        return None
    padded = any(re.search(r"\.\d*0([eE]|$)", cell) for cell in cells)
    if padded or (is_python and max(decimals) >= 16):
        return Suspicion("pandas' label", len(cells) >= ENOUGH or cells[0] == "0.0")
    rises_from_zero = len(values) > 1 and abs(values[1] - 2 * values[0]) < abs(values[0]) / 2
    return None if rises_from_zero else Suspicion("pandas' label", False)


def _labels(width: int, rest: list[list[str]], has_whole: bool) -> Suspicion | None:
    down = [0, *_floats([row[0] for row in rest[:3] if row])]
    is_grid = len(down) > 2 and down[1] > 0 and abs(down[-1] / down[1] + 1 - len(down)) < 0.1
    is_ramp = _is_ramp(rest[0])
    if (width <= 3 and is_grid) or (is_ramp and has_whole):
        return None
    return Suspicion("pandas' labels", not (has_whole or is_ramp) and len(rest) > 1)


def _count(count: int, rest: list[list[str]], rows: int, has_whole: bool) -> Suspicion | None:
    if len(rest[0]) > 1:  # the line is too short to be data, and the reader checks what it counts
        return Suspicion("the count", True)
    stands_out = count > 2 * max(map(abs, _floats([row[0] for row in rest if row])), default=0)
    if count == rows > 1:
        return Suspicion("the count", rows >= 4 and (stands_out or not has_whole))
    is_near = count >= ENOUGH and (abs(count - rows) == 1 or (rows >= ENOUGH and not has_whole))
    return (
        Suspicion(f"a count (but {rows} values follow)", False) if is_near and stands_out else None
    )


def has_bare_index(rows: list[list[str]]) -> bool:
    """Whether a matrix of decimals has 0, 1, 2, … before its rows, as with header=False."""
    if len(rows) < 4 or any(len(row) < 4 or row[0] != str(i) for i, row in enumerate(rows)):
        return False
    has_whole = any(_WHOLE.fullmatch(cell) for row in rows for cell in row[1:])
    return not (has_whole or _is_ramp([row[1] for row in rows]))


def _is_ramp(cells: list[str]) -> bool:
    return all(abs(b - a - 1) < 1e-9 for a, b in pairwise(_floats(cells)))
