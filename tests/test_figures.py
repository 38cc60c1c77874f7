import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, write_study
from matplotlib.figure import Figure
from PIL import Image

import hrlri
from hrlri.analysis.rows import Row
from hrlri.figures.curves import draw_curves
from hrlri.figures.one_solution import animate
from hrlri.figures.overlap import share_paths
from hrlri.figures.sampling import profiles
from hrlri.figures.solutions import raster
from hrlri.figures.style import save_figure, styles
from hrlri.fourier.methods.registry import METHODS
from hrlri.study.load import load_sweep
from hrlri.study.schema import View

GIBBS = 0.08949  # the overshoot of a truncated series, as a fraction of the jump
FREE_BOX = {"g": 0, "T": 0.1, "initial": {"boxes": {"x": [0.3, 0.6], "u": 1}}}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(("N", "alpha"), [(200, 1), (200, 2), (2048, 2)])
def test_thinning_does_not_hide_ringing(N, alpha):
    solution = hrlri.solve(FREE_BOX, N=N, alpha=alpha, m=0, tau=0.1)
    (x, whole), (_, zoomed) = profiles(solution.state, "u", solution.time(), [(0, 1), (0.19, 0.21)])
    assert len(x) < 7000
    assert [whole.min(), zoomed.min()] == pytest.approx([-GIBBS / 2] * 2, rel=0.05)


def test_thinning_does_not_invent_ringing():
    [(x, u)] = profiles(
        hrlri.solve(FREE_BOX, "hr-front", 16).state, "u", hrlri.load_problem(FREE_BOX).T, [(0, 1)]
    )
    assert set(u.round(12)) == {0, 0.5, 1}
    assert np.diff(x)[np.abs(np.diff(u)) > 0.1].max() < 1e-3


def test_each_method_keeps_a_look_of_its_own():
    looks = styles(list(METHODS))
    assert (
        len({look["color"] for look in looks})
        == len({look["marker"] for look in looks})
        == len(METHODS)
    )
    assert styles(list(METHODS)[::-1]) == looks[::-1]


def test_a_field_shows_x_across_and_y_up():
    problem = {"g": 0, "T": 1, "domain": [[0, 2], [0, 1]], "initial": {"u": "sin(pi*x) + 0*y"}}
    [image] = hrlri.solve(problem, N=2, times=0).plot(t=0, x=(0, 1)).axes[0].images
    assert image.get_extent() == pytest.approx([0, 1, 0, 1])
    values = np.asarray(image.get_array())
    assert values[7] == pytest.approx(np.sin(np.linspace(0, np.pi, values.shape[1])), abs=1e-12)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("sine-gordon-1d", {"kind": "surface"}, "cannot show a 1-D problem"),
        ("sine-gordon-1d", {"kind": "spacetime"}, "needs snapshots"),
        ("one-box-2d", {"kind": "feild"}, "did you mean 'field'"),
        ("one-box-2d", {"kind": "cost"}, "needs a study"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(name, options, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.solve(name, N=4).plot(**options)


@pytest.mark.parametrize("problem", ["sine-gordon-1d", "one-box-2d"])
def test_default_profiles_show_each_variant_of_a_method_once(problem, tmp_path):
    methods = [{"name": "lie", "alpha": 2}, "lie"]
    sweep = load_sweep(write_study(tmp_path, problem=problem, methods=methods, figures=None))
    panels = sweep.studies["s"].figures[-1].panels
    assert [entry.alpha for panel in panels for entry in panel.entries] == [2, 1]


def test_the_quick_config_has_the_figures_of_the_paper_config():
    def kinds(name):
        studies = load_sweep(ROOT / "config" / name).studies.values()
        return {f.name: [p.view.kind for p in f.panels] for s in studies for f in s.figures}

    paper = kinds("paper.yaml")
    assert kinds("config.yaml") == paper
    assert sum(len(paper[f"figure-{n}"]) for n in range(1, 9)) == 18


def kink(x, t):
    return 4 * np.arctan(np.exp((x - 0.6 * t) / 0.8))


KINK = {
    "g": "-sin(u)",
    "T": 1,
    "domain": [-20, 20],
    "initial": {"u": "4*atan(exp(x/0.8))", "v": "-1.5*sech(x/0.8)"},
}


@pytest.mark.parametrize("boundary", ["open", {"x": {"periodic": "2*pi"}}, ["neumann", "open"]])
def test_plots_show_the_true_solution_on_the_users_domain(boundary):
    solution = hrlri.solve(KINK | {"boundary": boundary}, N=64, tau=0.02, times=0, check=False)
    x, u = solution.plot().axes[0].lines[0].get_data()
    assert (x[0], x[-1]) == (-20, 20)
    assert u == pytest.approx(kink(x, 1), abs=1e-3)
    [image] = solution.plot("spacetime").axes[0].images
    assert image.get_extent() == pytest.approx([-20, 20, 0, 1])
    first = np.asarray(image.get_array())[0]
    assert first == pytest.approx(kink(np.linspace(-20, 20, len(first)), 0), abs=1e-3)


@pytest.mark.parametrize("boundary", ["dirichlet", "open"])
def test_a_pulse_thinner_than_a_pixel_is_drawn_where_it_is_reflected(boundary):
    initial = {"boxes": {"x": [0.3, 0.3 + 1e-7], "u": 1}}
    problem = {"g": 0, "T": 0.45, "boundary": boundary, "domain": [0.1, 1.1], "initial": initial}
    solution = hrlri.solve(problem, "hr-front", 8, check=False)
    x, u = solution.plot(x=(-1, 0.9)).axes[0].lines[0].get_data()
    assert x[0] == pytest.approx(0.1)
    peaks = {(round(x[i], 6), round(u[i], 6)) for i in np.flatnonzero(np.abs(u) > 0.1)}
    assert peaks == ({(0.35, -0.5), (0.75, 0.5)} if boundary == "dirichlet" else {(0.75, 0.5)})
    with pytest.raises(hrlri.InputError, match="outside the domain"):
        solution.plot(x=(2, 3))


def test_a_damped_drum_as_a_field_and_a_gif(tmp_path):
    problem = {
        "g": 0,
        "T": 0.5,
        "damping": 1,
        "boundary": "dirichlet",
        "domain": [[0, 2], [0, 1]],
        "initial": {"u": "sin(pi*x/2)*sin(pi*y)"},
    }
    solution = hrlri.solve(problem, N=4, m=0, tau=0.01, times=[0, 0.25], check=False)
    [image] = solution.plot(t=0).axes[0].images
    assert image.get_extent() == pytest.approx([0, 2, 0, 1])
    values = np.asarray(image.get_array())
    expected = np.outer(*(np.sin(np.linspace(0, np.pi, n)) for n in values.shape))
    assert np.abs(values - expected).max() < 1e-12
    animate(solution, tmp_path / "drum.gif")
    assert Image.open(tmp_path / "drum.gif").n_frames == 3


def test_a_pole_does_not_flatten_the_colours_of_exact_fronts():
    initial = hrlri.Disc(center=(0.5, 0.5), radius=0.125, u=1)
    solution = hrlri.solve({"g": 0, "T": 0.25, "initial": initial}, "hr-front", 4, check=False)
    samples = raster(View(kind="field", field="v"), solution, 512)
    low, high = samples.extremes()
    assert np.ptp(samples.values) > 5 * (high - low)
    assert 0 < np.mean((samples.values < low) | (samples.values > high)) < 0.02


def test_two_solutions_overlaid_can_be_told_apart():
    coarse, fine = (hrlri.solve(FREE_BOX, N=N, check=False) for N in (8, 16))
    figure, (left, right) = plt.subplots(1, 2)
    left.set_title("mine")
    for solution in (coarse, fine):
        assert solution.plot(ax=left, zoom=(0.1, 0.3)) is figure
    fine.plot(ax=right, label="fine", color="black")
    assert plt.get_fignums() == [figure.number]
    assert len({line.get_color() for line in left.lines}) == len(left.child_axes[0].lines) == 2
    assert legend(left) == ["hr-lri, N = 8, t = 0.1", "hr-lri, N = 16, t = 0.1"]
    assert (left.get_title(), left.get_title("left")) == ("mine", "")
    assert (legend(right), right.lines[0].get_color()) == (["fine"], "black")


def panel(kind, errors, seconds=(1, 2, 4)):
    """From a factor on the error 1/N for each series."""
    rows = [
        Row("", "p", "lie", name, N, 1 / N, 1, 1, False, name, "tau", "L2", "final", "ok")
        for name in errors
        for N in (8, 16, 32)
    ]
    for i, row in enumerate(rows):
        row.error, row.cpu_seconds = errors[row.series] / row.N, seconds[i % 3]
    axes = Figure().add_subplot()
    draw_curves(axes, View(kind=kind), rows)
    axes.figure.draw_without_rendering()
    return axes


@pytest.mark.parametrize("ratio", [1.01, 1.3, 2.2, 3.5, 5, 12])
@pytest.mark.parametrize("least", [1.2e-5, 0.21])
def test_a_short_cost_axis_has_labelled_ticks(least, ratio):
    axes = panel("cost", {"a": 1}, [least, least * ratio, least * ratio**2])
    lower, upper = axes.get_xlim()
    ticks = [t for t in axes.get_xticklabels() if lower <= t.get_position()[0] <= upper]
    assert 3 <= len({tick.get_text() for tick in ticks if tick.get_text()}) == len(ticks) <= 8


def test_curves_that_coincide_are_named_and_take_turns():
    axes = panel("convergence", {"a": 1, "b": 2, "c": 1.001, "d": 1})
    notes = [label.removeprefix(label[0] + ": order 1.00") for label in legend(axes)]
    assert notes == ["", "", " (coincides with a)", " (coincides with a)"]
    a, _, c, d = axes.lines[:8:2]
    assert a.get_zorder() < c.get_zorder() < d.get_zorder()
    assert [line.is_dashed() for line in (a, c, d)] == [False, True, True]


@pytest.mark.filterwarnings("error:Glyph")
def test_every_greek_letter_is_drawn(tmp_path):
    letters = "αβγδεϵζηθϑικλμνξοπρςστυφϕχψω"
    axes = panel("convergence", {letters: 1, letters.upper(): 2})
    save_figure(axes.figure, tmp_path / "greek.pdf")
    assert legend(axes)[0].startswith(letters)


def notes_for(x, first, second, scale="linear"):
    axes = Figure().add_subplot(yscale=scale)
    return share_paths([axes.plot(x, y) for y in (first, second)], ["a", "b"])[1]


def test_a_curve_that_differs_only_at_a_jump_is_not_hidden():
    x, axes = np.linspace(0, 1, 5001), Figure().add_subplot()
    curves = [axes.plot(x, (x > 0.5) + overshoot * (x == x[2502])) for overshoot in (0.09, 0)]
    share_paths(curves, ["a", "b"])
    assert curves[1][0].is_dashed()


def test_only_curves_that_coincide_everywhere_are_said_to():
    x = np.linspace(0, 1, 5001)
    jump = 1.0 * (x > 0.5)
    assert notes_for(x, jump, 1.0 * (x > 0.5005) + 1e-4)[1] == " (coincides with a)"
    assert notes_for(x, jump, jump + 0.09 * (x == x[2502])) == ["", ""]  # Gibbs' overshoot
    assert notes_for(x, jump, np.where(x == x[900], np.nan, jump)) == ["", ""]  # a failed run
    errors = 10 ** (-16 * x)  # so many decades that a tenth more is within the line
    assert notes_for(x, errors, 1.1 * errors, "log") == ["", ""]
