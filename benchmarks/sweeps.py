"""The time and memory of whole sweeps of tiny runs: python -m benchmarks.sweeps [RUNS ...]"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.timing import duration, print_machine, print_table


def watch(command: list[str], folder: str) -> tuple[float, float]:
    """Wall seconds, and the peak resident bytes of a process with its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak


def line(runs: int) -> list[str]:
    steps = [f"1/{32 + i}" for i in range(runs // 30)]
    study = f"""
studies:
  tiny:
    problem: sine-gordon-1d
    methods: [hr-lri, strang, d79]
    N: {list(range(8, 18))}
    tau: {steps}
    reference: {{N: 256}}
    figures: []
"""
    command = [sys.executable, "-m", "hrlri", "run", "--cores", "2"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(study)
        (seconds, peak), (again, _) = watch(command, folder), watch(command, folder)
    return [
        str(runs),
        duration(seconds),
        duration(seconds / runs),
        f"{peak / 2**30:.2f} GiB",
        duration(again),
    ]


if __name__ == "__main__":
    print_machine()
    counts = [int(count) for count in sys.argv[1:]] or [300, 1200, 3000]
    print_table(
        "Tiny runs on two cores",
        ["runs", "time", "a run", "peak memory", "rerun"],
        map(line, counts),
    )
