import hashlib
import json
import os
import shutil
import zipfile

import pytest
import xarray
from helpers import DATA, cli, table

import hrlri
from hrlri.store.folder import Results
from hrlri.workflow.archives import archive_results, rebuild
from hrlri.workflow.verify import verify

FIXTURE = DATA / "format-1-archive.zip"  # never written again; one of its methods is a plug-in


def rewritten(path, changes, manifest=False):
    """A copy of the fixture with files changed or (None) removed, and perhaps a new manifest."""
    with zipfile.ZipFile(FIXTURE) as archive:
        files = {name: archive.read(name) for name in archive.namelist()} | changes
    files = {name: data for name, data in files.items() if data is not None}
    if manifest:
        del files["manifest.json"]
        sums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
        files["manifest.json"] = json.dumps({"hrlri_format": 1, "sha256": sums})
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def a_run(part):
    with zipfile.ZipFile(FIXTURE) as archive:
        return next(name.split("/")[1] for name in archive.namelist() if part in name)


@pytest.fixture
def results(tmp_path):
    shutil.unpack_archive(FIXTURE, tmp_path / "results")
    return tmp_path / "results"


def test_every_run_of_the_format_1_archive_opens_whole(results):
    runs = Results(results).runs()
    assert len(runs) == 9
    for run in runs:
        stored, dataset = (
            hrlri.open(FIXTURE, run=run),
            xarray.open_zarr(Results(results).store(run)),
        )
        axes = [dataset[axis].values for axis in dataset.u.dims[1:]]
        assert stored.u(*axes) == pytest.approx(dataset.u[-1].values, abs=1e-10)
    assert (
        hrlri.open(FIXTURE / "runs" / runs[0]).run.key
        == hrlri.open(results / "runs" / runs[0]).run.key
    )
    with pytest.raises(hrlri.InputError, match="choose a run"):
        hrlri.open(FIXTURE)


def test_tables_and_figures_are_rebuilt_without_solving(results, tmp_path, monkeypatch):
    monkeypatch.setattr("hrlri.fourier.stepping.march.Loop", None)
    derived = [
        p
        for p in results.rglob("*")
        if p.suffix in (".csv", ".md", ".tex", ".png", ".pdf", ".html")
    ]
    names = [path.relative_to(results).as_posix() for path in derived]
    bare = rewritten(tmp_path / "bare.zip", dict.fromkeys(names), manifest=True)
    rebuild(bare, tmp_path / "new")
    assert all((tmp_path / "new" / name).stat().st_size > 0 for name in names)
    for study in ("line", "plane"):
        old, new = (table(folder / study / "errors.csv") for folder in (results, tmp_path / "new"))
        assert [float(r["error"]) for r in new] == pytest.approx(
            [float(r["error"]) for r in old], rel=1e-9
        )


def test_the_archive_of_format_2_opens_and_is_rebuilt_with_its_timings(tmp_path):
    """Never written again. Its study sweeps the damping between walls."""
    archive = DATA / "format-2-archive.zip"
    findings = verify(archive, recompute=2)
    assert (findings.runs, findings.faults) == (10, [])
    shutil.unpack_archive(archive, tmp_path / "old")
    rebuilt = rebuild(archive, tmp_path / "new")
    old, new = (table(tmp_path / name / "walls" / "errors.csv") for name in ("old", "new"))
    timed = rebuilt.timings("walls")["runs"]
    assert len(new) == 4
    for before, after in zip(old, new, strict=True):
        assert float(after["error"]) == pytest.approx(float(before["error"]), rel=1e-9)
        assert float(after["stepping_seconds"]) == timed[after["run"]]["stepping_seconds"]


def test_the_archive_of_format_3_opens_and_is_rebuilt(tmp_path):
    """Never written again. Its study races cells, against the default reference."""
    archive = DATA / "format-3-archive.zip"
    findings = verify(archive, recompute=5)
    assert (findings.runs, findings.faults) == (5, [])
    assert hrlri.open_results(archive).reference().method == "cells"
    shutil.unpack_archive(archive, tmp_path / "old")
    rebuild(archive, tmp_path / "new")
    old, new = (table(tmp_path / name / "race" / "errors.csv") for name in ("old", "new"))
    assert len(new) == 4
    for before, after in zip(old, new, strict=True):
        assert float(after["error"]) == pytest.approx(float(before["error"]), rel=1e-9, abs=1e-12)
        assert after["trusted"] == before["trusted"]


def test_the_same_results_give_the_same_bytes(results, tmp_path):
    cli("archive", results, "-o", tmp_path / "first.zip")
    shutil.copytree(results, tmp_path / "elsewhere", copy_function=shutil.copyfile)
    os.chmod(tmp_path / "elsewhere" / "report.html", 0o600)
    archive_results(Results(tmp_path / "elsewhere"), tmp_path / "second.zip")
    assert (tmp_path / "first.zip").read_bytes() == (tmp_path / "second.zip").read_bytes()
    assert not verify(tmp_path / "first.zip").faults


def test_recomputing_reports_differences_and_skips_plugins(results):
    printed = cli("verify", FIXTURE, "--recompute", "--sample", 99).stdout
    assert printed.count("solved again") == 7
    assert printed.count("comes from a plug-in") == 2

    store = Results(results).store(a_run("1d_hr-lri_N8"))
    solution = hrlri.open(store)
    solution.u_modes *= 1.001  # wrong, but with good checksums
    solution.save(store)
    assert not verify(results).faults
    [fault] = verify(results, recompute=99).faults
    assert "differs by" in fault


def test_verify_names_what_is_damaged(results, tmp_path):
    chunk = f"runs/{a_run('1d_hr-lri_N8')}/solution.zarr/v_modes/c/0/0"
    changes = {chunk: None, "line/errors.csv": b"0", "extra.txt": b""}
    printed = cli("verify", rewritten(tmp_path / "bad.zip", changes), code=4).stderr
    for fault in (
        f"{chunk} is missing",
        "line/errors.csv is altered",
        "extra.txt is not in the manifest",
    ):
        assert fault in printed

    (results / chunk).write_bytes(b"0")
    shutil.rmtree(results / "runs" / a_run("hr-front"))
    faults = "\n".join(verify(results).faults)
    assert "v_modes/c/0/0 is truncated or altered" in faults
    assert f"{a_run('hr-front')} of the study line is missing" in faults
    with pytest.raises(hrlri.StoreError, match="nothing was archived"):
        archive_results(Results(results), tmp_path / "a.zip")

    (tmp_path / "cut.zip").write_bytes(FIXTURE.read_bytes()[:5000])
    with pytest.raises(hrlri.StoreError, match="not a readable archive"):
        verify(tmp_path / "cut.zip")


def test_a_newer_archive_is_refused(tmp_path):
    newer = rewritten(tmp_path / "new.zip", {"manifest.json": b'{"hrlri_format": 4}'})
    for read in (verify, lambda path: hrlri.open(path, run=a_run("hr-front"))):
        with pytest.raises(hrlri.StoreError, match="format version 4"):
            read(newer)


def test_nothing_is_written_outside_the_target_folder(tmp_path):
    with zipfile.ZipFile(FIXTURE) as archive:
        plan = json.loads(archive.read("line/study.json"))
    plan["figures"][0]["name"] = "../../outside"
    for i, changes in enumerate(
        [
            {"../outside": b""},
            {f"{tmp_path}/outside": b""},
            {"line/study.json": json.dumps(plan).encode()},
        ]
    ):
        with pytest.raises(hrlri.HrlriError, match=r"not a safe name|figures"):
            rebuild(rewritten(tmp_path / "bad.zip", changes, manifest=True), tmp_path / str(i))
    assert not list(tmp_path.glob("outside*"))


def test_what_the_format_does_not_list_is_not_unpacked(tmp_path, capsys):
    """A cache of tails would go into the errors, also if it poses as a study."""
    extra = {"tails/a.zarr/zarr.json": b"{}", "tails/study.json": b"{}", "line/notes.txt": b"mine"}
    archive = rewritten(tmp_path / "more.zip", extra, manifest=True)
    [remark] = verify(archive).remarks
    assert "'tails' is no part of an archive's format" in remark
    rebuild(archive, tmp_path / "new")
    assert remark in capsys.readouterr().err
    assert not (tmp_path / "new" / "tails").exists()
    assert (tmp_path / "new" / "line" / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("measured", [True, False])
def test_an_archived_study_cannot_name_a_file_of_the_reader(tmp_path, measured):
    (tmp_path / "private.csv").write_text("0.5\n1.5\n0.25\n2.5\n")
    with zipfile.ZipFile(FIXTURE) as archive:
        plan = json.loads(archive.read("line/study.json"))
    [problem] = plan["problems"].values()
    problem["initial"] = {"samples": {"u": str(tmp_path / "private.csv"), "read_as": "cells"}}
    plan |= {} if measured else {"references": {}, "figures": [], "claims": []}
    archive = rewritten(tmp_path / "a.zip", {"line/study.json": json.dumps(plan).encode()}, True)
    with pytest.raises(hrlri.InputError, match=r"line/study.json: .*not name a file"):
        rebuild(archive, tmp_path / "new")
