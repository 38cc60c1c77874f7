"""Errors, orders and tables."""

import csv
import html
import math
import re

import numpy as np
import pytest
from helpers import exact, table
from studies import measured, planned

import hrlri
from hrlri.analysis.measure import read_rows
from hrlri.analysis.orders import verdicts
from hrlri.analysis.rows import Row
from hrlri.analysis.tables import write_tables
from hrlri.cluster.pool import Inline
from hrlri.figures.compose import compose, write_figure
from hrlri.figures.report import write_report
from hrlri.figures.style import save_figure
from hrlri.fourier.state import modes, recovery


def test_orders_are_right_for_any_spacing_and_claims_follow_them(tmp_path):
    claims = [{"text": "c", "order": 1}, {"text": "c", "order": 0.7, "relation": "at-most"}]
    _, plan, rows = measured(
        tmp_path,
        problem="klein-gordon-1d",
        methods=["hr-lri", "strang"],
        N=[450, 100, 170],
        claims=claims,
    )
    assert [row.N for row in rows] == [100, 170, 450] * 2
    assert [row.order for row in rows] == pytest.approx(
        [math.nan, 1, 1, math.nan, 0.5, 0.5], abs=0.05, nan_ok=True
    )
    assert [v.outcome for v in verdicts(plan, rows)] == [
        "holds",
        "does not hold",
        "does not hold",
        "holds",
    ]
    assert rows[0].reference_label.startswith("cells")
    for row in table(tmp_path / "s" / "errors.csv"):
        assert float(row["cpu_seconds"]) == float(row["stepping_seconds"]) + float(
            row["recovery_seconds"]
        )
        assert (float(row["recovery_seconds"]) > 0) == (row["method"] == "hr-lri")


@pytest.mark.parametrize(
    ("local_orders", "trusted", "outcome"),
    [
        ([0.26, 0.29, 0.31, 0.32], True, "does not hold"),  # hl21 on Klein-Gordon
        ([0.62, 0.42, 0.57, 0.48], True, "holds"),  # they swing about the claim
        ([0.8, 0.67, 0.59, 0.56], True, "cannot be judged"),  # the coarsest runs steepen the fit
        ([1.5, 1.0, 0.73], True, "cannot be judged"),  # all are too high, but on their way down
        ([1.4, 0.65], True, "cannot be judged"),  # it has nearly come down in one step
        ([0.55, 0.55, 0.45, 0.2], True, "cannot be judged"),  # the fit is right only by chance
        ([0.5, 0.5], False, "cannot be judged"),
    ],
)
def test_a_claim_is_judged_only_on_an_order_that_has_settled(
    local_orders, trusted, outcome, tmp_path
):
    errors = 0.5 ** np.cumsum([0, *local_orders])
    sizes, claim = [8 << i for i in range(len(errors))], {"text": "c", "order": 0.5}
    plan = planned(tmp_path, methods="strang", N=sizes, claims=claim).studies["s"]
    common = {"norm": "L2xH-1", "over": "final", "status": "ok", "near_reference": not trusted}
    rows = [Row(**dict(e), **common, error=x) for e, x in zip(plan.entries, errors, strict=True)]
    [verdict] = verdicts(plan, rows)
    assert verdict.outcome.startswith(outcome)
    assert bool(verdict.doubt) == (outcome == "cannot be judged")


def test_messages_name_a_run_in_words(tmp_path):
    methods = ["strang", {"name": "lie", "alpha": 2}]
    sweep = planned(tmp_path, methods=methods, N=8, reference={"tol": 1e-3, "method": "hr-front"})
    assert [sweep.title(run) for run in sweep.jobs] == [
        "strang on sine-gordon-1d (N = 8, tau = 0.0312) in the study s",
        "lie on sine-gordon-1d (N = 8, tau = 0.0312, alpha = 2) in the study s",
        "hr-front on sine-gordon-1d (tol = 0.001) in the study s",
    ]


def test_a_growing_error_has_a_negative_order(tmp_path):
    """At fixed N, the errors of lie in time and in space cancel near τ = 1/(2N)."""
    *_, rows = measured(
        tmp_path, methods={"name": "lie", "alpha": 2}, N=64, tau=["2^-7", "2^-9", "2^-4"]
    )
    assert rows[1].order > 0 > rows[2].order
    assert rows[2].order == pytest.approx(math.log(rows[1].error / rows[2].error) / math.log(4))


def test_with_a_fixed_step_the_order_is_in_one_over_n(tmp_path):
    *_, rows = measured(
        tmp_path, problem="klein-gordon-1d", methods="strang", N=[40, 90], tau=0.001
    )
    assert (rows[1].refines, rows[1].order) == ("N", pytest.approx(0.5, abs=0.03))


def test_the_estimated_bias_of_a_reference_is_near_the_true_one(tmp_path):
    reference = {"method": "hr-lri", "N": 1024}
    sweep, _, rows = measured(
        tmp_path, methods=["hr-lri", "hl21"], N=[32, 64, 128, 256, 1024], reference=reference
    )
    assert [row.near_reference for row in rows] == [False, False, True, True, True] + [False] * 5

    def true_error(run):
        return hrlri.error(hrlri.open(sweep.results.store(run)), exact("sine-gordon-1d"))

    assert rows[0].reference_error == pytest.approx(true_error(rows[0].reference), rel=0.3)
    for row in rows[:4]:
        assert row.reference_bias == pytest.approx(true_error(row.run) / row.error - 1, rel=0.3)
    assert rows[-1].error == pytest.approx(true_error(rows[-1].run), rel=0.01)


def test_a_sweep_over_tau_needs_a_reference_that_is_much_finer_only_in_tau(tmp_path):
    problem = {"g": "-sin(u)", "T": 1, "initial": {"u": "exp(sin(2*pi*x))"}}
    steps, reference = [0.02, 0.01, 0.005, 0.0006], {"method": "d79", "N": 48, "tau": 0.0005}
    *_, rows = measured(
        tmp_path, problem=problem, methods="strang", N=32, tau=steps, reference=reference
    )
    assert [row.near_reference for row in rows] == [False, False, False, True]


def test_a_reference_that_is_worse_than_the_runs_is_not_trusted(tmp_path):
    *_, rows = measured(
        tmp_path, methods="hr-front", N=[16, 32, 64], reference={"method": "strang", "N": 4096}
    )
    assert all(row.near_reference for row in rows)


def test_other_norms_and_the_maximum_are_those_of_the_library(tmp_path):
    sweep, _, rows = measured(
        tmp_path, N=16, times=[0.05, 0.1], norms=["L2", 0.25], over=["final", "max"]
    )
    ours, theirs = (
        hrlri.open(sweep.results.store(run)) for run in (rows[0].run, rows[0].reference)
    )
    wanted = [hrlri.error(ours, theirs, norm, t) for norm in ("L2", 0.25) for t in (None, "max")]
    assert [row.error for row in rows] == pytest.approx(wanted, rel=1e-12)


def test_a_large_tail_is_summed_once_and_a_damaged_part_again(tmp_path, monkeypatch):
    for module in (recovery, modes):
        monkeypatch.setattr(module, "SPAN_MODES", 2**12)
    sweep, plan, rows = measured(tmp_path, reference={"method": "hr-lri", "N": 256})
    ours, theirs = (
        hrlri.open(sweep.results.store(run)) for run in (rows[0].run, rows[0].reference)
    )
    assert rows[0].error == pytest.approx(hrlri.error(ours, theirs), rel=1e-12)

    chunks = sorted(tmp_path.glob("tails/*.npz"))
    chunks[3].write_bytes(b"\0" * 11 + b"\1")
    before = {chunk: chunk.stat().st_mtime_ns for chunk in chunks}
    write_tables(plan, sweep.results, Inline())
    assert [chunk for chunk in chunks if chunk.stat().st_mtime_ns != before[chunk]] == [chunks[3]]
    assert read_rows(sweep.results.measurements("s"))[0].error == rows[0].error


def test_a_failed_run_is_a_marked_row_and_a_gap(tmp_path):
    problem = {"g": "-u^3", "T": 20, "initial": {"u": 8}}  # stable only for τ < 0.15
    figures = {"name": "f", "panels": ["convergence", "cost", "timing", "profile"]}
    sweep, plan, rows = measured(
        tmp_path,
        problem=problem,
        methods="d79",
        N=1,
        tau=[0.5, 0.01, 0.005],
        figures=figures,
        reference={"N": 2, "tau": 0.0005},
    )
    assert [row.status for row in rows] == ["failed", "ok", "ok"]
    assert re.fullmatch(r"blew up at t = [\d.]+", rows[0].note)
    assert [math.isnan(row.order) for row in rows] == [True, True, False]
    figure = compose(plan.figures[0], rows, {})
    assert math.isnan(figure.axes[0].lines[0].get_ydata()[0])
    write_figure(plan.figures[0], "s", sweep.results)


def test_names_stay_text_everywhere(tmp_path):
    name = r"=1+<script>alert(1)</script> $\input{x}$ 50% a_b & |c|"
    problem = hrlri.load_problem("sine-gordon-1d").to_dict() | {"name": name}
    study = {
        "problem": problem,
        "methods": {"name": "rs21", "label": name},
        "N": [4, 8],
        "title": name,
        "figures": {"name": "../" + name, "title": name, "panels": "convergence"},
        "claims": {"text": name, "order": 1, "note": name},
        "description": name,
        "source": name,
    }
    sweep, plan, rows = measured(tmp_path, {"studies": {"../" + name: study}, "title": name})
    folder = tmp_path / plan.folder
    save_figure(compose(plan.figures[0], rows, {}), folder / f"{plan.figures[0].name}.png")
    write_report(sweep.results)

    page = sweep.results.report.read_text()
    assert "<script" not in page
    assert f"{name} (reconstruction)" in html.unescape(page)
    assert not re.search(r'src="(?!data:)', page)
    for link in re.findall(r'href="(?!#)(.*?)"', page):
        assert (tmp_path / link).parent == folder
    for file in ("errors.csv", "convergence.csv"):
        cells = [cell for line in csv.reader((folder / file).open()) for cell in line]
        assert "'" + name in cells
        assert not any(cell.startswith("=") for cell in cells)
    latex = (folder / "convergence.tex").read_text()
    assert r"\$\textbackslash{}input\{x\}\$ 50\% a\_b \& \textbar{}c" in latex
    assert "<script" not in (folder / "convergence.md").read_text()
