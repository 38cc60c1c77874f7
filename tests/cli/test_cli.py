import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from helpers import HRLRI, cli, write_study
from PIL import Image

import hrlri
from hrlri.cli import app
from hrlri.fourier.methods.registry import METHODS


def test_help_has_examples_and_imports_nothing_heavy():
    for command in app.registered_commands:
        assert f"hrlri {command.callback.__name__}" in command.epilog
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *HRLRI[1:], "solve", "--help"],
        capture_output=True,
        text=True,
    )
    assert "Examples:" in done.stdout
    assert not any(f" {heavy}\n" in done.stderr for heavy in ("numpy", "numba", "snakemake"))


@pytest.mark.parametrize("options", [["--tol", "1e-5"], ["-N", "16"]])
def test_a_warm_solve_imports_nothing_needless(options, tmp_path):
    heavy = {"dask", "matplotlib", "pandas", "snakemake", "sympy", "xarray", "zarr"}
    heavy |= {"scipy.fft", "scipy.linalg", "scipy.special"}
    command = [sys.executable, "-X", "importtime", *HRLRI[1:], "solve", "sine-gordon-1d", *options]
    for _ in ("which may compile", "warm"):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not heavy & {line.rpartition(" ")[2] for line in done.stderr.splitlines()}
    assert hrlri.open(tmp_path / "sine-gordon-1d.zarr").error_estimate < 0.1


def test_pyfftw_can_be_imported_whole_after_a_solve():
    script = (
        "import hrlri, hrlri.base.fft as fft; hrlri.solve('sine-gordon-1d', N=16)\n"
        "import pyfftw; assert pyfftw.FFTW is pyfftw.pyfftw.FFTW is fft.fftw().FFTW\n"
        "assert pyfftw.interfaces.numpy_fft.fft([1, 2]).tolist() == [3, -1]"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_methods_marks_the_reconstructions():
    lines = {line.split()[0]: line for line in cli("methods").stdout.splitlines() if line}
    assert [name for name in METHODS if "(reconstruction)" in lines[name]] == ["rs21", "wz22"]


def test_solve_and_plot(tmp_path):
    cli("init", cwd=tmp_path)
    assert "exists" in cli("init", cwd=tmp_path, code=2).stderr
    options = [
        "--method",
        "HR-FRONT",
        "-N",
        "2^5",
        "--snapshots",
        4,
        "--set",
        "A=3",
        "-o",
        "run.zarr",
    ]
    said = cli("solve", "problem.yaml", *options, cwd=tmp_path).stderr.splitlines()
    assert [line for line in said if not line.startswith("Compiling")] == []
    assert hrlri.open(tmp_path / "run.zarr").problem.parameters == {"A": 3}
    cli("plot", "run.zarr", "--zoom", 0.2, 0.3, "-o", "movie.gif", cwd=tmp_path)
    cli("plot", "run.zarr", "--kind", "spacetime", cwd=tmp_path)
    with Image.open(tmp_path / "movie.gif") as movie, Image.open(tmp_path / "run.png") as picture:
        assert (movie.n_frames, picture.format) == (4, "PNG")


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path):
    problem = {"g": "-A*u", "T": 1, "parameters": {"A": 1}, "initial": {"u": 1}}
    write_study(tmp_path, problem=problem, parameters={"A": [2, 3]}, reference="none")
    lines = cli("run", "--dry-run", cwd=tmp_path).stdout.splitlines()
    assert sum("GiB" in line and " s " in line for line in lines) == 4
    assert sum("A = 3" in line for line in lines) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["solve", "sine-gordan-1d"], 2, "did you mean 'sine-gordon-1d'"),
        (["solve", "blows.yaml"], 3, "blew up at t = 0.4"),
        (["run"], 2, "hrlri init"),
        (["run", "blows.yaml"], 2, "blows.yaml: unknown key 'g'"),
        (["plot", "absent.zarr"], 4, "does not exist"),
    ],
)
def test_a_mistake_gets_an_exit_code_and_no_traceback(arguments, code, message, tmp_path):
    (tmp_path / "blows.yaml").write_text("g: u^3\nT: 2\ninitial: {u: 4}\n")
    assert message in cli(*arguments, cwd=tmp_path, code=code).stderr


def test_long_work_shows_a_progress_bar_in_a_terminal():
    script = (
        "import hrlri; hrlri.progress.PATIENCE_SECONDS = 0; hrlri.solve('sine-gordon-1d', N=64)"
    )
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", "import hrlri.progress; " + script]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    assert b"hr-lri, N = 64" in shown
    assert subprocess.run(command, capture_output=True).stderr == b""


def test_N_is_shown_only_where_it_would_give_the_same_run(tmp_path):
    assert "N =" not in cli("solve", "sine-gordon-1d", "--tol", "1e-4", cwd=tmp_path).stdout
    searched = hrlri.open(tmp_path / "sine-gordon-1d.zarr")
    titles = [
        solution.plot().axes[0].get_title("left")
        for solution in (searched, hrlri.solve("sine-gordon-1d", "cells", 64))
    ]
    assert [title.split(", ")[1] for title in titles] == ["t = 0.25", "N = 64"]
