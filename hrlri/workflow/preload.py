"""What every local worker needs, loaded once by the process that they are forked from."""

import gc
import signal
from importlib import import_module

MODULES = (
    "distributed.nanny",
    "hrlri.cluster.execute",
    "hrlri.cluster.timings",
    "hrlri.fourier.periodic.nonlinearity",
    "hrlri.scan.work",
    "hrlri.store.write",
    "hrlri.analysis.tables",
    "hrlri.workflow.tasks",
    "hrlri.figures.compose",
    "matplotlib.backends.backend_pdf",
)

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the main process ends us
gc.disable()  # imports make no garbage
for module in MODULES:
    import_module(module)
import_module("hrlri.store.provenance").provenance()
gc.freeze()  # collections then leave these pages shared
gc.enable()
