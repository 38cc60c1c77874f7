"""Where the workflow, the profiles and the shipped configs are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries them inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
PROFILES = ROOT / "profiles"
CONFIG = ROOT / "config"
PROBLEMS = CONFIG / "problems"
STUDIES = {
    "quick": CONFIG / "config.yaml",
    "paper": CONFIG / "paper.yaml",
    "large-2d": CONFIG / "large-2d.yaml",
    **{path.stem: path for path in sorted((CONFIG / "scans").glob("*.yaml"))},
}
