"""The child process of `run_sweep`: python -m hrlri.workflow FROZEN CORES"""

import sys
from pathlib import Path

from hrlri import bundled, progress
from hrlri.cluster import local
from hrlri.startup import collect_seldom, interrupt_once

collect_seldom()
interrupt_once()
local.warm_up()

from hrlri.workflow.launch import Launch  # noqa: E402
from hrlri.workflow.terminal import stopping_on_errors  # noqa: E402

progress.LINE_SECONDS = progress.LONGEST_GAP = 0.0  # the parent shows them as it sees fit
with stopping_on_errors():
    sys.exit(not Launch(bundled.PROFILES / "default", sys.argv[2]).run(Path(sys.argv[1])))
