"""Finding the samples of u or v in a .npy or CSV file."""

from pathlib import Path

import numpy as np

from hrlri import limits
from hrlri.exceptions import InputError, unknown
from hrlri.reading.csv_file import read_csv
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
    columns = dict(zip(table.header, table.values.T, strict=False))
    if len(columns) != len(table.header):
        raise InputError(f"{path}: two columns have the same name")
    if len(columns) > 1 or {"u", "v", "x"} & set(columns):
        return _named_column(path, columns, field)
    if table.values.shape[1] == 2:
        raise InputError(
            f"{path}: two columns without names are ambiguous: they may be x and {field}, or one "
            f"column with decimal commas. Add a first line `x,{field}` or `{field}`."
        )
    return (table.values.ravel() if 1 in table.values.shape else table.values), None


def _named_column(
    path: Path, columns: dict[str, Array], field: str
) -> tuple[Array, tuple[float, float] | None]:
    if "y" in columns:
        raise InputError(
            f"{path}: give 2-D samples as a matrix, one row for each x, with no header"
        )
    x = columns.pop("x", None)
    name = field
    if len(columns) == 1 and not {"u", "v"} & set(columns):
        [name] = columns
    if name not in columns:
        raise InputError(f"{path}: {unknown('column', field, columns)}")
    if x is None or len(x) < 2:
        return columns[name], None
    even = np.linspace(x[0], x[-1], len(x))
    spacing = (x[-1] - x[0]) / (len(x) - 1)
    if spacing <= 0 or np.abs(x - even).max() > 0.1 * spacing:
        worst = x[np.abs(x - even).argmax()]
        raise InputError(f"{path}: x must ascend in equal steps, but does not near x = {worst:g}")
    return columns[name], (float(x[0]), float(x[-1]))
