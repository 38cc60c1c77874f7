"""Writes the commit into a wheel or an sdist, which have no repository to ask."""

import runpy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class StampCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = TemporaryDirectory()
        source = runpy.run_path(str(Path(self.root, "hrlri", "commit.py")))
        # An editable install asks git each time, and an unpacked sdist has its stamp already.
        if version == "editable" or source["STAMP"].exists():
            return
        stamp = Path(self.scratch.name, source["STAMP"].name)
        stamp.write_text(source["commit"]() + "\n")
        build_data["force_include"][str(stamp)] = f"hrlri/{stamp.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
