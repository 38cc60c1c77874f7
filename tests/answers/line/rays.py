"""The exact solution for g = 0 in uniform layers, as a sum of reflected and transmitted rays.

A wave that reaches a joint from a layer of impedance Z moves it by 2Z/(ΣZ + r) of itself, where r
is the strength of a damper there. A force F moves it by ∫F dt/(ΣZ + r).
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from tests.answers.family import Array
from tests.answers.line.case import Case, function, layered, stated
from tests.answers.line.signals import Signal

Ray = tuple[float, int, int, float]  # when it leaves, from which joint, which way (±1), how high


@dataclass(frozen=True)
class Joint:
    x: float
    kind: str = "neumann"  # at an end: or dirichlet, or absorbing
    drive: Signal | None = None  # u at a Dirichlet wall, and elsewhere a force
    damper: float = 0


@dataclass(frozen=True)
class Wave:
    """One shape in time, and all the rays that carry it."""

    shape: Callable[[Array], Array]
    breaks: Sequence[float]
    rays: list[Ray]


@dataclass
class Layers:
    joints: Sequence[Joint]
    T: float
    speeds: Sequence[float] = (1,)
    stiffnesses: Sequence[float] = ()  # if none are given, the problem is stated by `speed`
    boxes: Sequence[dict[str, Any]] = ()  # each within one layer
    waves: list[Wave] = field(init=False)

    def __post_init__(self) -> None:
        self.x = [joint.x for joint in self.joints]
        self.stiffness = self.stiffnesses or [1] * len(self.speeds)
        self.impedance = np.divide(self.stiffness, self.speeds)
        self.crossing = np.diff(self.x) / self.speeds
        self.waves = [*self._driven_waves(), *self._waves_of_boxes(), *self._held_waves()]

    def case(self) -> Case:
        inner = self.x[1:-1]
        medium = {"speed": layered(inner, self.speeds)}
        if self.stiffnesses:
            densities = (self.impedance / self.speeds).tolist()
            medium = {"density": layered(inner, densities)}
            medium["stiffness"] = layered(inner, self.stiffnesses)
        # With `speed`, a delta is only put where both sides have speed 1.
        deltas = [f"({force})*delta(x - {j.x})" for j in self.joints[1:-1] if (force := _force(j))]
        ends = [_end(self.joints[0], -self.stiffness[0]), _end(self.joints[-1], self.stiffness[-1])]
        initial = {"boxes": list(self.boxes)} if self.boxes else None
        g, domain = " + ".join(deltas) or "0", (self.x[0], self.x[-1])
        return Case(stated(g, self.T, domain, ends, initial, **medium), self.u, self.breaks)

    def u(self, x: Array, t: float) -> Array:
        layers = np.searchsorted(self.x[1:-1], x)
        total = np.zeros_like(x)
        for layer, speed in enumerate(self.speeds):
            at = x[layers == layer]
            part = sum(_spread(box, speed, at, t) for box in self.boxes if self._home(box) == layer)
            for wave in self.waves:
                for start, joint, way, height in wave.rays:
                    if start < t and _entered(joint, way) == layer:
                        age = t - start - abs(at - self.x[joint]) / speed
                        part = part + height * (age > 0) * wave.shape(np.maximum(age, 0))
            total[layers == layer] = part
        return total

    def breaks(self, t: float) -> list[float]:
        found = list(self.x)
        for box in self.boxes:
            reach = self.speeds[self._home(box)] * t
            found += [edge + way * reach for edge in box["x"] for way in (-1, 1)]
        for wave in self.waves:
            for start, joint, way, _ in wave.rays:
                layer, ages = _entered(joint, way), t - start - np.array(wave.breaks)
                ages = ages[(ages > 0) & (ages < self.crossing[layer])]
                found += list(self.x[joint] + way * self.speeds[layer] * ages)
        return found

    def _home(self, box: dict[str, Any]) -> int:
        return int(np.searchsorted(self.x[1:-1], np.mean(box["x"])))

    def _ways(self, joint: int) -> list[int]:
        return [way for way in (-1, 1) if 0 <= joint + way < len(self.joints)]

    def _mobility(self, joint: int) -> float:
        """1/(ΣZ + r)."""
        here = self.joints[joint]
        load = sum(self.impedance[_entered(joint, way)] for way in self._ways(joint))
        return {"dirichlet": 0, "absorbing": 0.5 / load}.get(here.kind, 1 / (load + here.damper))

    def _scattered(self, time: float, joint: int, way: int, height: float) -> list[Ray]:
        """What leaves a joint that a ray reaches."""
        moved = 2 * self.impedance[_entered(joint, -way)] * self._mobility(joint)
        return [(time, joint, out, height * (moved - (out != way))) for out in self._ways(joint)]

    def _traced(self, first: list[Ray]) -> list[Ray]:
        """All that these rays give rise to. Rays that leave together are one."""
        rays: list[Ray] = []
        queue: list[tuple] = []
        heights: dict[tuple, float] = defaultdict(float)

        def send(new: list[Ray]) -> None:
            for time, joint, way, height in new:
                key = (round(time, 11), joint, way)
                if key not in heights:
                    heapq.heappush(queue, (key, time))
                heights[key] += height

        send(first)
        while queue:
            key, time = heapq.heappop(queue)
            (_, joint, way), height = key, heights.pop(key)
            if time < self.T and abs(height) > 1e-17:
                rays.append((time, joint, way, height))
                arrival = time + float(self.crossing[_entered(joint, way)])
                send(self._scattered(arrival, joint + way, way, height))
        return rays

    def _driven_waves(self) -> Iterator[Wave]:
        for index, joint in enumerate(self.joints):
            if joint.drive:
                held = joint.kind == "dirichlet"
                shape = function(joint.drive.value if held else joint.drive.integral, "t")
                height = 1 if held else self._mobility(index)
                first = [(0.0, index, way, height) for way in self._ways(index)]
                yield Wave(shape, joint.drive.breaks, self._traced(first))

    def _waves_of_boxes(self) -> Iterator[Wave]:
        for box in self.boxes:
            layer = self._home(box)
            for joint, way in ((layer, -1), (layer + 1, 1)):
                speed, x = self.speeds[layer], self.x[joint]
                arrivals = [abs(edge - x) / speed for edge in box["x"]]
                rays = self._traced(self._scattered(0.0, joint, way, 1))
                yield Wave(partial(_spread, box, speed, x), arrivals, rays)

    def _held_waves(self) -> Iterator[Wave]:
        """A damper or an absorbing end under a box starts at the box's u, and not at 0."""
        for index, joint in enumerate(self.joints):
            start = next((box["u"] for box in self.boxes if joint.x in box["x"]), 0)
            share = 0.5 if joint.kind == "absorbing" else joint.damper * self._mobility(index)
            first = [(0.0, index, way, share * start) for way in self._ways(index)]
            yield Wave(np.ones_like, [0], self._traced(first))


def _entered(joint: int, way: int) -> int:
    """The layer that a ray enters."""
    return joint if way > 0 else joint - 1


def _spread(box: dict[str, Any], speed: float, x: Array, t: Array) -> Array:
    """d'Alembert's formula for a box on an endless line."""
    (a, b), behind, ahead = box["x"], x - speed * t, x + speed * t
    carried = sum(0.5 * ((a < foot) & (foot < b)) for foot in (behind, ahead))
    swept = (np.clip(ahead, a, b) - np.clip(behind, a, b)) / (2 * speed)
    return box["u"] * carried + box["v"] * swept


def _force(joint: Joint) -> str:
    terms = [f"({joint.drive.value})"] if joint.drive else []
    return " + ".join(terms + [f"(-{joint.damper}*u_t)"] * bool(joint.damper))


def _end(joint: Joint, outward_stiffness: float) -> Any:
    if not (force := _force(joint)):
        return joint.kind
    return {joint.kind: force if joint.kind == "dirichlet" else f"({force})/{outward_stiffness}"}
