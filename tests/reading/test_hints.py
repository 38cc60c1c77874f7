"""Advice must lead to what the user meant, and fit what they have already."""

import pytest

import hrlri
from hrlri.exceptions import unknown
from hrlri.study.load import load_sweep

STUDY = "problem: sine-gordon-1d, methods: lie, N: 8"


def refusal(load, folder, text):
    (folder / "file.yaml").write_text(text)
    with pytest.raises(hrlri.InputError) as caught:
        load(folder / "file.yaml")
    return str(caught.value)


@pytest.mark.parametrize(
    ("typed", "known", "meant"),
    [
        ("u_t", ["u", "v"], None),
        ("tol", ["tau", "title", "T"], None),
        ("antiperiodic", ["periodic"], None),
        ("sine-gordon-2d", ["sine-gordon-1d"], None),
        ("omega2", ["omega1"], None),
        ("mass", ["parameters", "name", "damping"], None),
        ("tua", ["tau", "times"], "tau"),
        ("box", ["boxes"], "boxes"),
        ("dampng", ["domain", "damping"], "damping"),
    ],
)
def test_only_a_slip_gets_a_suggestion(typed, known, meant):
    message = unknown("key", typed, known)
    assert f"did you mean {meant!r}" in message if meant else "did you mean" not in message


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("initial: {u_t: 1}", "velocity u_t is called `v`"),
        ("initial: {boxes: {x: [0, 0.5], ut: 1}}", "velocity u_t is called `v`"),
        ("initial: {u: max(0, x)}", 'u: "max(0, x)"'),
        (
            "initial: {v: 1, u: where(x<0.5, 0, min(x, 1)) + 1}",
            'u: "where(x<0.5, 0, min(x, 1)) + 1"',
        ),
        ("initial: {u: x}\ndomain: [0, max(1, 2)]", '"max(1, 2)"'),
        ("initial: {u: x}\nstudies: {}", "hrlri run"),
    ],
)
def test_a_problem_is_shown_the_right_form(tmp_path, text, advice):
    message = refusal(hrlri.load_problem, tmp_path, f"g: u\nT: 1\n{text}")
    assert advice in message
    assert "did you mean" not in message


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (f"studies: {{s: {{{STUDY}, domain: [0, 2]}}}}", "belongs to the problem"),
        (f"studies: {{s: {{{STUDY}, dt: 2}}}}", "is called `tau`"),
        (f"studies: {{s: {{{STUDY}, figures: [spacetime]}}}}", "panels: [spacetime]}"),
        (f"studies: {{s: {{{STUDY}, figures: {{kind: cost}}}}}}", "panels: [{kind: cost, …}]"),
        (f"{{{STUDY}}}", "studies: {my-study: {problem:"),
        (f"studies: {{{STUDY}}}", "studies: {my-study: {problem:"),
        (f"studies: [{{{STUDY}}}]", "studies: {my-study: {problem:"),
        ("g: u\nT: 1\ninitial: {u: x}", "hrlri solve"),
    ],
)
def test_a_study_is_shown_the_right_form(tmp_path, text, advice):
    message = refusal(load_sweep, tmp_path, text)
    assert advice in message
    assert "did you mean" not in message


def test_brackets_in_plain_text_are_no_formula(tmp_path):
    (tmp_path / "s.yaml").write_text(f"studies: {{s: {{title: f(a, source: b), {STUDY}}}}}")
    assert load_sweep(tmp_path / "s.yaml").settings.studies["s"].title == "f(a"


@pytest.mark.parametrize(
    ("boundary", "u", "wanted", "unwanted"),
    [
        ("neumann", "step(x + y - 1)", "`polygons`", "periodic|neumann|walls"),
        ({"x": "neumann"}, "step(x + y - 1)", "not periodic in y,", "neumann"),
        ({"x": {"periodic": 1}}, "1.5*x", "rises by 1.5 .* twist is 1\\.", "lone kink"),
    ],
)
def test_advice_leaves_out_what_the_problem_has(boundary, u, wanted, unwanted):
    with pytest.warns(hrlri.HrlriWarning, match=wanted) as caught:
        hrlri.load_problem({"g": 0, "T": 1, "boundary": boundary, "initial": {"u": u}})
    assert not any(word in str(caught[0].message) for word in unwanted.split("|"))
