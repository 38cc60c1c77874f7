"""Studies from Python: ranges, labelled errors, picking runs, and claims on cost."""

import math
import shutil
import zipfile

import numpy as np
import pytest
import xarray
from helpers import DATA, table
from studies import measured, planned

import hrlri
from hrlri import open_results
from hrlri.analysis.orders import verdicts
from hrlri.analysis.rows import Row
from hrlri.solution.labels import Labels
from hrlri.study.schema import Study

ARCHIVE = DATA / "format-1-archive.zip"
SCALED = {
    "name": "wave",
    "g": "-4*u",
    "T": 0.25,
    "parameters": {"m": 1},
    "initial": {"u": "m*cos(2*pi*x)"},
}
EXACT = {"exact": "m*cos(2*pi*x)*cos(sqrt(4 + 4*pi^2)*t)"}


def test_ranges_give_the_numbers_that_one_would_type():
    study = Study(
        problem="p",
        methods="lie",
        N=[3, {"from": 32, "to": 1024, "count": 6, "spacing": "geometric"}],
        tau={"from": "2^-4", "to": "2^-20", "count": 17, "spacing": "geometric"},
        alpha={"from": 1, "to": 2, "count": 5},
        parameters={"A": {"from": -0.1, "to": 0.3, "count": 5}},
    )
    assert study.N == (3, 32, 64, 128, 256, 512, 1024)
    assert [float(tau) for tau in study.tau] == [2.0**-n for n in range(4, 21)]
    assert study.alpha == (1, 1.25, 1.5, 1.75, 2)
    assert study.parameters["A"] == (-0.1, 0, 0.1, 0.2, 0.3)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"N": {"from": 8, "to": 16}}, "N: count: this key is required"),
        ({"N": {"form": 8, "to": 16, "count": 2}}, "did you mean 'from'"),
        ({"m": {"from": 0, "to": 1, "count": 3, "spacing": "geometric"}}, "same sign, and not 0"),
        ({"m": {"from": 0, "to": 1, "count": 1}}, "at least 2 values"),
        ({"m": {"from": 0, "to": 1, "count": 1e12}}, "HRLRI_MAX_RUNS"),
        ({"claims": {"text": "c"}}, "exactly one of `order`"),
        ({"claims": {"text": "c", "speedup": 2}}, "than: .* needs the methods"),
        ({"claims": {"text": "c", "cost": 2, "than": "hr-lri"}}, "than: names every method"),
    ],
)
def test_bad_ranges_and_claims_are_refused(tmp_path, study, message):
    with pytest.raises(hrlri.InputError, match=message):
        planned(tmp_path, **study)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    methods = ["d79", {"name": "lie", "alpha": 1}]
    study = {"methods": methods, "N": [4, 8], "alpha": [1, 2], "parameters": {"m": [0.3, 0.6]}}
    measured(folder, problem=SCALED, reference=EXACT, **study)
    return open_results(folder)


def test_errors_have_a_dimension_for_each_swept_key(swept):
    errors = swept.errors("s")
    assert dict(errors.error.sizes) == {"m": 2, "method": 2, "N": 2, "alpha": 2}
    assert errors.tau.dims == ("N",)
    assert errors.tau.values.tolist() == [1 / 16, 1 / 32]
    assert errors.run_m == 1
    rows = table(swept.path / "s" / "errors.csv")
    assert errors.error.count() == len(rows) == 12
    for row in rows:
        labels = {"method": row["method"], "N": int(row["N"]), "alpha": float(row["alpha"])}
        one = errors.sel(m=float(row["problem"][-3:]), **labels)
        assert (one.error, one.run) == (float(row["error"]), row["run"])
    assert errors.fitted_order.sel(m=0.1 + 0.2, N=4, alpha=1).values == pytest.approx(
        [2, 1], abs=0.1
    )
    assert errors.sel(method="lie").error.sel(N=5, method="nearest").sizes == {"m": 2, "alpha": 2}
    assert (2 * errors.error).min("m").sel(method=["lie"]).sizes["method"] == 1
    assert not errors.trusted.sel(method="lie", alpha=2).any()


def test_scheme_selects_on_derived_objects(swept):
    errors = swept.errors("s")
    error, lie = errors.error, errors.error.sel(method="lie").values
    weights = xarray.DataArray([1.0], {"method": ["lie"]})  # it aligns with the user's own arrays
    for derived, wanted in [
        (errors.where(errors.status != "").error, lie),
        (np.sqrt(errors[["error"]]).error, np.sqrt(lie)),
        (xarray.concat([error.isel(N=[0]), error.isel(N=[1])], "N"), lie),
        (error / error.sel(scheme="d79"), lie / error.sel(method="d79").values),
        (weights * error, lie),
    ]:
        np.testing.assert_array_equal(derived.sel(scheme="lie"), wanted)
    assert errors.where(errors.trusted).sel(method="lie").method == "lie"
    assert swept.solution(scheme="lie", N=4, m=0.3).method == "lie"


def test_labels_fall_back_to_a_plain_index(monkeypatch):
    monkeypatch.setattr(Labels, "get_indexer", None)  # as if pandas had changed beneath it
    index = Labels.of(np.array([0.1, 0.2]))
    assert index.get_indexer([0.2]).tolist() == [1]


def test_a_run_is_picked_by_its_labels(swept):
    solution = swept.solution("s", method="D79", tau="1/32", alpha=2, m=0.1 + 0.2)
    assert (solution.N, solution.alpha, solution.problem.parameters) == (8, 2, {"m": 0.3})
    assert swept.solution(method="lie", N=swept.errors().N[0], m=0.6).N == 4
    for labels, message in [
        ({"method": "d79", "m": 0.3}, "choose among N = 4, 8; alpha = 1, 2"),
        ({"N": 5}, "there are N = 4, 8"),
        ({"metod": "lie"}, "did you mean 'method'"),
        ({"study": "z"}, "unknown study"),
    ]:
        with pytest.raises(hrlri.InputError, match=message):
            swept.solution(**labels)


@pytest.mark.parametrize(
    ("tau", "labels"),
    [([0.02, 0.01], [0.01, 0.02]), (["1/(4*N)", "1/(8*N)"], ["1/(4*N)", "1/(8*N)"])],
)
def test_a_sweep_over_tau_is_a_dimension(tmp_path, tau, labels):
    measured(tmp_path, problem=SCALED, reference=EXACT, methods="d79", tau=tau, norms=["L2", "L1"])
    errors = open_results(tmp_path).errors()
    assert errors.error.dims == ("method", "N", "tau", "norm")
    assert errors.tau.values.tolist() == labels
    assert errors.error.notnull().all()
    picked = open_results(tmp_path).solution(N=8, tau=labels[1])
    assert picked.run.key[:12] in errors.run.sel(N=8, tau=labels[1], norm="L1").item()


def test_an_archive_of_format_1_opens_like_its_folder(tmp_path):
    shutil.unpack_archive(ARCHIVE, tmp_path / "results")
    packed, unpacked = open_results(ARCHIVE), open_results(tmp_path / "results")
    assert packed.studies == ["line", "plane"]
    for study in packed.studies:
        assert packed.errors(study).identical(unpacked.errors(study))
    ours, theirs = packed.solution("line", method="filtered", N=8), packed.reference("line")
    stored = packed.errors("line").error.sel(method="filtered", N=8)
    assert hrlri.error(ours, theirs) == pytest.approx(stored.item(), rel=1e-9)
    assert packed.solution("plane", method="strang", N=3).problem.dim == 2

    with zipfile.ZipFile(ARCHIVE) as old, zipfile.ZipFile(tmp_path / "bad.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"error": ', b'"error": 1'))
    with pytest.raises(hrlri.StoreError, match=r"measurements\.json is missing or altered"):
        open_results(tmp_path / "bad.zip").errors("line")
    with pytest.raises(hrlri.StoreError, match="holds no study"):
        open_results(tmp_path)


def test_the_sampled_norms_of_a_truncated_box():
    """Against the box's own Fourier series, summed here."""
    problem = {"g": 0, "T": 1, "domain": [[0, 2]], "initial": {"boxes": {"x": [0.5, 1.5], "u": 1}}}
    ours, theirs = (hrlri.solve(problem, name, 16, m=0, times=0) for name in ("d79", "hr-front"))
    x, k = np.linspace(0, 2, 400_001)[:-1] + 2.5e-6, np.arange(1, 17)[:, None]
    series = 0.5 + (2 * np.sin(np.pi * k / 2) / (np.pi * k) * np.cos(np.pi * k * (x - 1))).sum(0)
    miss = np.abs(series - (np.abs(x - 1) < 0.5))
    assert hrlri.error(ours, theirs, "L1", t=0) == pytest.approx(2 * miss.mean(), rel=1e-5)
    assert hrlri.error(theirs, ours, "max", t=0) == pytest.approx(0.5, abs=1e-3)


def test_claims_on_cost_read_the_curves(tmp_path):
    """hr-lri has the error 1/N at the cost 4N², and strang 1/√N at N²."""
    claims = [
        {"cost_order": 0.5, "methods": "hr-lri", "tolerance": 0.01},
        {"cost_order": 0, "than": "strang", "relation": "above"},
        {"cost": 3, "than": "strang", "relation": "below"},
        {"speedup": 60, "than": "strang"},
        {"speedup": 60, "than": "strang", "error": 0.1},
        {"speedup": 60, "than": "strang", "error": 0.01},
    ]
    sweep = planned(
        tmp_path,
        methods=["hr-lri", "strang"],
        N=[4, 32, 256],
        claims=[{"text": "c"} | claim for claim in claims],
    )
    [plan] = sweep.studies.values()
    laws = {"hr-lri": (1, 4), "strang": (0.5, 1)}
    rows = [
        Row(
            **dict(e),
            norm="L2xH-1",
            over="final",
            status="ok",
            error=e.N**-p,
            cpu_seconds=c * e.N**2,
        )
        for e in plan.entries
        for p, c in [laws[e.method]]
    ]
    found = verdicts(plan, rows)
    values = [0.5, 0.25, 4, 64, 25, math.nan]
    assert [v.fit.order for v in found] == pytest.approx(values, nan_ok=True)
    yes, no = "holds", "does not hold"
    assert [v.outcome for v in found] == [yes, yes, no, yes, no, "not measured"]


@pytest.mark.parametrize(
    ("declared", "sweep", "name"),
    [
        ({}, {"damping": [0, 3]}, "damping"),
        ({}, {"parameters": {"damping": {"from": 0, "to": 3, "count": 2}}}, "damping"),
        (
            {"parameters": {"m": 1, "γ": 9}, "damping": "γ"},
            {"parameters": {"gamma": [0, 3]}},
            "gamma",
        ),
    ],
)
def test_damping_can_be_swept(tmp_path, declared, sweep, name):
    measured(tmp_path, problem=SCALED | declared, methods="d79", N=32, reference="none", **sweep)
    results = open_results(tmp_path)
    assert results.errors()[name].values.tolist() == [0, 3]
    for gamma in (0, 3):
        omega = math.sqrt(4 + 4 * math.pi**2 - gamma**2 / 4)
        wave = math.cos(omega / 4) + gamma / (2 * omega) * math.sin(omega / 4)
        wanted = math.exp(-gamma / 8) * wave
        assert results.solution(**{name: gamma}).u(0) == pytest.approx(wanted, abs=1e-4)


def test_run_study_takes_python_objects_and_returns_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = {
        "problem": hrlri.Problem(**SCALED | {"g": lambda u: -4 * u}),
        "parameters": {"m": np.array([1.0, 2.0])},
        "methods": "d79",
        "N": 2 ** np.arange(3, 5),
        "reference": EXACT,
        "figures": [],
    }
    with pytest.raises(hrlri.InputError, match="did you mean 'd79'"):
        hrlri.run_study(study | {"methods": "d97"})
    results = hrlri.run_study(study, cores=1, results=tmp_path / "out")
    errors = results.errors("study").sel(method="d79")
    assert errors.order.sel(N=16).values == pytest.approx([2, 2], abs=0.02)
    assert errors.error.sel(m=2).values == pytest.approx(2 * errors.error.sel(m=1).values)
    assert results.report == tmp_path / "out" / "report.html"
    assert results.report.is_file()
