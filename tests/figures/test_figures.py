import json
import shutil
import subprocess
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, write_study
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image, ImageSequence

import hrlri
from hrlri.analysis.rows import Row
from hrlri.figures.compose import compose
from hrlri.figures.curves import draw_curves
from hrlri.figures.looks import styles
from hrlri.figures.movie import write_movie
from hrlri.figures.one_solution import animate
from hrlri.figures.overlap import share_paths
from hrlri.figures.sampling import backdrop, profiles
from hrlri.figures.solutions import raster
from hrlri.figures.style import PANEL_INCHES, house_style, save_figure
from hrlri.solver.kinds import built_in_methods
from hrlri.study.load import load_sweep
from hrlri.study.plan import FigurePlan, PanelPlan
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


def as_seen(colour):
    """In CIELAB, to normal eyes and to those without red or green cones (Viénot et al., 1999)."""
    rgb = np.array(to_rgb(colour))
    r, g, b = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    no_red, no_green = 0.112 * r + 0.888 * g, 0.293 * r + 0.707 * g
    seen = [r, g, b], [no_red, no_red, b], [no_green, no_green, b + 0.022 * (g - r)]
    to_xyz = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
    x, y, z = np.cbrt(np.maximum(np.dot(to_xyz, np.transpose(seen)), 0.003))
    return np.array([116 * y, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize(
    "methods",
    [
        [*built_in_methods(), "mine", "yours", "lie"],
        ["hr-lri"] * 6 + ["strang"] * 6,
        [f"plug-in {i}" for i in range(13)] + ["cells"],
    ],
)
def test_any_two_curves_differ_in_grey_and_to_the_colour_blind(methods):
    looks = styles(methods)
    assert len({look["marker"] for look in looks} - set("hH8p")) == len(looks)  # none like a circle
    for one, other in combinations([as_seen(look["color"]) for look in looks], 2):
        assert np.linalg.norm(one - other, axis=0).min() > 15


def test_a_method_keeps_its_look_and_a_crowd_of_curves_still_differs():
    names = list(built_in_methods())
    assert styles(["mine", *names[::-1]])[1:] == styles(names)[::-1]
    for crowd in (names * 3, ["lie"] * 30, [f"plug-in {i}" for i in range(20)]):
        assert len({(look["marker"], look["linestyle"]) for look in styles(crowd)}) == len(crowd)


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
    with house_style():
        axes = Figure(PANEL_INCHES).add_subplot()
        draw_curves(axes, View(kind=kind), rows)
        axes.figure.draw_without_rendering()
    return axes


@pytest.mark.parametrize("ratio", [1.01, 1.3, 2.2, 3.5, 5, 8, 12])
@pytest.mark.parametrize("least", [1.2e-5, 1.2e-4, 0.21])
def test_a_short_cost_axis_has_labelled_ticks(least, ratio):
    axes = panel("cost", {"a": 1}, [least, least * ratio, least * ratio**2])
    lower, upper = axes.get_xlim()
    ticks = [t for t in axes.get_xticklabels() if lower <= t.get_position()[0] <= upper]
    assert 2 + (ratio < 10) <= len({tick.get_text() for tick in ticks} - {""}) == len(ticks) <= 8
    boxes = [tick.get_window_extent() for tick in ticks]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_curves_that_coincide_are_named_and_take_turns():
    axes = panel("convergence", {"a": 1, "b": 2, "c": 1.001, "d": 1})
    assert legend(axes) == [f"{name}: 1.00" for name in "abcd"]
    assert axes.texts[-1].get_text() == "c and d coincide with a."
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
    assert notes_for(x, jump, 1.0 * (x > 0.5005) + 1e-4) == ["b coincides with a"]
    assert notes_for(x, jump, jump + 0.09 * (x == x[2502])) == []  # Gibbs' overshoot
    assert notes_for(x, jump, np.where(x == x[900], np.nan, jump)) == []  # a failed run
    errors = 10 ** (-16 * x)  # so many decades that a tenth more is within the line
    assert notes_for(x, errors, 1.1 * errors, "log") == []


def race(laws, tau=lambda N: 1 / (4 * N)):
    """A convergence and a cost panel, laid out, for errors c·N⁻ᵖ in the time N²."""
    rows = [
        Row("", "p", name, name, N, tau(N), 1, 1, False, name, refines, "L2", "final", "ok")
        for refines in ["N" if tau(1) == tau(2) else "tau"]
        for name in laws
        for N in (32, 64, 128, 256, 512)
    ]
    for row in rows:
        c, p = laws[row.series]
        row.error, row.cpu_seconds = c * row.N**-p, 1e-6 * row.N**2
    views = View(kind="convergence"), View(kind="cost")
    panels = [PanelPlan(view=view, problem="p", series=tuple(laws)) for view in views]
    figure = compose(FigurePlan(name="f", panels=panels), rows, {})
    figure.draw_without_rendering()
    return figure


CROWDED = {
    "hl21": (2, 1 / 3),
    "strang": (2, 0.5),
    "lie": (3, 0.75),
    "hr-lri": (6, 1),
    "bm6": (1, 6),
}


def test_a_legend_gives_the_order_along_its_own_axis():
    convergence, cost = race({"hr-lri": (1, 1), "strang": (1, 0.5)}).axes
    assert legend(convergence) == ["hr-lri: 1.00", "strang: 0.50"]
    assert legend(cost) == ["hr-lri: 0.50", "strang: 0.25"]
    assert "time" in cost.get_legend().get_title().get_text()
    assert cost.get_ylim() == convergence.get_ylim()


@pytest.mark.parametrize("tau", [lambda N: 1 / (4 * N), lambda N: 1e-4])
def test_slope_labels_touch_nothing(tau):
    axes = race(CROWDED, tau).axes[0]
    boxes = [text.get_window_extent() for text in axes.texts if text.get_text().startswith("$")]
    assert len(boxes) == len(CROWDED)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    for box in boxes:
        assert all(axes.bbox.contains(*corner) for corner in box.corners())
        for line in (line for line in axes.lines[: 2 * len(CROWDED)] if len(line.get_xdata())):
            path = line.get_transform().transform_path(line.get_path())
            assert not path.intersects_bbox(box.padded(axes.figure.dpi / 20), filled=False)


def test_legends_are_short_and_clear_of_everything():
    names = [*list(built_in_methods())[:7], "rs21 (reconstruction)"]
    figure = race(dict.fromkeys(names, (1, 0.5)))
    left, right = (axes.get_legend().get_window_extent() for axes in figure.axes)
    assert 0 < left.x0 < left.x1 < right.x0 < right.x1 < figure.bbox.x1
    assert left.height < 0.3 * figure.axes[0].bbox.height
    assert left.y1 < figure.axes[0].xaxis.label.get_window_extent().y0
    assert figure.axes[0].texts[-1].get_window_extent().y0 > 0
    assert legend(figure.axes[0])[-2:] == ["rs21*: 0.50", "* reconstruction"]


@pytest.mark.parametrize(
    ("study", "figures"),
    [
        ({"N": 8}, []),
        ({"N": 8, "T": [0.1, 0.2]}, []),
        ({"N": 8, "methods": ["lie", "d79"]}, ["cost"]),
        ({"N": 8, "alpha": [1, 2]}, ["cost", "alpha"]),
        ({"N": 8, "tau": [0.01, 0.02]}, ["convergence", "cost", "timing"]),
        ({"N": 8, "reference": "none"}, []),
        ({"N": None, "tol": 0.01}, []),
    ],
)
def test_a_lone_point_gets_no_panel(study, figures, tmp_path):
    sweep = load_sweep(write_study(tmp_path, **{"methods": "hr-lri", "figures": None} | study))
    assert [figure.name for figure in sweep.studies["s"].figures] == [*figures, "profiles"]


def test_a_reference_without_its_finest_waves_looks_the_same():
    reference = hrlri.solve(FREE_BOX, N=16, alpha=7, m=0, tau=0.1, check=False)
    state = backdrop(reference, "u", [(0, 1)])
    assert state.waves(0.1).shortest == 2**22
    [(x, u)] = profiles(state, "u", 0.1, [(0, 1)])
    clear = np.abs(x[:, None] - [0.2, 0.4, 0.5, 0.7]).min(axis=1) > 1e-4
    exact = 0.5 * (np.abs(x - 0.35) < 0.15) + 0.5 * (np.abs(x - 0.55) < 0.15)
    assert u[clear] == pytest.approx(exact[clear], abs=1e-3)
    assert u.min() == pytest.approx(-GIBBS / 2, rel=0.05)
    assert backdrop(reference, "v", [(0, 1)]) is reference.state


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_mp4_of_odd_size_has_its_frames_rate_and_colours(tmp_path):
    colours, path = [(213, 94, 0), (0, 114, 178), (255, 255, 255)], tmp_path / "a.mp4"
    write_movie((Image.new("RGB", (33, 17), colour) for colour in colours), path, 7.5)
    probe = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", path]
    [stream] = json.loads(subprocess.check_output(probe))["streams"]
    keys = "width", "height", "r_frame_rate", "nb_frames", "pix_fmt"
    assert [stream[key] for key in keys] == [34, 18, "15/2", "3", "yuv420p"]
    decode = ["ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    frames = np.frombuffer(subprocess.check_output(decode), np.uint8).reshape(3, 18, 34, 3)
    assert np.abs(frames[:, 6, 12] - np.array(colours)).max() <= 5


@pytest.mark.parametrize("codec", ["libx264", "libopenh264", "mpeg4"])
def test_an_mp4_is_h264_if_ffmpeg_can_write_that(tmp_path, monkeypatch, recwarn, codec):
    listing = f"echo ' V..... mpeg4 MPEG-4'; echo ' V..... {codec} name'"
    keep_options = 'for last; do :; done; echo "$@" >"$last"'
    script = f'#!/bin/sh\nif [ "$1" = -encoders ]; then {listing}; else {keep_options}; fi\n'
    (tmp_path / "ffmpeg").write_text(script)
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    write_movie([Image.new("RGB", (4, 4))], tmp_path / "a.mp4", 5)
    assert f"-c:v {codec} " in (tmp_path / "a.mp4").read_text()
    assert any("no H.264" in str(each.message) for each in recwarn) == (codec == "mpeg4")


@pytest.mark.parametrize("fps", [24, 30, 45])
def test_a_gif_keeps_its_frame_rate(tmp_path, fps):
    write_movie((Image.new("RGB", (4, 4), (i, 0, 0)) for i in range(fps)), tmp_path / "a.gif", fps)
    with Image.open(tmp_path / "a.gif") as movie:
        delays = [frame.info["duration"] for frame in ImageSequence.Iterator(movie)]
    assert (len(delays), sum(delays)) == (fps, 1000)
    assert min(delays) >= 20  # viewers slow a shorter one down


def test_a_failing_ffmpeg_is_reported_and_leaves_no_file(tmp_path, monkeypatch):
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no such encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(hrlri.StoreError, match="no such encoder"):
        write_movie([Image.new("RGB", (400, 400))] * 3, tmp_path / "a.mp4", 5)
    assert [path.name for path in tmp_path.iterdir()] == ["ffmpeg"]


def test_the_axes_of_an_animation_stand_still(tmp_path):
    problem = FREE_BOX | {"name": "a name that makes only some titles wrap"}
    animate(hrlri.solve(problem, N=4, times=[0, 0.0123], check=False), tmp_path / "a.gif")
    movie, edges = Image.open(tmp_path / "a.gif"), set()
    for i in range(movie.n_frames):
        movie.seek(i)
        dark = np.asarray(movie.convert("L")) < 60
        edges.add(tuple(np.flatnonzero(dark.mean(axis=1) > 0.7)))
    assert [len(rows) for rows in edges] == [2]


@pytest.mark.parametrize("side", [2e-9, 2e-3, 0.02, 3e5])
def test_a_wide_field_in_any_units_fills_its_figure_and_no_labels_collide(side):
    domain, u = [[0, side], [0, side / 2]], f"{side}*(1 + 0.0016*cos(2*pi*x/{side})) + 0*y"
    name = "a name that is so long that the title must be broken"
    problem = {"name": name, "g": 0, "T": side, "domain": domain, "initial": {"u": u}}
    figure = hrlri.solve(problem, N=2, m=0, check=False).plot()
    figure.draw_without_rendering()
    [axes] = figure.axes
    assert axes.get_tightbbox().height > 0.85 * figure.bbox.height
    assert all(figure.bbox.contains(*corner) for corner in axes.get_tightbbox().corners())
    assert "N = 2" in axes.get_title("left")
    [title] = [text for text in axes.findobj(Text) if text.get_text().startswith("a name")]
    texts = [tick for tick in axes.get_xticklabels() if 0 <= tick.get_position()[0] <= side]
    texts += [title, axes.yaxis.get_offset_text()]
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
