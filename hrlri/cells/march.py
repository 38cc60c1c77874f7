"""The order in which cells are solved.

First each layer gets its triangles on the start of the slab, and every minimum of the front is
filled. Then the joint that lags furthest draws the next wave towards itself and reflects it, until
all joints have reached the end of the slab.

Minima are filled by halves: a task solves the earlier half of its stretch, then the later, and
then merges the pieces. So a wave that had to be cut fine in one place grows coarse again after it.
"""

from hrlri.base.arrays import Record, Records
from hrlri.base.jit import kernel, part, spliced
from hrlri.cells import front
from hrlri.cells.interior import solve_rectangle, solve_triangle
from hrlri.cells.joints import advance_joint
from hrlri.cells.records import (
    END,
    FINISHED,
    LEFT,
    LOWER,
    NEEDS_ROOM,
    NONE,
    RIGHT,
    RUNNING,
    UPPER,
    P,
    Q,
    Work,
)

ROOM = 4  # no single step takes more pieces, tasks or cells than this
TINY = 1e-4  # of the domain
MOST_SLENDER = 64  # the length of a cell over its width, once a joint has taken so many tiny steps


@kernel
def march_on(work: Work, most_iterations: float) -> int:
    """Go on until the slab is solved, an array is nearly full, or the iterations reach a count."""
    march = work.marches[0]
    while march.iterations < most_iterations:
        if min(march.spare, len(work.tasks) - march.depth, len(work.solved) - march.solved) < ROOM:
            return NEEDS_ROOM
        if march.duration <= 0:  # it got stuck at the very start
            return FINISHED
        if march.depth:
            _work_on_task(work)
        elif march.begun < len(work.layers):
            _begin_layer(work)
        elif not _serve_a_joint(work):
            if march.closed == len(work.layers):
                return FINISHED
            _push_layer(work, march.closed)
            march.closed += 1
    return RUNNING


@part
def _push(march: Record, tasks: Records, left: int, first: int, right: int) -> None:
    task = tasks[march.depth]
    task.left, task.first, task.right = left, first, right
    march.depth += 1


@part
def _push_layer(work: Work, layer: int) -> None:
    march, ends = work.marches[0], work.layers[layer].ends
    march.layer = layer
    _push(march, work.tasks, ends[LOWER], NONE, ends[UPPER])


@spliced
def _begin_layer(work: Work) -> None:
    """Take one step with the data: at the cursor, merge two intervals or raise a triangle."""
    march, pieces = work.marches[0], work.pieces
    march.layer = march.begun
    if march.cursor == NONE:
        march.cursor = pieces[work.layers[march.layer].ends[LOWER]].neighbour[RIGHT]
    if pieces[march.cursor].kind == END:
        _push_layer(work, march.layer)
        march.begun, march.cursor = march.begun + 1, NONE
    elif not _merge_data(work, march.cursor) and solve_triangle(work, march.cursor):
        march.cursor = pieces[pieces[march.cursor].neighbour[RIGHT]].neighbour[RIGHT]


@part
def _merge_data(work: Work, p: int) -> bool:
    """Merge an interval of the data with the next, if both of its waves allow that."""
    march, pieces = work.marches[0], work.pieces
    q = pieces[p].neighbour[RIGHT]
    next_p = pieces[q].neighbour[RIGHT]
    if pieces[next_p].kind == END or not (pieces[p].changed and pieces[next_p].changed):
        return False
    next_q = pieces[next_p].neighbour[RIGHT]
    if not (
        front.fit_as_one(march, pieces[p], pieces[next_p], march.data_merging, work.cells[0])
        and front.fit_as_one(march, pieces[next_q], pieces[q], march.data_merging, work.cells[1])
    ):
        return False
    front.absorb(march, pieces, p, next_p, work.cells[0].p)
    front.absorb(march, pieces, next_q, q, work.cells[1].p)
    return True


@spliced
def _serve_a_joint(work: Work) -> bool:
    """Take one step for the joint that lags furthest. Returns False if all have finished."""
    march, pieces = work.marches[0], work.pieces
    chosen, earliest = NONE, march.duration - march.slack
    for index in range(len(work.joints)):
        if work.joints[index].t < earliest:
            chosen, earliest = index, work.joints[index].t
    if chosen == NONE:
        return False
    joint = work.joints[chosen]
    for side in range(joint.sides):
        end = joint.end[side]
        wall, inward = work.layers[joint.layer[side]].ends[end], 1 - end
        index = pieces[wall].neighbour[inward]
        if pieces[index].kind == end:
            continue
        leaving = 0.0  # the width of the pieces that have just left
        while pieces[index].kind == 1 - end:
            leaving += pieces[index].stop - pieces[index].start
            index = pieces[index].neighbour[inward]
        if pieces[index].kind == END:
            # It lies beyond an open end, so far out that it can no longer affect the domain.
            joint.t = march.duration
            return True
        beyond, march.layer = pieces[index].neighbour[inward], joint.layer[side]
        if joint.tiny_steps > MOST_SLENDER:  # a thin layer or a stiff wall may take millions
            # Each snapshot would keep all the slender cells that a long piece makes with them.
            piece = pieces[index]
            if piece.stop - piece.start > MOST_SLENDER * max(leaving, march.slack):
                front.cut(march, pieces, index, (piece.start + piece.stop) / 2, work.cells[0])
                return True
            # Take in earlier pieces that are no wider, so that they merge in pairs.
            while pieces[beyond].kind == 1 - end:
                width = pieces[beyond].stop - pieces[beyond].start
                if width > 1.5 * leaving:
                    break
                leaving, beyond = leaving + width, pieces[beyond].neighbour[inward]
        _push(march, work.tasks, beyond if end else wall, NONE, wall if end else beyond)
        return True
    advance_joint(work, joint)
    if joint.t > earliest:
        is_tiny = joint.t - earliest < TINY * work.layers[len(work.layers) - 1].upper
        joint.tiny_steps = joint.tiny_steps + 1 if is_tiny else 0
    return True


@spliced
def _work_on_task(work: Work) -> None:
    """Take one step with the newest task."""
    march, pieces, tasks = work.marches[0], work.pieces, work.tasks
    task = tasks[march.depth - 1]
    if task.left == NONE:
        task.left = pieces[task.first].neighbour[LEFT]

    # The P pieces on the left and the Q pieces on the right have nothing left to cross.
    before, after = task.left, task.right
    while pieces[before].neighbour[RIGHT] != after and _kind_beside(pieces, before, RIGHT) == P:
        before = pieces[before].neighbour[RIGHT]
    while pieces[after].neighbour[LEFT] != before and _kind_beside(pieces, after, LEFT) == Q:
        after = pieces[after].neighbour[LEFT]
    first, last = pieces[before].neighbour[RIGHT], pieces[after].neighbour[LEFT]
    if first == after:
        front.merge_between(march, pieces, task.left, task.right, work.cells[0])
        march.depth -= 1
        return
    if before != task.left or after != task.right:
        _push(march, tasks, before, NONE, after)
        return

    q_count, first_p = _count_run(pieces, first, after)
    p_count, next_q = _count_run(pieces, first_p, after)
    last_q = pieces[first_p].neighbour[LEFT]
    if next_q != after:  # several minima
        middle = _middle_maximum(pieces, first, after)
        _push(march, tasks, NONE, middle, after)
        _push(march, tasks, before, NONE, middle)
    elif pieces[first_p].start + pieces[last_q].start >= 2 * (march.duration - march.slack):
        front.swap(pieces, first, first_p, last)  # all of it lies beyond the slab
        march.depth -= 1
    elif p_count == q_count == 1:
        solve_rectangle(work, first, last)
    elif q_count == 1 or (
        p_count > 1
        and pieces[last].stop - pieces[first_p].start > pieces[first].stop - pieces[last_q].start
    ):
        _push(march, tasks, before, NONE, _walk(pieces, first_p, RIGHT, p_count // 2))
    else:
        _push(march, tasks, _walk(pieces, last_q, LEFT, q_count // 2), NONE, after)


@part
def _kind_beside(pieces: Records, index: int, side: int) -> int:
    return pieces[pieces[index].neighbour[side]].kind


@part
def _walk(pieces: Records, index: int, side: int, steps: int) -> int:
    for _ in range(steps):
        index = pieces[index].neighbour[side]
    return index


@part
def _count_run(pieces: Records, first: int, stop: int) -> tuple[int, int]:
    """How many pieces of one kind follow each other from `first` on, and what comes after them."""
    count, index = 0, first
    while index != stop and pieces[index].kind == pieces[first].kind:
        count, index = count + 1, pieces[index].neighbour[RIGHT]
    return count, index


@part
def _middle_maximum(pieces: Records, first: int, stop: int) -> int:
    """The Q piece that begins the later half of the minima."""
    runs, index, middle = 0, first, first
    while index != stop:
        runs, index = runs + 1, _count_run(pieces, index, stop)[1]
    for _ in range(2 * (runs // 4)):
        middle = _count_run(pieces, middle, stop)[1]
    return middle
