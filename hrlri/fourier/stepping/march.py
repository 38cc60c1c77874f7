"""The time loop."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.threads import available_threads
from hrlri.exceptions import BlowUpError, InputError, LimitError
from hrlri.fourier.methods.base import Method, Pair
from hrlri.fourier.methods.space import Space
from hrlri.fourier.periodic.form import FadedForm, Form
from hrlri.fourier.state.modes import Modes
from hrlri.fourier.stepping.cost import step_seconds
from hrlri.fourier.stepping.observer import Observer
from hrlri.fourier.stepping.scales import level_and_spread
from hrlri.fourier.stepping.schedule import Piece, schedule
from hrlri.progress import progress_bar
from hrlri.solution.run import Run
from hrlri.solution.solution import Solution
from hrlri.solution.solver import Checkpoints, Resources

HUGE = 1e100  # a mode beyond this has blown up: its square is about to overflow
STRETCH_SECONDS = 0.05  # how long to step between progress updates and checks for a checkpoint


def march(
    run: Run,
    method: type[Method],
    threads: int | None = None,
    checkpoints: Checkpoints | None = None,
    progress: bool = True,
    warm: bool = False,
) -> Solution:
    """`warm` says that this method has just run on this problem, so its kernels are ready."""
    threads, problem = threads or available_threads(), run.problem
    with np.errstate(all="ignore"):  # an overflow is reported as a blow-up
        try:
            checkpoints = checkpoints if method.carried is not None else None
            return _finished(Loop(run, method, threads, checkpoints, warm), progress)
        except BlowUpError:
            if not (problem.has_open_end and {"x", "t"} <= set(method.handles)):
                raise
        # It may have been the padding that blew up, out of reach of the domain.
        faded = FadedForm(problem, run.N, *level_and_spread(problem))
        return _finished(Loop(run, method, threads, form=faded), progress)


def _finished(loop: "Loop", progress: bool) -> Solution:
    run = loop.run
    with progress_bar(f"{run.method}, N = {run.N}", run.steps, progress) as advance:
        advance(loop.steps)
        for t in run.times[len(loop.kinks) :]:
            loop.record(t, advance)
    u, v = loop.modes
    state = Modes(run, u, v, np.array(loop.kinks), loop.space.threads)
    readings = loop.observer.readings if loop.observer else None
    return Solution(run, state, loop.seconds, readings=readings)


def march_with(
    run: Run, method: type[Method], resources: Resources, warm: bool = False
) -> Solution:
    checkpoints = resources.checkpoints(run)
    return march(run, method, resources.threads, checkpoints, resources.progress, warm)


class Loop:
    """Steps to the times n·τ. A snapshot or a sample in between is reached on a copy of the state.

    Where g switches or has a brief pulse, a step is taken in the pieces that the schedule gives.
    """

    def __init__(
        self,
        run: Run,
        method: type[Method],
        threads: int,
        checkpoints: Checkpoints | None = None,
        warm: bool = False,
        form: Form | None = None,
    ) -> None:
        self.run, self.method, self.checkpoints = run, method, checkpoints
        self.space = Space(run.problem, run.N, run.m, threads, form)
        self.schedule = schedule(run.problem)
        self.stretch = math.ceil(STRETCH_SECONDS / step_seconds(run, method))
        self.u, self.v = self.space.start()
        if max(np.abs(self.u).max(), np.abs(self.v).max()) >= HUGE:
            raise LimitError(
                f"the data exceed {HUGE:g}{self.space.form.beyond_the_ends}. That limit cannot be "
                "raised: choose a larger unit for u"
            )
        self.modes = np.zeros((2, len(run.times), *self.space.shape), self.u.dtype)
        self.observer = (
            Observer(run, asked, method.order, self.u, threads)
            if (asked := run.observables)
            else None
        )
        self.tracer = self.observer.tracer if self.observer else None
        self._between: Method | None = None  # steps from one of the tracer's nodes to the next
        if not warm:
            self._warm_up()
        if checkpoints and (saved := checkpoints.load()):
            self._restore(saved)
        else:
            self._begin()

    def restart(self) -> None:
        """Back to the initial data, with no steps or seconds counted."""
        self.u, self.v = self.space.start()
        self.observer = self.tracer = None  # this serves timing, which leaves them out
        self._begin()

    def _begin(self) -> None:
        self.kinks: list[Array] = []
        self.steps, self.seconds, self.space.t = 0, 0.0, 0.0
        self.piece = next(self._pieces(0.0, self.run.tau))  # what the stepper is prepared for
        self.space.window = self._window(self.piece)
        self.stepper = self.method(self.space, self.piece[1])
        with self._timed():
            self.stepper.start(self.u, self.v)
        if self.tracer:
            self.tracer.add(self.u, self.v)

    def record(self, t: float, advance: Callable[[float], None]) -> None:
        """Go on to the next snapshot, and take the samples on the way."""
        while self.observer and (sample := self.observer.next_time) <= t:
            self.observer.add(*self._reach(sample, advance, is_last=False))
        u, v, kinks = self._reach(t, advance, is_last=t == self.run.problem.T)
        self.modes[0, len(self.kinks)], self.modes[1, len(self.kinks)] = u, v
        self.kinks.append(kinks)

    def _reach(
        self, t: float, advance: Callable[[float], None], is_last: bool
    ) -> tuple[Array, Array, Array]:
        """The modes of u and v at the time t, and the kinks."""
        tau = self.run.tau
        on_grid = math.isclose(round(t / tau) * tau, t, rel_tol=1e-14)
        last = round(t / tau) if on_grid else math.floor(t / tau)
        while self.steps < last:
            count = min(self.stretch, last - self.steps)
            self.take(count)
            if self.tracer:
                self.tracer.interpolate()
            advance(count)
            if self.checkpoints and self.checkpoints.due():
                self.checkpoints.save(self._state())

        if self.tracer and is_last:
            self._trace_between(self.u, self.v, last * tau, t - last * tau)
        stepper, state = self.stepper, (self.u, self.v)
        if not on_grid:
            state, before = (self.u.copy(), self.v.copy()), None
            for piece in self._pieces(last * tau, t - last * tau):
                stepper, is_new = self._stepper_for(piece, stepper, before)
                with self._timed(weight=is_last):
                    if is_new:
                        stepper.start(*state)
                    state, before = stepper.step(*state), piece
        fields = state[0], self.space.velocity(*map(self.space.as_modes, state))
        if not all(np.abs(modes).max() < HUGE for modes in fields):
            raise BlowUpError(t)
        if self.tracer and is_last:
            self.tracer.add(*state)
            self.tracer.interpolate(is_at_end=True)
        return *fields, stepper.kinks()

    def take(self, count: int) -> None:
        """Take `count` steps, and add their CPU time to `seconds`."""
        tau, last = self.run.tau, self.steps + count
        with self._timed():
            while (left := last - self.steps) > 0:
                start = self.steps * tau
                if whole := self.schedule.whole_steps(start, tau) if self.schedule else left:
                    self._take_whole(min(whole, left))
                    continue
                for piece in self._pieces(start, tau):
                    self._set_for(piece)
                    self.u, self.v = self.stepper.step(self.u, self.v)
                self.steps += 1
                if not -HUGE < self.v.item(0).real < HUGE:
                    raise BlowUpError(self.steps * tau)

    def _take_whole(self, count: int) -> None:
        space, tau = self.space, self.run.tau
        self._set_for((self.steps * tau, tau))
        u, v, step = self.u, self.v, self.stepper.step
        trace = self.tracer.add if self.tracer else None
        traces_between = self.tracer and self.tracer.count > 1
        for n in range(self.steps, self.steps + count):
            if traces_between:
                with self._timed(weight=-1):  # it is no part of the method's time
                    self._trace_between(u, v, n * tau, tau)
            space.t = n * tau
            u, v = step(u, v)
            if trace:
                trace(u, v)
            if not -HUGE < v.item(0).real < HUGE:  # the FFT spreads a NaN to every mode
                raise BlowUpError((n + 1) * tau)
        self.u, self.v, self.steps, self.piece = u, v, self.steps + count, (space.t, tau)

    def _trace_between(self, u: Array, v: Array, start: float, length: float) -> None:
        """Give the tracer its nodes within a step, from a copy of the state at the start."""
        assert self.tracer
        spacing, state = self.tracer.spacing, (u.copy(), v.copy())
        for node in range(math.ceil(length / spacing - 1e-6) - 1):
            self.space.t = start + node * spacing
            if not node:
                if self._between is None or self.method.carried != ():
                    self._between = self.stepper.with_step(spacing)
                self._between.start(*state)
            state = self._between.step(*state)  # type: ignore[union-attr]
            self.tracer.add(*state)

    def _pieces(self, start: float, length: float) -> Iterator[Piece]:
        if self.schedule is None:
            return iter([(start, length)])
        return self.schedule.pieces(start, length, self.run.tau)

    def _window(self, piece: Piece) -> tuple[float, float]:
        return self.schedule.window(piece) if self.schedule else (-math.inf, math.inf)

    def _stepper_for(
        self, piece: Piece, stepper: Method, before: Piece | None
    ) -> tuple[Method, bool]:
        """Set the clock to a piece. Return its stepper, and whether that must still be started.

        The stepper of the piece `before` is kept, unless the length differs or g has switched.
        """
        self.space.t, self.space.window = piece[0], self._window(piece)
        if before and before[1] == piece[1] and self._window(before) == self.space.window:
            return stepper, False
        return stepper.with_step(piece[1]), True

    def _set_for(self, piece: Piece) -> None:
        self.stepper, is_new = self._stepper_for(piece, self.stepper, self.piece)
        self.piece = piece
        if is_new:
            self.stepper.start(self.u, self.v)

    def _warm_up(self) -> None:
        """Compile before any timing. It takes two steps, as a two-step scheme's first differs."""
        stepper = self.method(self.space, self.run.tau)
        state: Pair = self.u.copy(), self.v.copy()
        stepper.start(*state)
        for _ in range(2):
            state = stepper.step(*state)
            if not isinstance(state, tuple) or [np.shape(a) for a in state] != [self.u.shape] * 2:
                raise InputError(
                    f"{stepper.name}: step must return (u, v), in the shape it was given"
                )

    @contextmanager
    def _timed(self, weight: int = 1) -> Iterator[None]:
        # With one thread, leave out the others in the process, such as a Dask worker's own.
        clock = time.thread_time if self.space.threads == 1 else time.process_time
        start = clock()
        yield
        self.seconds += (clock() - start) * weight

    def _state(self) -> dict[str, Array]:
        carried = {f"carried_{n}": getattr(self.stepper, n) for n in self.stepper.carried or ()}
        observed = self.observer.arrays() if self.observer else {}
        return (
            carried
            | observed
            | {
                "u": self.u,
                "v": self.v,
                "steps": np.array(self.steps),
                "piece": np.array(self.piece),
                "seconds": np.array(self.seconds),
                "modes": self.modes[:, : len(self.kinks)],
                "kinks": np.array(self.kinks),
            }
        )

    def _restore(self, saved: Mapping[str, Array]) -> None:
        self.u, self.v, self.kinks = saved["u"], saved["v"], list(saved["kinks"])
        self.steps, self.seconds = int(saved["steps"]), float(saved["seconds"])
        self.modes[:, : len(self.kinks)] = saved["modes"]
        if self.observer:
            self.observer.restore(saved)
        self.piece = start, length = tuple(saved["piece"].tolist())
        self.space.t = start + length  # as the last step rounded it
        self.space.window = self._window(self.piece)
        self.stepper = self.method(self.space, length)
        self.stepper.start(self.u, self.v)
        for name in self.stepper.carried or ():
            setattr(self.stepper, name, saved[f"carried_{name}"])
