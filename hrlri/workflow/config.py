"""From Snakemake's config to a sweep, and handing that sweep on to other processes."""

from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from hrlri import bundled
from hrlri.files import atomic
from hrlri.reading.yaml_file import read_yaml
from hrlri.study.load import Sweep, load_sweep, merged
from hrlri.workflow.scans import Batches

FROZEN = "hrlri_frozen"  # the config key of a sweep that has been read already


class Frozen(NamedTuple):
    """A job may start hours later, when the study file and its inputs have been edited."""

    sweep: Sweep
    forced: frozenset[str] = frozenset()  # runs and scans to compute again, whatever is there
    batches: Batches | None = None  # once they are planned

    def save(self, path: Path) -> None:
        with atomic(path) as draft:
            draft.write_bytes(cloudpickle.dumps(self))


def from_layers(files: Iterable[Path], config: Mapping[str, Any]) -> Sweep:
    """The first file is the study, unless `study` names it. The others and `config` update it."""
    overrides = dict(config)
    named = [Path(overrides.pop("study"))] if "study" in overrides else []
    study, *others = [*named, *map(Path, files)] or [bundled.STUDIES["quick"]]
    layers = [*map(read_yaml, others), overrides]
    return load_sweep(study, reduce(merged, layers), check_memory=False)
