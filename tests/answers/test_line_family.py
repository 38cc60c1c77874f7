"""The problems that judge `cells` can be stated, and their answers solve them."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import hrlri
from tests.answers import line
from tests.answers.line import check, verdict


def test_every_kind_can_be_stated_in_other_units():
    for seed in range(len(line.KINDS), 2 * len(line.KINDS)):
        case = line.member(seed)
        assert case.problem["T"] == hrlri.Problem(**case.problem).T


@pytest.mark.parametrize("kind", ["box_on_damper", "spherical_shell", "telegraph", "drum"])
def test_an_answer_agrees_with_a_crude_run(kind):
    assert check.mismatch(line.seeds_of(kind)[0], cells=160) < 0.1


@pytest.mark.parametrize(("wrong_by", "outcome"), [(1e-6, "met"), (1e-5, "missed")])
def test_a_result_beyond_three_tolerances_is_a_miss(wrong_by, outcome):
    case = line.member(line.seeds_of("driven_layers")[1])

    def solve(problem, tol):
        def u(x):
            return (1 + wrong_by) * case.exact(x, problem["T"])

        return SimpleNamespace(u=u, error_estimate=tol)

    assert verdict.judge(case, 1e-6, solve).outcome == outcome
    assert verdict.judge(replace(case, blow_up=0), 1e-6, solve).outcome == "missed"
