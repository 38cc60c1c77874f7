"""Whole commands: python -m benchmarks.calls.sweeps [CASE ...] [--against COMMIT or FOLDER]

A case is `starter`, the study of `hrlri init`; `paper`, which is `make paper`; or a number of tiny
runs. With --against, the same also runs on the source of that commit. Two cases stand alone:
`start` times short commands, and `timings` compares the CPU times in the tables of a finished
results folder with those of whole runs, repeated on an idle machine.
"""

import argparse
import io
import os
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import yaml

from benchmarks.timing import duration, print_machine, print_table
from hrlri import bundled

TINY = """
studies:
  tiny:
    problem: sine-gordon-1d
    methods: [hr-lri, strang, d79]
    N: [8, 9, 10, 11, 12, 13, 14, 15, 16, 17]
    tau: {steps}
    reference: {{N: 256}}
    figures: []
"""
SHORT_COMMANDS = (
    "hrlri solve sine-gordon-1d --tol 1e-5",
    "hrlri solve sine-gordon-1d -N 256 -o run.zarr",
    "hrlri solve one-box-2d -N 16",
    "hrlri plot run.zarr",
    "hrlri --help",
    "python -c 'import hrlri'",
    """python -c 'import hrlri; hrlri.solve("sine-gordon-1d", tol=1e-5)'""",
)


class Outcome(NamedTuple):
    seconds: float
    peak_bytes: float  # resident, of all processes
    files: int
    folders: int


def start(command: str, source: Path, folder: Path) -> psutil.Popen:
    """Run the hrlri of `source`, which may keep its bytecode as an installed one does."""
    program, *arguments = shlex.split(command)
    module = [] if program == "python" else ["-m", program]
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return psutil.Popen([sys.executable, *module, *arguments], cwd=folder, env=environment, **quiet)


def watch(command: str, source: Path, folder: Path) -> Outcome:
    began, peak, process = time.perf_counter(), 0, start(command, source, folder)
    while process.is_running():
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            if process.wait(0.5):
                raise SystemExit(f"{command} failed for {source}")
    seconds = time.perf_counter() - began
    is_file = [path.is_file() for path in (folder / "results").rglob("*")]
    return Outcome(seconds, peak, is_file.count(True), is_file.count(False))


def miniature(study_file: Path) -> str:
    """The same problems, methods and panels at tiny sizes, which need the same kernels."""
    settings = yaml.safe_load(study_file.read_text(encoding="utf-8"))
    for study in settings["studies"].values():
        study |= {"N": 8, "claims": []}
        if isinstance(study.get("reference"), dict):
            study["reference"] = study["reference"] | {"N": 64}
        for figure in study["figures"]:
            figure["panels"] = [p | {"N": 8} if "N" in p else p for p in figure["panels"]]
    return yaml.safe_dump(settings)


def prepare(name: str, source: Path, folder: Path, small: bool) -> str:
    """Write what a case needs, and return its command."""
    study = folder / "study.yaml"
    if name == "paper":
        paper = source / "config" / "paper.yaml"
        study.write_text(miniature(paper) if small else paper.read_text("utf-8"), "utf-8")
        snakefile = shlex.quote(str(source / "Snakefile"))
        return f"snakemake --snakefile {snakefile} --cores 2 --configfile study.yaml"
    if name == "starter":
        shutil.copytree(source / "config" / "template", folder, dirs_exist_ok=True)
    else:
        steps = [f"1/{32 + i}" for i in range(1 if small else int(name) // 30)]
        study.write_text(TINY.format(steps=steps))
    return "hrlri run --cores 2"


def sweep(name: str, source: Path, warm_up: bool) -> Outcome:
    for small in [True] * warm_up + [False]:  # the first compiles the kernels
        with tempfile.TemporaryDirectory() as folder:
            outcome = watch(prepare(name, source, Path(folder), small), source, Path(folder))
    return outcome


def sweep_lines(name: str, sources: dict[str, Path], warm_up: bool) -> Iterator[list[object]]:
    outcomes = []
    for label, source in sources.items():
        outcomes.append(outcome := sweep(name, source, warm_up))
        seconds, peak, *counts = outcome
        yield [name, label, duration(seconds), f"{peak / 2**30:.2f} GiB", *counts]
    if outcomes[1:]:
        yield [name, "ratio", *(f"{ratio:.2f}" for ratio in np.divide(*outcomes))]


def start_lines(sources: list[Path], rounds: int = 6) -> Iterator[list[str]]:
    """The least wall time of each short command. The sources take turns."""

    def seconds(command: str, source: Path, folder: Path) -> float:
        folder.mkdir(exist_ok=True)
        began = time.perf_counter()
        if start(command, source, folder).wait():
            raise SystemExit(f"{command} failed for {source}")
        return time.perf_counter() - began

    with tempfile.TemporaryDirectory() as root:
        places = [(source, Path(root, str(i))) for i, source in enumerate(sources)]
        for command in SHORT_COMMANDS:
            trials = [[seconds(command, *place) for place in places] for _ in range(rounds)]
            ours, *theirs = least = np.min(trials, axis=0)
            yield [f"`{command}`", *map(duration, least), *(f"{ours / t:.2f}" for t in theirs)]


def unpack(commit: str) -> Path:
    """Kept between calls, so that its kernels are too. A folder is taken as it is."""
    if Path(commit).is_dir():
        return Path(commit).resolve()
    folder = bundled.ROOT / "dist" / commit
    if not folder.exists():
        packed = subprocess.check_output(["git", "archive", commit], cwd=bundled.ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as files:
            files.extractall(folder, filter="data")
    return folder


def timing_lines(root: Path, longest: float = 0.05, rounds: int = 25) -> list[list[str]]:
    """Each tabled CPU time over the least of several whole runs, for runs up to `longest` s."""
    import hrlri
    from hrlri.fourier.methods.registry import METHODS
    from hrlri.fourier.stepping.march import march
    from hrlri.store.folder import Results

    results, tabled = Results(root), {}
    for study in results.studies():
        times = {run: t["stepping_seconds"] for run, t in results.timings(study)["runs"].items()}
        tabled[study] = {run: seconds for run, seconds in times.items() if seconds < longest}
    runs = {run: hrlri.open(root, run=run).run for times in tabled.values() for run in times}
    idle = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            seconds = march(run, METHODS[run.method], 1, progress=False).stepping_seconds
            idle[name] = min(idle[name], seconds)
    lines = []
    for study, times in tabled.items():
        if times:
            ratios = np.array([seconds / idle[run] for run, seconds in times.items()])
            median = np.median(ratios)
            within = [f"{np.mean(abs(ratios / level - 1) <= 0.15):.0%}" for level in (1, median)]
            lines.append([study, str(ratios.size), f"{median:.2f}", *within])
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="*", default=["starter", "300", "3000"])
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--results", type=Path, default=Path("results/paper"))
    parser.add_argument("--compiled", action="store_true", help="skip the warm-up")
    given = parser.parse_args()
    print_machine()
    if given.sweeps == ["timings"]:
        header = ["study", "rows", "median", "within 15 % of 1", "within 15 % of the median"]
        print_table("Tabled stepping time over idle time", header, timing_lines(given.results))
        return
    sources = {"this tree": bundled.ROOT}
    if given.against:
        sources[Path(given.against).name] = unpack(given.against)
    if given.sweeps == ["start"]:
        header = ["command", *sources, *["ratio"] * bool(given.against)]
        print_table("With compiled kernels", header, start_lines([*sources.values()]))
        return
    header = ["sweep", "source", "time", "peak memory", "files", "folders"]
    lines = (line for s in given.sweeps for line in sweep_lines(s, sources, not given.compiled))
    print_table("On two cores", header, lines)


if __name__ == "__main__":
    main()
