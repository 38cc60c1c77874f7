"""The example notebook, run in a real kernel, and what else a notebook shows."""

import nbformat
import numpy as np
import pytest
from helpers import ROOT
from nbclient import NotebookClient

import hrlri
from hrlri.problem.display import expression_html

# Cells to run after the example's, with the number of pictures that each must show.
MORE = {
    "plt.plot([0, 1]);": 1,
    "kept = solution.plot()": 1,
    "solution.plot(); plt.axhline(0); assert len(plt.gca().lines) == 2": 1,
    "for t in (0, 0.25): solution.plot(t=t)": 2,
    "assert errors.order.sel(method='hr-lri', N=64) > 0.85": 0,
}


def test_the_example_runs_and_shows_each_figure_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    example = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    example.cells += map(nbformat.v4.new_code_cell, MORE)
    NotebookClient(example, timeout=280, resources={"metadata": {"path": tmp_path}}).execute()

    cells = [cell for cell in example.cells if cell.cell_type == "code"]
    pictures = [sum("image/png" in out.get("data", {}) for out in cell.outputs) for cell in cells]
    assert pictures == [0, 0, 1, 1, 1, 0, 1, *MORE.values()]
    assert "sin(<i>u</i>)" in cells[0].outputs[-1].data["text/html"]
    assert not any("Warning" in out.get("text", "") for cell in cells for out in cell.outputs)


def test_a_problem_shows_as_its_equation_boundaries_and_data():
    problem = hrlri.Problem(
        name="<b>",
        parameters={"A": 2},
        g="-A*u^3",
        damping=0.5,
        speed=3,
        T=4,
        boundary=["dirichlet", "open"],
        initial=hrlri.Formula(u="x") + hrlri.Box(x=(0.25, 0.5), u=-1),
    )
    assert [" ".join(line.split()) for line in repr(problem).split("\n")] == [
        "Problem <b>",
        "equation u_tt + 0.5 u_t − 3² u_xx = -A*u^3",
        "where A = 2",
        "domain [0, 1], 0 ≤ t ≤ 4",
        "boundary u = 0 at x = 0, open at x = 1",
        "u at t = 0 x",
        "− 1 on [0.25, 0.5]",
        "u_t at t = 0 0",
    ]
    assert "<b>&lt;b&gt;</b>" in problem._repr_html_()
    assert "None" not in repr(problem.initial)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("-u^2*-3 - (a - b)", "−u^[2]·(−3) − (a − b)"),
        ("(-u)^(1/2)/(a*b)", "(−u)^[1/2]/(a·b)"),
        ("1/2*lambda*np.sin(pi*x)", "(1/2)·λ·sin(π·x)"),
        ("(x < 1)*(x % 2 + 1)", "(x &lt; 1)·((x mod 2) + 1)"),
    ],
)
def test_set_expressions_keep_the_brackets_that_matter(text, shown):
    html = expression_html(text)
    for tag, plain in {"<i>": "", "</i>": "", "<sup>": "^[", "</sup>": "]", "\u200b": ""}.items():
        html = html.replace(tag, plain)
    assert html == shown


def test_times_and_places_are_selected_in_spite_of_rounding():
    times = np.linspace(0, 0.25, 6)
    solution = hrlri.solve("sine-gordon-1d", N=8, times=times, check=False)
    u = solution.to_xarray(10).u
    assert u.sel(t=0.15, x=0.1 * 3) == u.sel(t=times[3], x=0.3) == u[3, 3]
    assert u.sel(t=slice(0.1, 0.15)).shape == u.sel(t=[0.15, 0]).shape == (2, 10)
    with pytest.raises(KeyError):
        u.sel(t=0.150001)
