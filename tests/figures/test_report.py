"""What the report tells a reader who has nothing else, and tables that LaTeX can set."""

import html
import json
import re
import shutil
import subprocess
import unicodedata

import numpy as np
import pytest
from studies import measured, planned

import hrlri
from hrlri.analysis.notation import latex
from hrlri.figures.report import write_report
from hrlri.figures.report_data import data_figures

GREEK = "".join(c for c in map(chr, range(0x386, 0x3CF)) if unicodedata.category(c)[0] == "L")


def words(results):
    write_report(results)
    page = re.sub(r"<style>.*?</style>|<.*?>", "", results.report.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(page).replace("\u200b", "").split())


def test_the_report_says_what_was_solved_and_which_claims_fail(tmp_path):
    claims = [
        {"text": "Half order", "methods": "strang", "order": 0.5, "tolerance": 0.2},
        {"text": "Third order", "order": 3, "note": "Nobody expected it."},
    ]
    sweep, _, rows = measured(
        tmp_path,
        {"source": "A. Writer, On waves"},
        methods=["strang", "rs21"],
        N=[16, 32],
        reference={"N": 512},
        claims=claims,
    )
    text = words(sweep.results)
    places = [
        text.index(part)
        for part in (
            "A. Writer, On waves",
            "1 of 2 claims hold",
            "does not hold: Third order",
            "Nobody expected it.",
            "holds: Half order",
            "= 40·sin(u)",
            "5 on [0.3, 0.425]",
            "hr-front, N = 512",
            f"estimated at {rows[0].reference_error:.1e}".partition("e-")[0],
            "Source: after Rousset and Schratz",
            "L2 × H−1 error",
        )
    ]
    assert places == sorted(places)
    assert "†" not in text + (tmp_path / "s" / "convergence.md").read_text()
    assert "dagger" not in (tmp_path / "s" / "convergence.tex").read_text()
    links = re.findall(r'href="(?!#)(.*?)"', sweep.results.report.read_text())
    assert "s/errors.csv" in links
    assert all((tmp_path / link).is_file() for link in links)

    sweep, *_ = measured(tmp_path, methods="hr-front", N=[16, 256], reference={"N": 512})
    assert "† not trusted" in words(sweep.results)


def test_failed_unfinished_and_damaged_studies_are_marked_beside_the_others(tmp_path):
    sweep, plan, _ = measured(tmp_path, methods="strang", reference="none")
    for folder in ("failing", "waiting", "torn"):
        shutil.copytree(tmp_path / "s", tmp_path / folder)
        other = planned(tmp_path, methods="lie", title=folder, claims={"text": folder, "order": 1})
        sweep.results.plan(folder).write_text(other.studies["s"].to_json())
    sweep.results.failures_file("failing").write_text(json.dumps(["its reference blew up"]))
    sweep.results.plan("torn").write_text(plan.to_json()[:99])
    text = words(sweep.results)
    for part in (
        "0 of 2 claims hold",
        "3 failed or not finished",
        "failing: failed its reference blew up",
        "waiting: not finished",
        "torn: failed",
        "none, so no errors are measured",
    ):
        assert part in text


def test_the_picture_of_the_data_shows_them_where_they_are():
    box = {"x": [0, 0.5], "y": [1.5, 2], "v": -3}
    problem = hrlri.Problem(g="0", T=1, domain=[[0, 2], [0, 2]], initial={"boxes": box})
    [(field, figure)] = data_figures(problem)
    [image] = figure.axes[0].images
    assert (field, image.origin, image.get_extent()) == ("v", "lower", [0, 2, 0, 2])
    assert image.get_clim() == pytest.approx((-3, 3), abs=0.01)
    up, across = np.nonzero(image.get_array() < -1.5)
    assert (up.min(), up.max(), across.min(), across.max()) == (96, 127, 0, 31)


def test_the_axes_of_the_data_are_in_the_users_units():
    box = {"x": [2e-9, 3e-9], "u": 4000}
    problem = hrlri.Problem(g="0", T=1e-9, domain=[0, 4e-9], initial={"boxes": box})
    [(_, figure)] = data_figures(problem)
    x, u = figure.axes[0].lines[-1].get_data()
    assert u.max() == pytest.approx(4000, rel=0.01)
    assert x[u > 2000][[0, -1]] * 1e9 == pytest.approx([2, 3], abs=0.01)


def test_figures_have_numbers_and_captions_made_from_their_panels(tmp_path):
    slope = {"kind": "profile", "field": "u_x", "N": 8}
    figures = [
        {"name": "file-one", "panels": ["convergence", "cost"]},
        {"name": "file-two", "caption": "Steep fronts", "panels": slope},
    ]
    sweep, plan, rows = measured(
        tmp_path, methods="strang", N=[8, 16], reference={"N": 64}, figures=figures
    )
    for figure in plan.figures:
        sweep.results.pictures("s", figure.name)[0].write_bytes(b"")
    text = words(sweep.results)
    assert "file-" not in text
    assert "Figure 1.1. The problem is sine-gordon-1d. (a) The L2 × H−1 error" in text
    assert "against the time step τ, for N = 8 and 16. (b) The L2 × H−1 error" in text
    assert "Figure 1.2. Steep fronts. The problem is sine-gordon-1d. ux at t = 0.25, with" in text
    assert f"at T is {rows[0].error / rows[0].reference_size:.1e}".partition("e-")[0] in text
    assert "Table 1.1." in text


def test_any_label_becomes_ascii():
    assert latex("λ₁ ≤ 2·Ω⁻¹, é") == (
        r"$\lambda$\textsubscript{1} $\leq$ 2$\cdot$$\Omega$\textsuperscript{$-$}"
        r"\textsuperscript{1}, \'{e}"
    )
    assert all(latex(letter).startswith("$") for letter in GREEK + "µΩϑϕϵ")
    assert latex("".join(map(chr, range(0x3000)))).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_with_any_label_compile(tmp_path):
    label = GREEK + "".join(map(chr, [*range(32, 127), *range(0xA1, 0x180)])) + "ϑϖϱϵ₀⁻²≤∞漢"
    measured(tmp_path, methods={"name": "lie", "label": label}, N=[4, 8], reference={"N": 16})
    document = r"\documentclass{article}\begin{document}\input{s/convergence}\end{document}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
