"""`hrlri run` and `run_study`: starting Snakemake on the bundled workflow."""

import io
import logging
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import platformdirs

from hrlri import bundled
from hrlri.exceptions import HrlriWarning, InputError, StoreError, WorkflowError
from hrlri.files import cache_root, require_writable
from hrlri.progress import LINE, notice, progress_bar
from hrlri.study.load import Sweep
from hrlri.workflow.config import FROZEN, Frozen, from_layers


class Launch:
    """Snakemake runs in this process, so that a signal to `hrlri` reaches it."""

    def __init__(self, profile: Path, cores: str, extra: Sequence[str] = ()) -> None:
        import snakemake.cli

        arguments = [*extra, "--snakefile", str(bundled.SNAKEFILE)]
        arguments += ["--workflow-profile", str(profile), "--quiet", "rules", "progress", "host"]
        chatter = io.StringIO()
        try:
            with redirect_stderr(chatter):
                self.parser, self.options = snakemake.cli.parse_args(arguments)
            self.config = snakemake.cli.parse_config(self.options.config)
        except (SystemExit, ValueError) as cause:
            reason = chatter.getvalue().strip().rpartition("error: ")[2] or cause
            raise InputError(f"Snakemake: {reason}") from None
        self.submits = self.options.executor not in (None, "local")
        if not self.submits:
            self.options.cores = snakemake.cli.parse_cores(cores)
        elif cores != "all":  # there --cores would cap the threads of the submitted jobs
            self.options.local_cores = int(cores)

    def read(self, study: Path) -> Sweep:
        """The study file, updated by any --configfile and --config."""
        sweep = from_layers([study, *(self.options.configfile or ())], self.config)
        sweep.check_memory(self.submits)
        return sweep

    def run(self, frozen: Path) -> bool:
        import snakemake.cli
        import snakemake.logging

        require_writable(Path(self.options.directory or ".", ".snakemake", "log"))
        try:
            require_writable(Path(platformdirs.user_cache_dir("snakemake"), "file"))
        except StoreError:  # Snakemake and Matplotlib have no other place than the home
            os.environ["XDG_CACHE_HOME"] = str(cache_root("others"))
        self.options.config, self.options.configfile = [f"{FROZEN}={frozen}"], []
        if self.options.dryrun:  # its list of jobs is all that it has to say
            self.options.quiet = None
        else:
            snakemake.logging.logger.addFilter(_matters)  # `--quiet all` would hide errors too
        return snakemake.cli.args_to_api(self.options, self.parser)


def _matters(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING or str(record.msg).startswith("Nothing to be done")


@contextmanager
def frozen_file(sweep: Sweep) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hrlri-") as folder:
        Frozen(sweep).save(Path(folder, "sweep"))
        yield Path(folder, "sweep")


def run_sweep(sweep: Sweep, cores: int | str = "all", progress: bool = True) -> None:
    """Run the workflow in a child process: Snakemake takes over signals, logging and asyncio."""
    if cores != "all" and not (str(cores).isdecimal() and int(cores) > 0):
        raise InputError(f"cores must be 'all' or at least 1, not {cores!r}")
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with frozen_file(sweep) as frozen:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "hrlri.workflow", str(frozen), str(cores)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path, "PYTHONIOENCODING": "utf-8", "MPLBACKEND": "agg"},
            encoding="utf-8",
        )
        with child:
            try:
                said = _relay(child.stderr or (), progress)
            except BaseException:
                child.send_signal(signal.SIGINT)
                child.communicate()
                raise
    if child.returncode:
        errors = re.split(r"^error: ", said, flags=re.MULTILINE)
        raise WorkflowError("".join(errors[1:] or errors).strip() or "the workflow was ended")
    for note in re.findall(r"^(?:warning|failed): (.*)", said, re.MULTILINE):
        warnings.warn(note, HrlriWarning, stacklevel=3)


def _relay(lines: Iterable[str], show: bool) -> str:
    """Show a child's progress as our own, and return what else it says."""
    said, done = [], 0
    with progress_bar("study", 100, show, patient=False) as advance:
        for line in lines:
            if match := LINE.fullmatch(line.strip()):
                advance(int(match["percent"]) - done)
                done = int(match["percent"])
            elif show and line.startswith(("Compiling", "Waiting")):
                notice(line.strip())
            else:
                said.append(line)
    return "".join(said)
