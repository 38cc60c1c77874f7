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
from hrlri.store.checksums import damage_to_file
from hrlri.store.folder import read_json
from hrlri.study.plan import Plan, StudyPlan
from hrlri.study.scans.plan import PLAN_KINDS
from hrlri.workflow.targets import Targets


class Outdated:
    def __init__(self, targets: Targets) -> None:
        self.targets, self.sweep, self.results = targets, targets.sweep, targets.results
        self.leftovers: dict[Path, list[Path]] = {}  # by plan: what its earlier version made

    def run(self, run: str) -> bool:
        if damage := damage_to(self.results, run):
            say(f"{damage}. That run will be computed again.")
            return True
        retry = deserves_retry(self.results, run, self.sweep.limits_in_force)
        return retry or lacks_values(self.sweep.jobs[run], self.results)

    def files(self, *paths: str | Path) -> bool:
        return any(_reported(damage_to_file(Path(path))) for path in paths)

    def plan(self, plan: Plan) -> bool:
        if (path := plan.path(self.results)).read_bytes() == plan.to_json().encode():
            return self.files(path) or bool(self.dropped(plan.folder))
        # Now, since Snakemake removes the file before the job that writes it again.
        self.leftovers[path] = self.made_from(type(plan), plan.folder)
        return True

    def dropped(self, folder: str) -> list[type[Plan]]:
        """The kinds of plan that are there but not wanted, as when a scan has become a study."""
        wanted = {type(plan) for plan in self.sweep.plans if plan.folder == folder}
        others = (kind for kind in PLAN_KINDS.values() if kind not in wanted)
        return [kind for kind in others if (self.results.root / folder / kind.FILE).exists()]

    def made_from(self, kind: type[Plan], folder: str) -> list[Path]:
        """The files that come from the plan in a folder. A scan's table comes from its store."""
        files = [*map(Path, self.targets.tables(folder))] if kind is StudyPlan else []
        with suppress(HrlriError):
            files += kind.read(self.results, folder).pictures(self.results)
        return files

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
