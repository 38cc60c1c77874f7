"""`hrlri run`: starting Snakemake on the bundled workflow, or listing what it would do."""

import io
import logging
import sys
from contextlib import redirect_stderr
from pathlib import Path

from hrlri import bundled
from hrlri.exceptions import InputError
from hrlri.study.load import Sweep


def launch(study: Path, profile: Path, cores: str, extra: list[str]) -> None:
    """Snakemake runs in this process, so that a signal to `hrlri` reaches it."""
    import snakemake.cli
    import snakemake.logging

    arguments = [*extra, "--snakefile", str(bundled.SNAKEFILE), "--workflow-profile", str(profile)]
    arguments += ["--quiet", "rules", "progress", "host", "--config", f"study={study.resolve()}"]
    chatter = io.StringIO()
    try:
        with redirect_stderr(chatter):
            remote = snakemake.cli.parse_args(arguments)[1].executor not in (None, "local")
            if not remote:
                arguments += ["--cores", cores]
            elif cores != "all":  # there --cores would cap the threads of the submitted jobs
                arguments += ["--local-cores", cores]
            parser, options = snakemake.cli.parse_args(arguments)
    except SystemExit:
        raise InputError(
            "Snakemake: " + chatter.getvalue().strip().rpartition("error: ")[2]
        ) from None
    # `--quiet all` would hide errors too.
    snakemake.logging.logger.addFilter(_matters)
    sys.exit(0 if snakemake.cli.args_to_api(options, parser) else 1)


def _matters(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING or str(record.msg).startswith("Nothing to be done")


def list_runs(sweep: Sweep) -> None:
    width = max(map(len, sweep.jobs))
    waiting = {run for run in sweep.jobs if not sweep.results.record(run).exists()}
    print(f"{'run':{width}}  {'tau':>9}  {'est. time':>10}  {'est. memory':>11}  state")
    for run, job in sweep.jobs.items():
        time, memory = _duration(sweep.seconds[run]), f"{sweep.memory[run] / 2**30:.2f} GiB"
        state = "to do" if run in waiting else "done"
        state += " (reconstruction)" * job.run.reconstruction
        print(f"{run:{width}}  {job.run.tau:9.3e}  {time:>10}  {memory:>11}  {state}")
    total = _duration(sum(sweep.seconds[run] for run in waiting))
    print(
        f"{len(waiting)} of {len(sweep.jobs)} runs to do: about {total} of CPU time, and overhead"
    )


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return "< 0.1 s" if seconds < 0.1 else f"{float(f'{seconds / size:.2g}'):g} {unit}"
