"""A problem as the march sees it: layers, joints, slabs, and the formulas that hold in them.

For density·(u_tt + γ·u_t) − (stiffness·u_x)_x = g with the impedance Z, the march solves

    u_tt − u_yy = G = g/density + s·u_y − γ·u_t,    s = Z_y/Z.

A cylinder adds speed/x to s. In a sphere the march solves for w = x·u instead, which obeys an
equation with no such term and is 0 on the axis.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from hrlri.base.arrays import Array, Record
from hrlri.cells.records import BALANCE, GIVEN, JOINT, LOWER, UNKNOWNS, UPPER, VARIABLES
from hrlri.cells.solved import slack_of
from hrlri.cells.thin_layers import without_thin_layers
from hrlri.cells.travel import travel_map
from hrlri.exceptions import InputError
from hrlri.formulas.branches import on_one_branch, slope
from hrlri.formulas.breaks import breaks, breaks_in_unknowns, end_cusps, moving_breaks, same_place
from hrlri.formulas.bumps import tame_boxes
from hrlri.formulas.calculus import derivative, formula
from hrlri.formulas.levels import hiding_terms, levels
from hrlri.formulas.tape import Tape
from hrlri.formulas.trees import ZERO, evaluate, substitute
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node

BEYOND_REACH = 1.001  # an open end is moved out by so many times the way that a wave goes in T
# Times the slack: within this radius, the 1/x of a cylinder levels off. At a focus the cells shrink
# until x is lost in rounding. A smooth solution changes only by the square of that radius.
CORE = 1024
MANY_CROSSINGS = 1e4
STRONGEST_POLE = 100.0  # the iterations of a cell on a pole grow in proportion to its strength


class Equation:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.medium = problem, problem.medium
        self.spherical = problem.symmetry == "spherical"
        self.ends = problem.ends[0]
        self.periodic = self.ends[LOWER].kind == "periodic"
        self.extents = {"x": (self._far_end(LOWER), self._far_end(UPPER)), "t": (0.0, problem.T)}
        medium = self.medium
        self.formulas = [problem.nonlinearity, medium.density, medium.stiffness, medium.damping]

        deltas = [delta.at for delta in problem.deltas]
        cuts = self._cuts("x", self.formulas, deltas)
        # The edges of the layers in x, and rows of (from, to) for the breaks that are moved to one.
        self.edges, self.moves = without_thin_layers(problem, cuts)
        at_joints = [*(end.formula for end in self.ends), *(d.strength for d in problem.deltas)]

        self.speed = on_one_branch(medium.speed)
        smooth_between = tame_boxes(medium.speed, {"x": self.extents["x"]})[0][:, 0]
        self.map = travel_map(self.speed, self.edges, smooth_between)

        self.shortest = 256 * slack_of(self.map.length, problem.T)  # of the slabs
        self.switches = self._cuts("t", self.formulas + at_joints, apart=self.shortest)

        self.tape = Tape(VARIABLES, UNKNOWNS)
        self.source = self._source()
        self.by_slopes = derivative(self.source, "u_t"), derivative(self.source, "u_y")
        hiding = hiding_terms(UNKNOWNS, self.source)
        hiding_levels = levels(UNKNOWNS, hiding)
        self.hides_in_u_t = any("u_t" in level.variables for level in hiding_levels)
        self.programs = (
            self.tape.add(self.source),
            self.tape.add(*self.by_slopes, levels=levels(UNKNOWNS, *self.by_slopes)),
            self.tape.add(hiding, levels=hiding_levels),
        )
        self.joint_formulas: list[Node] = []
        self.joints = np.array(list(self._joints()), JOINT)

    def _cuts(
        self, variable: str, trees: list[Node], others: Sequence[float] = (), apart: float = 0.0
    ) -> Array:
        """The two ends of an extent and, between them, the breaks of some formulas."""
        found = [b.at for tree in trees for b in breaks(tree, variable, self.extents)]
        return _merged(np.array(self.extents[variable]), np.array([*found, *others]), apart)

    def cuts_among(self, x: Array) -> Array:
        """The ends of the reach, the edges between them, and those of some x that lie apart."""
        lower, upper = self.reach
        return _merged(np.unique(self.edges.clip(lower, upper)), x)

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Where the data can affect the domain. The padding is wider, and may blow up beyond."""
        way = self.problem.T + 1e-9 * self.map.length + 1e3 * self.position_noise
        y = self.map.y(np.array(self.problem.domain[0])) + way * np.array([-1, 1])
        is_inside = (y > 0) & (y < self.map.length)
        lower, upper = np.where(
            is_inside, self.map.x(y.clip(0, self.map.length)), self.edges[[0, -1]]
        )
        return float(lower), float(upper)

    @cached_property
    def position_noise(self) -> float:
        """How far, in y, rounding may move a point."""
        lower, upper = self.extents["x"]
        return same_place((lower, upper)) / 8 * self.map.length / (upper - lower)

    @cached_property
    def is_rough(self) -> bool:
        """Whether the solution may break along curves that are no characteristics, or so sharply
        that no cell resolves it. Refinement then follows those curves."""
        extents = self.extents
        harmless = {("t", LOWER)} if self.pole(*self.switches[:2]) else set()
        return any(
            breaks_in_unknowns(tree, extents)
            or moving_breaks(tree, extents)
            or any(
                is_cusp and (name, end) not in harmless
                for name in extents
                for end, is_cusp in enumerate(end_cusps(tree, name, extents))
            )
            or any(b.kind == "cusp" for name in extents for b in breaks(tree, name, extents))
            for tree in self.formulas
        )

    @cached_property
    def moved(self) -> float:
        """Roughly the relative error from the breaks that are moved."""
        shift = np.abs(np.diff(self.map.y(self.moves.ravel()).reshape(-1, 2))).sum()
        return float(shift / min(self.map.length, self.problem.T))

    @property
    def note_on_moves(self) -> str:
        if not len(self.moves):
            return ""
        a, b = self.moves[0]
        return (
            f"the equation breaks at x = {a:.12g} and at {b:.12g}, only {abs(a - b):.1g} apart, "
            f"so cells takes both to lie at the second. That changes u by roughly {self.moved:.1g} "
            "of its size, or more if its waves are short or T is long. Write the two places alike"
        )

    def thin_layer(self) -> tuple[float, str]:
        """How often waves cross the thinnest layer, and a sentence on it if that sets the cost."""
        widths = self.map.layers["upper"] - self.map.layers["lower"]
        widths[[-end for end in (LOWER, UPPER) if self.ends[end].kind == "open"]] = np.inf
        a, b = self.edges[widths.argmin() :][:2]
        count = float(self.problem.T / widths.min())
        sentence = f"Waves cross the layer from x = {a:.12g} to {b:.12g} some {count:.1g} times. "
        return count, sentence if count > MANY_CROSSINGS and len(widths) > 1 else ""

    def poles(self, since: float, until: float) -> Array:
        """If the damping is like a/t at the start of a slab, a at some points, and else 0 there.

        That includes a/(t + ε), if only millions of cells could resolve ε.
        """
        if "t" not in self.by_slopes[0].variables:
            return np.zeros(1)
        x = self.map.x(self.map.length * (np.arange(256) + 0.5**0.5) / 256)
        at_rest = {"x": x, "x_branch": x} | dict.fromkeys(UNKNOWNS, 0 * x)
        exact, near, far = (
            -residues(self.by_slopes[0], at_rest, since, until, share)
            for share in (1e-8, 1e-4, 1e-3)
        )
        is_shifted = (exact == 0) & (np.abs(near - far) < 0.1 * near)
        return np.where(is_shifted, far, exact)

    def pole(self, since: float, until: float) -> float:
        """The largest |a| among those."""
        return min(float(np.abs(self.poles(since, until)).max()), STRONGEST_POLE)

    @cached_property
    def area(self) -> float:
        """That of the region in (y, t) which is solved. It narrows from each open end."""
        T, open_ends = self.problem.T, sum(end.kind == "open" for end in self.ends)
        return self.map.length * T - open_ends * T**2 / 2

    def place_of(self, joint: Record) -> float:
        """Its y."""
        return self.map.layers[joint["layer"][0]]["upper" if joint["end"][0] == UPPER else "lower"]

    def _far_end(self, end: int) -> float:
        """An end of the domain or, if it is open, the farthest place that can affect the domain."""
        x, speed = self.problem.domain[0][end], self.medium.speed
        if self.ends[end].kind != "open":
            return x
        duration = (2 * end - 1) * BEYOND_REACH * self.problem.T
        if speed.value is not None:
            return x + speed.value * duration + (2 * end - 1) * 1e-9 * self.problem.region.volume
        from scipy.integrate import solve_ivp

        ray = solve_ivp(
            lambda t, x: speed.evaluate({"x": x}),
            (0, 1.02 * duration),
            [x],
            rtol=1e-6,
            atol=1e-9 * self.problem.region.volume,
            max_step=self.problem.T / 50,
        )
        if not (ray.success and np.isfinite(ray.y).all()):
            raise InputError(
                f"beyond the open end at x = {x:g} the speed continues as written, and it has no "
                "value or no bound there within the reach of T. Hold it with max or min"
            )
        return float(ray.y[0, -1])

    def _source(self) -> Node:
        medium, symmetry = self.medium, self.problem.symmetry
        g, impedance = on_one_branch(self.problem.nonlinearity), on_one_branch(medium.impedance)
        known = {
            "c": self.speed,
            "Z": impedance,
            "Z_x": slope(impedance, "x"),
            "loss": on_one_branch(medium.damping),
            "per_g": on_one_branch(medium.acceleration_per_g),
        }
        if self.spherical:
            in_w = {"u": "u/x", "u_t": "u_t/x", "u_x": "(u_y/c - u/x)/x"}
            g = substitute(g, {name: formula(text, **known) for name, text in in_w.items()})
            known["k_x"] = slope(on_one_branch(medium.stiffness), "x")
            g_part = formula("x*g*per_g - k_x*(c/Z/x*u)", g=g, **known)
        else:
            g = substitute(g, {"u_x": formula("u_y/c", **known)})
            g_part = formula("g*per_g", g=g, **known)
        s = formula("Z_x*(c/Z)", **known)
        if symmetry == "cylindrical":
            core = CORE * slack_of(self.map.length, self.problem.T) * self.map.x(np.zeros(1), 1)[0]
            s = formula("s + c/(x + core*(core/x))", s=s, core=core, **known)
        return formula("g_part + s*u_y - loss*u_t", g_part=g_part, s=s, **known)

    # Joints

    def _joints(self) -> Iterator[Record]:
        last = len(self.edges) - 2
        if self.periodic:
            yield self._interface(self.edges[0], last, 0)
        for end, layer in ((LOWER, 0), (UPPER, last)):
            if self.ends[end].kind not in ("periodic", "open"):
                yield self._wall(layer, end)
        for layer in range(last):
            yield self._interface(self.edges[layer + 1], layer, layer + 1)

    def _at_end(self, coefficient: Node, layer: int, end: int) -> float:
        """A coefficient at one end of a layer, as it is from the inside."""
        if coefficient.value is not None:
            return coefficient.value
        x, middle = self.edges[layer + end], self.map.layers["middle"][layer]
        tree = on_one_branch(coefficient)
        for inside in (x, x + 1e-13 * (middle - x)):
            if math.isfinite(value := float(tree.evaluate({"x": inside, "x_branch": middle}))):
                break
        return value

    def _interface(self, x: float, left: int, right: int) -> Record:
        sides = [(right, LOWER), (left, UPPER)]
        stiffness, per_g = (
            [self._at_end(coefficient, *side) for side in sides]
            for coefficient in (self.medium.stiffness, self.medium.force_per_g)
        )
        apart, force = 8 * same_place(self.extents["x"]), ZERO
        moved = self.moves[np.isin(self.moves[:, 1], self.edges[[right, left + 1]]), 0]
        for delta in self.problem.deltas:
            if (np.abs(delta.at - np.append(moved, x)) <= apart).any():
                strength = self._marched(delta.strength, x)
                weight = self._weight_at(delta.at, apart) if len(moved) else sum(per_g) / 2
                force = formula("F + w*strength", F=force, w=weight, strength=strength)
        if self.spherical:  # stiffness·u_x is continuous, so stiffness·w_x is not
            force = formula("F + drop*u", F=force, drop=(stiffness[1] - stiffness[0]) / x)
        joint = self._joint(BALANCE, sides, force)
        if x == self.edges[0]:
            joint["twist"][1] = self.ends[LOWER].formula.value
        return joint

    def _weight_at(self, x: float, apart: float) -> float:
        """That of a delta where it truly lies: the mean of its two sides, before any move."""
        sides = self.edges[0] + (x - self.edges[0] + np.array([-apart, apart])) % np.ptp(self.edges)
        return float(evaluate(self.medium.force_per_g, (sides,)).mean())

    def _wall(self, layer: int, end: int) -> Record:
        kind, x, outward = self.ends[end].kind, self.edges[layer + end], 2 * end - 1
        sides, value = [(layer, end)], self.ends[end].formula
        if kind == "axis":
            joint = self._joint(GIVEN if self.spherical else BALANCE, sides, ZERO)
            joint["on_axis"] = True
            return joint
        if kind == "absorbing":
            value = formula(
                "per_speed*u_t", per_speed=-outward / self._at_end(self.medium.speed, layer, end)
            )
        value = self._marched(value, x)
        if kind == "dirichlet":
            return self._joint(GIVEN, sides, value)
        if self.spherical:
            value = formula("value + u/r", value=value, r=x)  # w_x = x·u_x + w/x
        stiffness = self._at_end(self.medium.stiffness, layer, end)
        return self._joint(BALANCE, sides, formula("k*value", k=outward * stiffness, value=value))

    def _marched(self, tree: Node, x: float) -> Node:
        """A formula at the place x that scales like u, in terms of the field that is marched."""
        tree = on_one_branch(tree)
        if not self.spherical:
            return tree
        in_w = {name: formula(f"{name}/r", r=x) for name in ("u", "u_t")}
        return formula("r*value", r=x, value=substitute(tree, in_w))

    def _joint(self, kind: int, sides: list[tuple[int, int]], rule: Node) -> Record:
        joint = np.zeros(1, JOINT)[0]
        joint["kind"], joint["sides"] = kind, len(sides)
        for i, (layer, end) in enumerate(sides):
            joint["layer"][i], joint["end"][i] = layer, end
            joint["impedance"][i] = self._at_end(self.medium.impedance, layer, end)
        second = slope(rule, "t") if kind == GIVEN else derivative(rule, "u_t")
        joint["rule"] = self.tape.add(rule, second, levels(UNKNOWNS, hiding_terms(UNKNOWNS, rule)))
        self.joint_formulas.append(rule)
        return joint

    @cached_property
    def jumps_are_defined(self) -> bool:
        """At a jump, u_t and u_x hold a delta function, and only a linear term can take that."""
        at_joints = [derivative(rule, "u_t") for rule in self.joint_formulas]
        return not (
            any({"u_t", "u_y"} & tree.variables for tree in self.by_slopes)
            or any({"u", "u_t"} & tree.variables for tree in at_joints)
        )


def residues(
    tree: Node, values: Mapping[str, Array | float], since: float, until: float, share: float = 1e-8
) -> Array:
    """The a where a formula grows like a/t or faster, at a share of t from the start of a slab.

    Elsewhere it is 0.
    """
    gap, values = share * until, {**values, "t_branch": (since + until) / 2}
    with np.errstate(all="ignore"):
        near, far = (d * tree.evaluate({**values, "t": since + d}) for d in (gap, 10 * gap))
    grows = (np.abs(near) > 0.9 * np.abs(far)) & np.isfinite(near) & (since + 10 * gap < until)
    return np.where(grows, near, 0.0)


def _merged(fixed: Array, others: Array, apart: float = 0.0) -> Array:
    """Ascending places, with those of `others` that lie among them and are not the same as any."""
    apart = max(apart, 8 * same_place((fixed[0], fixed[-1])))
    others = np.sort(others[(fixed[0] < others) & (others < fixed[-1])])
    after = np.searchsorted(fixed, others)
    new = np.minimum(others - fixed[after - 1], fixed[after] - others) > apart
    new[1:] &= others[1:] - others[:-1] > apart
    return np.sort(np.concatenate([fixed, others[new]]))
