"""observed.csv: a row for each point of a scan, with its single numbers."""

import csv
import io
from contextlib import suppress
from itertools import zip_longest
from typing import Any, TextIO

import numpy as np

from hrlri.files import as_cell, atomic
from hrlri.scan.batch_files import variables
from hrlri.scan.observed import observed_in
from hrlri.store.checksums import checksum_file, damage_to_file, record_checksums
from hrlri.store.folder import Results
from hrlri.study.scans.plan import ScanPlan


def write_table(plan: ScanPlan, results: Results) -> None:
    path = results.scan_table(plan.folder)
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        _write_rows(plan, results, file)
    record_checksums(path)


def damage_to_table(plan: ScanPlan, results: Results) -> str | None:
    """A table that has no checksum is compared with the store, which must be whole."""
    path = results.scan_table(plan.folder)
    if (damage := damage_to_file(path)) or checksum_file(path).exists():
        return damage
    _write_rows(plan, results, text := io.StringIO())
    found = io.StringIO(path.read_bytes().decode(errors="replace"))
    text.seek(0)
    with suppress(csv.Error):  # the columns may stand in another order, which no key covers
        if all(a == b for a, b in zip_longest(csv.DictReader(found), csv.DictReader(text))):
            return None
    return f"{path} is truncated or altered"


def _write_rows(plan: ScanPlan, results: Results, file: TextIO) -> None:
    observed = observed_in(results, plan.folder)
    labels = [axis.name for axis in plan.axes] + ["step"] * bool(plan.carried)
    names = [*variables(plan.numbers), "status", "error_estimate", "note"]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*labels, *names])
    for region, points in plan.blocks():
        places = np.unravel_index(points, plan.shape)
        columns: list[Any] = [a.coordinate[i] for a, i in zip(plan.axes, places, strict=True)]
        columns += [places[-1]] * bool(plan.carried)
        columns += [observed[name].variable[region].values.ravel() for name in names]
        cells = (map(as_cell, column.tolist()) for column in columns)
        writer.writerows(zip(*cells, strict=True))
