"""The tuned step and recovery, against plain NumPy and against the FFTs alone."""

from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

import hrlri
from benchmarks.timing import duration, print_table, race
from hrlri.base.domain import wavenumbers
from hrlri.base.fft import plan
from hrlri.fourier.methods.hr_lri import advance
from hrlri.fourier.methods.registry import METHODS
from hrlri.fourier.methods.space import Space
from hrlri.fourier.spectral import pointwise, strips
from hrlri.fourier.spectral.blocks import mode_count, shell, shell_boxes
from tests.answers import plain

PROBLEMS = {1: ("sine-gordon-1d", 40, plain.SINE_GORDON), 2: ("one-box-2d", 4, plain.ONE_BOX)}
SIZES = [(1, 1024), (1, 16384), (2, 256)]


def stepping(problem: hrlri.Problem, name: str, N: int, threads: int = 1) -> partial:
    """A call that takes one more step."""
    method = METHODS[name]
    space = Space(problem, N, method.default_m, threads)
    stepper = method(space, 1 / (4 * N))
    u, v = space.start()
    stepper.start(u, v)
    return partial(stepper.step, u, v)


def transforms_of(problem: hrlri.Problem, N: int) -> Callable[[], None]:
    """The FFTs that an hr-lri step calls, on arrays that hold zeros."""
    plans = []

    def recorded(*arguments: object) -> Callable[[], None]:
        return partial(plans.append, plan(*arguments))

    with patch.object(pointwise, "plan", recorded), patch.object(strips, "plan", recorded):
        step = stepping(problem, "hr-lri", N)
    step.func(*(0 * modes for modes in step.args))

    def run() -> None:
        for transform in plans:
            transform()

    return run


def step_lines() -> Iterator[list[str]]:
    for dim, N in SIZES:
        name, size, boxes = PROBLEMS[dim]
        problem = hrlri.load_problem(name)
        numpy = plain.Plain(
            lambda u, A=size: A * np.sin(u), lambda u, A=size: A * np.cos(u), N, dim, 1 / (4 * N)
        )
        # At T/2 the waves have spread. At t = 0 most values are near 0, where libm's sine is quick.
        numpy_step = partial(numpy.hr_lri, *plain.recover(boxes, numpy.k, 0.125))
        tuned, idle = stepping(problem, "hr-lri", N), stepping(problem, "hr-lri", N).func.__self__
        update = partial(
            idle.space.each, advance, idle.space.zeros(), idle.space.zeros(), idle.F, idle.h
        )
        values = np.random.default_rng(0).random((3, (2 * N) ** dim))
        f = partial(idle.space.compile_f(0, 1), *values)
        parts = [f, partial(update, *idle.flow, idle.b, idle.tau, 0.0)]
        ours, theirs, ffts, *others = race([tuned, numpy_step, transforms_of(problem, N), *parts])
        shares = [ffts, *others, ours - ffts - sum(others)]
        yield [
            f"{dim}-D, N = {N}",
            duration(ours),
            f"{theirs / ours:.2f}×",
            f"{ours / ffts:.2f}×",
            " / ".join(f"{100 * share / ours:.0f}" for share in shares),
        ]


def recovery_lines() -> Iterator[list[str]]:
    for dim, N in ((1, 2048), (2, 128)):
        name, _, boxes = PROBLEMS[dim]
        snapshot = hrlri.solve(name, N=N, threads=1, check=False).at()
        top = int(snapshot.top)
        blocks = list(shell(N, top, dim))
        # NumPy gets the same cache-sized blocks, or the band whole, whichever suits it better.
        cuts = [
            [list(map(wavenumbers, b)) for b in way] for way in (blocks, shell_boxes(N, top, dim))
        ]

        def tuned(snapshot=snapshot, blocks=blocks) -> None:  # noqa: ANN001
            for block in blocks:
                snapshot.coefficients(block)

        def numpy(cut: list, boxes: plain.Boxes = boxes) -> None:
            for k in cut:
                plain.recover(boxes, k, 0.25)

        ours, *theirs = race([tuned, *(partial(numpy, cut) for cut in cuts)], rounds=5)
        modes = mode_count(top, dim) - mode_count(N, dim)
        yield [name, duration(ours / modes), f"{min(theirs) / ours:.2f}×"]


def front_lines(N: int) -> list[str]:
    def with_fronts(count: int) -> hrlri.Problem:
        edges = np.sort(np.random.default_rng(0).random(count // 2)).reshape(-1, 2)
        return hrlri.Problem(g="40*sin(u)", T=1, initial=[hrlri.Box(x=x, u=1) for x in edges])

    paper = hrlri.load_problem("sine-gordon-1d")
    fronts = [stepping(p, "hr-front", N) for p in (paper, *map(with_fronts, (24, 48, 100)))]
    base, *ours = race([stepping(paper, "hr-lri", N), *fronts])
    return [str(N), *(f"{t / base:.2f}×" for t in ours)]


def boundary_lines() -> Iterator[list[str]]:
    for dim, N in SIZES:
        mixed = {"x": ["dirichlet", "neumann"]} | ({"y": "neumann"} if dim == 2 else {})
        variants = [{"boundary": ends} for ends in ("dirichlet", "neumann", mixed)] + [
            {"damping": 1}
        ]
        periodic = hrlri.load_problem(PROBLEMS[dim][0])
        problems = [periodic, *(periodic.model_copy(update=keys) for keys in variants)]
        for name in ("hr-lri", "d79", "hr-front"):
            base, *others = race([stepping(problem, name, N) for problem in problems], rounds=30)
            ratios = [f"{seconds / base:.2f}×" for seconds in others]
            yield [f"{name}, {dim}-D, N = {N}", duration(base), *ratios]


def thread_line(N: int) -> list[str]:
    problem = hrlri.load_problem("one-box-2d")
    one, two = race([stepping(problem, "hr-lri", N, threads) for threads in (1, 2)], rounds=7)
    return [str(N), duration(one), f"{one / two:.2f}×"]


def main() -> None:
    profile = "% in FFTs / f / update / the rest"
    header = ["case", "step", "faster than plain NumPy", "cost over its FFTs", profile]
    print_table("An hr-lri step on sine-Gordon, one thread", header, step_lines())
    print_table("Recovery", ["problem", "a mode", "faster than plain NumPy"], recovery_lines())
    header = ["N", "8 fronts", "24 fronts", "48 fronts", "100 fronts"]
    print_table("An hr-front step over an hr-lri step", header, map(front_lines, (1024, 16384)))
    header = ["case", "periodic step", "Dirichlet walls", "Neumann walls", "mixed", "damping"]
    print_table("Walls and damping, over a periodic step", header, boundary_lines())
    header = ["N", "one thread", "speed-up with two"]
    print_table("A 2-D hr-lri step", header, map(thread_line, (256, 512, 1024)))
