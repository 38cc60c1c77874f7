"""A problem on a line with its answer: how it is drawn, restated in other units, and judged."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import erf

from tests.answers.family import Array, between

Field = Callable[[Array, float], Array]  # of x and t
POWERS = {None: 0, "cylindrical": 1, "spherical": 2}  # of the radius, in the volume
FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sign", "mod", "where")},
    "sech": lambda z: 1 / np.cosh(z),
    "step": lambda z: np.heaviside(z, 0.5),
    "max": np.maximum,
    "erf": erf,
    "pi": np.pi,
}


def function(text: Any, variables: str = "x, t") -> Callable[..., Array]:
    """One of this package's own formulas, evaluated by NumPy and not by hrlri."""
    return eval(f"lambda {variables}: {text}", dict(FUNCTIONS))


def substitute(text: Any, **values: Any) -> str:
    names = rf"\b({'|'.join(values)})\b"
    return re.sub(names, lambda name: f"({values[name[0]]})", str(text))


class Draw:
    """Random numbers. Round ones make fronts meet each other, the walls, the switches and T."""

    def __init__(self, seed: int, turn: int) -> None:
        self.rng, self.turn = np.random.default_rng(seed), turn

    def number(self, lower: float, upper: float) -> float:
        return round(float(self.rng.uniform(lower, upper)), 3)

    def size(self, lower: float, upper: float) -> float:
        return float(f"{between(self.rng, lower, upper):.3g}")

    def place(self, lower: float, upper: float) -> float:
        """A position or a time: in even turns, a multiple of 1/4, or else of 1/8."""
        for parts in () if self.turn % 2 else (4, 8):
            first, last = int(np.ceil(parts * lower)), int(np.floor(parts * upper))
            if first <= last:
                return int(self.rng.integers(first, last + 1)) / parts
        return round(float(self.rng.uniform(lower, upper)), 6)

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def in_turn(self, *options: Any) -> Any:
        """Unlike `pick`, this reaches every option in a few turns."""
        return options[self.turn % len(options)]


@dataclass(frozen=True)
class Case:
    problem: dict[str, Any]
    exact: Field  # u, at any time in [0, T]
    breaks: Callable[[float], Sequence[float]] = lambda t: ()  # where u jumps, kinks or is narrow
    least_tol: float = 1e-12  # that the answer is good enough to judge
    period: float = np.inf  # of g in u
    may_refuse: bool = False  # a clear error is as good as the answer
    blow_up: float = np.inf  # the time at which u does
    tols: tuple[float, ...] = ()  # to try in place of the usual ones
    kind: str = ""

    def quadrature(self, t: float) -> tuple[Array, Array]:
        """Gauss points between the breaks, with weights that sum to the volume."""
        lower, upper = self.problem["domain"]
        edges = np.append(np.linspace(lower, upper, 258), np.clip(self.breaks(t), lower, upper))
        edges = np.unique(edges)
        # Between fronts that coincide but for rounding, u has no one value.
        wide = np.diff(edges) > 1e-9 * (upper - lower)
        starts, halves = edges[:-1][wide, None], np.diff(edges)[wide, None] / 2
        nodes, weights = np.polynomial.legendre.leggauss(4)
        x = (starts + halves * (1 + nodes)).ravel()
        return x, (halves * weights).ravel() * x ** POWERS[self.problem.get("symmetry")]

    def norm(self, u: Field, t: float) -> float:
        x, weights = self.quadrature(t)
        return float(np.sqrt(np.sum(weights * u(x, t) ** 2)))

    def error(self, u: Field, t: float | None = None) -> float:
        """What `tol` and `error_estimate` stand for, at T or at an earlier time."""
        t = self.problem["T"] if t is None else t
        size = max(self.norm(self.exact, time) for time in {0, t, self.problem["T"]})
        size = min(size, self.period * self.norm(lambda x, t: 1, t))
        return self.norm(lambda x, t: u(x, t) - self.exact(x, t), t) / size

    def in_units(
        self, length: float, time: float, amplitude: float, mass: float, origin: float = 0
    ) -> "Case":
        """The case whose solution is amplitude·u((x − origin)/length, t/time)."""
        return replace(
            self,
            problem=_in_units(self.problem, length, time, amplitude, mass, origin),
            exact=lambda x, t: amplitude * self.exact((x - origin) / length, t / time),
            breaks=lambda t: origin + length * np.array(self.breaks(t / time)),
            period=amplitude * self.period,
            blow_up=time * self.blow_up,
        )


def _in_units(
    problem: dict[str, Any], length: float, time: float, amplitude: float, mass: float, x0: float
) -> dict[str, Any]:
    """The units are parameters, which keeps the formulas short."""

    def formula(text: Any, unit: str) -> str:
        x = "(x-x0)/L" if x0 else "x/L"
        return f"{unit}*({substitute(text, x=x, t='t/S', u='u/A', u_t='u_t*S/A', u_x='u_x*L/A')})"

    def interval(ends: Sequence[float]) -> list[float]:
        return [x0 + length * end for end in ends]

    def restated(key: str, value: Any) -> Any:
        if key in units:
            return formula(value, units[key])
        if key in ("x", "domain") and isinstance(value, list) and isinstance(value[0], int | float):
            return interval(value)
        if key == "samples":
            return value | {"u": amplitude * value["u"], "v": amplitude / time * value["v"]}
        if isinstance(value, dict):
            return {name: restated(name, each) for name, each in value.items()}
        return [restated("", each) for each in value] if isinstance(value, list) else value

    units = {"u": "A", "v": "A/S", "dirichlet": "A", "neumann": "A/L", "periodic": "A"}
    units |= {"damping": "1/S", "speed": "L/S", "density": "M", "stiffness": "M*(L/S)**2"}
    units["g"] = "M*A/S**2" if "density" in problem else "A/S**2"
    medium = {"stiffness": 1} if "density" in problem else {"speed": 1}
    parameters = {"L": length, "S": time, "A": amplitude, "M": mass, "x0": x0}
    return restated("", medium | problem) | {"T": time * problem["T"], "parameters": parameters}


def stated(
    g: str, T: float, domain: Sequence[float], ends: Any, initial: Any = None, **more: Any
) -> dict[str, Any]:
    """A problem, at rest unless it has data."""
    problem = {"g": g, "T": T, "domain": list(domain), "initial": initial or {"u": 0}}
    return problem | {"boundary": ends if isinstance(ends, str) else {"x": ends}} | more


def layered(joints: Sequence[float], values: Sequence[Any]) -> str:
    """The formula that takes each value in turn, and changes at the joints."""
    if len(set(values)) == 1:
        return f"({values[0]})"
    return f"where(x < {joints[0]}, {values[0]}, {layered(joints[1:], values[1:])})"
