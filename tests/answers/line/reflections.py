"""Kinds whose answers are sums of rays, as they stand or after a change of variables."""

from dataclasses import replace
from typing import Any

import numpy as np

from tests.answers.family import Array
from tests.answers.line import signals
from tests.answers.line.case import Case, Draw, function, layered, stated, substitute
from tests.answers.line.rays import Joint, Layers
from tests.answers.line.signals import Signal, any_signal


def _box(draw: Draw, lower: float, upper: float) -> dict[str, Any]:
    """In round turns it may touch the ends of its stretch."""
    middle = (lower + upper) / 2
    x = [draw.place(lower, middle - 0.02), draw.place(middle + 0.02, upper)]
    return {"x": x, "u": draw.number(0.5, 2), "v": draw.pick(0, draw.number(-3, 3))}


def _wall(draw: Draw, x: float) -> Joint:
    return Joint(x, draw.pick("dirichlet", "neumann", "absorbing"))


def _times(case: Case, factor: str, rate: str = "0", **changes: Any) -> Case:
    """The case multiplied by factor(x, t), whose logarithm grows at `rate` at t = 0.

    The ends must be Dirichlet walls, and `changes` gives the equation that the product obeys.
    """
    problem, first, multiplier = case.problem, substitute(factor, t=0), function(factor)
    ends = [
        {"dirichlet": f"({end['dirichlet']})*{substitute(factor, x=x)}"}
        if isinstance(end, dict)
        else end
        for x, end in zip(problem["domain"], problem["boundary"]["x"], strict=True)
    ]
    pieces = [
        {"x": b["x"], "u": f"{b['u']}*{first}", "v": f"({b['v']} + {b['u']}*({rate}))*{first}"}
        for b in problem["initial"].get("boxes", ())
    ]
    problem = problem | {"boundary": {"x": ends}} | changes
    problem["initial"] = {"pieces": pieces} if pieces else {"u": 0}
    return replace(case, problem=problem, exact=lambda x, t: multiplier(x, t) * case.exact(x, t))


def _driven_string(draw: Draw, lower: float, T: float) -> Case:
    joints = [Joint(lower, "dirichlet", any_signal(draw)), Joint(lower + 1, "dirichlet")]
    return Layers(joints, T, boxes=[_box(draw, lower, lower + 1)]).case()


def driven_layers(draw: Draw) -> Case:
    """From rest, a wall drives two layers."""
    drive = draw.in_turn(signals.square_wave, signals.flash, signals.gate, signals.tone)(draw)
    joints = [Joint(0, "dirichlet", drive), Joint(draw.place(0.3, 0.7)), Joint(1, "neumann")]
    return Layers(joints, draw.place(1.5, 3), [1, draw.pick(0.5, 2)]).case()


def forced_ends(draw: Draw) -> Case:
    """A force on one end and a dashpot on the other, with a box in the second layer."""
    joints = [Joint(0, drive=any_signal(draw)), Joint(1), Joint(2, damper=draw.number(0.2, 3))]
    stiffnesses = [draw.size(0.2, 5), draw.size(0.2, 5)]
    speeds = [1, draw.place(0.5, 2)]
    return Layers(joints, draw.place(2, 5), speeds, stiffnesses, [_box(draw, 1, 2)]).case()


def root_drive(draw: Draw) -> Case:
    """A wall's value or force grows as a square root."""
    wall = Joint(0, draw.pick("dirichlet", "dirichlet", "neumann"), signals.root(draw))
    joints = [wall, Joint(draw.place(0.3, 0.7)), _wall(draw, 1)]
    case = Layers(joints, draw.place(1, 2.5), [1, 2], [1, draw.size(0.3, 3)]).case()
    return replace(case, least_tol=1e-10)


def thin_layer(draw: Draw) -> Case:
    """A box meets a coating, in which it rings."""
    width = draw.size(1e-4, 2e-2)
    joints = [_wall(draw, 0), Joint(1), Joint(1 + width), Joint(2, "absorbing")]
    speeds, stiffnesses = [1, draw.place(0.5, 2), 1], [1, draw.size(0.3, 4), 1]
    return Layers(joints, draw.place(0.9, 1.5), speeds, stiffnesses, [_box(draw, 0, 1)]).case()


def stack(draw: Draw) -> Case:
    """A pulse through a mirror of up to eight layers, of equal travel times in round turns."""
    pairs, slow = draw.pick(2, 3, 4), draw.place(0.4, 0.6)
    x = np.cumsum([0, *[0.25, 0.125] * pairs]).tolist()
    joints = [Joint(0, "dirichlet", draw.pick(signals.gate, signals.flash)(draw))]
    joints += [*map(Joint, x[1:-1]), Joint(x[-1], "absorbing")]
    return Layers(joints, draw.place(2, 3.5), [1, slow] * pairs, [1, 1.5] * pairs).case()


def contrast(draw: Draw) -> Case:
    """Impedances as unlike as those of air and steel."""
    joints = [_wall(draw, 0), Joint(1), _wall(draw, 5)]
    stiffnesses = [1, draw.in_turn(1e6, 1e-5, 3e3)]
    return Layers(joints, draw.place(1, 3), [1, 16], stiffnesses, [_box(draw, 0, 1)]).case()


def source_and_damper(draw: Draw) -> Case:
    """A point source on an interface, and a point damper."""
    source = Joint(draw.place(0.2, 0.8), drive=any_signal(draw))
    damper = Joint(draw.place(1.2, 1.8), damper=draw.pick(2, draw.size(0.1, 20)))
    joints = [Joint(0, "dirichlet"), source, damper, _wall(draw, 2)]
    return Layers(joints, draw.place(2, 4), [draw.place(0.5, 2), 1, 1], [2, 1, 1]).case()


def box_on_damper(draw: Draw) -> Case:
    """Boxes on either side of a point damper. In round turns they meet on it, with the same u."""
    joints = [_wall(draw, -1), Joint(0, damper=draw.size(0.3, 6)), Joint(1, "neumann")]
    boxes = left, right = _box(draw, -0.5, 0), _box(draw, 0, 1)
    if draw.turn % 2 == 0:  # with a jump on it, the damper would have no one place to start from
        left["x"][1] = right["x"][0] = 0
        left["u"] = right["u"]
    return Layers(joints, draw.place(1, 4), [1, 1], boxes=boxes).case()


def long_echo(draw: Draw) -> Case:
    """A box crosses the domain hundreds of times."""
    joints = [Joint(0, "dirichlet"), Joint(1, draw.pick("neumann", "dirichlet"))]
    case = Layers(joints, draw.place(100, 600), boxes=[_box(draw, 0, 1)]).case()
    return replace(case, least_tol=1e-10)


def first_instant(draw: Draw) -> Case:
    """T is a tiny part of the time in which a wave crosses a layer."""
    joints = [Joint(0, "dirichlet", signals.tone(draw)), Joint(1), _wall(draw, 2)]
    boxes = [_box(draw, 0, 1), {"x": [1, 1.5], "u": -1, "v": 2}]
    return Layers(joints, draw.size(1e-8, 1e-3), [1, 3], [1, 2], boxes).case()


def breathing_damping(draw: Draw) -> Case:
    """u = exp(−Γ(t))·w, where the damping 2Γ′ changes sign."""
    a, b, omega = draw.number(-0.4, 0.4), draw.number(0.5, 1), draw.number(1, 5)
    rate = f"({a} + {b}*cos({omega}*t))"
    g = f"({b}*{omega}*sin({omega}*t) - {rate}**2)*u"
    factor = f"exp(-{a}*t - {b}/{omega}*sin({omega}*t))"
    case = _driven_string(draw, 0, draw.place(1, 4))
    return _times(case, factor, f"-{a} - {b}", g=g, damping=f"2*{rate}")


def drift(draw: Draw) -> Case:
    """u = exp(−a·x·t)·w: damping in x and t, and u_x in g, with jumps."""
    a = draw.number(-1, 1)
    g = f"2*{a}*t*u_x + {a}*{a}*(t**2 - x**2)*u"
    case = _driven_string(draw, -0.5, draw.place(1, 3))
    return _times(case, f"exp(-{a}*x*t)", f"-{a}*x", g=g, damping=f"2*{a}*x")


def horn(draw: Draw) -> Case:
    """Density and stiffness grow as cosh², so that cosh·u obeys the plain equation."""
    a = draw.number(0.5, 3)
    area = f"cosh({a}*x)**2"
    case = _driven_string(draw, 0, draw.place(1, 4))
    case = _times(case, f"sech({a}*x)", g=f"{a}*{a}*{area}*u", density=area, stiffness=area)
    del case.problem["speed"]
    return case


def graded_speed(draw: Draw) -> Case:
    """With speed x, u/√x is a plain wave in the travel time log(x), once g = u/4."""
    line = _driven_string(draw, 0, draw.place(1, 4))
    (box,), (wall, _) = line.problem["initial"]["boxes"], line.problem["boundary"]["x"]
    piece = {"x": np.exp(box["x"]).tolist()} | {f: f"{box[f]}*sqrt(x)" for f in "uv"}
    ends, initial = [wall, "dirichlet"], {"pieces": [piece]}
    return Case(
        stated("u/4", line.problem["T"], (1, np.e), ends, initial, speed="x"),
        lambda x, t: np.sqrt(x) * line.exact(np.log(x), t),
        lambda t: np.exp(line.breaks(t)),
    )


def spherical_shell(draw: Draw) -> Case:
    """x·u is a plain wave in layers, once a delta makes up for the jump in stiffness."""
    inner, middle, k = draw.place(0.1, 0.75), draw.place(1, 1.5), draw.size(0.3, 3)
    joints = [Joint(inner, "dirichlet", any_signal(draw)), Joint(middle), Joint(2, "dirichlet")]
    line = Layers(joints, draw.place(1, 3), [1, 0.5], [1, k], [_box(draw, middle, 2)])
    g = f"({k} - 1)/{middle}*u*delta(x - {middle})"
    return _times(line.case(), "(1/x)", g=g, symmetry="spherical")


def cylindrical_shell(draw: Draw) -> Case:
    """√x·u is a plain wave in layers of speed c, once g = −c²·u/(4x²)."""
    inner, middle, c = draw.place(0.1, 0.75), draw.place(1, 1.5), draw.place(0.5, 2)
    joints = [Joint(inner, "dirichlet"), Joint(middle), Joint(2, "dirichlet", any_signal(draw))]
    line = Layers(joints, draw.place(1, 3), [1, c], boxes=[_box(draw, inner, middle)])
    g = f"-{layered([middle], [1, c])}**2*u/(4*x**2)"
    return _times(line.case(), "(1/sqrt(x))", g=g, symmetry="cylindrical")


def ringing_ball(draw: Draw) -> Case:
    """A spherical sheet is forced inside a coated ball. Its kinks pass through the centre."""
    omega, sheet = draw.number(3, 12), draw.place(0.25, 0.75)
    force = Signal(f"sin({omega}*t)", f"(1 - cos({omega}*t))/{omega}")
    joints = [Joint(0, "dirichlet"), Joint(sheet, drive=force), Joint(1), Joint(1.5, "dirichlet")]
    line = Layers(joints, draw.place(1, 3), [1, 1, draw.place(0.5, 2)]).case()
    g = f"{force.value}/{sheet}*delta(x - {sheet})"
    case = _times(line, "(1/x)", g=g, symmetry="spherical", boundary="dirichlet")
    return replace(case, least_tol=1e-11)


def null_form(draw: Draw) -> Case:
    """exp(u) − 1 is a plain wave if g = u_x² − u_t². It has kinks, but no jumps."""
    box = _box(draw, 0, 1) | {"u": 0, "v": draw.number(0.3, 0.8)}
    drive = Signal(f"abs(sin(pi*t/{(half := draw.place(0.4, 0.8))}))/4", "", half * np.arange(9))
    joints = [Joint(0, "dirichlet", drive), Joint(1, "absorbing")]
    line = Layers(joints, draw.place(0.75, 2.5), boxes=[box]).case()
    ends = [{"dirichlet": f"log(1 + {drive.value})"}, "absorbing"]
    problem = line.problem | {"g": "u_x**2 - u_t**2", "boundary": {"x": ends}}
    return Case(problem, lambda x, t: np.log1p(line.exact(x, t)), line.breaks)


def twisted_samples(draw: Draw) -> Case:
    """Cell samples on a ring with a twist, by d'Alembert's formula."""
    count, twist = draw.pick(4, 8, 13, 24), draw.number(-3, 3)
    (u, v), edges = draw.rng.normal(size=(2, count)), np.linspace(0, 1, count + 1)
    swept = np.append(0, np.cumsum(v)) / count

    def exact(x: Array, t: float) -> Array:
        laps, feet = np.divmod([x + t, x - t], 1)
        carried = u[np.minimum(feet * count, count - 1).astype(int)] + twist * laps
        ahead, behind = laps * swept[-1] + np.interp(feet, edges, swept)
        return carried.mean(axis=0) + (ahead - behind) / 2

    initial = {"samples": {"u": u, "v": v, "read_as": "cells"}}
    problem = stated("0", draw.place(0.3, 4), (0, 1), {"periodic": twist}, initial)
    return Case(problem, exact, lambda t: np.append(edges + t, edges - t) % 1)


KINDS = [
    driven_layers,
    forced_ends,
    root_drive,
    thin_layer,
    stack,
    contrast,
    source_and_damper,
    box_on_damper,
    long_echo,
    first_instant,
    breathing_damping,
    drift,
    horn,
    graded_speed,
    spherical_shell,
    cylindrical_shell,
    ringing_ball,
    null_form,
    twisted_samples,
]
