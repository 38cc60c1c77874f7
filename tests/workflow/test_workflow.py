"""The real workflow in miniature: Snakemake, Dask and Zarr."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import xarray
from helpers import ROOT, cli, stamps, table, write_study
from studies import measured, planned

import hrlri
from hrlri.base.kernel_cache import cache_folder
from hrlri.cluster.execute import damage_to, execute
from hrlri.store.folder import Results
from hrlri.study.load import load_sweep
from hrlri.workflow.config import from_layers
from hrlri.workflow.launch import run_sweep
from hrlri.workflow.outdated import Outdated
from hrlri.workflow.targets import Targets


def snakemake(folder, *arguments, snakefile=ROOT / "Snakefile", study="study.yaml"):
    command = [sys.executable, "-m", "snakemake", "-s", snakefile, *arguments, "--cores", "2"]
    command += ["--configfile", study] if study else []
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def everything_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def changed_since(before, results):
    return {run for run, stamp in stamps(results).items() if stamp != before.get(run)}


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
    assert len(first) == 14  # each reference has two companions, and the third study no run
    assert all((results / "logs" / f"{run}.log").stat().st_size for run in first)
    assert all(hrlri.open(results, run=run).error_estimate > 0 for run in first)
    for study, orders in (("line", [1.1, 0.6]), ("plane", [0.75, 0.5])):
        rows, timed = table(results / study / "errors.csv"), Results(results).timings(study)["runs"]
        assert [float(row["order"]) for row in rows[1::2]] == pytest.approx(orders, abs=0.08)
        for row in rows:
            assert float(row["stepping_seconds"]) == timed[row["run"]]["stepping_seconds"] > 0
    for figure in ("convergence", "cost", "timing", "profiles"):
        assert (results / "line" / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert (results / "line" / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
    assert (results / "report.html").read_text().count("data:image/png") >= 4

    shutil.rmtree(tmp_path / ".snakemake")
    assert "Nothing to be done" in snakemake(tmp_path)

    # One more N, one study less of a method, and one damaged chunk.
    plane["N"], line["methods"], line["figures"] = [8, 12, 16], "hr-lri", []
    write()
    [damaged] = [run for run in first if "1d_hr-lri_N64" in run]
    (results / "runs" / damaged / "solution.zarr" / "u_modes" / "c.0.0").unlink()
    untouched = everything_in(results / "shares")
    assert "u_modes/c.0.0 is missing" in snakemake(tmp_path, "archive")
    changed = changed_since(first, results)
    assert damaged in changed
    assert ["_N12_" in run for run in changed - {damaged}] == [True, True]
    assert everything_in(results / "shares") == untouched
    assert len(table(results / "line" / "errors.csv")) == 2
    assert len(Results(results).timings("plane")["runs"]) == 6
    assert not list((results / "line").glob("*.png"))
    assert hrlri.open(tmp_path / "results.zip", run=damaged).N == 64
    cli("rebuild", "results.zip", "rebuilt", cwd=tmp_path)
    old, new = (table(tmp_path / name / "plane" / "errors.csv") for name in ("results", "rebuilt"))
    assert [row["cpu_seconds"] for row in new] == [row["cpu_seconds"] for row in old]


@pytest.fixture(scope="module")
def finished_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_study(folder, reference={"N": 64})
    (folder / "home").touch()  # not even root can write below a file
    homeless = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    homeless |= {"HOME": str(folder / "home"), "HRLRI_CACHE": str(cache_folder().parent)}
    assert cli("run", cwd=folder, env=homeless).stdout == "Report: results/report.html\n"
    return folder


@pytest.fixture
def finished(finished_once, tmp_path):
    shutil.copytree(finished_once, tmp_path, dirs_exist_ok=True)
    return tmp_path


def test_looking_changes_nothing_needs_no_lock_and_tells_the_truth(finished):
    write_study(finished, reference={"N": 64}, norms=["L2"])
    results = Results(finished / "results")
    [damaged] = [run for run in results.runs() if "hr-lri_N8" in run]
    (results.store(damaged) / "v" / "c.0.0").write_bytes(b"")
    with results.locked():
        before = everything_in(results.root)
        jobs = snakemake(finished, "-n", "results/s/errors.csv")
        graph, summary = snakemake(finished, "--dag"), snakemake(finished, "--summary")
        assert "good condition" in snakemake(finished, "--lint")
        listed = cli("run", "-n", cwd=finished).stdout
        assert everything_in(results.root) == before
    counts = dict(re.findall(r"^(\w+) +(\d+)$", jobs, re.MULTILINE))
    assert counts == {"small_run": "1", "resolve": "1", "timings": "1", "errors": "1", "total": "4"}
    solid = re.findall(r'label = "(\w+).*style="rounded"', graph)
    assert sorted(solid) == ["all", "errors", "report", "resolve", "small_run", "timings"]
    assert re.search(r"s/errors.csv\t.*update pending", summary)
    assert re.search(r"N16.*/run.json\t.*no update", summary)
    assert "1 of 5 runs to do" in listed


def test_forcing_recomputes_and_keeps_the_old_store_until_then(finished):
    results = Results(finished / "results")
    first = stamps(results.root)
    [run] = [run for run in first if "hr-lri_N8" in run]
    cli("run", "--", "--forcerun", f"results/runs/{run}/run.json", cwd=finished)
    assert changed_since(first, results.root) == {run}

    second, checkpoints = stamps(results.root), results.checkpoint(run).parent
    shutil.rmtree(checkpoints, ignore_errors=True)
    checkpoints.write_text("")  # a file, so that the new run fails as it saves its state
    options = ["--forceall", "--config", "checkpoint_seconds=1e-9"]
    assert "cannot write" in cli("run", "--", *options, cwd=finished, code=1).stderr
    assert stamps(results.root) == second
    assert hrlri.open(results.store(run)).N == 8

    checkpoints.unlink()
    snakemake(finished, "--forceall")
    assert changed_since(second, results.root) == set(first)
    assert not results.failures("s")


def test_compact_stores_give_the_same_errors_and_are_filled_in_on_demand(tmp_path):
    figures = {"name": "f", "panels": {"kind": "profile", "N": 8, "reference": False}}
    study = {"methods": ["hr-lri", "hr-front"], "figures": figures, "reference": {"N": 64}}
    whole, _, wanted = measured(tmp_path, **study)
    (folder := tmp_path / "compact").mkdir()
    sweep, _, rows = measured(folder, {"stores": "compact"}, **study)
    assert [row.error for row in rows] == [row.error for row in wanted]
    undrawn = [run for run in sweep.jobs if "_N8" not in run]
    for run in sweep.jobs:
        with xarray.open_zarr(sweep.results.store(run)) as stored:
            assert "u_modes" in stored
            assert ("u" in stored) == ("kx" in stored.coords) == (run not in undrawn)
    assert list(map(Outdated(Targets(sweep, {})).run, undrawn)) == [False] * 4

    full = planned(folder, **study)
    assert [run for run in full.jobs if Outdated(Targets(full, {})).run(run)] == undrawn
    for run in undrawn:
        seconds = hrlri.open(folder, run=run).stepping_seconds
        execute(full.jobs[run], full.results, 1, 60)
        assert hrlri.open(folder, run=run).stepping_seconds == seconds  # so it was not solved again
        ours, theirs = (xarray.open_zarr(each.results.store(run)) for each in (full, whole))
        xarray.testing.assert_equal(ours, theirs)
        assert damage_to(full.results, run) is None


def test_long_runs_come_first_and_the_runs_of_a_problem_stay_together(tmp_path):
    problems = ["sine-gordon-1d", "one-box-2d"]
    sweep = planned(tmp_path, problem=problems, N=[8, 64], reference="none")
    order = sorted(sweep.jobs, key=Targets(sweep, {}).run_urgency.get, reverse=True)
    runs = [sweep.jobs[name].run for name in order]
    assert [(run.problem.dim, run.N) for run in runs] == [(2, 64), (2, 8), (1, 64), (1, 8)]


def test_overrides_are_merged_key_by_key(tmp_path):
    queue = {"backend": "slurm", "options": {"cores": 2, "memory": "4GB"}}
    study, site = write_study(tmp_path, {"cluster": queue}), tmp_path / "site.yaml"
    site.write_text("cluster: {options: {account: 00123}}\nstudies: {s: {N: [4]}}")
    sweep = from_layers([study, site], {"cluster": {"jobs": "3"}})
    cluster = sweep.settings.cluster
    assert (cluster.backend, cluster.jobs) == ("slurm", 3)
    assert cluster.options == {"cores": "2", "memory": "4GB", "account": "00123"}
    assert [entry.N for entry in sweep.studies["s"].entries] == [4]
    short = load_sweep(write_study(tmp_path, {"cluster": "pbs"}), {"cluster": {"jobs": 3}})
    assert short.settings.cluster.backend == "pbs"


def test_a_module_import_runs_its_own_config(tmp_path):
    """With no profile, so each job is a process that reads the Snakefile again."""
    study = {"problem": "sine-gordon-1d", "methods": "d79", "N": 4, "reference": "none"}
    config = {"results": "mine", "studies": {"s": study}}
    (tmp_path / "Snakefile").write_text(
        f"module waves:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {config!r}\n"
        "use rule * from waves as waves_*\n"
    )
    [run] = load_sweep(config).jobs
    snakemake(tmp_path, f"mine/runs/{run}/run.json", snakefile="Snakefile", study=None)
    assert hrlri.open(tmp_path / "mine", run=run).method == "d79"


def test_editing_what_a_plugin_imports_reruns_only_its_runs(tmp_path):
    plugin, results = tmp_path / "schemes" / "my_scheme.py", tmp_path / "elsewhere"
    plugin.parent.mkdir()
    source = (ROOT / "examples" / "my_scheme.py").read_text()
    source = source.replace("import hrlri", "import hrlri\nfrom tuning import WIDTH")
    plugin.write_text(source.replace("omega * tau", "omega * tau * WIDTH"))
    plugin.with_name("tuning.py").write_text("WIDTH = 1.0")
    methods = [{"name": "filtered", "alpha": 2}, "hr-lri"]
    write_study(tmp_path, plugins="schemes/my_scheme.py", methods=methods, N=[64, 256])
    cli("run", "--", "--config", "results=elsewhere", cwd=tmp_path)
    first, rows = stamps(results), table(results / "s" / "errors.csv")
    assert float(rows[1]["order"]) == pytest.approx(1, abs=0.15)  # so it was given recovery

    plugin.with_name("tuning.py").write_text("WIDTH = 0.5")
    cli("run", "--", "--config", "results=elsewhere", cwd=tmp_path)
    assert ["filtered" in run for run in changed_since(first, results)] == [True, True]
    assert table(results / "s" / "errors.csv")[0]["error"] != rows[0]["error"]


def test_the_report_shows_every_study_and_marks_those_that_failed(finished, monkeypatch):
    monkeypatch.chdir(finished)
    (finished / "broken.py").write_text(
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
    with pytest.raises(hrlri.WorkflowError) as caught:
        run_sweep(load_sweep({"studies": studies}), cores=2)
    results = Results(finished / "results")
    assert results.listed() == ["s", "gap", "doomed", "buggy"]
    assert json.loads(results.index.read_text())["studies"] == results.listed()
    assert [bool(results.failures(study)) for study in results.listed()] == [0, 0, 1, 1]
    for text in (str(caught.value), results.report.read_text()):
        assert "the study doomed has failed, because its reference" in text
        assert "broken.py, line 5: ZeroDivisionError" in text
    assert 's/errors.csv"' in results.report.read_text()
    assert [row["status"] for row in table(results.root / "gap" / "errors.csv")] == ["failed", "ok"]
    assert not (results.root / "doomed" / "errors.csv").exists()


def test_warnings_name_the_parameters_and_archiving_spares_another_file(tmp_path):
    problem = {"g": "-A*sin(u)", "T": 2, "parameters": {"A": 0}, "initial": {"u": "3*cos(2*pi*x)"}}
    study = {"parameters": {"A": [300]}, "methods": "strang", "N": 8, "reference": "none"}
    write_study(tmp_path, problem=problem, **study)
    (tmp_path / "results.zip").write_text("mine")
    said = cli("run", "--", "all", "archive", cwd=tmp_path, code=1).stderr
    assert re.search(r"warning: \S+ on \S+ \(A = 300, N = \d+, tau = \S+\) in the study s: ", said)
    assert "is not an hrlri archive" in said
    assert (tmp_path / "results.zip").read_text() == "mine"
