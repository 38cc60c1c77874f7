"""Whole sweeps: python -m benchmarks.sweeps [starter | timings | RUNS ...] [--against COMMIT]

`starter` is the study of `hrlri init`, and a number is so many tiny runs. With --against, the same
sweeps also run on the source of that commit. `timings` compares the CPU times in the tables of a
finished results folder with those of whole runs, repeated on an idle machine.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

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


def watch(source: Path, folder: Path, cores: int = 2) -> tuple[float, float]:
    """Wall seconds of `hrlri run`, and the peak resident bytes of all its processes."""
    command = [sys.executable, "-m", "hrlri", "run", "--cores", str(cores)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.is_running():
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            if process.wait(0.5):
                raise SystemExit(f"hrlri run failed in {folder}")
    return time.perf_counter() - start, peak


def write_study(name: str, source: Path, folder: Path) -> None:
    if name == "starter":
        shutil.copytree(source / "config" / "template", folder, dirs_exist_ok=True)
    else:
        steps = [f"1/{32 + i}" for i in range(int(name) // 30)]
        (folder / "study.yaml").write_text(TINY.format(steps=steps))


def sweep(name: str, source: Path, warm_up: bool) -> tuple[float, float]:
    if warm_up:  # so that the kernels are compiled
        sweep(name if name == "starter" else "30", source, warm_up=False)
    with tempfile.TemporaryDirectory() as folder:
        write_study(name, source, Path(folder))
        return watch(source, Path(folder))


def line(name: str, other: Path | None, warm_up: bool) -> list[str]:
    seconds, peak = sweep(name, bundled.ROOT, warm_up)
    cells = [name, duration(seconds), f"{peak / 2**30:.2f} GiB"]
    if other:
        theirs, _ = sweep(name, other, warm_up)
        cells += [duration(theirs), f"{seconds / theirs:.2f}"]
    return cells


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
    other = unpack(given.against) if given.against else None
    header = ["sweep", "time", "peak memory", *[given.against, "ratio"] * bool(other)]
    print_table("On two cores", header, (line(s, other, not given.compiled) for s in given.sweeps))


if __name__ == "__main__":
    main()
