"""Functions of time that drive a wall or a point source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tests.answers.line.case import Draw


@dataclass(frozen=True)
class Signal:
    value: str
    integral: str  # from 0 to t
    breaks: Sequence[float] = (0,)


def tone(draw: Draw) -> Signal:
    """It starts with a kink or with a jump."""
    omega, phase = draw.number(2, 20), draw.pick(0, 1)
    return Signal(f"sin({omega}*t + {phase})", f"(cos({phase}) - cos({omega}*t + {phase}))/{omega}")


def square_wave(draw: Draw) -> Signal:
    half = draw.place(0.2, 0.6)
    integral = f"{half} - abs(mod(t, {2 * half}) - {half})"
    return Signal(f"sign(sin(pi*t/{half}))", integral, half * np.arange(60))


def gate(draw: Draw) -> Signal:
    """On for a while, which may be very short."""
    on = draw.place(0.1, 0.5)
    off = on + draw.pick(draw.place(0.1, 0.5), draw.size(1e-4, 1e-2))
    integral = f"max(t - {on}, 0) - max(t - {off}, 0)"
    return Signal(f"step(t - {on}) - step(t - {off})", integral, (on, off))


def flash(draw: Draw) -> Signal:
    """A narrow Gaussian."""
    moment, width = draw.place(0.2, 0.6), draw.size(1e-3, 2e-2)
    phase = f"((t - {moment})/{width})"
    integral = f"{width}*sqrt(pi)/2*(1 + erf({phase}))"
    return Signal(f"exp(-{phase}**2)", integral, moment + width * np.arange(-6, 7, 2))


def root(draw: Draw) -> Signal:
    """Its slope is infinite where it starts."""
    start = draw.pick(0, draw.place(0.1, 0.5))
    since = f"max(t - {start}, 0)" if start else "t"
    return Signal(f"sqrt({since})", f"2/3*{since}**1.5", (start, start + 1e-4, start + 1e-3))


def any_signal(draw: Draw) -> Signal:
    return draw.pick(tone, square_wave, gate, flash)(draw)
