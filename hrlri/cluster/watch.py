"""Watching over Dask workers on other machines, so that a sweep never waits for them in vain."""

import time
from collections.abc import Callable, Collection
from typing import Any

from hrlri.cluster.jobqueue import Jobs
from hrlri.exceptions import WorkflowError
from hrlri.progress import say

FUTILE_ROUNDS = 3  # of batch jobs that end, or of a task's workers that die, with nothing to show
PAUSED_SECONDS = 60.0


class Workers:
    def __init__(self, client: Any, jobs: Jobs | None, progress: Callable[[], object]) -> None:
        """The value of `progress` changes whenever a task finishes or writes a checkpoint."""
        self.client, self.jobs, self._progress = client, jobs, progress
        self._reached, self._futile = progress(), 0
        self._last_able = time.monotonic()

    def check(self) -> None:
        """Replace batch jobs that have ended, and raise if the workers will get nowhere."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        self._require_able(workers)
        if self.jobs:
            self._replace_ended(self.jobs, [str(worker["name"]) for worker in workers])

    def _require_able(self, workers: Collection[dict[str, Any]]) -> None:
        """Workers that somebody else started pause when short of memory, and may never go on."""
        if not (workers and all(map(_is_paused_and_idle, workers))):
            self._last_able = time.monotonic()
        elif time.monotonic() - self._last_able > PAUSED_SECONDS:
            raise WorkflowError(
                "cluster: Dask has paused every worker for lack of memory, though none is at work: "
                "restart them with a higher --memory-limit, or with "
                "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False"
            )

    def _replace_ended(self, jobs: Jobs, workers: list[str]) -> None:
        connected, unconnected = map(len, jobs.replace_ended(workers))
        if not (ended := connected + unconnected):
            return
        early = f", {unconnected} before any worker joined" if unconnected else ""
        say(f"{ended} batch job(s) of Dask workers ended{early}, and were replaced.")
        before, self._reached = self._reached, self._progress()
        # Jobs that die on a bad node must not stop the workers that did join.
        futile = connected + (0 if workers else unconnected)
        self._futile = self._futile + futile if self._reached == before else 0
        if self._futile >= FUTILE_ROUNDS * jobs.settings.jobs:
            more = "" if unconnected else "ask for more walltime or memory in cluster.options, and "
            raise WorkflowError(
                f"cluster: {self._futile} batch jobs ended without finishing a task or writing a "
                f"checkpoint: {more}see their logs in {jobs.options['log_directory']}"
            )


def _is_paused_and_idle(worker: dict[str, Any]) -> bool:
    tasks = worker.get("metrics", {}).get("task_counts", {})
    return worker.get("status") == "paused" and not tasks.get("executing")
