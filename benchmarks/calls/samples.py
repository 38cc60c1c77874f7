"""The time to read a million samples into a problem, against np.loadtxt on the plainest file."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import hrlri

ROWS = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def read(path: Path) -> hrlri.Problem:
    return hrlri.Problem(g="0", T=1, initial=hrlri.Samples(u=path, read_as="points"))


def main() -> None:
    x = np.arange(ROWS) / ROWS
    table = pd.DataFrame({"x": x, "u": np.sin(2 * np.pi * x), "v": np.cos(2 * np.pi * x)})
    writers: dict[str, Callable[[Path], object]] = {
        "one column, np.savetxt": lambda path: np.savetxt(path, table.u),
        "x, u and v, pandas": lambda path: table.to_csv(path, index=False),
        "the same with decimal commas": lambda path: table.to_csv(path, sep=";", decimal=","),
        "the same with a column of words": lambda path: table.assign(note="ok").to_csv(path),
    }
    with tempfile.TemporaryDirectory() as folder:
        path, floor = Path(folder, "samples.csv"), 0.0
        for name, write in writers.items():
            write(path)
            floor = floor or seconds(partial(np.loadtxt, path))
            taken = seconds(partial(read, path))
            print(f"{name:34}{taken:6.2f} s {taken / floor:5.1f} × np.loadtxt of one column")


if __name__ == "__main__":
    main()
