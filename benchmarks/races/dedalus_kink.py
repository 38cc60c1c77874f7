"""Dedalus 3 on the driven kink of `courses`: Chebyshev polynomials, and RK443 in time."""

import logging
import time

import numpy as np

from tests.answers.courses import kink, kink_slope
from tests.answers.family import Array, Case


def solve(case: Case, modes: int, steps: int) -> tuple[float, Array]:
    """The seconds of the steps alone, and u at T on the case's points."""
    logging.disable(logging.INFO)  # it reports on every solver that it builds
    import dedalus.public as d3

    [(lower, upper)], T = case.problem["domain"], case.problem["T"]
    coordinate = d3.Coordinate("x")
    distributor = d3.Distributor(coordinate, dtype=np.float64)
    basis = d3.Chebyshev(coordinate, size=modes, bounds=(lower, upper))
    u, v = (distributor.Field(name=name, bases=basis) for name in "uv")
    t, tau_1, tau_2 = (distributor.Field(name=name) for name in ("t", "tau_1", "tau_2"))

    # The first-order tau form: each derivative brings one unknown, which one wall determines.
    def derivative(field: Array, tau: Array) -> Array:
        return d3.Differentiate(field, coordinate) + d3.Lift(tau, basis.derivative_basis(1), -1)

    def wall_value(formula: Array) -> Array:
        """A function of t as one call of NumPy, in place of a tree of operators."""
        return d3.GeneralFunction(
            distributor, t.domain, (), np.float64, "g", lambda t: formula(t["g"]), [t]
        )

    u_x = derivative(u, tau_1)
    problem = d3.IVP([u, v, tau_1, tau_2], time=t)
    problem.add_equation((d3.dt(u) - v, 0))
    problem.add_equation((d3.dt(v) - derivative(u_x, tau_2), -np.sin(u)))
    problem.add_equation((u(x=lower), wall_value(lambda t: kink(lower, t))))
    robin = wall_value(lambda t: kink_slope(upper, t) + 2 * kink(upper, t))
    problem.add_equation((u_x(x=upper) + 2 * u(x=upper), robin))
    solver = problem.build_solver(d3.RK443)
    x = distributor.local_grid(basis)
    u["g"], v["g"] = kink(x, 0), -0.6 * kink_slope(x, 0)

    start = time.perf_counter()
    for _ in range(steps):
        solver.step(T / steps)
    seconds = time.perf_counter() - start
    u.change_scales(1)
    return seconds, np.polynomial.Chebyshev.fit(x, u["g"], modes - 1)(case.axes[0])
