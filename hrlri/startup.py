"""Starting and ending a process without waiting for the garbage collector.

NumPy, Numba and the rest make some 200,000 objects as they load, and keep them all. The collector
would search those again and again, and once more at the end.
"""

import atexit
import gc

YOUNG_OBJECTS = 50_000  # between two collections, where Python's own number is 700


def collect_seldom() -> None:
    """For a process that is hrlri's own. A program that imports hrlri keeps its settings."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)
