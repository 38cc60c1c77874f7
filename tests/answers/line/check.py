"""Check the answers themselves against a crude run of linear finite elements.

This finds a wrong sign or factor, not a wrong tenth digit. The run rings at jumps, so the two are
compared after a moving average. It cannot follow what is narrower than its grid.
"""

import re
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tests.answers import line
from tests.answers.family import Array
from tests.answers.line.case import POWERS, function

FIELDS = "x, t, u, u_t, u_x"


def _data(problem: dict[str, Any], field: str, x: Array) -> Array:
    initial, (lower, upper) = problem["initial"], problem["domain"]
    total = function(initial.get(field, 0), "x")(x) + 0 * x
    for piece in [*initial.get("boxes", ()), *initial.get("pieces", ())]:
        inside = (piece["x"][0] <= x) & (x <= piece["x"][1] - 1e-12 * (piece["x"][1] < upper))
        total += inside * function(piece.get(field, 0), "x")(x)
    if "samples" in initial:
        cells = initial["samples"][field]
        total += cells[((x - lower) / (upper - lower) * len(cells)).astype(int) % len(cells)]
    return total


def crude(problem: dict[str, Any], T: float, cells: int = 600) -> tuple[Array, Array]:
    """The nodes, and u there at T, by lumped masses and the classical Runge–Kutta method."""
    boundary, (lower, upper) = problem["boundary"], problem["domain"]
    ends = boundary if isinstance(boundary, str) else boundary["x"]
    ends = ends if isinstance(ends, list) else [ends, ends]
    if "symmetry" in problem and lower == 0:
        ends = ["axis", ends[1]]
    kinds, laws = zip(
        *(next(iter(end.items())) if isinstance(end, dict) else (end, 0) for end in ends),
        strict=True,
    )
    laws = [function(law, "t, u, u_t") for law in laws]
    h, power = (upper - lower) / cells, POWERS[problem.get("symmetry")]
    before, after = (int(T / h) * (kind == "open") for kind in kinds)
    before *= not power
    x = lower + h * np.arange(-before, cells + after + 1)
    middles = x[:-1] + h / 2
    density, stiffness, speed = (
        function(problem.get(key, 1), "x")(middles) + 0 * middles
        for key in ("density", "stiffness", "speed")
    )

    def lumped(values: Array) -> Array:
        halves = values * h / 2
        return np.append(halves * (middles - h / 4) ** power, 0) + np.append(
            0, halves * (middles + h / 4) ** power
        )

    mass, load, c = (
        lumped(density / speed**2),
        lumped(speed**-2.0),
        speed * (stiffness / density) ** 0.5,
    )
    # Each delta becomes a spike on the node that is nearest to it.
    spike = rf"((abs(\1) < {h / 2 * (1 + 1e-9)}) & (\1 > {-h / 2 * (1 - 1e-9)}))/{h}"
    g = function(re.sub(r"delta\(([^)]*)\)", f"({spike})", problem["g"]), FIELDS)
    damping = function(problem.get("damping", 0))

    def rate(t: float, state: Array) -> Array:
        u, v = state.copy()
        for end in (0, -1):
            if kinds[end] == "dirichlet":
                u[end], v[end] = laws[end](t, 0, 0), v[1 if end == 0 else -2]
        flux = stiffness * middles**power * np.diff(u) / h
        force = np.diff(flux, prepend=0, append=0) - mass * damping(x, t) * v
        force += load * g(x, t, u, v, np.gradient(u, h))
        for end, outward in ((0, -1), (-1, 1)):
            if kinds[end] == "neumann":
                force[end] += (
                    outward * stiffness[end] * x[end] ** power * laws[end](t, u[end], v[end])
                )
            if kinds[end] == "absorbing":
                force[end] -= stiffness[end] * x[end] ** power * v[end] / c[end]
        acceleration = force / mass
        if kinds[0] == "periodic":
            acceleration[[0, -1]] = (force[0] + force[-1]) / (mass[0] + mass[-1])
        return np.array([v, acceleration])

    state = np.array([_data(problem, field, x) for field in "uv"], float)
    if kinds[0] == "periodic":
        state[:, -1] = state[:, 0] + [laws[0](0, 0, 0), 0]
    steps = (
        int(T * c.max() / h * (4 if "u_t" in str(ends) or "u_t))*d" in problem["g"] else 1.2)) + 1
    )
    tau = T / steps
    for t in tau * np.arange(steps):
        k1 = rate(t, state)
        k2 = rate(t + tau / 2, state + tau / 2 * k1)
        k3 = rate(t + tau / 2, state + tau / 2 * k2)
        state += tau / 6 * (k1 + 2 * k2 + 2 * k3 + rate(t + tau, state + tau * k3))
    within = slice(before + 1, before + cells)
    return x[within], state[0, within]


def mismatch(seed: int, cells: int = 600) -> float:
    """The relative difference, at a time that the crude run reaches soon."""
    case = line.unscaled(seed)
    lower, upper = case.problem["domain"]
    T = min(case.problem["T"], 3 * (upper - lower), 0.9 * case.blow_up)
    x, u = crude(case.problem, T, cells)
    exact = case.exact(x + 1e-9, T)
    difference = gaussian_filter1d(u - exact, cells / 50)
    return float(np.linalg.norm(difference) / np.linalg.norm(exact))
