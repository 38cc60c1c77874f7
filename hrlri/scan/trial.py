"""How long a scan will take, from a trial of a few of its points.

The cost model sees only the initial data. It cannot know what a drive, chaos or the observables
will cost, which may be ten times as much.
"""

import math
import multiprocessing
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.progress import send_notices_to
from hrlri.scan.batches import Batch, point_cost
from hrlri.scan.points import handed_on, solve_point
from hrlri.study.scans.planning import ScanJob

MOST_POINTS, ROUND_POINTS = 32, 8  # the points of each round are spread over the whole scan
# A point is left out if the cost model puts it above both this time and this multiple of the
# cheapest point of its round.
LONGEST_SECONDS, LONGEST_RATIO = 0.5, 4
ENOUGH_SECONDS = 1.5  # of solving, after which no further round begins
PATIENCE = 8.0  # seconds by the clock, which leaves time to load the kernels but not to compile


class Forecast(NamedTuple):
    seconds: float
    tried: int  # how many points it rests on. With none, it is the cost model's


def forecast(job: ScanJob, batches: Sequence[Batch]) -> Forecast:
    """The trial writes nothing. It has a process of its own, so it can be ended at any time."""
    points = np.concatenate([batch.points for batch in batches])
    context, timed = multiprocessing.get_context("fork"), []
    receiver, sender = context.Pipe(duplex=False)
    trial = context.Process(target=_try_points, args=(job, _rounds(points), sender), daemon=True)
    trial.start()
    sender.close()
    deadline = time.monotonic() + PATIENCE
    with receiver, suppress(EOFError):
        while receiver.poll(max(deadline - time.monotonic(), 0)):
            timed.append(receiver.recv())
    trial.kill()
    trial.join()
    taken, expected = np.sum(timed, axis=0) if timed else (1, 1)
    return Forecast(sum(batch.seconds for batch in batches) * taken / expected, len(timed))


def _rounds(points: Array) -> list[list[int]]:
    """Steps of the golden ratio spread evenly over every axis of a grid."""
    shares = np.arange(1, MOST_POINTS + 1) * (math.sqrt(5) - 1) / 2 % 1
    chosen = [*dict.fromkeys(points[(shares * len(points)).astype(int)].tolist())]
    return [
        sorted(chosen[first : first + ROUND_POINTS])
        for first in range(0, len(chosen), ROUND_POINTS)
    ]


def _try_points(job: ScanJob, rounds: list[list[int]], sender: Connection) -> None:
    """Sends the seconds that each point took, and those that the model expected."""
    plan, spent, is_warm = job.plan, 0.0, False
    warnings.simplefilter("ignore")
    send_notices_to(lambda message: None)
    with suppress(Exception):  # the scan itself will report it, and name the point
        for points in rounds:
            state, chain, places = None, None, [*map(plan.place, points)]
            costs = [point_cost(job, place)[0] for place in places]
            for place, expected in zip(places, costs, strict=True):
                if expected > max(LONGEST_SECONDS, LONGEST_RATIO * min(costs)):
                    continue
                if not is_warm:
                    is_warm = bool(solve_point(job, place))
                state, chain = state if place[:-1] == chain else None, place[:-1]
                start = time.process_time()
                outcome = solve_point(job, place, state)
                state = handed_on(outcome, state) if plan.carried else None
                spent += (taken := time.process_time() - start)
                sender.send((taken, expected))
            if spent > ENOUGH_SECONDS:
                return
