import numpy as np
import pytest
from helpers import write_study

import hrlri
from hrlri.study.load import load_sweep

CLEAN = "g: u**3\nT: 0.25\ninitial:\n  boxes:\n    - {x: [0.25, 0.5], u: 0.001}\n"
SAMPLES = [0.5, -1.25, 3.0, 0.001]


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "p.yaml").write_bytes(text.encode(encoding))
    return hrlri.load_problem(tmp_path / "p.yaml")


def load_samples(tmp_path, text, encoding="utf-8"):
    (tmp_path / "u.csv").write_bytes(text.encode(encoding))
    problem = load(tmp_path, "g: u\nT: 1\ninitial: {samples: {u: u.csv, read_as: cells}}")
    return problem.initial.samples[0].u.array().tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN, "utf-16-be"),
        ("# Größe\n\n" + CLEAN, "cp1252"),
        (CLEAN.replace("u**3", "u^3").replace("0.001", "1e-3").replace("0.25", "2^-2"), "utf-8"),
        (CLEAN.replace("u**3", "u³").replace("T: 0.25", "T: 0,25").replace("0.5", "1/2"), "utf-8"),
        (CLEAN.replace("- {", "{") + "domain: [0, 1]\nspeed:\n", "utf-8"),
    ],
)
def test_a_problem_file_as_people_write_it(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding).key == load(tmp_path, CLEAN).key


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("initial", "intial", "unknown key 'intial'; did you mean 'initial'"),
        ("T:", "t:", "did you mean 'T'"),
        ("T: 0.25", "T: 1\nT: 2", "line 3: duplicate key 'T'"),
        ("T: 0.25\n", "", "T: this key is required"),
        ("T: 0.25", "T: .nan", "T: must be a finite number"),
        ("T: 0.25", "T: -1", "T: must be positive"),
        ("T: 0.25", "T: 1,250", "T: '1,250' is ambiguous"),
        ("T: 0.25", "T: !!python/name:os.getcwd x", "tag .* is not allowed"),
        ("0.25, 0.5", "0.5, 0.25", r"initial.boxes\[0\].x: .* reversed"),
        ("0.25, 0.5", "0.5, 1.25", r"initial.boxes\[0\].x: .* outside the domain"),
        ("0.25, 0.5", "0,25, 0,5", "decimal comma"),
        ("u: 0.001", "u: 2,5", "decimals with a point"),
        ("u**3", "sinn(u)", "g: .*did you mean 'sin'"),
        ("u**3", "4u", r"write \* in every product"),
        ("u**3", "q*u", "unknown name 'q'"),
        ("  boxes", "\tboxes", "not tabs"),
        ("g:", "domain: [[0, 1], [0, 1]]\ng:", "is 1-D, but the domain is 2-D"),
    ],
)
def test_a_bad_problem_file_is_refused_with_the_file_and_key(tmp_path, old, new, message):
    with pytest.raises(hrlri.InputError, match=f"p.yaml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('pathlib').Path('made').touch()",
        "u.real",
        "(lambda: u)()",
        "[u for u in (1, 2)]",
        "u if u else 1",
        "exit()",
        "sin(x=u)",
        "1j*u",
    ],
)
def test_typed_text_is_never_executed(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hrlri.InputError, match="expression"):
        hrlri.Problem(g=text, T=1, initial={})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("u**3", "9**9**9**9"), "1.8e308"),
        (CLEAN.replace("u**3", "u+" * 1500 + "u"), "HRLRI_MAX_EXPRESSION_LENGTH"),
        (CLEAN.replace("u**3", "sin(" * 300 + "u" + ")" * 300), "HRLRI_MAX_NESTING"),
        (CLEAN.replace("u**3", "-" * 900 + "u"), "HRLRI_MAX_NESTING"),
        ("a: " + "[" * 20000 + "]" * 20000, "HRLRI_MAX_NESTING"),
        ("a: &a [*a]", "HRLRI_MAX_NESTING"),
        (
            "a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
            "YAML_VALUES",
        ),
        ("#" * 300_000, "HRLRI_MAX_YAML_KB"),
    ],
    ids=range(8),
)
def test_limits_on_text(tmp_path, text, message):
    with pytest.raises(hrlri.LimitError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize("function", ["tanh", "sin", "abs", "sqrt", "exp"])
def test_deep_nesting_within_the_limit_compiles(function):
    g = f"{function}(0.1*" * 30 + "(2 + u)" + ")" * 30
    solution = hrlri.solve({"g": g, "T": 0.1, "initial": {"u": 1}}, N=2, m=0)
    force = solution.problem.nonlinearity.evaluate({"u": 1.0})
    assert solution.v(0.5) == pytest.approx(0.1 * force, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"N": 0}, "N: must be at least 1"),
        ({"N": 2.5}, "N: must be a whole number"),
        ({"N": True}, "N: must be a number"),
        ({"alpha": 0.5}, "alpha: must be at least 1"),
        ({"tau": float("nan")}, "tau: must be a finite number"),
        ({"tau": "1/(N - 128)"}, "tau: must be a finite number"),
        ({"m": -1}, "m: must be at least 0"),
        ({"times": [0.3]}, "times: 0.3 lies beyond T"),
        ({"threads": 0}, "threads: must be at least 1"),
        ({"method": "strnag"}, "did you mean 'strang'"),
        ({"N": 10**12}, "HRLRI_MAX_MEMORY_GIB"),
        ({"N": 10**400}, "HRLRI_MAX_MEMORY_GIB"),
        ({"alpha": 9}, "HRLRI_MAX_MODES"),
        ({"alpha": 1e300}, "HRLRI_MAX_MODES"),
        ({"tau": 1e-300}, "HRLRI_MAX_STEPS"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(hrlri.InputError, match=message):
        hrlri.solve("sine-gordon-1d", **options)


def test_a_limit_can_be_changed_as_its_message_says(monkeypatch):
    monkeypatch.setenv("HRLRI_MAX_MODES", "100")
    with pytest.raises(hrlri.LimitError, match="limit of 100"):
        hrlri.solve("sine-gordon-1d", N=16)
    monkeypatch.setenv("HRLRI_MAX_MODES", "1e3")
    assert hrlri.solve("Sine_Gordon_1D", "HR-LRI", "2^4").N == 16


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0.5\n-1.25\n3\n1e-3", "utf-8"),
        ("u,remark\n0.5,a\n-1.25,b\n3,c\n0.001,d", "utf-8"),
        ("0.5, -1.25, 3, 1/1000\n", "utf-8-sig"),
        (
            "Run 7, second try\r\n\r\nx;U\r\n"
            "0,125;0,5\r\n0,375;-1,25\r\n;\r\n0,625;3\r\n0,875;0,001\r\n",
            "utf-16",
        ),
        ("Größe\nu\n0,5\n-1,25\n3\n0,001\n", "cp1252"),
        ('# x u v\nv,u,\n9,"0,5",\n9,"-1,25",\n9,3,\n9,"0,001",\n', "utf-8"),
        ("x,u\nm,rad\n0.125,0.5\n0.375,-1.25\n0.625,3\n0.875,0.001\n", "utf-8"),
        ("x  height\n0.125  0.5\n0.375 -1.25\n0.625  3\n0.875  0.001\n", "utf-8"),
    ],
)
def test_csv_as_people_save_it(tmp_path, text, encoding):
    assert load_samples(tmp_path, text, encoding) == SAMPLES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,5\n1,25\n", "ambiguous"),
        ("x;u\n0.25;1,250\n0.75;2\n", "line 2: '1,250' is ambiguous"),
        ("NaN\n1\n2\n", "line 1, column 1: must be a finite number"),
        ("#DIV/0!\n1\n2\n", "line 1"),
        ("1\n2\ntotal\n", "line 3"),
        ("x,u\n,1\n0.375,2\n0.625,3\n0.875,4\n", "line 2, column 1: the value is missing"),
        (",1,2\n3,4,5\n6,7,8\n", "line 1, column 1: the value is missing"),
        ("1,2,3\n4,,6\n", "line 2, column 2: the value is missing"),
        ("x,u\n0,25,1,5\n0,75,2,5\n", "4 values under 2 column names"),
        ("x,u\n0,1\n0.5,2\n1,1\n", "the x column runs from 0 to 1"),
        ("x,u\n0.1,1\n0.2,2\n0.9,1\n", "equal steps"),
        ("x,v\n0.25,1\n0.75,2\n", "unknown column 'u'"),
        ("", "no row of numbers"),
        ("x;u\n0,25;1.200\n0,75;2.500\n", "line 2: '0,25' is ambiguous"),
        ("1\n(2.5)\n", r"line 2, column 1: '\(2.5\)' is not a plain number"),
        ("2026-10-12\n1\n2\n", "line 1, column 1: .* not a plain number"),
        ("about 0.5\n1\n2\n", "line 1: .* a title or a bad value"),
        ('1\n""\n2\n', "line 2: the value is missing"),
    ],
)
def test_doubtful_csv_is_refused(tmp_path, text, message):
    with pytest.raises(hrlri.InputError, match=message):
        load_samples(tmp_path, text)


def test_a_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "u.npy", np.array([{}], object))
    with pytest.raises(hrlri.InputError, match="plain NumPy array"):
        hrlri.Samples(u=tmp_path / "u.npy", read_as="cells")


def test_a_study_as_people_write_it_has_the_same_runs(tmp_path):
    clean = load_sweep(write_study(tmp_path, N=[64], tau=[1 / 256], alpha=[2.0]))
    for tau in ("2^-8", "1/256", "1/(4*N)", "T/64"):
        typed = write_study(tmp_path, methods="HR_LRI", N="2^6", tau=tau, alpha=2)
        assert load_sweep(typed).jobs.keys() == clean.jobs.keys()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (
            {"methods": ["hr-lri", "strong"]},
            r"methods\[1\]: unknown method 'strong'; did you mean 'strang'",
        ),
        ({"method": "lie"}, "did you mean 'methods'"),
        ({"N": [8, -1]}, r"N\[1\]: must be at least 1"),
        ({"N": []}, "N: must not be empty"),
        ({"alpha": "1,5"}, "alpha: '1,5' is ambiguous"),
        ({"problem": "sine-gordon"}, "problem: .*did you mean 'sine-gordon-1d'"),
        ({"methods": "wz22"}, "wz22 cannot solve sine-gordon-1d"),
        ({"reference": {"method": "wz22"}}, "reference: wz22 cannot solve"),
        ({"parameters": {"A": 1}}, "unknown parameter 'A'"),
        ({"norms": "L3"}, r"norms\[0\]: unknown norm"),
        ({"over": "max"}, "over: .*needs `times`"),
        ({"figures": {"name": "f", "panels": "surface"}}, r"figures\[0\].panels\[0\]: kind: .*1-D"),
        (
            {"figures": {"name": "f", "panels": {"kind": "cost", "methods": "lie"}}},
            "method of this study",
        ),
        ({"figures": {"name": "f", "panels": "energy"}}, "energy .* is infinite"),
        ({"plugins": "absent.py"}, "plugins: cannot read the plug-in"),
    ],
)
def test_a_bad_study_is_refused_with_the_file_and_key(tmp_path, study, message):
    with pytest.raises(hrlri.InputError, match=rf"study.yaml: studies\.s.*{message}"):
        load_sweep(write_study(tmp_path, **study))


def test_limits_on_a_sweep(tmp_path):
    many = list(range(1, 1001))
    with pytest.raises(hrlri.LimitError, match=r"1e.09 runs.*HRLRI_MAX_RUNS"):
        load_sweep(write_study(tmp_path, N=many, tau=many, alpha=many))
    with pytest.raises(hrlri.LimitError, match=r"memory: the run .* alone needs"):
        load_sweep(write_study(tmp_path, {"memory": "100 MB"}))
