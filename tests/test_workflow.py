"""The real workflow in miniature: Snakemake, Dask and Zarr."""

import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, cli, stamps, table, write_study

import hrlri


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", *arguments]
    done = subprocess.run(
        [*command, "--cores", "2", "--configfile", "study.yaml"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_a_sweep_computes_each_run_once(tmp_path):
    results, reference = tmp_path / "results", {"method": "hr-lri", "N": 2048}
    line = {
        "problem": "sine-gordon-1d",
        "methods": ["hr-lri", "strang"],
        "N": [32, 64],
        "reference": reference,
    }
    plane = line | {"problem": "one-box-2d", "N": [8, 16], "reference": {"N": 96}, "figures": []}
    shares = line | {"methods": "strang", "figures": []}

    def write():
        write_study(tmp_path, {"studies": {"line": line, "plane": plane, "shares": shares}})

    write()
    assert "steps (100%) done" in snakemake(tmp_path)
    first = stamps(results)
    assert len(first) == 10  # the third study has no run of its own
    assert all((results / "logs" / f"{run}.log").stat().st_size for run in first)
    for study, orders in (("line", [1.1, 0.6]), ("plane", [0.75, 0.5])):
        rows = table(results / study / "errors.csv")
        assert [float(row["order"]) for row in rows[1::2]] == pytest.approx(orders, abs=0.08)
    for figure in ("convergence", "cost", "timing", "profiles"):
        assert (results / "line" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / "line" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "report.html").read_text().count("data:image/png") == 4

    shutil.rmtree(tmp_path / ".snakemake")
    assert "Nothing to be done" in snakemake(tmp_path)

    # One more N, one study less of a method, and one damaged chunk.
    plane["N"], line["methods"], line["figures"] = [8, 12, 16], "hr-lri", []
    write()
    [damaged] = [run for run in first if "hr-lri_N64" in run]
    (results / "runs" / damaged / "solution.zarr" / "u_modes" / "c.0.0").unlink()
    assert "u_modes/c.0.0 is missing" in snakemake(tmp_path, "archive")
    changed = {run for run, stamp in stamps(results).items() if stamp != first.get(run)}
    assert damaged in changed
    assert ["_N12_" in run for run in changed - {damaged}] == [True, True]
    assert len(table(results / "line" / "errors.csv")) == 2
    assert not list((results / "line").glob("*.png"))
    assert hrlri.open(tmp_path / "results.zip", run=damaged).N == 64


def test_editing_a_plugin_reruns_only_its_runs(tmp_path):
    plugin = tmp_path / "my_scheme.py"
    shutil.copy(ROOT / "examples" / "my_scheme.py", plugin)
    write_study(
        tmp_path,
        plugins="my_scheme.py",
        methods=[{"name": "filtered", "alpha": 2}, "hr-lri"],
        N=[64, 256],
    )
    assert cli("run", cwd=tmp_path).stdout == "Report: results/report.html\n"
    first, rows = stamps(tmp_path / "results"), table(tmp_path / "results" / "s" / "errors.csv")
    assert float(rows[1]["order"]) == pytest.approx(1, abs=0.15)  # so it was given recovery

    plugin.write_text(plugin.read_text().replace("omega * tau", "omega * tau / 2"))
    cli("run", cwd=tmp_path)
    changed = [
        run for run, stamp in stamps(tmp_path / "results").items() if stamp != first.get(run)
    ]
    assert ["filtered" in run for run in changed] == [True, True]
    assert table(tmp_path / "results" / "s" / "errors.csv")[0]["error"] != rows[0]["error"]


def test_failures_stay_in_their_own_study(tmp_path):
    (tmp_path / "broken.py").write_text(
        "import hrlri\nclass Broken(hrlri.Method):\n    name, order = 'broken', 1\n"
        "    def step(self, u, v):\n        return 1 / 0\n"
    )
    common = {"methods": "d79", "N": 1, "figures": [], "reference": {"N": 2, "tau": 0.001}}
    studies = {
        "gap": common
        | {"problem": {"g": "-u^3", "T": 20, "initial": {"u": 8}}, "tau": [0.5, 0.01]},
        "doomed": common | {"problem": {"g": "u^3", "T": 2, "initial": {"u": 4}}},
        "buggy": common
        | {"problem": "sine-gordon-1d", "methods": "broken", "plugins": "broken.py"},
    }
    write_study(tmp_path, {"studies": studies})
    printed = cli("run", cwd=tmp_path, code=1).stderr
    assert "the study doomed has failed, because its reference" in printed
    assert "broken.py, line 5: ZeroDivisionError" in printed
    assert [row["status"] for row in table(tmp_path / "results" / "gap" / "errors.csv")] == [
        "failed",
        "ok",
    ]
    assert not (tmp_path / "results" / "doomed" / "errors.csv").exists()
