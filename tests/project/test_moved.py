import re
from importlib import import_module

import pytest
from helpers import ROOT

from hrlri.moved import MODULES
from hrlri.problem import equation


@pytest.mark.parametrize("name", MODULES)
def test_released_module_names_import(name):
    assert import_module(name) is import_module(MODULES[name])


def test_names_import_from_them():
    from hrlri.sweep import load

    from hrlri.study.load import load_sweep

    assert load.load_sweep is load_sweep


def test_a_module_that_was_split_keeps_its_names():
    from hrlri.workflow import archives, audit, verify

    assert (audit.verify, audit.rebuild) == (verify.verify, archives.rebuild)


def test_a_problem_still_shows_its_fourier_form():
    problem = equation.load_problem({"g": 0, "T": 1, "initial": {"u": 2}, "boundary": "neumann"})
    problem.warn()
    assert problem.form.domain.lengths == (2,)
    assert problem.data.u.coefficients((range(1),)) == pytest.approx([2])


def test_hrlri_itself_does_not_use_those_names():
    """They import a solver on use, where import-linter cannot see it."""
    old = re.compile(r"(problem|equation)\.(form|data|warn)\b(?! import)|solution\.(at|kinks)\b")
    sources = (path for path in (ROOT / "hrlri").rglob("*.py") if path.name != "moved.py")
    assert [path.name for path in sources if old.search(path.read_text(encoding="utf-8"))] == []


def test_a_class_that_was_renamed_keeps_its_name():
    from hrlri.cells.leaves import Leaves

    from hrlri.cells.solved import SolvedCells

    assert Leaves is SolvedCells
