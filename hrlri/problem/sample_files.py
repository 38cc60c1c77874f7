"""Finding the samples of u or v in a .npy or CSV file."""

from pathlib import Path

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError, unknown
from hrlri.reading.csv_file import Table, read_csv
from hrlri.spectral.domain import Array


def read_samples(path: Path, field: str) -> tuple[Array, tuple[float, float] | None]:
    """The values, and the first and last x if the file has a column of them."""
    if path.suffix.lower() == ".npy":
        try:
            values = np.load(path, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError) as cause:
            raise InputError(f"cannot read {path} as a plain NumPy array: {cause}") from None
        limits.MEMORY.check(64 * np.size(values) / 2**30, f"the samples in {path} need")
        return values, None

    table = read_csv(path)
    if len(set(table.header)) != len(table.header):
        raise InputError(f"{path}: two columns have the same name")
    if len(table.header) > 1 or {"u", "v", "x"} & set(table.header):
        return _named_column(table, field)
    if table.width == 2:
        raise InputError(
            f"{path}: two columns without names are ambiguous: they may be x and {field}, or one "
            f"column with decimal commas. Add a first line `x,{field}` or `{field}`."
        )
    values = np.column_stack([table.column(i) for i in range(table.width)])
    return (values.ravel() if 1 in values.shape else values), None


def _named_column(table: Table, field: str) -> tuple[Array, tuple[float, float] | None]:
    path, columns = table.path, {name: i for i, name in enumerate(table.header)}
    if "y" in columns:
        raise InputError(
            f"{path}: give 2-D samples as a matrix, one row for each x, with no header"
        )
    x = table.column(columns.pop("x")) if "x" in columns else None
    name = field
    if len(columns) == 1 and not {"u", "v"} & set(columns):
        [name] = columns
    if name not in columns:
        raise InputError(f"{path}: {unknown('column', field, columns)}")
    if x is None or len(x) < 2:
        return table.column(columns[name]), None
    even = np.linspace(x[0], x[-1], len(x))
    spacing = (x[-1] - x[0]) / (len(x) - 1)
    if spacing <= 0 or np.abs(x - even).max() > 0.1 * spacing:
        worst = x[np.abs(x - even).argmax()]
        raise InputError(f"{path}: x must ascend in equal steps, but does not near x = {worst:g}")
    return table.column(columns[name]), (float(x[0]), float(x[-1]))
