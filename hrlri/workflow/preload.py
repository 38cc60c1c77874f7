"""What every local worker needs, loaded once by the process that they are forked from."""

import gc
import signal

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process ends us

import distributed.nanny  # noqa: E402, F401
from numba.core.registry import cpu_target  # noqa: E402

import hrlri.analysis.tables  # noqa: E402
import hrlri.cluster.execute  # noqa: E402
import hrlri.figures.compose  # noqa: E402, F401

cpu_target.target_context.refresh()  # as Numba does before it loads its first kernel
gc.freeze()  # collections then leave these pages shared
