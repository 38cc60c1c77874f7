"""How much memory there is to use, and what to say when it runs out."""

import errno
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from hrlri.exceptions import LimitError

# How libraries fail once a limit on the address space is reached.
_SYMPTOMS = ("failed to map segment", "can't start new thread", "annot allocate memory")


def shared(root: Path = Path("/")) -> float:
    """Bytes for this process and its children together: the host's, or a container's or a job's."""
    return min([psutil.virtual_memory().total, *_cgroup_limits(root)])


def for_this_process() -> float:
    return min(shared(), _rlimit())


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Of our control group and those above it, where a batch system sets its limit."""
    groups = []
    with suppress(OSError):
        groups = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if not controllers:
            mount, names = "sys/fs/cgroup", ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            mount, names = "sys/fs/cgroup/memory", ["memory.limit_in_bytes"]
        else:
            continue
        own = Path(group.lstrip("/"))
        for path in (root / mount / at / name for at in (own, *own.parents) for name in names):
            with suppress(OSError, ValueError):  # "max" means none
                yield int(path.read_text())


def _rlimit() -> float:
    try:
        import resource
    except ImportError:
        return math.inf
    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_RSS
    limits = (resource.getrlimit(kind)[0] for kind in kinds)
    return min((limit for limit in limits if limit > 0), default=math.inf)


@contextmanager
def shortage_explained() -> Iterator[None]:
    try:
        yield
    except (MemoryError, OSError, ImportError, RuntimeError) as cause:
        refused = isinstance(cause, MemoryError) or getattr(cause, "errno", 0) == errno.ENOMEM
        if not (refused or (_rlimit() < math.inf and any(s in str(cause) for s in _SYMPTOMS))):
            raise
        detail = str(cause).strip().rpartition("\n")[2] or "an allocation failed"
        raise LimitError(
            f"out of memory, with {for_this_process() / 2**30:.3g} GiB for this process "
            f"({detail}). Use a smaller N or fewer snapshots, or ask for more memory."
        ) from None
