"""How fast and how finely a problem varies, judged before any run and in any units."""

import math
from functools import lru_cache

import numpy as np

from hrlri.base.arrays import AXES, Array
from hrlri.formulas.probes import scattered
from hrlri.formulas.resolution import Resolution, resolution
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import low_block
from hrlri.fourier.spectral.sampling import fold
from hrlri.problem.equation import Problem
from hrlri.reading.expression import Node

RADIANS = 15.0  # the most phase that an oscillation driven by f may gain in one time scale
PROBED_MODES = {1: 2**14, 2: 256, 3: 32}
CELLS_A_PULSE = 256  # a pulse that needs more gets divided steps, rather than a shorter τ
_SINGULAR = {"sign", "step", "sqrt", "log", "/", "tan", "asin", "acos", "acosh", "atanh", "atan2"}

Interval = tuple[float, float]


def time_scale(problem: Problem, m: float = 0.0) -> float:
    """The time in which a wave crosses the shortest side, halved until f is slow in comparison.

    Since it is only ever halved, rounding in the probes cannot change the default τ or a run's key.
    """
    scale = _time_scale_of_g(problem)
    while scale * math.sqrt(m) > RADIANS:
        scale /= 2
    return scale


@lru_cache(maxsize=256)
def _time_scale_of_g(problem: Problem) -> float:
    scale = min(problem.region.lengths) / problem.speed
    while scale * max(forcing_rate(problem), problem.damping / 2) > RADIANS:
        scale /= 2
    # A g that is slow at every u needs no look at the data, which can be costly.
    sizes = np.logspace(-100, 100, 4001)
    if scale**2 * np.abs(_slopes(problem, np.append(-sizes[::-1], sizes))).max() <= RADIANS**2:
        return scale
    for _ in range(100):
        if scale**2 * steepness(problem, reach(problem, 2 * scale / RADIANS)) <= RADIANS**2:
            break
        scale /= 2
    return scale


def forcing_rate(problem: Problem) -> float:
    """How fast g varies with t, as an angular frequency."""
    cells, _, pulses = detail(problem, "t")
    if cells > CELLS_A_PULSE * pulses > 0 and not _moves(problem.nonlinearity):
        cells = CELLS_A_PULSE * pulses
    return cells / problem.T if cells > 1 else 0.0


def _moves(g: Node) -> bool:
    """Whether one function's argument holds both t and a coordinate, so that a feature may move."""
    return any(
        node.operation not in ("+", "-", "*")
        and "t" in argument.variables
        and argument.variables & set(AXES)
        for node in g.walk()
        for argument in node.arguments[-1 if node.operation == "/" else 0 :]
    )


@lru_cache(maxsize=256)
def amplitude(problem: Problem) -> Interval:
    """Roughly the range of u: that of the data, widened by its motion in a fraction of a period."""
    return reach(problem, 2 * time_scale(problem) / RADIANS)


def reach(problem: Problem, t: float) -> Interval:
    """A range of u on which to find the slope of g. If g is a multiple of u, any range will do,
    which saves a costly look at the data."""
    return (-1.0, 1.0) if _is_multiple_of_u(problem.nonlinearity) else range_of_u(problem, t)


def range_of_u(problem: Problem, t: float) -> Interval:
    """The range of u⁰, widened by as much as v⁰ and g can move u by the time t."""
    t = min(t, problem.T)
    lowest, highest, v, omega = _probed_data(problem)
    moved = _values(problem, v * t * np.sinc(omega * t / np.pi)) if v.any() else np.zeros(1)
    pushed = _finite(_g(problem, np.linspace(lowest, highest, 65))) * t**2 / 2
    return (
        lowest + min(moved.min(), 0) + pushed.min(initial=0),
        highest + max(moved.max(), 0) + pushed.max(initial=0),
    )


def probed_speed(problem: Problem) -> float:
    """Roughly, the greatest |v⁰|."""
    return float(np.abs(_values(problem, _probed_data(problem)[2])).max())


def level_and_spread(problem: Problem) -> tuple[float, float]:
    """The median of the data without their lift, and how far u may go from it."""
    u, _ = data_of(problem).coefficients(
        low_block(probed_top(problem), form_of(problem).domain.scales)
    )
    return float(np.median(_values(problem, u))), float(np.ptp(amplitude(problem))) or 1.0


def _is_multiple_of_u(g: Node) -> bool:
    with_u = [part for part in g.arguments if "u" in part.variables]
    if g.operation in ("+", "-"):
        return all(map(_is_multiple_of_u, g.arguments))
    if g.operation == "*" or (g.operation == "/" and "u" in g.arguments[0].variables):
        return len(with_u) == 1 and _is_multiple_of_u(with_u[0])
    return g.operation == "u"


@lru_cache(maxsize=256)
def steepness(problem: Problem, values: Interval, m: float = 0.0) -> float:
    """The largest |g′ + m| on an interval of u, by difference quotients, as g may jump."""
    return float(np.abs(_finite(_slopes(problem, _spread(values))) + m).max(initial=0))


def linear_part(problem: Problem) -> float:
    """The m for which g ≈ −m·u, so that the exact flow does most of g; 0 if there is none."""
    values = amplitude(problem)
    chords = _finite(_slopes(problem, _spread(values)))
    m = float(f"{-np.median(chords):.6g}") if len(chords) else 0.0
    return m if steepness(problem, values, m) < m / 2 else 0.0


def _spread(values: Interval) -> Array:
    lowest, highest = values
    margin = 1e-6 * max(abs(lowest), abs(highest))
    return np.linspace(lowest - margin, highest + margin, 257)


def _slopes(problem: Problem, u: Array) -> Array:
    """Difference quotients of g in u, with a column for each of some scattered places and times."""
    with np.errstate(all="ignore"):
        return np.diff(_g(problem, u), axis=0) / np.diff(u)[:, None]


def may_have_a_cusp(g: Node) -> bool:
    def whole_power(node: Node) -> bool:
        exponent = node.arguments[1].value
        return exponent is not None and exponent >= 0 and exponent % 1 == 0

    return any(
        "u" in node.variables
        and (node.operation in _SINGULAR or (node.operation == "**" and not whole_power(node)))
        for node in g.walk()
    )


def not_lipschitz_at(problem: Problem, values: Interval) -> float | None:
    """A u at which g has an unbounded slope, if zooming in on its sharpest bend finds one."""
    if not may_have_a_cusp(problem.nonlinearity):
        return None
    size = max(map(abs, values)) or 1e-30
    u, steepest = _spread((values[0] - 1e-6 * size, values[1] + 1e-6 * size)), []
    for _ in range(5):
        chords = np.nan_to_num(_slopes(problem, u), posinf=0, neginf=0)
        steepest.append(np.abs(chords).max())
        i = 1 + int(np.abs(np.diff(chords, axis=0)).max(axis=1).argmax())
        around, width = u[i], u[1] - u[0]
        u = np.linspace(u[max(i - 2, 0)], u[min(i + 2, len(u) - 1)], 65)
    # A step in the last digit of g, magnified by the zoom, is only rounding.
    rounding = 1e-13 * np.abs(_finite(_g(problem, u))).max(initial=1e-290) / width
    if steepest[-1] > max(1.2 * steepest[-2], 1.5 * steepest[-3], rounding):
        return 0.0 if abs(around) < 1e-6 * size else float(around)
    return None


@lru_cache(maxsize=256)
def detail(problem: Problem, variable: str) -> Resolution:
    """How many cells across the domain, or over [0, T], g needs in a variable."""
    extents = problem.extents
    if variable not in problem.nonlinearity.variables:
        return Resolution()
    if variable == "t":
        return resolution(problem.nonlinearity, "t", extents)
    axis = AXES.index(variable)
    needed = resolution(problem.nonlinearity, variable, extents, mirrored=True)
    share = problem.region.lengths[axis] / np.ptp(extents[variable])
    return Resolution(round(share * needed.to_see), round(share * needed.to_resolve), needed.bumps)


def _g(problem: Problem, u: Array) -> Array:
    values = problem.nonlinearity.evaluate(scattered(problem.extents, 128) | {"u": u[:, None]})
    return values + np.zeros((len(u), 1))


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def probed_top(problem: Problem) -> int:
    """The |k|∞ up to which the data are looked at first. It is lower on a padded domain."""
    affordable = PROBED_MODES[problem.dim] // max(m.width for m in form_of(problem).mirrors)
    return int(max(4, min(affordable, 4 * data_of(problem).bandwidth)))


@lru_cache(maxsize=2)
def _probed_data(problem: Problem) -> tuple[float, float, Array, Array]:
    """The least and the greatest u⁰, and the modes of v⁰ with their free frequencies."""
    form = form_of(problem)
    block = low_block(probed_top(problem), form.domain.scales)
    u, v = data_of(problem).coefficients(block)
    values = _values(problem, u)
    values = values + form.lift_at([form.padded.grid(*each) for each in enumerate(values.shape)])
    omega = problem.speed * np.sqrt(form.domain.kappa_squared(block))
    return values.min(), values.max(), v, omega


def _values(problem: Problem, modes: Array) -> Array:
    """The values of the probed modes on a grid between the mirrors."""
    top, mirrors = probed_top(problem), form_of(problem).mirrors
    if not modes.any():
        return np.zeros([2 * top * mirror.width for mirror in mirrors])
    points = [2 * top * mirror.scale for mirror in mirrors]
    spectrum = np.zeros([*points[:-1], modes.shape[-1]], complex)
    fold(spectrum, low_block(top, form_of(problem).domain.scales), modes)
    spectrum[..., 1:-1] /= 2  # the real transform adds the conjugates, which `fold` has counted
    values = np.fft.irfftn(spectrum, points, range(len(points)), norm="forward")
    return values[tuple(slice(2 * top * mirror.width) for mirror in mirrors)]
