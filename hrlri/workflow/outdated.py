"""Which files are there, but no longer stand for what the study file asks. This only reads.

Snakemake's own triggers cannot tell: a chunk can rot, and a study can change through an override,
without any file becoming newer.
"""

import json
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from hrlri.cluster.execute import damage_to, deserves_retry, lacks_values
from hrlri.exceptions import HrlriError, StoreError
from hrlri.progress import say
from hrlri.scan.observed import is_finished
from hrlri.scan.table import damage_to_table
from hrlri.store.derived import damage_to_file
from hrlri.store.folder import read_json
from hrlri.study.plan import read_plan
from hrlri.study.scans.plan import read_scan
from hrlri.workflow.targets import Targets


class Outdated:
    def __init__(self, targets: Targets) -> None:
        self.targets, self.sweep, self.results = targets, targets.sweep, targets.results
        self.leftovers: dict[str, list[str]] = {}  # by study: what an earlier version of it made
        self.old_pictures: dict[str, list[str]] = {}  # the same by scan

    def run(self, run: str) -> bool:
        if damage := damage_to(self.results, run):
            say(f"{damage}. That run will be computed again.")
            return True
        retry = deserves_retry(self.results, run, self.sweep.limits_in_force)
        return retry or lacks_values(self.sweep.jobs[run], self.results)

    def files(self, *paths: str | Path) -> bool:
        return any(_reported(damage_to_file(Path(path))) for path in paths)

    def plan(self, study: str) -> bool:
        if self.results.plan(study).read_bytes() == self.sweep.studies[study].to_json().encode():
            return self.files(self.results.plan(study))
        self.leftovers[study] = self.made_by_study(study)
        return True

    def made_by_study(self, study: str) -> list[str]:
        """The tables and figures of the version that is in the folder."""
        files = self.targets.tables(study)
        with suppress(HrlriError):
            for figure in read_plan(self.results, study).figures:
                files += self.targets.pictures(study, figure.name)
        return files

    def made_by_scan(self, scan: str) -> list[str]:
        """The figures of the version that is in the folder."""
        with suppress(HrlriError):
            figures = read_scan(self.results, scan).figures
            return [path for figure in figures for path in self.targets.pictures(scan, figure.name)]
        return []

    def scan_plan(self, scan: str) -> bool:
        planned = self.sweep.scans[scan].plan.to_json().encode()
        if self.results.scan_plan(scan).read_bytes() == planned:
            return self.files(self.results.scan_plan(scan))
        self.old_pictures[scan] = self.made_by_scan(scan)
        return True

    def observed(self, scan: str) -> bool:
        plan = self.sweep.scans[scan].plan
        if not is_finished(plan, self.results, self.sweep.limits_in_force):
            return True
        return _reported(damage_to_table(plan, self.results))

    def timings(self, study: str) -> bool:
        """A study is timed whole, so that no curve mixes two passes."""
        if self.files(self.results.timings_file(study)):
            return True
        with suppress(StoreError, KeyError, TypeError):
            untimed = set(self.targets.timed(study)) - set(self.results.timings(study)["runs"])
            return any(read_json(self.results.record(run))["status"] == "ok" for run in untimed)
        return True

    def index(self) -> bool:
        index = self.results.index
        return index.read_bytes() != self.index_text.encode() or self.files(index)

    @cached_property
    def index_text(self) -> str:
        """Studies of other files keep their places, and the report keeps their title."""
        title, studies = self.sweep.settings.title, self.sweep.folders
        if set(listed := self.results.listed()) - set(studies):
            title, studies = self.results.title or title, [*dict.fromkeys([*listed, *studies])]
        return json.dumps({"title": title, "studies": studies}) + "\n"


def _reported(damage: str | None) -> bool:
    if damage:
        say(f"{damage}. It will be made again.")
    return bool(damage)
