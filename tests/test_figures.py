import numpy as np
import pytest
from helpers import ROOT, write_study

import hrlri
from hrlri.figures.sampling import profiles
from hrlri.figures.style import styles
from hrlri.methods.registry import METHODS
from hrlri.study.load import load_sweep

GIBBS = 0.08949  # the overshoot of a truncated series, as a fraction of the jump
FREE_BOX = {"g": 0, "T": 0.1, "initial": {"boxes": {"x": [0.3, 0.6], "u": 1}}}


@pytest.mark.parametrize(("N", "alpha"), [(200, 1), (200, 2), (2048, 2)])
def test_thinning_does_not_hide_ringing(N, alpha):
    solution = hrlri.solve(FREE_BOX, N=N, alpha=alpha, m=0, tau=0.1)
    (x, whole), (_, zoomed) = profiles(solution.at(), "u", [(0, 1), (0.19, 0.21)])
    assert len(x) < 7000
    assert [whole.min(), zoomed.min()] == pytest.approx([-GIBBS / 2] * 2, rel=0.05)


def test_thinning_does_not_invent_ringing():
    [(x, u)] = profiles(hrlri.solve(FREE_BOX, "hr-front", 16).at(), "u", [(0, 1)])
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
