"""observed.csv: a row for each point of a scan, with its single numbers."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hrlri.files import as_cell, atomic
from hrlri.scan.sheets import variables
from hrlri.study.scans.plan import ScanPlan

if TYPE_CHECKING:
    import xarray


def write_table(plan: ScanPlan, observed: "xarray.Dataset", path: Path) -> None:
    labels = [axis.name for axis in plan.axes] + ["step"] * bool(plan.carried)
    names = [*variables(plan.numbers), "status", "error_estimate", "note"]
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*labels, *names])
        for region, points in plan.blocks():
            places = np.unravel_index(points, plan.shape)
            columns: list[Any] = [a.coordinate[i] for a, i in zip(plan.axes, places, strict=True)]
            columns += [places[-1]] * bool(plan.carried)
            columns += [observed[name].variable[region].values.ravel() for name in names]
            cells = (map(as_cell, column.tolist()) for column in columns)
            writer.writerows(zip(*cells, strict=True))
