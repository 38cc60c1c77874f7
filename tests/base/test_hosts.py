"""Awkward machines: little memory, a read-only home, other processors, slow file systems."""

import os
import resource
import subprocess
import sys
import threading

import pytest
from helpers import cli

import hrlri
from hrlri import files, memory, progress
from hrlri.cluster.worker import retry_while_missing
from hrlri.store.folder import read_json


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/slurm/job/step", {"slurm/job/memory.max": 5000, "slurm/job/step/memory.max": "max"}),
        ("0::/", {"memory.max": 5000}),
        (
            "5:cpu:/other\n4:memory:/job",
            {"memory/job/memory.limit_in_bytes": 5000, "memory/other/memory.limit_in_bytes": 1},
        ),
    ],
)
def test_the_limit_of_a_control_group_counts(groups, limits, tmp_path):
    files.write_text(tmp_path / "proc/self/cgroup", groups)
    for name, limit in limits.items():
        files.write_text(tmp_path / "sys/fs/cgroup" / name, f"{limit}\n")
    assert memory.shared(tmp_path) == 5000


@pytest.mark.parametrize(
    ("environment", "message"),
    [({}, "beyond the limit of 3.05"), ({"HRLRI_MAX_MEMORY_GIB": "99"}, "out of memory")],
)
def test_too_little_memory_is_a_plain_error(environment, message, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000, 4_096_000_000))

    arguments = ["solve", "one-box-2d", "-N", 12288, "--alpha", 1, "--tau", 0.125]
    options = {"cwd": tmp_path, "code": 2, "env": os.environ | environment, "preexec_fn": limit}
    assert message in cli(*arguments, **options).stderr


def python(code, **environment):
    others = {k: x for k, x in os.environ.items() if "CACHE" not in k}
    done = subprocess.run(
        [sys.executable, "-c", code], env=others | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_read_only_home_and_unlike_processors(tmp_path):
    """Even root cannot write below a file."""
    (tmp_path / "home").touch()
    (tmp_path / "hrlri_probe.py").write_text(
        "from hrlri.base import jit\n@jit.kernel\ndef twice(x):\n    return 2 * x\n"
    )
    code = f"""
import sys; sys.path.append({str(tmp_path)!r})
from hrlri import progress
from hrlri.base import jit
from hrlri_probe import twice
jit.QUIET_SECONDS = -1
progress.send_notices_to(progress.say)
assert twice(2) == 4
print(jit.cache_folder())
"""
    host = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    runs = [
        python(code, **host),
        python(code, **host),
        python(code, **host, NUMBA_CPU_NAME="generic"),
    ]
    assert [run.stderr.count("Compiling kernels") for run in runs] == [1, 0, 1]
    assert runs[0].stdout == runs[1].stdout != runs[2].stdout
    assert len(list(tmp_path.glob("hrlri-*/**/*.nbi"))) == 2
    assert not list(tmp_path.glob("__pycache__/*.nbi"))


def test_a_temporary_folder_that_others_can_write_in_holds_no_kernels(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HRLRI_CACHE", str(tmp_path / "file" / "below"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    private = files.cache_root("kind").parent
    private.chmod(0o777)
    assert not files.cache_root("kind").is_relative_to(private)


def test_a_worker_waits_for_a_file_to_show(tmp_path):
    path = tmp_path / "late.json"
    with pytest.raises(hrlri.StoreError, match="cannot read"):
        retry_while_missing(lambda: read_json(path), 0)
    threading.Timer(0.3, files.write_text, [path, "7"]).start()
    assert retry_while_missing(lambda: read_json(path), 60) == 7


def test_a_log_gets_plain_lines_ever_more_rarely(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.progress_bar("work", 3600) as advance:
        for now in range(1, 3601):  # noqa: B007
            advance(1)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "work: 0% after 10 s"
    assert 15 < len(lines) < 30
    assert all(map(progress.LINE.fullmatch, lines))
