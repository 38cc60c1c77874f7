"""Kinds with closed forms: solitons, modes and manufactured solutions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy
from scipy.special import j0, j1

from tests.answers.line.case import POWERS, Case, Draw, function, layered, stated, substitute

x, t = sympy.symbols("x t")


def _symbolic(text: Any) -> Any:
    return sympy.sympify(str(text), rational=True)


def _at(law: str, u: Any) -> Any:
    """A formula in u, u_t and u_x, along a solution."""
    return _symbolic(law).subs({"u": u, "u_t": u.diff(t), "u_x": u.diff(x)})


def _wall(law: str, u: Any, place: float) -> Any:
    """A wall that u satisfies: its value, or u_x = law + a function of t."""
    if law in ("open", "axis"):
        return law
    if law == "dirichlet":
        return {law: str(u.subs(x, _symbolic(place)))}
    return {"neumann": f"{law} + ({(u.diff(x) - _at(law, u)).subs(x, _symbolic(place))})"}


def _known(u: str, g: str, T: float, domain: Sequence[float], walls: Any, **more: Any) -> Case:
    """u solves the equation as it stands. The data and the walls are read off it."""
    solution = _symbolic(u)
    initial = {"u": str(solution.subs(t, 0)), "v": str(solution.diff(t).subs(t, 0))}
    ends = [_wall(law, solution, place) for law, place in zip(walls, domain, strict=True)]
    return Case(stated(g, T, domain, ends, initial, **more), function(u))


def _source(u: str, g: str, **more: Any) -> str:
    """What must be added to g for u to be a solution."""
    w, radial = _symbolic(u), POWERS[more.get("symmetry")] / x
    density, stiffness, speed = (
        _symbolic(more.get(k, 1)) for k in ("density", "stiffness", "speed")
    )
    flux = stiffness * w.diff(x)
    inertia = density * (w.diff(t, 2) + _symbolic(more.get("damping", 0)) * w.diff(t))
    return str(inertia - speed**2 * (flux.diff(x) + sympy.expand(radial * flux)) - _at(g, w))


def _manufactured(u: str, g: str, *where: Any, **more: Any) -> Case:
    return _known(u, f"{g} + ({_source(u, g, **more)})", *where, **more)


def kink_through_walls(draw: Draw) -> Case:
    """A kink enters through a driven wall and meets a Robin or a nonlinear one."""
    c = draw.number(0.3, 0.95)
    u = f"4*atan(exp((x + 3 - {c}*t)/sqrt(1 - {c}**2)))"
    walls = ["dirichlet", draw.in_turn("-2*u", "-u**3/20", "-u_t/2 - sin(u)")]
    case = _known(u, "-sin(u)", draw.place(8, 13) / c, (0, 10), walls)
    return replace(case, period=2 * np.pi, least_tol=1e-11)


def breather_at_wall(draw: Draw) -> Case:
    """A moving breather lies across a Robin wall, and leaves by an open end."""
    omega, k = draw.pick((0.6, 0.8), (0.8, 0.6), (0.28, 0.96))
    u = f"4*atan({k}/{omega}*sin({omega}*(1.25*t - 0.75*x))/cosh({k}*(1.25*x - 0.75*t)))"
    walls = [draw.pick("u", "dirichlet"), "open"]
    case = _known(u, "-sin(u)", draw.place(5, 15), (draw.place(-2, 0), 8), walls)
    return replace(case, period=2 * np.pi, least_tol=1e-11)


def pushed_front(draw: Draw) -> Case:
    """A front of φ⁴, at the speed at which damping balances a bias."""
    c, damping = draw.number(0.2, 0.9), draw.number(0.1, 1)
    k = f"(1/sqrt(1 - {c}**2))"
    u, g = f"tanh({k}*(x - {c}*t))", f"(1 - u**2)*(2*u - {damping}*{c}*{k})"
    return _known(u, g, draw.place(3, 8) / c, (-3, 8), ["u", "dirichlet"], damping=damping)


def twisted_ring(draw: Draw) -> Case:
    """A phase winds round a varying ring, past an impurity that may lie on its edge."""
    u = f"x - {draw.number(0.3, 2)}*t + sin(x + t)/2"
    more = {"speed": f"1 + {draw.number(0.1, 0.6)}*cos(x)", "damping": "0.3 + sin(x)/2"}
    place = draw.in_turn(0, draw.place(1, 5))
    case = _manufactured(u, "-sin(u)", draw.place(3, 12), (0, 2 * np.pi), ["open"] * 2, **more)
    g = f"{case.problem['g']} + (sin({substitute(u, x=place)}) - sin(u))*delta(x - {place})"
    problem = case.problem | {"g": g, "boundary": {"x": {"periodic": 2 * np.pi}}}
    return replace(case, problem=problem, period=2 * np.pi)


def smooth_medium(draw: Draw) -> Case:
    """Everything varies smoothly, and g is nonlinear in u_t or u_x."""
    u = f"sin({draw.number(1, 6)}*x - {draw.number(1, 6)}*t)/2"
    g = draw.in_turn("-u_t**3/4", "sin(u_x) - u**3", "-u*u_x - u_t/(1 + u_t**2)")
    more = {"density": "2 + sin(3*x)", "stiffness": f"exp({draw.number(-1, 1)}*x)"}
    more["damping"] = f"{draw.number(-1, 1)}*cos(x - 2*t)"
    return _manufactured(u, g, draw.place(1, 4), (0, 2), ["u + u**3", "dirichlet"], **more)


def steep_medium(draw: Draw) -> Case:
    """The speed has a steep but smooth step, and the damping has a narrow bump."""
    a, b, width = draw.place(0.3, 0.8), draw.place(1.2, 1.7), draw.size(1e-3, 3e-2)
    more = {"speed": f"1.5 + tanh((x - {a})/{width})/2"}
    more["damping"] = f"20*exp(-((x - {b})/{width})**2)"
    u = f"cos(2*x - {draw.number(1, 5)}*t)"
    return _manufactured(u, "-u**3", draw.place(1, 3), (0, 2), ["dirichlet", "-u"], **more)


def nonlinear_ball(draw: Draw) -> Case:
    """A ball or a disc with a graded medium and a nonlinear rim."""
    u = f"cos({draw.number(1, 4)}*t - x**2)"
    more = {"symmetry": draw.in_turn("spherical", "cylindrical", "cylindrical", "spherical")}
    more |= {"density": "1 + x**2", "stiffness": "2 - x**2/4", "damping": "x*cos(t)/2"}
    g = draw.pick("-u**3", "-sin(u) - cos(u)*u_t", "u_x*u_t/4")
    return _manufactured(u, g, draw.place(1, 5), (0, 2), ["axis", "-u - u**3"], **more)


def layers_with_impurity(draw: Draw) -> Case:
    """Two layers, each with its own g and damping, and a nonlinear delta between them."""
    a, k, omega = draw.place(0.8, 1.5), draw.number(0.3, 4), draw.number(1, 5)
    symmetry = draw.in_turn({}, {"symmetry": "cylindrical"}, {"symmetry": "spherical"})
    left = f"cos({omega}*t + x)"
    shapes, laws = [left, f"{left} + (x - {a})*sin(t)"], ["-u**3", "-sin(u)"]
    media = {"density": [1, 3], "stiffness": [1, k], "damping": [-0.2, 1]}
    sides = [
        _manufactured(
            shapes[side],
            laws[side],
            1,
            (0.5, 2),
            ["u", "dirichlet"],
            **{name: values[side] for name, values in media.items()},
            **symmetry,
        ).problem
        for side in (0, 1)
    ]
    inner, outer = map(_symbolic, shapes)
    force = (inner.diff(x) - _symbolic(k) * outer.diff(x) + inner**3).subs(x, _symbolic(a))
    g = f"{layered([a], [side['g'] for side in sides])} + ({force} - u**3)*delta(x - {a})"
    ends = [side["boundary"]["x"][end] for end, side in enumerate(sides)]
    initial = {f: layered([a], [side["initial"][f] for side in sides]) for f in "uv"}
    more = {name: layered([a], values) for name, values in media.items()} | symmetry
    problem = stated(g, draw.place(1, 4), (0.5, 2), ends, initial, **more)
    return Case(problem, function(layered([a], shapes)), lambda t: [a])


def switched_medium(draw: Draw) -> Case:
    """The damping and the nonlinearity switch at two times, and on a part of the string."""
    a, early, late = draw.place(0.3, 0.7), draw.place(0.2, 0.8), draw.place(1, 1.5)
    omega = draw.number(1, 6)
    u, u_t = f"sin(3*x + {omega}*t)", f"{omega}*cos(3*x + {omega}*t)"
    damping = f"where(t < {early}, -0.5, 2)*(1 + max(x - {a}, 0))"
    g = f"(9 - {omega}**2)*{u} + {damping}*{u_t} + 5*step(t - {late})*(x < {a})*({u}**3 - u**3)"
    return _known(u, g, draw.place(1.5, 3), (0, 1), ["2*u", "dirichlet"], damping=damping)


def bound_mode(draw: Draw) -> Case:
    """The mode of a delta well swings for a long time, between walls that match its tails."""
    kappa, omega = draw.pick((0.6, 0.8), (0.8, 0.6))
    a = draw.place(-1, 1)
    shape, ends = f"exp(-{kappa}*abs(x - {a}))", [{"neumann": f"{s}*u"} for s in (kappa, -kappa)]
    g = f"-(1 - {2 * kappa}*delta(x - {a}))*u"
    # These walls repel, so that the mode is exact and no other grows.
    problem = stated(g, draw.size(30, 2000), (-4, 4), ends, {"u": shape})
    return Case(problem, function(f"{shape}*cos({omega}*t)"), lambda t: [a], least_tol=1e-10)


def drum(draw: Draw) -> Case:
    """A damped Bessel mode of a disc with an elastic rim."""
    k, decay = draw.pick(1.5, 4.5, 7.5, 11), draw.number(-0.2, 0.3)
    # The midpoint rule on Bessel's integral states J₀(kx), and is exact to rounding.
    waves = k * np.sin(np.pi / 20 * (np.arange(10) + 0.5))
    shape = f"({' + '.join(f'cos({wave}*x)' for wave in waves)})/10"
    ends, initial = ["axis", {"neumann": f"{-k * j1(k) / j0(k)}*u"}], {"u": shape}
    more = {"symmetry": "cylindrical", "damping": 2 * decay}
    omega = (k**2 + 1 - decay**2) ** 0.5
    swing = function(f"exp(-{decay}*t)*(cos({omega}*t) + {decay / omega}*sin({omega}*t))", "t")
    problem = stated("-u", draw.place(1, 8), (0, 1), ends, initial, **more)
    return Case(problem, lambda x, t: j0(k * x) * swing(t))


def spreading_pulse(draw: Draw) -> Case:
    """A narrow pulse leaves the axis of a disc, or the centre of a ball, through an open end."""
    width, power = draw.size(0.01, 0.5), draw.in_turn(0.5, 1, 1, 0.5)
    symmetry = "spherical" if power == 1 else "cylindrical"
    initial = {"u": f"(1 + (x/{width})**2)**-{power}"}
    return Case(
        stated("0", draw.place(0.5, 2), (0, 2), "open", initial, symmetry=symmetry),
        lambda x, t: (((1 + 1j * t / width) ** 2 + (x / width) ** 2) ** -power).real,
        lambda t: t + width * np.arange(-8, 9),
    )


KINDS = [
    kink_through_walls,
    breather_at_wall,
    pushed_front,
    twisted_ring,
    smooth_medium,
    steep_medium,
    nonlinear_ball,
    layers_with_impurity,
    switched_medium,
    bound_mode,
    drum,
    spreading_pulse,
]
