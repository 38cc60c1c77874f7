"""The commit that this copy of hrlri comes from.

The build runs this file by itself, so it may import only the standard library.
"""

import subprocess
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
STAMP = PACKAGE / "_commit.txt"  # only in a wheel or an sdist: see hatch_build.py
UNKNOWN = "unknown"


def commit() -> str:
    """Its hash, followed by -dirty if tracked files were edited."""
    if STAMP.is_file():
        return STAMP.read_text().strip()
    if (PACKAGE.parent / ".git").exists():  # not the repository of a project that holds a copy
        describe = ["git", "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            answer = subprocess.run(describe, cwd=PACKAGE, capture_output=True, check=True)
            return answer.stdout.decode().strip()
    return UNKNOWN
