"""One run of a study: what it keeps, where it resumes, and what is said of it."""

import shutil
import zipfile

import numpy as np
import pytest
import zarr
from helpers import table
from studies import measured, planned

import hrlri
from hrlri.cluster.execute import damage_to, execute
from hrlri.files import draft_beside
from hrlri.store.checkpoint import CheckpointFile
from hrlri.workflow.archives import archive_results


def test_no_store_with_anything_of_the_users_is_deleted(tmp_path, monkeypatch):
    sweep, *_ = measured(tmp_path, N=8, reference="none")
    [job], results = sweep.jobs.values(), sweep.results
    store = results.store(job.name)

    def kept(number):
        return store.with_name(f"solution.kept-{number}.zarr")

    zarr.open_group(store, mode="r+").attrs["author"] = "me"
    assert damage_to(results, job.name) is None
    execute(job, results, 1, 60, again=True)
    assert zarr.open_group(kept(1), mode="r").attrs["author"] == "me"

    for number, again in ((2, False), (3, True)):
        (store / "zarr.json").write_text("torn")
        execute(job, results, 1, 60, again)
        assert (kept(number) / "zarr.json").read_text() == "torn"
        assert damage_to(results, job.name) is None

    archive_results(results, tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert not [name for name in archive.namelist() if ".kept-" in name]

    def blow_up(*arguments, **options):
        raise hrlri.BlowUpError(0.1)

    monkeypatch.setattr(type(job.solver), "solve_assessed", blow_up)
    execute(job, results, 1, 60, again=True)
    assert (store.exists(), hrlri.open(kept(4)).N) == (False, 8)


def test_only_our_own_drafts_are_cleared_away(tmp_path):
    results = planned(tmp_path).results
    ours, theirs = draft_beside(results.index), tmp_path / ".download.partial"
    for path in (ours, theirs):
        path.touch()
    results.remove_drafts()
    assert (ours.exists(), theirs.exists()) == (False, True)


def test_a_search_for_a_tolerance_resumes_bit_for_bit(tmp_path, monkeypatch):
    problem = {"g": "-20*sin(u)", "T": 1, "initial": {"u": "3*cos(2*pi*x)"}}
    sweep = planned(tmp_path, problem=problem, reference={"tol": 1e-9, "method": "bm6"})
    [job], results = [job for job in sweep.jobs.values() if job.tol], sweep.results
    execute(job, results, 1, 60)
    whole = hrlri.open(results.store(job.name))
    shutil.rmtree(results.store(job.name))
    save = CheckpointFile.save

    def die_in_the_last_round(self, arrays):
        save(self, arrays)
        if self.key == whole.run.key:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(CheckpointFile, "save", die_in_the_last_round)
        execute(job, results, 1, 0)
    rounds = len(list(tmp_path.glob("checkpoints/*")))
    execute(job, results, 1, 0)
    assert results.log(job.name).read_text().count("resuming from the checkpoint") == rounds > 1
    assert np.array_equal(hrlri.open(results.store(job.name)).v_modes, whole.v_modes)
    assert not list(tmp_path.glob("checkpoints/*"))


def test_a_large_estimate_stands_in_the_note(tmp_path):
    problem = {"g": "-A*sin(u)", "T": 2, "parameters": {"A": 0}, "initial": {"u": "3*cos(2*pi*x)"}}
    study = {"parameters": {"A": [0.01, 300]}, "methods": "strang", "N": 8, "reference": "none"}
    measured(tmp_path, problem=problem, **study)
    mild, strong = (row["note"] for row in table(tmp_path / "s" / "errors.csv"))
    assert (mild, strong[:22]) == ("", "the estimated error is")


def test_a_sweep_does_not_warn_of_the_error_of_a_coarser_companion(tmp_path):
    """The run is right to about 1e-5, but its coarser companion is not."""
    study = {"parameters": {"V": [0.2431]}, "methods": "bm6", "N": 64, "tau": 0.14}
    sweep, _, [row] = measured(tmp_path, problem="kink-collision", reference="none", **study)
    assert row.note == ""
    assert hrlri.open(sweep.results.store(row.run)).error_estimate < 1e-3


@pytest.mark.parametrize(
    ("problem", "study"),
    [
        ({"T": "A"}, {}),
        ({"initial": {"u": "sqrt(A + cos(2*pi*x))"}}, {}),
        ({}, {"tau": "A/100"}),
        ({"g": 0, "initial": {"u": "sqrt(abs(A))"}}, {"reference": {"exact": "sqrt(A)"}}),
    ],
)
def test_a_refusal_names_the_value_of_the_parameter(tmp_path, problem, study):
    problem = {"g": "-u", "T": 1, "parameters": {"A": 2}, "initial": {"u": "1"}} | problem
    with pytest.raises(hrlri.InputError, match="with A = -3: "):
        planned(tmp_path, problem=problem, parameters={"A": [2, -3, 4]}, **study)


def test_a_warning_about_the_data_names_the_value_of_the_parameter(tmp_path):
    problem = {"g": "-u", "T": 1, "parameters": {"k": 1}, "initial": {"u": "sin(2*pi*k*x)"}}
    with pytest.warns(hrlri.HrlriWarning, match=r"^with k = 1.25: "):
        planned(tmp_path, problem=problem, parameters={"k": [1, 1.25, 2]})
