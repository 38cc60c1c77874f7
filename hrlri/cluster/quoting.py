"""Quoting the paths in a job script. dask-jobqueue writes them bare, so a space would break it."""

import re
import shlex
from typing import Any

from hrlri.exceptions import WorkflowError


def quoting(job_class: Any, own: list[str], users: list[str]) -> Any:
    """A job class that quotes these paths, and those of the files below them.

    Our `own` are meant literally. The user's may hold $TMPDIR or %u, or be quoted already.
    """
    odd = [path for path in own if shlex.quote(path) != path or "%" in path]
    odd += [path for path in users if re.fullmatch(r"[^'\"]* [^'\"]*", path)]
    paths = "|".join(map(re.escape, sorted(odd, key=len, reverse=True)))
    words = re.compile(rf"(?<!\S)({paths})(/\S*|(?!\S))")

    def quoted(word: re.Match[str]) -> str:
        path, rest = word.groups()
        line = word.string[: word.start()].rpartition("\n")[2]
        if path not in own:
            return f'"{word[0]}"'
        if line.startswith("#"):
            return f'"{_in_directive(path, line.startswith("#SBATCH"))}{rest}"'
        return shlex.quote(word[0])

    class QuotingJob(job_class):
        def job_script(self) -> str:
            return words.sub(quoted, super().job_script())

    return QuotingJob if odd else job_class


def _in_directive(path: str, is_slurm: bool) -> str:
    """The queue reads a directive, not the shell, and only Slurm has escapes there."""
    if refused := re.search(r"[\n\\]" if is_slurm else r'[\n\\"]', path):
        raise WorkflowError(
            f"cluster: the queue cannot write logs to {path!r}, because of the {refused[0]!r}. "
            "Set cluster.options.log_directory to another folder"
        )
    return path.replace('"', r"\"").replace("%", "%%") if is_slurm else path
